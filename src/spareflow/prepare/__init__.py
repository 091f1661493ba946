"""From the clean input tables to the one parts list, history and stock position that all models share."""

from spareflow.prepare.assemble import prepare

__all__ = ["prepare"]
