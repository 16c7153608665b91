"""Count the rows, PSUs and strata that have data, and the degrees of freedom that follow."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property

import numpy as np

from procsurvey.arrays import Floats, Ints, Mask, cross
from procsurvey.survey.engine.cells import Cells
from procsurvey.survey.engine.design import Groups
from procsurvey.survey.variance.base import Method


class SampleCounts:
    """The numbers of rows, PSUs and strata that have data in each group, and the df.

    `present` marks the rows in which the analysis variable is not missing; None means all.
    """

    def __init__(
        self,
        method: Method,
        weights: Floats,
        groups: Groups,
        present: Mask | None,
        cells: Callable[[], Cells],
    ) -> None:
        self.method, self.groups, self.present = method, groups, present
        self._weights, self._cells = weights, cells
        self._df: dict[bool, Floats] = {}

    @cached_property
    def n(self) -> Floats:
        return self.groups.sum(1.0 if self.present is None else self.present)

    @cached_property
    def _has_empty_group(self) -> bool:
        return not self.n.all()

    def where_sampled(self, figures: Floats) -> Floats:
        """Make figures missing in the groups that have no data."""
        return np.where(self.n > 0, figures, np.nan) if self._has_empty_group else figures

    @cached_property
    def n_missing(self) -> Floats:
        return self.n * 0 if self.present is None else self.groups.sum(~self.present)

    @cached_property
    def weight(self) -> Floats:
        return self.groups.sum(
            self._weights if self.present is None else self._weights * self.present
        )

    @cached_property
    def counted(self) -> Mask | None:
        """Marks the PSUs that count in n_h; None if all do."""
        if self.present is None or not self.method.drops_empty_psus:
            return None
        psus = self.method.design.psus
        if psus.are_rows_in_order:
            return None if self.present.all() else self.present
        counted = np.zeros(psus.count, bool)
        counted[psus.of_row[self.present]] = True
        return None if counted.all() else counted

    @cached_property
    def stratum_sizes(self) -> Ints:
        """Each stratum's n_h, which is 0 where missing values have emptied the stratum."""
        psus, counted = self.method.design.psus, self.counted
        return (
            psus.sizes if counted is None else np.add.reduceat(counted, psus.starts, dtype=np.intp)
        )

    @cached_property
    def _psus_by_run(self) -> Floats:
        """The number of PSUs with data, for each group in each stratum (see `Cells`)."""
        cells = self._cells()
        if self.present is None:
            return np.asarray(cells.run_sizes, np.float64)
        occupied = np.zeros(cells.count + 1)
        occupied[cells.of_row[self.present].astype(np.intp)] = 1
        return cells.run_sums(occupied[:-1])

    @cached_property
    def psus(self) -> Floats:
        """The number of PSUs with data in each group."""
        clustered = self.method.design.is_clustered
        return self._cells().group_sums(self._psus_by_run) if clustered else self.n

    def psus_by_stratum(self, group: int) -> Floats:
        """The number of PSUs with data in one group, for every stratum."""
        cells = self._cells()
        runs = slice(*np.searchsorted(cells.run_group, (group, group + 1)))
        counts = np.zeros(cells.units.n_strata)
        counts[cells.run_stratum[runs]] = self._psus_by_run[runs]
        return counts

    def strata_with(self, least: int, most: float = np.inf) -> Floats:
        """For each group, count the strata in which from `least` to `most` PSUs have data."""
        counts = self._psus_by_run
        return self._cells().group_sums(((counts >= least) & (counts <= most)).astype(float))

    def strata_among(self, which: Mask) -> Floats:
        """For each group, count the strata marked by `which` in which it has data."""
        cells = self._cells()
        return cells.group_sums((which[cells.run_stratum] & (self._psus_by_run > 0)).astype(float))

    def by_level(self, levels: Groups, psus: bool = False) -> Floats:
        """Count the rows at each level, or the PSUs that have such a row, as levels by groups."""
        groups, inner, width = self.groups, self.groups.codes, self.groups.count
        if psus := psus and self.method.design.is_clustered:
            inner, width = self._cells().of_row, self._cells().count
        outer = levels.codes if self.present is None else np.where(self.present, levels.codes, -1)
        codes, level, member = cross(outer, levels.count, inner, width)
        counts = np.zeros((levels.count, groups.count))
        if psus:
            np.add.at(counts, (level, self._cells().group[member]), 1.0)
        else:
            counts[level, member] = Groups(codes, len(level)).sum()
        return counts

    def df(self, nonempty: bool = False) -> Floats:
        """Each group's degrees of freedom: PSUs minus strata, unless the method fixes them.

        The count is over the whole design or, with `nonempty`, over the strata in which the group
        has data.
        """
        if nonempty not in self._df:
            self._df[nonempty] = self._count_df(nonempty)
            self._df[nonempty].flags.writeable = False
        return self._df[nonempty]

    def _count_df(self, nonempty: bool) -> Floats:
        if self.method.fixed_df is not None:
            return np.full(self.groups.count, float(self.method.fixed_df))
        df_by_stratum = np.maximum(self.stratum_sizes - 1.0, 0.0)
        if not nonempty:
            return np.full(self.groups.count, df_by_stratum.sum())
        cells = self._cells()
        return cells.group_sums(df_by_stratum[cells.run_stratum] * (self._psus_by_run > 0))
