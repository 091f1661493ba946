"""The distribution of a part's remaining demand: an uncertain mean, and chance around it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.special import ndtri
from scipy.stats import nbinom

from spareflow.core.arrays import Flags, Floats
from spareflow.fleet.scrap_weibull import Z90
from spareflow.tables.fleet import FIT_BASES

LOW, HIGH = 0.05, 0.95


@dataclass(frozen=True)
class DemandRange:
    """Negative binomial on each side of the middle, with that side's doubt, stretched to reach other life fits."""

    expected: Floats
    sd_log_below: Floats
    sd_log_above: Floats
    dispersion: Floats
    least_basis: Floats
    greatest_basis: Floats
    is_median: Flags | bool = False
    """A life fit gives the median of its uncertain mean, and the other bases its mean."""

    @classmethod
    def of(cls, remaining: pd.DataFrame) -> "DemandRange":
        by_part = remaining.groupby(["part_id", is_fit := remaining["basis"].isin(FIT_BASES)])["remaining_demand"]
        own = (remaining[name] for name in ("remaining_demand", "sd_log_below", "sd_log_above", "dispersion"))
        return cls(
            *(values.to_numpy() for values in (*own, by_part.transform("min"), by_part.transform("max"), is_fit))
        )

    def thinned(self, share: Floats) -> "DemandRange":
        """Of that share of the units, each of which is taken by chance."""
        scaled = {name: getattr(self, name) * share for name in ("expected", "least_basis", "greatest_basis")}
        return replace(self, **scaled, dispersion=1 + share * (self.dispersion - 1))

    def quantile(self, share: Floats | float) -> Floats:
        """The least stock that is enough with this chance."""
        shares = np.broadcast_to(share, self.expected.shape)
        own = self._own_quantile(shares)
        # Another basis beyond the range pulls that side out in proportion, so the quantity feels the gap too.
        pulled = ndtri(shares) / Z90
        up = self.expected + (self.greatest_basis - self.expected) * pulled
        down = self.expected + (self.expected - self.least_basis) * pulled
        own = np.where((pulled > 0) & (self.greatest_basis > self.expected), np.maximum(own, up), own)
        return np.where((pulled < 0) & (self.least_basis < self.expected), np.clip(down, 0.0, own), own)

    def ends(self) -> tuple[Floats, Floats]:
        low, high = (
            np.minimum(self.quantile(LOW), self.least_basis),
            np.maximum(self.quantile(HIGH), self.greatest_basis),
        )
        return np.floor(low + 1e-6), np.ceil(high - 1e-6).clip(min=0.0)

    def fill_rate(self, stock: Floats) -> Floats:
        """The share of the remaining demand that `stock` is expected to meet."""
        size, chance = self._negative_binomial(np.where(stock > self.expected, self.sd_log_above, self.sd_log_below))
        mean = size * (1 - chance) / chance
        met = mean * nbinom.cdf(stock - 1, size + 1, chance) + stock * nbinom.sf(stock, size, chance)
        return np.where(self.expected > 0, np.clip(met / mean, 0.0, 1.0), 1.0)

    def _own_quantile(self, shares: Floats) -> Floats:
        """The wider side has the lower median, so the lower side is held under the upper's."""
        upper = nbinom.ppf(shares.clip(0.5), *self._negative_binomial(self.sd_log_above))
        if not (is_lower := shares <= 0.5).any():
            return np.asarray(upper)
        lower = nbinom.ppf(shares, *self._negative_binomial(self.sd_log_below))
        return np.asarray(np.where(is_lower, np.minimum(lower, upper), upper))

    def _negative_binomial(self, sd_log: Floats) -> tuple[Floats, Floats]:
        """Matches the moments of a log-normal mean, with dispersed counts around it."""
        mean = np.maximum(self.expected, 1e-9) * np.exp(sd_log**2 / 2 * self.is_median)
        excess = np.maximum(self.dispersion - 1 + mean * np.expm1(sd_log**2), 1e-4)
        return mean / excess, 1 / (1 + excess)
