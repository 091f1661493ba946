"""When costs are looked for outside the parts list."""

import pandas as pd
import pytest

from spareflow.ingest.rules.costs import costs_elsewhere


@pytest.mark.parametrize(
    ("listed", "lists_every_part", "found"),
    [(4.0, True, {}), (0.0, True, {"B": 7}), (None, True, {"B": 7}), (4.0, False, {"B": 7})],
)
def test_movements_are_searched_only_for_a_part_that_may_lack_a_cost(listed, lists_every_part, found):
    days = pd.to_datetime(["2025-01-01", "2025-02-01"])
    frames = {
        "parts": pd.DataFrame({"part_id": ["A", "B"], "unit_cost": [2.0, listed]}),
        "orders": pd.DataFrame({"part_id": "B", "order_date": days, "quantity": 1.0, "unit_cost": [6.0, 7.0]}),
    }
    assert costs_elsewhere(frames, lists_every_part=lists_every_part)["unit_cost"].to_dict() == found
