import numpy as np
import pandas as pd
import pytest

from spareflow.tables import CATALOGUE, Column, SchemaError, Table

TABLE = Table(
    "example",
    "working",
    "a part",
    ("part_id",),
    (
        Column("part_id", "text", "The part"),
        Column("share", "number", "A share", minimum=0, maximum=1),
        Column("count", "integer", "A count", optional=True),
        Column("size", "text", "A size", optional=True, choices=("small", "large")),
    ),
)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"share": [0.5, np.nan]}, "empty or NaN in 1 rows"),
        ({"share": [0.5, np.inf]}, "not finite"),
        ({"share": [0.5, 1.5]}, "above 1"),
        ({"share": [0.5, -1]}, "below 0"),
        ({"count": [1, 1.5]}, "not integer"),
        ({"size": ["small", "huge"]}, "huge"),
        ({"part_id": ["A", "A"]}, "repeats its key"),
        ({"extra": [1, 2]}, "undeclared"),
    ],
)
def test_a_frame_that_breaks_its_declaration_is_refused(change, message):
    with pytest.raises(SchemaError, match=message):
        TABLE.to_arrow(pd.DataFrame({"part_id": ["A", "B"], "share": [0.5, 1.0], **change}))


def test_types_are_the_same_with_gaps_without_and_with_no_rows():
    full = TABLE.conform(pd.DataFrame({"part_id": ["A"], "share": [1], "count": [2], "size": ["small"]}))
    gaps = TABLE.conform(pd.DataFrame({"part_id": ["A"], "share": [0.5]}))
    assert full.dtypes.to_dict() == gaps.dtypes.to_dict() == TABLE.empty().dtypes.to_dict()


@pytest.mark.parametrize("table", CATALOGUE.values(), ids=CATALOGUE)
def test_every_table_is_fully_declared(table):
    assert table.grain
    assert all(column.meaning for column in table.columns)
    assert len(set(table.column_names)) == len(table.columns)
    assert set(table.key) <= {*table.column_names, "run_id"}
    assert not {"run_id", "as_of"} & set(table.column_names)
