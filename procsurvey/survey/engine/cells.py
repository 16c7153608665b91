"""The cells to which rows are reduced: the combinations of group and unit that have rows."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from procsurvey.arrays import Floats, Ints, cross, factorise, look_up, run_starts, sort_keys
from procsurvey.survey.engine.design import Groups, Units


def sum_by(values: Floats, index: Ints, count: int) -> Floats:
    """Sum the last axis of `values` into `count` bins, by an `index` that does not descend."""
    sums = np.zeros((*values.shape[:-1], count))
    if len(index) and count == 1:
        return np.add.reduceat(values, [0], axis=-1)
    if len(index):
        starts = np.flatnonzero(run_starts(index))
        sums[..., index[starts]] = np.add.reduceat(values, starts, axis=-1)
    return sums


def _cross_singles(outer: Groups, of_row: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """As `cross`, where no two rows have the same code in `of_row`, unless it is -1.

    The pairs are then the rows themselves, and one stable sort by `outer` orders them.
    """
    keys = np.full(count + 1, -1, np.int32)
    keys[of_row] = outer.codes
    order, ordered = sort_keys(keys[:-1] + 1, outer.count + 1)
    outside = int(ordered.searchsorted(ordered.dtype.type(1)))
    order, ordered = order[outside:], ordered[outside:] - 1
    keys.fill(-1)
    keys[order] = np.arange(len(order), dtype=np.int32)
    return look_up(keys, of_row), ordered, order


class Cells:
    """The combinations of group (domain) and unit (PSU) that have at least one row.

    Cells are in order of group, then stratum, then unit. So the cells of one group in one stratum
    are adjacent, and are called a *run*. `of_row` gives each row's cell.
    """

    def __init__(self, units: Units, groups: Groups) -> None:
        self.units, self.groups = units, groups
        self.are_rows = units.count == len(units.of_row)
        """Whether every unit, and so every cell, has just one row."""
        if groups.count == 1 and groups.codes.min(initial=0) == 0:
            self.of_row = units.of_row
            self.unit: Ints = np.arange(units.count, dtype=np.int32)
            self.group: Ints = np.zeros(units.count, np.int32)
        else:
            self.of_row, group, unit = self._cross(groups, units.of_row, units.count)
            self.group, self.unit = group.astype(np.int32), unit.astype(np.int32)
        self.count = len(self.unit)
        stratum = look_up(units.stratum, self.unit)
        self.run_starts = np.flatnonzero(run_starts(self.group) | run_starts(stratum))
        self.run_sizes = np.append(self.run_starts[1:], self.count) - self.run_starts
        self.run_group, self.run_stratum = self.group[self.run_starts], stratum[self.run_starts]

    def _cross(self, outer: Groups, of_row: Ints, count: int) -> tuple[Ints, Ints, Ints]:
        if self.are_rows and outer.count > 2:
            return _cross_singles(outer, of_row, count)
        return cross(outer.codes, outer.count, of_row, count)

    def split_by(self, levels: Groups) -> tuple[Ints, Ints, Ints]:
        """Code the pairs of level and cell that occur, as `cross` does."""
        return self._cross(levels, self.of_row, self.count)

    def run_sums(self, values: Floats) -> Floats:
        """Sum values by cell into values by run, along the last axis."""
        return np.add.reduceat(values, self.run_starts, axis=-1) if self.count else values

    def to_cells(self, by_run: Floats) -> Floats:
        """Repeat each run's value for each of its cells."""
        return by_run.repeat(self.run_sizes, axis=-1)

    def group_sums(self, by_run: Floats) -> Floats:
        """Sum values by run into values by group."""
        return sum_by(by_run, self.run_group, self.groups.count)

    def products(
        self,
        base: Floats,
        excess: Floats,
        coefficients: Floats,
        sizes: Ints,
        groups: Ints,
        square_scales: Floats | float = 1.0,
    ) -> Floats:
        """Compute Σ_h c_h Σ_i d_hi d_hi' for some groups, with no dense array of groups by units.

        Stratum h has `sizes[h]` units. A group's d_hi is its run's `base`, plus the cell's `excess`
        if unit i has a row in the group. `square_scales` multiplies the products of two excesses.
        """
        from scipy.sparse import csr_array

        def matrix(values: Floats, rows: Ints, columns: Ints) -> Any:
            return csr_array((values, (rows, columns)), (self.groups.count, self.units.count))[
                groups
            ]

        roots, runs = np.sqrt(coefficients)[self.run_stratum], (self.run_group, self.run_stratum)
        own = matrix(excess * self.to_cells(roots) * np.sqrt(square_scales), self.group, self.unit)
        partner = self.run_sums(excess) + sizes[self.run_stratum] * base / 2
        shared = matrix(base * roots, *runs) @ matrix(partner * roots, *runs).T
        products: Floats = (own @ own.T + shared + shared.T).toarray()
        return products


class Layout:
    """Says which total each row adds to, for a `CellTotals`.

    There is one *entry* for each cell, split further by level of a categorical variable and by
    weighting pattern (see `Adjustment`) if there are any. Entries are in order of level, then cell.
    Summing entries over units gives one total for each level in each group. The number of that
    total, level * groups + group, is the entry's *slot*.
    """

    def __init__(self, cells: Cells, levels: Groups | None, patterns: Groups | None) -> None:
        self.cells, self.patterns = cells, patterns
        self.n_levels = levels.count if levels else 1
        self.n_slots = self.n_levels * cells.groups.count
        self.of_row, self.count = cells.of_row, cells.count
        self.cell: Ints | slice = slice(None)
        self.slot = cells.group
        self.pattern: Ints | None = None
        if levels is not None:
            self.of_row, level, self.cell = cells.split_by(levels)
            self.slot = level.astype(np.intp) * cells.groups.count + cells.group[self.cell]
        if patterns is not None and cells.are_rows:
            by_entry = np.empty(len(self.slot) + 1, np.int32)
            by_entry[self.of_row] = patterns.codes
            self.pattern = by_entry[:-1]
        elif patterns is not None:
            self.of_row, entry, self.pattern = cross(
                self.of_row, len(self.slot), patterns.codes, patterns.count
            )
            self.cell, self.slot = np.arange(cells.count)[self.cell][entry], self.slot[entry]
        self.count = len(self.slot)

    @cached_property
    def unit(self) -> Ints:
        """The unit of each entry."""
        return self.cells.unit[self.cell]

    @cached_property
    def edges(self) -> Ints:
        """Where each slot starts: slot s has the entries from edges[s] up to edges[s + 1]."""
        return np.searchsorted(self.slot, np.arange(self.n_slots + 1, dtype=self.slot.dtype))

    @cached_property
    def bins(self) -> tuple[Groups, Ints, Ints]:
        """The entries grouped into *bins*, then the slot and the pattern of each bin.

        A replicate needs one total for each bin. A bin is a slot, split by pattern if the weights
        are adjusted.
        """
        if self.patterns is None or self.pattern is None:
            slots = np.arange(self.n_slots)
            return Groups(self.slot, self.n_slots), slots, np.zeros_like(slots)
        width = self.patterns.count
        codes, keys = factorise(
            self.slot.astype(np.int64) * width + self.pattern, self.n_slots * width
        )
        return Groups(codes, len(keys)), keys // width, keys % width
