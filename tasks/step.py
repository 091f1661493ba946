"""How a step of the pipeline is declared."""

from collections.abc import Callable
from dataclasses import dataclass

from spareflow.settings import Settings
from spareflow.tables.frames import Frames

GROUPS = "dependence_groups"
PREVIOUS = "previous_"
"""`previous_policies` in `reads` is `policies` as last published: empty on the first run."""


@dataclass(frozen=True)
class Step:
    """A pure function from tables and settings to tables.

    It sees only the tables in `reads` and the sections in `settings` (and `as_of` and `seed`), because those make its
    cache key. A table holds the rows of all earlier steps that write it, and is empty if there were none.
    """

    name: str
    title: str
    """What the step is doing, for the progress display."""
    compute: Callable[[Frames, Settings], Frames]
    """It may leave out any table in `writes` for which it has no rows."""
    reads: tuple[str, ...]
    writes: tuple[str, ...]
    settings: tuple[str, ...] = ()
    needs: tuple[str, ...] = ()
    """The step is skipped unless one of these tables has rows."""
    split: tuple[str, ...] = ()
    """Makes the step run in shards, each seeing only its own parts' rows of these tables.

    A dependence group is never cut. The shards' rows together must not depend on how many shards there are.
    """
    hint: str = ""
    """Which input would turn a skipped step on, for the summary."""

    @property
    def inputs(self) -> tuple[str, ...]:
        """Every table that must be complete before the step can start."""
        return (*self.reads, *self.needs, *([GROUPS] if self.split else []))
