"""The one plan that joins the models: policies, order proposals, exceptions, changes and headline figures."""

from spareflow.explain.part_text import explain_part
from spareflow.plan.comparison import Comparison, compare_runs

__all__ = ["Comparison", "compare_runs", "explain_part"]
