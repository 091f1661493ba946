"""The steps that join the models into one plan."""

from spareflow.core.steps import Step
from spareflow.plan.actions import plan_actions
from spareflow.plan.buying_ahead import buy_ahead
from spareflow.plan.changes import list_changes
from spareflow.plan.decisions import settle_decisions
from spareflow.plan.demand_history import monthly_demand
from spareflow.plan.known_needs import time_known_needs
from spareflow.plan.not_applied import find_not_applied
from spareflow.plan.order_caps import cap_orders
from spareflow.plan.policies import add_backtests, settle_policies
from spareflow.plan.projection import project
from spareflow.purchasing.advice import advise_on_purchases
from spareflow.purchasing.assembly import propose_assembly
from spareflow.purchasing.dated_facts import tell_dated_facts
from spareflow.purchasing.holds import hold_lines
from spareflow.purchasing.orders import propose_orders
from spareflow.scorecard.step import score_plans

STEPS: tuple[Step, ...] = (
    monthly_demand,
    score_plans,
    settle_decisions,
    time_known_needs,
    settle_policies,
    buy_ahead,
    cap_orders,
    hold_lines,
    list_changes,
    propose_orders,
    propose_assembly,
    tell_dated_facts,
    advise_on_purchases,
    project,
    add_backtests,
    find_not_applied,
    plan_actions,
)
