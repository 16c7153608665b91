"""The delete-one-PSU jackknife, computed from stratum totals. Wolter (2007), ch. 4.

    V = Σ_r c_r (θ_r − θ)²,  where c_r = (n_h − 1) / n_h

`cell_variances` computes V for totals, means and ratios without listing the replicates. For
quantiles and models, `Replication.variance` in `base.py` sums over them. It does so for adjusted
weights too, except in large samples, which `adjusted_jackknife.py` takes.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from procsurvey.arrays import Floats, Ints
from procsurvey.survey.engine.cells import Cells
from procsurvey.survey.engine.design import Design
from procsurvey.survey.engine.totals import CellTotals
from procsurvey.survey.variance.base import GeneratedReplicates


class Jackknife(GeneratedReplicates):
    """The jackknife: replicate r drops PSU r and weights up the rest of its stratum.

    The factor is n_h / (n_h − 1), so every stratum needs two PSUs. With `fpc`, c_r is multiplied by
    1 − f_h. As in SAS, the stratum that loses a PSU is the replicate's *donor*.
    """

    averages = False

    def __init__(self, design: Design, fpc: bool = False) -> None:
        super().__init__(design)
        sizes = self.units.sizes
        self.donor_factors = sizes / (sizes - 1)
        self._by_stratum = (1 - fpc * design.rates) * (sizes - 1) / sizes
        self.coefficients = self._by_stratum[self.units.stratum]

    def factors(self, replicates: slice) -> Floats:
        stratum = self.units.stratum
        donor = stratum[replicates, None]
        factors = np.where(stratum == donor, self.donor_factors[donor], 1.0)
        np.fill_diagonal(factors[:, replicates], 0.0)
        return factors

    def totals(self, term_totals: Sequence[CellTotals], replicates: slice) -> list[Floats]:
        return [self._totals(cell_totals, replicates) for cell_totals in term_totals]

    def _totals(self, cell_totals: CellTotals, replicates: slice) -> Floats:
        bins, psu = cell_totals.layout.bins[0], cell_totals.layout.unit
        donor = self.units.stratum[replicates]

        def table(column: Ints, width: int) -> Floats:
            """Bins by a range of PSUs or strata; entries outside the range are left out."""
            sums = np.zeros((bins.count, width))
            inside = (column >= 0) & (column < width)
            np.add.at(sums, (bins.codes[inside], column[inside]), cell_totals.values[inside])
            return sums

        own = table(psu - replicates.start, len(donor))
        strata = table(self.units.stratum[psu] - donor[0], donor[-1] - donor[0] + 1)
        in_stratum = strata[:, donor - donor[0]]
        factor = np.ones(1) if cell_totals.counts_rows else self.donor_factors[donor]
        return total_without_psu(bins.sum(cell_totals.values)[:, None], in_stratum, own, factor)

    def leave_one_out(self, by_psu: Floats) -> Floats:
        """From one total's value in each PSU, compute the total in every replicate."""
        stratum, sums = self.units.stratum, np.add.reduceat(by_psu, self.units.starts)
        return total_without_psu(sums.sum(), sums[stratum], by_psu, self.donor_factors[stratum])

    def _cell_deviations(
        self, value: Callable[..., Floats], by_cell: Sequence[Floats], cells: Cells
    ) -> tuple[Floats, Floats]:
        """Compute θ_r − θ once for each run of cells (`absent`) and once for each cell.

        The first is for dropping a PSU of the run's stratum that has no row in its group, and the
        second for dropping the cell's own PSU.

        Within a stratum, all the PSUs that have no row in a group give it the same replicate
        estimate, and the other strata's PSUs leave it unchanged. So the work goes by cells.
        """
        by_run = [cells.run_sums(values) for values in by_cell]
        totals = [cells.group_sums(sums) for sums in by_run]
        full = value(*totals)[..., cells.run_group]
        factor = self.donor_factors[cells.run_stratum]
        runs = [(t[..., cells.run_group], sums) for t, sums in zip(totals, by_run, strict=True)]
        absent = (
            value(
                *(total_without_psu(whole, in_stratum, 0.0, factor) for whole, in_stratum in runs)
            )
            - full
        )
        to_cells = cells.to_cells
        occupied = value(
            *(
                total_without_psu(to_cells(whole), to_cells(in_stratum), own, to_cells(factor))
                for (whole, in_stratum), own in zip(runs, by_cell, strict=True)
            )
        ) - to_cells(full)
        return absent, occupied

    def cell_covariance(
        self, value: Callable[..., Floats], by_cell: Sequence[Floats], cells: Cells, groups: Ints
    ) -> Floats:
        """The covariance matrix of some groups' estimates. An unusable replicate adds nothing."""
        absent, occupied = map(np.nan_to_num, self._cell_deviations(value, by_cell, cells))
        excess = occupied - cells.to_cells(absent)
        return cells.products(absent, excess, self._by_stratum, self.units.sizes, groups)

    def cell_variances(
        self, value: Callable[..., Floats], by_cell: Sequence[Floats], cells: Cells
    ) -> tuple[Floats, Floats]:
        """Compute the variances, and count the unusable replicates, as levels by groups.

        `value` is the estimator, and `by_cell` has the totals of each of its terms in each cell.
        """
        absent, occupied = self._cell_deviations(value, by_cell, cells)
        n_absent = self.units.sizes[cells.run_stratum] - cells.run_sizes
        coefficients = self._by_stratum[cells.run_stratum]

        def over_replicates(
            term: Callable[[Floats], Floats], scale: Floats | float = 1.0
        ) -> Floats:
            by_run = cells.run_sums(term(occupied)) + n_absent * term(absent)
            return cells.group_sums(by_run * scale)

        def lacking(deviations: Floats) -> Floats:
            return np.isnan(deviations).astype(float)

        unusable = over_replicates(lacking)
        variances = over_replicates(lambda deviations: np.fmax(deviations**2, 0), coefficients)
        if self.centres_on_replicates:
            # Σc(δ − m)² = Σcδ² − 2mΣcδ + m²Σc, and the mean m is small beside the δ.
            mean = over_replicates(np.nan_to_num) / (self.count - unusable)
            usable = self.coefficients.sum() - over_replicates(lacking, coefficients)
            variances += mean * (mean * usable - 2 * over_replicates(np.nan_to_num, coefficients))
        return np.maximum(variances, 0), unusable


def total_without_psu(
    whole: Floats, stratum: Floats, psu: Floats | float, factor: Floats
) -> Floats:
    """A total with one PSU dropped and the rest of its stratum multiplied by `factor`.

    In this order of operations, it is exactly 0 when that PSU held everything.
    """
    return (whole - stratum) + (stratum - psu) * factor
