"""Total terms in every replicate, in as few passes over the replicate weights as possible."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from procsurvey.arrays import Floats, blocks
from procsurvey.limits import REPLICATE_CELLS
from procsurvey.progress import track
from procsurvey.survey.engine.cells import Layout, sum_by
from procsurvey.survey.engine.totals import CellTotals
from procsurvey.survey.variance.adjusted_jackknife import AdjustedJackknife
from procsurvey.survey.variance.base import BLOCK_SIZE, Method, Replication
from procsurvey.survey.variance.jackknife import Jackknife
from procsurvey.survey.weighting.poststrata import Adjustment

_MOST_HELD = 1 << 18
"""The most totals times replicates that an adjusted jackknife holds for a term at once."""


@dataclass(frozen=True, eq=False)
class Weighting:
    """A weight adjustment as applied to one sample.

    `weights` totals the design weights by unit and pattern, and `by_pattern` by pattern alone.
    """

    adjustment: Adjustment
    weights: CellTotals
    by_pattern: Floats


@dataclass(eq=False)
class ReplicateTotals:
    """The maker of a sample's replicate totals, which adjusts each replicate's weights afresh."""

    method: Method
    weighting: Weighting | None
    waiting: list[CellTotals] = field(default_factory=list)
    """Terms whose totals will be needed. The next pass over all replicates takes them along."""

    def in_blocks(self, term_totals: Sequence[CellTotals]) -> AdjustedJackknife | None:
        """What totals these terms in blocks of replicates, if they are too large for `of`."""
        if self.weighting is None or type(self.method) is not Jackknife:
            return None
        layouts = [cell_totals.layout for cell_totals in term_totals]
        widest = max(layout.n_slots for layout in layouts)
        is_large = widest * self.method.count > _MOST_HELD
        return self._adjusted_jackknife if is_large and all(map(_is_dense, layouts)) else None

    @cached_property
    def _adjusted_jackknife(self) -> AdjustedJackknife:
        assert self.weighting is not None and isinstance(self.method, Jackknife)
        return AdjustedJackknife(self.method, self.weighting.adjustment, self.weighting.weights)

    def of(self, cell_totals: CellTotals) -> Floats:
        """One term's totals, as levels by groups by replicates. They are kept with the term."""
        if cell_totals.by_replicate is None:
            if cell_totals not in self.waiting:
                self.waiting.append(cell_totals)
            self.finish()
        assert cell_totals.by_replicate is not None
        return cell_totals.by_replicate

    def finish(self) -> None:
        """Total the terms that are waiting."""
        if self.waiting:
            assert isinstance(self.method, Replication)
            self.in_replicates([], slice(0, self.method.count))

    def in_replicates(self, term_totals: Sequence[CellTotals], replicates: slice) -> list[Floats]:
        """Each term's totals in some replicates, as slots (see `Layout`) by replicates."""
        method, along = self.method, []
        assert isinstance(method, Replication)
        if replicates == slice(0, method.count):
            along, self.waiting = self.waiting, []
        widest = max((cell_totals.layout.n_slots for cell_totals in along), default=0)
        REPLICATE_CELLS.check(4 * widest * method.count, hint="ask for fewer domains or replicates")
        if self.weighting is None:
            sums = method.totals([*along, *term_totals], replicates)
        else:
            sums = _adjusted_totals(method, self.weighting, [*along, *term_totals], replicates)
        for cell_totals, values in zip(along, sums, strict=False):
            cell_totals.by_replicate = values.reshape(*cell_totals.totals.shape, method.count)
        return sums[len(along) :]


def _is_dense(layout: Layout) -> bool:
    """Whether a table of slots by patterns is small, or at least not almost empty."""
    assert layout.patterns is not None
    size = layout.n_slots * layout.patterns.count
    return size <= 4096 or size <= min(BLOCK_SIZE, 16 * layout.bins[0].count)


def _adjusted_totals(
    method: Replication, weighting: Weighting, term_totals: Sequence[CellTotals], replicates: slice
) -> list[Floats]:
    first, count = replicates.start, replicates.stop - replicates.start
    every = [*term_totals, weighting.weights]
    sums = [np.empty((cell_totals.layout.n_slots, count)) for cell_totals in term_totals]
    n_bins = sum(cell_totals.layout.bins[0].count for cell_totals in every)
    parts = list(blocks(count, 2 * BLOCK_SIZE // n_bins))
    for part in track(parts, "Adjusting replicates", len(parts)):
        *by_bin, by_pattern = method.totals(every, slice(first + part.start, first + part.stop))
        factors = weighting.adjustment.factors(by_pattern.T)
        method.has_negative_weights |= bool(factors.min() < 0)
        for cell_totals, values, into in zip(term_totals, by_bin, sums, strict=True):
            _, slot, pattern = cell_totals.layout.bins
            scales = (factors > 0 if cell_totals.counts_rows else factors)[:, pattern]
            into[:, part] = sum_by(values.T * scales, slot, len(into)).T
    return sums
