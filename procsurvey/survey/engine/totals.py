"""The one pass over the rows, which reduces them to weighted totals per cell."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from procsurvey.arrays import CHUNK_ROWS, Floats, Ints, Mask, blocks
from procsurvey.progress import track
from procsurvey.survey.engine.cells import Layout, sum_by
from procsurvey.survey.engine.design import Groups

Columns = Callable[[Sequence[str]], Iterator[list[Floats]]]
"""A function that yields the named columns, some rows at a time, from memory or from a file."""

Source = str | Callable[[slice], Floats]
"""A column's name, or a function that computes the values of some rows. NaN is missing."""


class Term(NamedTuple):
    """A variable to be totalled.

    It is a numeric `source` or its logarithm, or an indicator for each of `levels`, or, with
    neither, the constant 1.
    """

    source: Source | None = None
    levels: Groups | None = None
    log: bool = False


ONE = Term()


class Chunk:
    """Some consecutive rows of the data, with a cache of what is computed from them."""

    def __init__(self, rows: slice, columns: Iterable[tuple[Source, Floats]]) -> None:
        self.rows = rows
        self._values = dict(columns)
        self._absent: dict[Source, Mask | None] = {}
        self._indexes: dict[int, Ints] = {}

    def values(self, source: Source) -> Floats:
        if source not in self._values and callable(source):
            self._values[source] = source(self.rows)
        return self._values[source]

    def absent(self, source: Source) -> Mask | None:
        """Mark the rows where the source is missing; None if there are none."""
        if source not in self._absent:
            mask = np.isnan(self.values(source))
            self._absent[source] = mask if np.count_nonzero(mask) else None
        return self._absent[source]

    def index(self, codes: Ints) -> Ints:
        """These rows' codes as native integers, converted once rather than at each use."""
        if id(codes) not in self._indexes:
            self._indexes[id(codes)] = codes[self.rows].astype(np.intp)
        return self._indexes[id(codes)]


def chunks_of(columns: Columns, sources: Iterable[Source | None], n_rows: int) -> Iterator[Chunk]:
    """Yield the rows a chunk at a time, reading the sources that are named columns."""
    names = list(dict.fromkeys(source for source in sources if isinstance(source, str)))
    if not names:
        yield from (Chunk(rows, ()) for rows in blocks(n_rows))
        return
    start = 0
    for arrays in track(columns(names), "Reading", -(-n_rows // CHUNK_ROWS)):
        rows = slice(start, start + len(arrays[0]))
        yield Chunk(rows, zip(names, arrays, strict=True))
        start = rows.stop


@dataclass(eq=False)
class CellTotals:
    """The weighted total of a term in each entry of a `Layout`, over rows that have all `needs`.

    If `centred`, it totals y minus the first y of its group, so that a large common part of y costs
    no precision and a constant y has no variance at all.
    """

    term: Term
    layout: Layout
    needs: tuple[Term, ...] = ()
    centred: bool = False
    present: Mask | None = None
    """The rows that count, known before the pass if the term has no source."""
    adjustment: Floats | None = None
    """The full sample's weighting factor for each pattern."""
    counts_rows: bool = False
    """Whether every positive weight is taken as 1, so that a replicate's total counts its rows."""
    by_replicate: Floats | None = field(init=False, default=None)
    """The totals as levels by groups by replicates, once `ReplicateTotals` has made them."""
    _sums: Floats = field(init=False)
    _centres: Floats = field(init=False)
    _has_all_centres: bool = field(init=False, default=False)

    def __post_init__(self) -> None:
        # Code -1 selects a last place, which collects the rows outside every group.
        self._sums = np.zeros(self.layout.count + 1)
        self._centres = np.full(self.layout.cells.groups.count + 1, np.nan)
        self._centres[-1] = 0.0

    def row_values(self, chunk: Chunk) -> Floats:
        """The unweighted term, 0 in rows that do not count."""
        if self.term.source is None:
            n_rows = chunk.rows.stop - chunk.rows.start
            return (
                np.ones(n_rows) if self.present is None else self.present[chunk.rows].astype(float)
            )
        values = chunk.values(self.term.source)
        masks = [chunk.absent(need.source) for need in self.needs if need.source is not None]
        masks += [need.levels.codes[chunk.rows] < 0 for need in self.needs if need.levels]
        absent = [mask for mask in masks if mask is not None]
        if self.term.log:
            values = np.log(np.where(values > 0, values, np.nan))
        if self.centred:
            values = values - self._centre(values, chunk)
        return np.where(reduce(np.logical_or, absent), 0.0, values) if absent else values

    def _centre(self, values: Floats, chunk: Chunk) -> Floats:
        """The first nonmissing value met in each row's group."""
        groups = self.layout.cells.groups
        if groups.count == 1 and not self._has_all_centres and groups.codes[chunk.rows.start] == 0:
            self._centres[0] = values[0]
            self._has_all_centres = bool(values[0] == values[0])
        # The first few rows nearly always have a value for every group.
        for rows in (slice(0, 32 * groups.count), slice(32 * groups.count, None)):
            if not self._has_all_centres:
                codes, own = chunk.index(groups.codes)[rows], values[rows]
                new = np.flatnonzero(np.isnan(self._centres)[codes] & ~np.isnan(own))[::-1]
                self._centres[codes[new]] = own[new]
                self._has_all_centres = not np.isnan(self._centres).any()
        return (
            self._centres[:1]
            if groups.count == 1
            else self._centres.take(chunk.index(groups.codes))
        )

    def add(self, chunk: Chunk, weights: Floats) -> None:
        cells, own = self.layout.cells, 1.0 if self.counts_rows else weights[chunk.rows]
        if self.layout.of_row is cells.units.of_row and cells.units.are_rows_in_order:
            np.multiply(self.row_values(chunk), own, out=self._sums[chunk.rows])
        else:
            np.add.at(self._sums, chunk.index(self.layout.of_row), self.row_values(chunk) * own)

    @property
    def values(self) -> Floats:
        """Each entry's total under the design weights."""
        return self._sums[:-1]

    @property
    def centres(self) -> Floats:
        return self._centres[:-1]

    @cached_property
    def adjusted(self) -> Floats:
        """Each entry's total under the final weights."""
        factors = self.adjustment
        return self.values if factors is None else self.values * factors[self.layout.pattern]

    @cached_property
    def totals(self) -> Floats:
        """The totals over all units under the final weights, as levels by groups."""
        layout = self.layout
        sums = sum_by(self.adjusted, layout.slot, layout.n_slots)
        return sums.reshape(layout.n_levels, layout.cells.groups.count)

    def by_unit(self, slot: int) -> Floats:
        """One slot's total in every unit, under the final weights."""
        layout, entries = self.layout, slice(*self.layout.edges[slot : slot + 2])
        return Groups(layout.unit[entries], layout.cells.units.count).sum(self.adjusted[entries])

    def by_pattern(self, slot: int) -> Floats:
        """One slot's total in every weighting pattern, under the design weights."""
        layout, entries = self.layout, slice(*self.layout.edges[slot : slot + 2])
        assert layout.patterns is not None and layout.pattern is not None
        return Groups(layout.pattern[entries], layout.patterns.count).sum(self.values[entries])

    def by_cell(self, levels: Ints) -> Floats:
        """The totals of some levels, as levels by cells. A term without levels gives one row."""
        layout = self.layout
        if isinstance(layout.cell, slice):
            return self.values[None]
        dense = np.zeros((len(levels), layout.cells.count))
        edges = layout.edges[:: layout.cells.groups.count]
        for row, level in zip(dense, levels, strict=True):
            entries = slice(edges[level], edges[level + 1])
            row[layout.cell[entries]] = self.values[entries]
        return dense


def reduce_rows(
    term_totals: Sequence[CellTotals], sources: Sequence[Source], columns: Columns, weights: Floats
) -> dict[Source, Mask]:
    """Fill every `CellTotals` in one pass over the rows.

    For each source that has missing values, returns a mask of the rows where it is present.
    """
    present: dict[Source, Mask] = {}
    for chunk in chunks_of(columns, sources, len(weights)):
        for source in sources:
            if (absent := chunk.absent(source)) is not None:
                if source not in present:
                    present[source] = np.ones(len(weights), bool)
                present[source][chunk.rows] = ~absent
        for cell_totals in term_totals:
            cell_totals.add(chunk, weights)
    return present
