import numpy as np
import pandas as pd

from spareflow.storage.cache import Cache
from spareflow.storage.folder import Folder
from spareflow.tables import CATALOGUE
from spareflow.tables.schema import MANY_ROWS

ORDERS = CATALOGUE["orders"]


def test_a_long_table_comes_back_from_the_cache_as_a_short_one_does(tmp_path):
    rows = pd.DataFrame({"order_date": pd.Timestamp("2025-01-01"), "part_id": "A", "quantity": np.ones(2 * MANY_ROWS)})
    cache = Cache(Folder(str(tmp_path)))
    stored = cache.store("orders", ORDERS.to_arrow(rows))
    long = ORDERS.to_frame(cache.load([stored], ORDERS.arrow_schema))
    pd.testing.assert_frame_equal(long.head(5), ORDERS.conform(rows.head(5)))
    pd.testing.assert_frame_equal(ORDERS.conform(long), long)
    assert long["shipped_date"].to_numpy().strides == (0,)
