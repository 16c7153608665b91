"""A sample's design, variance method and rows, from which estimates are computed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from math import prod

import numpy as np

from procsurvey.arrays import Floats, Mask, blocks
from procsurvey.limits import DOMAIN_CELLS
from procsurvey.progress import track
from procsurvey.survey.engine.cell_variances import Stack
from procsurvey.survey.engine.cells import Cells, Layout
from procsurvey.survey.engine.design import Groups, Units
from procsurvey.survey.engine.estimate import Estimate, can_use_cells
from procsurvey.survey.engine.estimators import Estimator, Query
from procsurvey.survey.engine.replicate_totals import ReplicateTotals, Weighting
from procsurvey.survey.engine.sample_counts import SampleCounts
from procsurvey.survey.engine.totals import ONE, CellTotals, Columns, Source, Term, reduce_rows
from procsurvey.survey.variance.base import BLOCK_SIZE, Method, Replication
from procsurvey.survey.weighting.poststrata import Adjustment

_BATCH_BYTES = 300_000_000
"""Roughly the memory allowed for the totals of the queries that share a pass over the rows."""

_BATCH_QUERIES = 400
"""The most queries in a pass. With more variables, a chunk would have too few rows to be quick."""

_STACK_CELLS = 1 << 16
"""The most variables times cells in a `Stack`: few enough to stay in the processor's cache."""


class Sample:
    """A sample from which to estimate: pass queries to `estimate` to get an `Estimate` of each.

    It joins a variance method (which holds the design), a reader of the data's columns, and an
    optional adjustment of the weights.
    """

    def __init__(
        self, method: Method, columns: Columns, adjustment: Adjustment | None = None
    ) -> None:
        self.method, self.design, self.columns = method, method.design, columns
        self.whole = Groups.whole(self.design.n_rows)
        """The grouping for estimates over the whole sample."""
        self.weights = self.design.weights
        """The final weights."""
        self.weighting: Weighting | None = None
        self._patterns = adjustment.patterns if adjustment else None
        self._factors: Floats | None = None
        self._cells: dict[tuple[Units, Groups], Cells] = {}
        self._counts_of_all_rows: dict[Groups, SampleCounts] = {}
        if adjustment is not None:
            by_pattern = adjustment.patterns.sum(self.weights)
            self._factors = adjustment.factors(by_pattern[None])[0]
            self.weights = self.weights * self._factors[adjustment.patterns.codes]
            weights = self._weight_totals(self._layout(self.whole, None), None)
            self.weighting = Weighting(adjustment, weights, by_pattern)
        self.replicate_totals = ReplicateTotals(method, self.weighting)

    def cells(self, units: Units, groups: Groups) -> Cells:
        return _cached_cells(self._cells, units, groups)

    def sample_counts(self, groups: Groups, present: Mask | None = None) -> SampleCounts:
        """The counts in each group, of the rows that `present` marks (by default, of all)."""
        if present is None and groups in self._counts_of_all_rows:
            return self._counts_of_all_rows[groups]
        # A bound method would make a cycle, which would keep each BY group's sample in memory.
        cells = partial(_cached_cells, self._cells, self.design.psus, groups)
        sample_counts = SampleCounts(self.method, self.weights, groups, present, cells)
        if present is None:
            self._counts_of_all_rows[groups] = sample_counts
        return sample_counts

    def forget(self) -> None:
        """Free the cells and counts that are cached for any grouping but the whole sample."""
        for key in [key for key in self._cells if key[1] is not self.whole]:
            del self._cells[key]
        self._counts_of_all_rows = {
            key: each for key, each in self._counts_of_all_rows.items() if key is self.whole
        }

    def estimate(self, queries: Iterable[Query]) -> Iterator[Estimate]:
        """Yield each query's estimate in order.

        As many share a pass over the rows as fit memory.
        """
        batch: list[Query] = []
        size = 0
        for query in queries:
            outputs = query.groups.count * prod(t.levels.count for t in query.terms if t.levels)
            DOMAIN_CELLS.check(outputs, hint="group the values with a format, or ask for fewer")
            size += self.design.n_rows + 8 * self.cells(self.method.units, query.groups).count
            if isinstance(self.method, Replication) and not can_use_cells(
                self.method, self.weighting
            ):
                size += 16 * outputs * self.method.count
            batch.append(query)
            if size > _BATCH_BYTES or len(batch) >= _BATCH_QUERIES:
                yield from self._estimate_batch(batch)
                batch, size = [], 0
        yield from self._estimate_batch(batch) if batch else ()

    def _layout(self, groups: Groups, levels: Groups | None) -> Layout:
        return Layout(self.cells(self.method.units, groups), levels, self._patterns)

    def _weight_totals(self, layout: Layout, present: Mask | None) -> CellTotals:
        cell_totals = CellTotals(ONE, layout, present=present, adjustment=self._factors)
        reduce_rows([cell_totals], (), self.columns, self.design.weights)
        return cell_totals

    def weight_totals(self, groups: Groups) -> CellTotals:
        """The weights of groups that have no other use, as a term for `replicate_totals`."""
        layout = Layout(Cells(self.method.units, groups), None, self._patterns)
        return self._weight_totals(layout, None)

    def row_counts(self, groups: Groups, present: Mask | None) -> CellTotals:
        """A term whose total in a replicate counts the `present` rows that have weight there."""
        counts = CellTotals(ONE, self._layout(groups, None), present=present, counts_rows=True)
        reduce_rows([counts], (), self.columns, self.design.weights)
        return counts

    def _estimate_batch(self, queries: Sequence[Query]) -> Iterator[Estimate]:
        """Estimate a batch of queries with one pass over the rows."""
        self.replicate_totals.finish()
        keys = {(query.groups, term.levels) for query in queries for term in query.terms}
        layouts = {key: self._layout(*key) for key in keys}
        all_needs = [_needs(query) for query in queries]
        measured = {
            (number, at): CellTotals(
                term,
                layouts[query.groups, term.levels],
                all_needs[number],
                query.centred and at == 0,
                adjustment=self._factors,
            )
            for number, query in enumerate(queries)
            for at, term in enumerate(query.terms)
            if term.source is not None
        }
        sources = dict.fromkeys(n.source for ns in all_needs for n in ns if n.source is not None)
        found = reduce_rows([*measured.values()], [*sources], self.columns, self.design.weights)

        # Variables with no missing values, as most are, share their counts and sums of weights.
        counts_by_key: dict[tuple[Groups, tuple[Term, ...]], SampleCounts] = {}
        masks: dict[tuple[Term, ...], Mask | None] = {}
        weights: dict[tuple[Layout, SampleCounts], CellTotals] = {}
        estimates = []
        for number, (query, needs) in enumerate(zip(queries, all_needs, strict=True)):
            if needs not in masks:
                masks[needs] = _present(needs, found)
            if (key := (query.groups, needs)) not in counts_by_key:
                counts_by_key[key] = self.sample_counts(query.groups, masks[needs])
            sample_counts, term_totals = counts_by_key[key], []
            for at, term in enumerate(query.terms):
                layout = layouts[query.groups, term.levels]
                if term.source is None and (layout, sample_counts) not in weights:
                    weights[layout, sample_counts] = self._weight_totals(
                        layout, sample_counts.present
                    )
                term_totals.append(measured.get((number, at)) or weights[layout, sample_counts])
            estimates.append(
                Estimate(query, term_totals, sample_counts, self.weighting, self.replicate_totals)
            )
        if can_use_cells(self.method, self.weighting):
            self._stack(estimates)
        elif isinstance(self.method, Replication):
            held = (e for e in estimates if not self.replicate_totals.in_blocks(e.term_totals))
            self.replicate_totals.waiting = [*{t: None for e in held for t in e.term_totals}]
        del measured, weights
        estimates.reverse()
        while estimates:
            yield estimates.pop()

    def _stack(self, estimates: Sequence[Estimate]) -> None:
        """Have small estimates of the same kind made together."""
        alike: dict[tuple[Estimator, Cells], list[Estimate]] = {}
        for estimate in estimates:
            query, cells = estimate.query, estimate.term_totals[0].layout.cells
            is_small = 0 < 4 * cells.count <= _STACK_CELLS
            if is_small and not any(t.levels for t in query.terms) and estimate.counted is None:
                alike.setdefault((query.estimator, cells), []).append(estimate)
        for (estimator, cells), members in alike.items():
            for some in blocks(len(members), _STACK_CELLS // cells.count):
                stack = Stack(self.method, estimator, [e.term_totals for e in members[some]])
                for row, estimate in enumerate(members[some]):
                    estimate.stack = stack, slice(row, row + 1)

    def replicate_weights(self) -> Iterator[tuple[slice, Floats]]:
        """Yield the final replicate weights, a few replicates at a time, as replicates by rows.

        This serves statistics that are not functions of totals, such as a model's fit.
        """
        method = self.method
        assert isinstance(method, Replication)
        parts = list(blocks(method.count, 2 * BLOCK_SIZE // self.design.n_rows))
        for part in track(parts, "Replicates", len(parts)):
            weights = method.weights(part)
            if self.weighting is not None:
                adjustment = self.weighting.adjustment
                sums = np.stack([adjustment.patterns.sum(row) for row in weights])
                weights *= adjustment.factors(sums)[:, adjustment.patterns.codes]
            yield part, weights


def _cached_cells(cache: dict[tuple[Units, Groups], Cells], units: Units, groups: Groups) -> Cells:
    if (units, groups) not in cache:
        cache[units, groups] = Cells(units, groups)
    return cache[units, groups]


def _needs(query: Query) -> tuple[Term, ...]:
    """The terms that a row must have for the query to use it."""
    return tuple(term for term in (*query.terms, *query.needs) if term.source or term.levels)


def _present(needs: Sequence[Term], found: dict[Source, Mask]) -> Mask | None:
    """Mark the rows that have all of `needs`; None if every row does."""
    masks = [found[need.source] for need in needs if need.source in found]
    masks += [n.levels.codes >= 0 for n in needs if n.levels and n.levels.codes.min(initial=0) < 0]
    return np.logical_and.reduce(masks) if len(masks) > 1 else next(iter(masks), None)
