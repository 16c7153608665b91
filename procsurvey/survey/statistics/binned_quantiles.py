"""Quantiles in every replicate of a large sample, from totals of the weights in bins of values.

A replicate's quantile depends on the two values beside it, and on the rest only through the weight
below and above. So each group's distinct values are cut into ranges. Near the full sample's
quantile a range is *split* into a bin for each value; further off, a bin is one or more ranges. If
a replicate's quantile falls in such a bin, its ranges are split and the weights are totalled again.
The result is exact, and the number of bins grows only as the square root of the number of rows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import isqrt

import numpy as np

from procsurvey.arrays import Floats, Ints, Mask, run_starts
from procsurvey.survey.engine.design import Groups
from procsurvey.survey.engine.sample import Sample
from procsurvey.survey.engine.totals import CellTotals
from procsurvey.survey.statistics.distribution import Distribution
from procsurvey.survey.statistics.sorted_rows import SortedRows
from procsurvey.survey.variance.base import Replication

_MOST_TOTALS = 1 << 24
"""The most bins times replicates that are held. With more, the replicates are taken in turns."""

_REACH = 6.0
"""How far from a quantile ranges are split at first, in standard errors without clustering."""


class _BinnedDistribution(Distribution):
    """Distribution functions over bins, which mark in `used` the bins that gave any quantile."""

    def __init__(self, values: Floats, weights: Floats) -> None:
        super().__init__(values, weights)
        self.used = np.zeros(len(values), bool)

    def _values_at(self, index: Ints, exists: Mask) -> Floats:
        self.used[index[exists]] = True
        return self.values[index]


@dataclass(eq=False)
class _GroupBins:
    """The bins of one variable in one group."""

    group: int
    rows: Ints
    """The group's rows, in order of value."""
    values: Floats
    is_new: Mask
    """Whether each row's value differs from the one before."""
    range_starts: Ints
    is_split: Mask

    @classmethod
    def around(
        cls, group: int, rows: Ints, values: Floats, weights: Floats, p: Floats, reach: float
    ) -> _GroupBins:
        """Split the ranges within `reach` standard errors of the share at each quantile."""
        is_new, weights = run_starts(values), np.abs(weights[rows])
        firsts = np.flatnonzero(is_new)
        starts = firsts[:: isqrt(len(firsts)) // 2 + 1].copy()
        shares = np.cumsum(np.add.reduceat(weights, starts))
        errors = np.sqrt(p * (1 - p) * (weights @ weights))
        low, high = (shares.searchsorted(p * shares[-1] + s * reach * errors) for s in (-1, 1))
        is_split = np.zeros(len(starts), bool)
        for first, last in zip(low.tolist(), high.tolist(), strict=True):
            is_split[max(min(first, len(starts)) - 1, 0) : last + 2] = True
        return cls(group, rows, values, is_new, starts, is_split)

    def starts(self) -> Ints:
        """The place of each bin's first row."""
        sizes = np.diff(self.range_starts, append=len(self.rows))
        opens_bin = self.is_new & np.repeat(self.is_split, sizes)
        # Whole ranges are joined into bins that double in width away from the split ones.
        numbers, split = np.arange(len(sizes)), np.flatnonzero(self.is_split)
        before = split[np.maximum(split.searchsorted(numbers) - 1, 0)]
        after = split[np.minimum(split.searchsorted(numbers), len(split) - 1)]
        distance = np.minimum(np.abs(numbers - before), np.abs(after - numbers))
        opens_bin[self.range_starts[run_starts(np.frexp(distance)[1])]] = True
        return np.flatnonzero(opens_bin)

    def split(self, first_rows: Ints, last_rows: Ints) -> bool:
        """Split the ranges of the bins with these ends. Returns whether any was whole."""
        firsts = self.range_starts.searchsorted(first_rows, "right") - 1
        lasts = self.range_starts.searchsorted(last_rows, "right") - 1
        whole = ~self.is_split[firsts]
        for first, last in zip(firsts[whole].tolist(), lasts[whole].tolist(), strict=True):
            # Other replicates are likely to need the neighbours.
            self.is_split[max(first - 1, 0) : last + 2] = True
        return bool(whole.any())


class _Bins:
    """The bins of one variable in all the groups of one grouping."""

    def __init__(self, sample: Sample, sorted_rows: SortedRows, p: Floats, smooth: bool) -> None:
        assert isinstance(sample.method, Replication)
        self._sample, self._p = sample, p
        # Replicates spread less than the estimate does where their coefficients add up to over 1.
        reach = _REACH / np.sqrt(max(sample.method.coefficients.sum(), 1)) + 2 * smooth
        order, values = sorted_rows.order, sorted_rows.sorted
        self._groups = [
            _GroupBins.around(group, order[rows], values[rows], sample.weights, p, reach)
            for group, rows in sorted_rows.spans()
        ]
        self._row_counts = (
            [sample.row_counts(sorted_rows.groups, sorted_rows.present)] if smooth else []
        )
        self._number()

    def _number(self) -> None:
        """Number the bins, and put each row in its bin."""
        self._starts = [each.starts() for each in self._groups]
        codes, self.count = np.full(self._sample.design.n_rows, -1, np.int32), 0
        for each, starts in zip(self._groups, self._starts, strict=True):
            numbers = np.arange(self.count, self.count + len(starts), dtype=np.int32)
            codes[each.rows] = np.repeat(numbers, np.diff(starts, append=len(each.rows)))
            self.count += len(starts)
        self.terms: list[CellTotals] = []
        """What `fill` needs totalled: the weights in each bin and, to smooth, the rows."""
        if self.count:
            self.terms = [self._sample.weight_totals(Groups(codes, self.count)), *self._row_counts]

    def split_all(self) -> bool:
        """Give each value a bin of its own. Returns whether any had none."""
        if all(each.is_split.all() for each in self._groups):
            return False
        for each in self._groups:
            each.is_split[:] = True
        self._number()
        return True

    def fill(self, into: Floats, sums: Sequence[Floats]) -> bool:
        """Read the quantiles off the totals of `terms`, and return whether all are exact.

        `into` is probabilities by groups by replicates. If any quantile is not exact, the bins are
        changed for another attempt.
        """
        first, changed = 0, False
        for each, starts in zip(self._groups, self._starts, strict=True):
            weights = sums[0][first : first + len(starts)].T
            distribution = _BinnedDistribution(each.values[starts], weights)
            if self._row_counts:
                into[:, each.group] = distribution.smoothed(self._p, sums[1][each.group]).T
            else:
                into[:, each.group] = distribution.quantiles(self._p).T
            lasts = np.append(starts[1:], len(each.rows)) - 1
            changed |= each.split(starts[distribution.used], lasts[distribution.used])
            first += len(starts)
        if changed:
            self._number()
        return not changed


def fill_from_bins(
    sample: Sample,
    all_sorted_rows: Sequence[SortedRows],
    p: Floats,
    smooth: bool,
    estimates: Sequence[Floats],
) -> None:
    """Fill each of `estimates`, which are probabilities by groups by replicates."""
    method = sample.method
    assert isinstance(method, Replication)
    pairs = [
        (_Bins(sample, sorted_rows, p, smooth), into)
        for sorted_rows, into in zip(all_sorted_rows, estimates, strict=True)
    ]
    done = {bins: 0 for bins, _ in pairs if bins.count}
    while (start := min(done.values(), default=method.count)) < method.count:
        due = [(bins, into) for bins, into in pairs if done.get(bins) == start]
        most = max(_MOST_TOTALS // sum(bins.count for bins, _ in due), 1)
        stop = min(start + most, method.count, *(n for n in done.values() if n > start))
        terms = [term for bins, _ in due for term in bins.terms]
        sums = sample.replicate_totals.in_replicates(terms, slice(start, stop))
        del terms
        for bins, into in due:
            own = [sums.pop(0) for _ in bins.terms]
            # A negative weight lets F rise and fall inside a bin, where a quantile could hide.
            if method.has_negative_weights and bins.split_all():
                continue
            if bins.fill(into[..., start:stop], own):
                done[bins] = stop
