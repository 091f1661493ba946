"""The reorder model's steps: the planner's stages, with the backtest that calibrates them and what is told of them."""

from spareflow.backtest import steps as backtest
from spareflow.core.steps import Step
from spareflow.demand.forecast import forecast_by_month
from spareflow.reorder.branches import stock_branches
from spareflow.reorder.events import add_needs
from spareflow.reorder.planner import SOLVING, STATING, explain_policies
from spareflow.reorder.service_curve import draw_service_curve

STEPS: tuple[Step, ...] = (
    *backtest.CALIBRATING,
    *STATING,
    forecast_by_month,
    add_needs,
    *backtest.SCORING,
    *SOLVING,
    draw_service_curve,
    explain_policies,
    stock_branches,
)
