"""Weighted distribution functions, and their inverses by SAS's definition."""

from __future__ import annotations

from typing import Literal

import numpy as np

from procsurvey.arrays import Floats, Ints, Mask
from procsurvey.survey.engine.estimators import quotient

# At p = F_k, a last-bit error in a sum of weights would move F* by a whole step.
TOLERANCE = 1e-12
_SEARCHED_SINGLY = 200

Side = Literal["left", "right"]


class Distribution:
    """Weighted distribution functions F, one for each row of `weights` (a sample or replicate).

    They share the same `values`, which are distinct and ascending.
    """

    def __init__(self, values: Floats, weights: Floats) -> None:
        self.values, self.n_samples = values, len(weights)
        self._shares = np.cumsum(weights, axis=1)
        totals = self._shares[:, -1:]
        self._shares /= np.where(totals > 0, totals, np.nan)
        if weights.min() < 0:  # Negative weights can make F fall; take where it first gets to p.
            self._shares = np.maximum.accumulate(np.clip(self._shares, 0, 1), axis=1)

    def _count(self, p: Floats, side: Side) -> Ints:
        """How many shares of each row are below p, or at most p for the side "right"."""
        if self.n_samples > _SEARCHED_SINGLY:
            return self._bisect(p, side)
        pairs = zip(self._shares, p, strict=True)
        return np.array([shares.searchsorted(targets, side) for shares, targets in pairs])

    def _bisect(self, p: Floats, side: Side) -> Ints:
        """Do the work of `_count` for all rows at once, by bisection."""
        below = np.less_equal if side == "right" else np.less
        low, high = np.zeros(p.shape, np.intp), np.full(p.shape, len(self.values))
        for _ in range(len(self.values).bit_length()):
            middle = (low + high) // 2
            rises = below(self._at(middle), p) & (low < high)
            low, high = np.where(rises, middle + 1, low), np.where(rises, high, middle)
        return low

    def _at(self, index: Ints) -> Floats:
        """Each row's F at the values in these positions."""
        inside = np.minimum(np.maximum(index, 0), len(self.values) - 1)
        return self._shares[np.arange(self.n_samples)[:, None], inside]

    @property
    def first_share(self) -> Floats:
        """F at the least value that has any weight."""
        return self._at(self._count(np.zeros((self.n_samples, 1)), "right"))

    def locate(self, p: Floats) -> tuple[Floats, Floats]:
        """Return the quantile Q(p), and the greatest value at or below it.

        `p` has a row for each row of weights.

        Q joins the points (F_k, y_k) by straight lines. A value with no weight is no point.
        """
        p = np.broadcast_to(p, (self.n_samples, p.shape[-1]))
        above = self._count(p * (1 + TOLERANCE), "right")
        floor = np.where(above > 0, self._at(above - 1), 0.0)
        last = len(self.values) - 1
        ceiling = self._at(above)
        exists = np.isfinite(p + floor + ceiling)
        upper = np.minimum(above, last)
        lower = np.where(floor > 0, np.minimum(self._count(floor, "left"), last), upper)
        low, high = self._values_at(lower, exists), self._values_at(upper, exists)
        inside = (above <= last) & (p > floor * (1 + TOLERANCE))
        step = np.where(inside, quotient(p - floor, ceiling - floor), 0.0)
        return np.where(exists, low + step * (high - low), np.nan), low

    def _values_at(self, index: Ints, exists: Mask) -> Floats:
        """The values in these positions, of which only those that `exists` marks will be used."""
        return self.values[index]

    def quantiles(self, p: Floats) -> Floats:
        return self.locate(p)[0]

    def smoothed(self, p: Floats, n: Floats) -> Floats:
        """The smoothed quantile: Q(p) read off the chord over p ± 2√(p(1 − p)/n).

        Fuller (2009), section 4.2.3.
        """
        half_width = 2 * np.sqrt(quotient(p * (1 - p), n[:, None]))
        low = np.maximum(p - half_width, self.first_share)
        high = np.maximum(np.minimum(p + half_width, 1.0), low)
        start, end = self.quantiles(low), self.quantiles(high)
        return start + np.where(high > low, quotient((end - start) * (p - low), high - low), 0.0)


class _RunningTotals:
    """Cumulative weights by rank within classes of rows, which are strata or PSUs.

    `asked` names one class for each replicate.
    """

    def __init__(self, classes: Ints, ranks: Ints, weights: Ints, asked: Ints) -> None:
        width = int(ranks[-1]) + 1
        order = np.argsort(classes, kind="stable")
        self._keys = (classes.astype(np.int64) * width + ranks)[order]
        self._sums = np.append(0, np.cumsum(weights[order]))
        self._first = asked.astype(np.int64)[:, None] * width
        self._before = self._sums[np.searchsorted(self._keys, self._first)]

    def up_to(self, ranks: Ints) -> Ints:
        """The weight at or below these ranks, in each class of `asked`. Class -1 has no rows."""
        ends = np.searchsorted(self._keys, self._first + ranks, "right")
        sums: Ints = self._sums[ends] - self._before
        return sums


class JackknifeDistributions(Distribution):
    """The distribution functions of jackknife replicates, computed without replicate weights.

    They come from running totals, and rows must ascend in rank. Replicate r drops the PSU
    `dropped[r]` and multiplies the rest of the stratum `donors[r]` by `donor_factors[r]`.
    """

    def __init__(
        self,
        values: Floats,
        ranks: Ints,
        weights: Floats,
        strata: Ints,
        psus: Ints,
        donors: Ints,
        dropped: Ints,
        donor_factors: Floats,
    ) -> None:
        self.values, self.n_samples, self._donor_factors = (
            values,
            len(donors),
            donor_factors[:, None],
        )
        # Whole numbers subtract exactly, so F stays flat over a value that has lost its weight.
        whole = np.ceil(weights / weights.sum() * 2.0**62).astype(np.int64)
        self._all = np.cumsum(whole)[np.searchsorted(ranks, np.arange(len(values)), "right") - 1]
        self._stratum = _RunningTotals(strata, ranks, whole, donors)
        self._psu = _RunningTotals(psus, ranks, whole, dropped)
        self._totals = self._weight(np.full((len(donors), 1), len(values) - 1))

    def _count(self, p: Floats, side: Side) -> Ints:
        return self._bisect(p, side)

    def _weight(self, index: Ints) -> Floats:
        in_stratum = self._stratum.up_to(index)
        weight: Floats = (self._all[index] - in_stratum) + (
            in_stratum - self._psu.up_to(index)
        ) * self._donor_factors
        return weight

    def _at(self, index: Ints) -> Floats:
        return quotient(self._weight(np.clip(index, 0, len(self.values) - 1)), self._totals)
