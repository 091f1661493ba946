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
        Column("amount", "number", "An amount", optional=True, minimum=0),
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
        ({"share": [0.5, -1e-6]}, "below 0"),
        ({"share": [-3e-14, 1.000001]}, "above 1"),
        ({"share": [-3e-14, -np.inf]}, "not finite"),
        ({"amount": [1e9, -0.01]}, "below 0"),
        ({"count": [1, 1.5]}, "not integer"),
        ({"count": [1, 1.000001]}, "not integer"),
        ({"size": ["small", "huge"]}, "huge"),
        ({"part_id": ["A", "A"]}, "repeats its key"),
        ({"extra": [1, 2]}, "undeclared"),
    ],
)
def test_a_frame_that_breaks_its_declaration_is_refused(change, message):
    with pytest.raises(SchemaError, match=message):
        TABLE.to_arrow(pd.DataFrame({"part_id": ["A", "B"], "share": [0.5, 1.0], **change}))


def test_rounding_noise_is_put_on_the_bound():
    noisy = {
        "share": [-3e-14, 1 + 2e-16, 1e-14],
        "amount": [-2e-6, 1e10, np.nan],
        "count": [0.1 * 3 * 10, None, -1e-15],
    }
    frame = TABLE.conform(pd.DataFrame({"part_id": list("ABC"), **noisy}))
    expected = [[0, 0, 3], [1, 1e10, np.nan], [1e-14, np.nan, 0]]
    np.testing.assert_array_equal(frame[["share", "amount", "count"]], expected)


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


@pytest.mark.parametrize("seed", range(20))
def test_a_long_table_is_sorted_and_checked_as_a_short_one(seed, monkeypatch):
    monkeypatch.setattr("spareflow.tables.schema.ROWS_FOR_THREADS", 2)
    table = Table("pairs", "working", "a pair", ("a", "b"), (Column("a", "text", "A"), Column("b", "integer", "B")))
    rng = np.random.default_rng(seed)
    pairs = [(str(a), int(b)) for a, b in rng.integers(0, 3, (4, 2))]
    frame = pd.DataFrame(sorted(pairs) if seed % 2 else pairs, columns=["a", "b"])
    if len(set(pairs)) < len(pairs):
        with pytest.raises(SchemaError, match="repeats its key"):
            table.to_arrow(frame)
    else:
        assert [tuple(row.values()) for row in table.in_key_order(table.to_arrow(frame)).to_pylist()] == sorted(pairs)
