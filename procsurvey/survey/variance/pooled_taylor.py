"""The Taylor series variance where each unit is a pool of one-row PSUs.

The m rows of a pool have scores z_i = a w_i, with the same a. If t is their total,

    Σ (z_i − z̄_h)² = m (t / m − z̄_h)² + t² s,  where s = Σ (w_i − w̄)² / (Σ w_i)²

so the variance follows from the pools' totals, sizes m and *spreads* s.
"""

from __future__ import annotations

import numpy as np

from procsurvey.arrays import Floats, Ints, Mask
from procsurvey.survey.engine.cells import Cells
from procsurvey.survey.engine.design import Design
from procsurvey.survey.variance.taylor import Taylor


class PooledTaylor(Taylor):
    """The Taylor series method, for a design whose rows and PSUs are pools."""

    def __init__(self, design: Design, nomcar: bool, pool_sizes: Ints, spreads: Floats) -> None:
        super().__init__(design, nomcar)
        self._pool_sizes, self._spreads = pool_sizes, spreads

    def _counted_sizes(self, counted: Mask | None) -> Ints:
        return self._pool_sizes if counted is None else self._pool_sizes * counted

    def sizes(self, counted: Mask | None) -> Ints:
        return np.add.reduceat(self._counted_sizes(counted), self.units.starts)

    def _square_scales(self, units: Ints) -> Floats:
        return (1 / self._pool_sizes + self._spreads)[units]

    def run_variances(self, scores: Floats, cells: Cells, counted: Mask | None) -> Floats:
        sizes = self.sizes(counted)
        n_h = sizes[cells.run_stratum]
        inside = self._counted_sizes(counted)[cells.unit].astype(np.float64)
        means = cells.run_sums(scores) / np.maximum(n_h, 1)
        deviations = scores / self._pool_sizes[cells.unit] - cells.to_cells(means)
        by_pool = inside * deviations**2 + self._spreads[cells.unit] * scores**2
        squares = cells.run_sums(by_pool) + (n_h - cells.run_sums(inside)) * means**2
        parts: Floats = squares * self.multipliers(sizes)[cells.run_stratum]
        return parts

    def covariance(self, left: Floats, right: Floats, counted: Mask | None) -> Floats:
        cells, sizes = self._all_psus, self.sizes(counted)
        multipliers = cells.to_cells(self.multipliers(sizes))
        between = np.sqrt(multipliers * self._counted_sizes(counted))
        within = np.sqrt(multipliers * self._spreads)

        def terms(scores: Floats) -> Floats:
            means = cells.to_cells(cells.run_sums(scores) / np.maximum(sizes, 1))
            return np.hstack([(scores / self._pool_sizes - means) * between, scores * within])

        first = terms(left)
        return first @ (first if right is left else terms(right)).T
