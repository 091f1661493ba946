"""Reorder policies that reach a share of complete orders at the least cost."""
