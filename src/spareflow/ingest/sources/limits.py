"""Sizes past which input is refused before it can fill the memory."""

from spareflow.errors import InputError

FILE_BYTES = 4 * 2**30
WORKBOOK_BYTES = 2**30
LINE_BYTES = 16 * 2**20
FILES = 50_000
ROWS = 100_000_000
COLUMNS = 500_000
CELLS = 1_000_000_000
SHEET_CELLS = 50_000_000

# Outside the table of a sheet. Large tables may have more, by the ratio.
EMPTY_CELLS = 5_000_000
EMPTY_ROWS = 100_000
EMPTY_RATIO = 3
# The memory for reading a workbook: so much, and so much more for each of its unpacked bytes, up to the most.
READER_BYTES, READER_RATIO, MOST_READER_BYTES = 384 * 2**20, 64, 8 * 2**30

# Exports pack to between a third and a thirtieth of their size.
PACKING_RATIO = 200
PACKING_RATIO_FROM_BYTES = 128 * 2**20


def refuse_above(limit: int, size: int, name: str, what: str) -> None:
    if size > limit:
        raise InputError(
            f"{name}: it has more than {limit:,} {what}, which is the limit. "
            "Check that it is the right export, and leave out columns or years that the plan does not need."
        )


def unpacked_bytes(packed_bytes: int, most: int) -> int:
    """The most that a packed file may unpack to."""
    return min(most, max(PACKING_RATIO_FROM_BYTES, PACKING_RATIO * packed_bytes))
