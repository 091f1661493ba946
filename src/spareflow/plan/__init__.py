"""The one plan that joins the models: policies, order proposals, exceptions, changes and headline figures."""

from spareflow.plan.comparison import Comparison, compare_runs
from spareflow.plan.explanation import explain_part

__all__ = ["Comparison", "compare_runs", "explain_part"]
