import numpy as np
import pytest
from scipy.stats import nbinom, poisson

from spareflow.inventory.lead_time_demand import Moments


@pytest.mark.parametrize("seed", range(20))
def test_the_tail_is_the_sum_over_the_distribution(seed):
    random = np.random.default_rng(seed)
    mean, spread = random.lognormal(1, 2), 1 + (seed % 3) * random.lognormal(0, 1)
    stock, units = np.floor(mean * random.uniform(0, 3)), np.arange(200_000)
    chances = (poisson(mean) if spread == 1 else nbinom(mean / (spread - 1), 1 / spread)).pmf(units)
    found = Moments(np.array([mean]), np.array([mean * spread])).beyond(np.array([stock]))
    expected = chances[units > stock].sum(), chances @ (units - stock).clip(0)
    assert np.concatenate(found) == pytest.approx(expected, rel=1e-3, abs=1e-6)
