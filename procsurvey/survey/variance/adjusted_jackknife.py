"""The jackknife of poststratified or calibrated weights, a block of replicates at a time.

Let Y_p be a total in weighting pattern p under the design weights. Replicate r, which drops a PSU
of stratum h and multiplies the rest by f_h, has its own adjustment factors g_pr, and the total

    Σ_p (Y_p − Y_hp + f_h Y_hp) g_pr  −  f_h Σ_p y_rp g_pr

where y_rp is the dropped PSU's part. The first sum is one matrix product for each stratum, and the
second has a term for each occupied cell. So no array of domains by all replicates is needed.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np

from procsurvey.arrays import Floats, Ints, blocks, sort_keys
from procsurvey.progress import track
from procsurvey.survey.engine.design import Units
from procsurvey.survey.engine.totals import CellTotals
from procsurvey.survey.variance.jackknife import Jackknife, total_without_psu
from procsurvey.survey.weighting.poststrata import Adjustment

_TILE = 1 << 17
"""How many replicate totals are made at a time: few enough to stay in the processor's cache."""

_MOST_KEPT = 1 << 24
"""The most patterns times replicates whose adjustment factors are kept from one use to the next."""


class _Entries:
    """The totals of a term, or of one of its slots (see `Layout`), in order of PSU."""

    def __init__(self, cell_totals: CellTotals, slot: int | None = None) -> None:
        layout = cell_totals.layout
        assert layout.patterns is not None and layout.pattern is not None
        self._units, self.n_patterns = layout.cells.units, layout.patterns.count
        first, self.n_slots = (0, layout.n_slots) if slot is None else (slot, 1)
        own = slice(layout.edges[first], layout.edges[first + self.n_slots])
        psus, slots, values = layout.unit[own], layout.slot[own] - first, cell_totals.values[own]
        self.only_psu = _only_psus(slots[values != 0], psus[values != 0], self.n_slots)
        order: Ints | slice = slice(None)
        if self.n_slots > 1:
            order, psus = sort_keys(psus, self._units.count)
        self.psus, self.slots, self.values = psus, slots[order], values[order]
        self.patterns = layout.pattern[own][order]
        self.whole = self._sums(slice(None), 0, 1)[0]
        """The totals over all PSUs, as slots by patterns."""

    def of_psus(self, psus: slice) -> slice:
        return slice(*self.psus.searchsorted(np.array([psus.start, psus.stop], self.psus.dtype)))

    def by_stratum(self, strata: slice) -> Floats:
        """The totals in some strata, as strata by slots by patterns."""
        own = self.of_psus(_psus_of(self._units, strata))
        places = self._units.stratum[self.psus[own]] - strata.start
        return self._sums(own, places, strata.stop - strata.start)

    def _sums(self, own: slice, places: Ints | int, count: int) -> Floats:
        keys = np.asarray(places, np.intp) * self.n_slots + self.slots[own]
        keys *= self.n_patterns
        keys += self.patterns[own]
        sums = np.bincount(keys, self.values[own], count * self.n_slots * self.n_patterns)
        return np.asarray(sums, np.float64).reshape(count, self.n_slots, self.n_patterns)


def _only_psus(slots: Ints, psus: Ints, n_slots: int) -> Ints:
    """For each slot, the one PSU that has all its entries, or else -1. Both arrays are in order."""
    edges, only = np.searchsorted(slots, np.arange(n_slots + 1)), np.full(n_slots, -1)
    used = np.flatnonzero(np.diff(edges))
    first, last = psus[edges[used]], psus[edges[used + 1] - 1]
    only[used] = np.where(first == last, first, -1)
    return only


def _psus_of(units: Units, strata: slice) -> slice:
    last = strata.stop - 1
    return slice(int(units.starts[strata.start]), int(units.starts[last] + units.sizes[last]))


class AdjustedJackknife:
    """The replicates of a jackknife whose weights are adjusted afresh in each.

    `weights` totals the design weights by PSU and pattern.
    """

    def __init__(self, method: Jackknife, adjustment: Adjustment, weights: CellTotals) -> None:
        self._method, self._adjustment, self._weight_totals = method, adjustment, weights

    @cached_property
    def _weights(self) -> _Entries:
        return _Entries(self._weight_totals)

    def _parts(self, width: int, table_size: int) -> Iterator[tuple[slice, list[slice]]]:
        """Yield runs of strata, each with its replicates in blocks.

        A replicate takes `width` numbers, and a stratum `table_size`.
        """
        units = self._method.units
        for strata in blocks(units.n_strata, 8 * _TILE // table_size):
            psus = _psus_of(units, strata)
            parts = blocks(psus.stop - psus.start, max(_TILE // width, 16))
            yield strata, [slice(psus.start + p.start, psus.start + p.stop) for p in parts]

    def _factors(self, part: slice, strata: slice, by_stratum: Floats) -> Floats:
        """The adjustment factors of some replicates, as replicates by patterns."""
        weights, donors = self._weights, self._method.units.stratum[part]
        dropped, own = np.zeros((len(donors), weights.n_patterns)), weights.of_psus(part)
        dropped[weights.psus[own] - part.start, weights.patterns[own]] = weights.values[own]
        in_stratum = by_stratum[:, 0].take(donors - strata.start, axis=0)
        scales = self._method.donor_factors[donors, None]
        return self._adjustment.factors(
            total_without_psu(weights.whole, in_stratum, dropped, scales)
        )

    @cached_property
    def _kept_factors(self) -> Floats | None:
        n_patterns = self._weights.n_patterns
        if n_patterns * self._method.count > _MOST_KEPT:
            return None
        factors = np.empty((self._method.count, n_patterns))
        for strata, parts in self._parts(n_patterns, n_patterns):
            by_stratum = self._weights.by_stratum(strata)
            for part in track(parts, "Adjusting replicates", len(parts)):
                factors[part] = self._factors(part, strata, by_stratum)
        return factors

    def _totals(
        self, terms: Sequence[_Entries], width: int
    ) -> Iterator[tuple[slice, list[Floats]]]:
        """Yield blocks of replicates, with each term's totals as slots by replicates."""
        kept, n_patterns = self._kept_factors, self._weights.n_patterns
        table_size = max(term.whole.size for term in terms)
        for strata, parts in self._parts(max(width, n_patterns), table_size):
            scales = self._method.donor_factors[strata, None, None]
            bases = [total_without_psu(t.whole, t.by_stratum(strata), 0.0, scales) for t in terms]
            weights = self._weights.by_stratum(strata) if kept is None else np.empty(0)
            for part in track(parts, "Replicates", len(parts)):
                factors = self._factors(part, strata, weights) if kept is None else kept[part]
                pairs = zip(terms, bases, strict=True)
                yield part, [self._block(*pair, strata.start, part, factors) for pair in pairs]

    def _block(
        self, term: _Entries, bases: Floats, first_stratum: int, part: slice, factors: Floats
    ) -> Floats:
        """One term's totals in a block. `bases` has Y_p − Y_hp + f_h Y_hp for each stratum."""
        units, totals = self._method.units, np.empty((term.n_slots, len(factors)))
        donors = units.stratum[part]
        for stratum in range(donors[0], donors[-1] + 1):
            start = units.starts[stratum] - part.start
            some = slice(max(start, 0), start + units.sizes[stratum])
            np.matmul(bases[stratum - first_stratum], factors[some].T, out=totals[:, some])
        own = term.of_psus(part)
        places = (term.psus[own] - part.start).astype(np.intp)
        scales = factors[places, term.patterns[own]] * self._method.donor_factors[donors[places]]
        np.subtract.at(
            totals.ravel(), term.slots[own] * len(factors) + places, term.values[own] * scales
        )
        # Rounding must not leave anything of a total that the dropped PSU held entirely.
        emptied = np.flatnonzero((term.only_psu >= part.start) & (term.only_psu < part.stop))
        totals[emptied, term.only_psu[emptied] - part.start] = 0.0
        return totals

    def slot_totals(self, cell_totals: CellTotals, slot: int) -> Floats:
        """One slot's total in every replicate."""
        found = self._totals([_Entries(cell_totals, slot)], 1)
        return np.concatenate([totals[0] for _, (totals,) in found])

    def variances(
        self, deviations_of: Callable[..., Floats], term_totals: Sequence[CellTotals], count: int
    ) -> tuple[Floats, Floats]:
        """The variances of `count` estimates, and how many replicates gave none of each.

        `deviations_of` turns the terms' totals, as slots by replicates, into θ_r − θ as estimates
        by replicates.
        """
        method = self._method
        squares, sums, weighted, unusable, skipped, skipped_coefficients = np.zeros((6, count))
        for part, totals in self._totals([_Entries(each) for each in term_totals], count):
            deviations, coefficients = deviations_of(*totals), method.coefficients[part]
            if not (usable := np.isfinite(deviations)).all():
                unusable += np.isnan(deviations).sum(axis=1)
                skipped += (~usable).sum(axis=1)
                skipped_coefficients += ~usable @ coefficients
                deviations[~usable] = 0.0
            if method.centres_on_replicates:
                sums += deviations.sum(axis=1)
                weighted += deviations @ coefficients
            squares += np.square(deviations, out=deviations) @ coefficients
        # Σc(δ − m)² = Σcδ² − 2mΣcδ + m²Σc, where m, the centre, is small beside the δ.
        mean = sums / np.where(skipped < method.count, method.count - skipped, np.nan)
        squares += mean * (mean * (method.coefficients.sum() - skipped_coefficients) - 2 * weighted)
        return np.maximum(squares, 0), unusable
