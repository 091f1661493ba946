"""How the plan would have done: made on the earlier history alone, and replayed on the later orders."""

from spareflow.backtest.run import Backtest, run_backtest

__all__ = ["Backtest", "run_backtest"]
