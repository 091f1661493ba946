"""Of two headers that could be one column, take the one that is filled and names the other tables' parts."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from spareflow.core.wildcards import wildcards
from spareflow.errors import InputError
from spareflow.ingest.parsing.advice import KnownParts
from spareflow.ingest.parsing.headers import rivals
from spareflow.ingest.parsing.layout import Layout
from spareflow.ingest.parsing.reading import GAPS
from spareflow.ingest.profiles.columns import is_helper
from spareflow.ingest.sources.sheet import TOP_ROWS, Cells, Sheet, as_mask
from spareflow.ingest.words import quoted, settings_lines

# Elsewhere an empty column says something: no receipt date means not received, and no stock means none.
_NEVER_RIGHTLY_EMPTY = ("part_id", "order_date", "quantity", "unit_cost", "lead_time_days", "supplier", "description")
_NOTHING = f"(?i){wildcards(GAPS)}|^[0.,]+$"
# The better-named column is kept unless another is this many times as good.
_CLEARLY_BETTER = 2


def with_best_columns(sheet: Sheet, layout: Layout, known: KnownParts) -> Layout:
    vocabulary, samples = layout.vocabulary, sheet.samples(layout.header_index)
    for name in [name for name in layout.places if name not in vocabulary.source.columns]:
        own, others = layout.places[name], rivals(vocabulary, name, layout.headers, layout.places)
        if not others:
            continue
        merits = dict.fromkeys([own, *others], 1.0)
        # Reading whole columns is slow, and needless where the first rows are filled and no other claim is as good.
        is_filled = np.sum(~Cells.from_values(samples(own)).matches(_NOTHING)) > TOP_ROWS / _CLEARLY_BETTER
        if name in _NEVER_RIGHTLY_EMPTY and (name == "part_id" or not is_filled or any(others.values())):
            columns = sheet.body(layout.header_index, sorted(merits)).columns
            merits = _merits({place: columns[place] for place in merits}, known if name == "part_id" else tuple)
        best = max(merits, key=merits.__getitem__)
        chosen = best if merits[best] > _CLEARLY_BETTER * merits[own] else own
        layout = replace(layout, places=layout.places | {name: chosen})
        equals = [at for at in others if others[at] and _CLEARLY_BETTER * merits[at] >= merits[own]]
        # A report's short labels repeat, as for a quantity and then its value.
        if equals and chosen == own and not vocabulary.report and not is_helper(vocabulary.table, name):
            header, rival = layout.headers[own], layout.headers[equals[0]]
            choice = settings_lines(f"sources.{vocabulary.table}", f"columns = {{ {name} = {quoted(header)} }}")
            raise InputError(
                f"{sheet.name}, row {layout.names_row}: both {quoted(header)} and {quoted(rival)} could be {name}. "
                f"Remove one, or choose in spareflow.toml:{choice}"
            )
    return layout


def _merits(columns: dict[int, Cells], known: KnownParts) -> dict[int, float]:
    """The rows that name a known part; where none does, the rows that hold something."""
    parts = pa.array(list(known()), pa.large_string())
    matching = {place: float(as_mask(pc.is_in(cells.text, parts)).sum()) for place, cells in columns.items()}
    if any(matching.values()):
        return matching
    return {place: float(np.sum(~cells.matches(_NOTHING))) for place, cells in columns.items()}
