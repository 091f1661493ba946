"""The reorder model's steps: the planner's stages, with the backtest that calibrates them and what is told of them."""

from spareflow.backtest.run import backtest_plan
from spareflow.core.steps import Step
from spareflow.demand.forecast import forecast_by_month
from spareflow.reorder.planner import FROM_DEMAND, FROM_HISTORY, FROM_OPTIONS, explain_policies
from spareflow.reorder.service_curve import draw_service_curve

# The backtest is the longest, so it starts first.
STEPS: tuple[Step, ...] = (
    backtest_plan,
    *FROM_HISTORY,
    *FROM_DEMAND,
    forecast_by_month,
    *FROM_OPTIONS,
    draw_service_curve,
    explain_policies,
)
