"""A compiled simulator of customer orders that ship whole or are lost."""

from spareflow.simulation.replay import Replay, simulate

__all__ = ["Replay", "simulate"]
