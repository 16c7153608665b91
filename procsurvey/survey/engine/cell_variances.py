"""Variances from the occupied cells alone, under the Taylor method or the jackknife."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from procsurvey.arrays import Floats, Mask
from procsurvey.survey.engine.cells import Cells, sum_by
from procsurvey.survey.engine.estimators import TOTAL, Estimator
from procsurvey.survey.engine.totals import CellTotals
from procsurvey.survey.variance.base import Method
from procsurvey.survey.variance.jackknife import Jackknife
from procsurvey.survey.variance.taylor import Taylor

_ROUNDING = 1e-14
"""A standard error below this share of its quotient is rounding error, and is set to 0."""


def cell_variances(
    method: Method,
    estimator: Estimator,
    by_cell: Sequence[Floats],
    totals: Sequence[Floats],
    cells: Cells,
    counted: Mask | None,
) -> tuple[Floats, Floats]:
    """Compute variances, and count the unusable replicates, as estimates by groups.

    For each of the estimator's terms, `by_cell` is estimates by cells and `totals` by groups.
    """
    if isinstance(method, Jackknife):
        return method.cell_variances(estimator.value, by_cell, cells)
    assert isinstance(method, Taylor)
    terms = []
    for values, slope in zip(by_cell, estimator.direction(*totals), strict=True):
        if (slope == 1).all():
            terms.append(np.broadcast_to(values, (len(slope), cells.count)))
        elif cells.groups.count == 1:
            terms.append(values * slope)
        else:
            terms.append(values * cells.to_cells(slope[:, cells.run_group]))
    scores = reduce(np.add, terms)
    parts = method.run_variances(scores, cells, counted)
    variance = cells.group_sums(parts) * estimator.scale(*totals) ** 2
    if method.sizes(counted).max() < 2:
        variance[:] = np.nan
    return variance, np.zeros(variance.shape)


def tidied(
    estimator: Estimator, value: Floats, variance: Floats, unusable: Floats
) -> tuple[Floats, Floats]:
    """Remove variances that are rounding error, or that belong to no estimate."""
    if estimator is not TOTAL:
        # y − Rx cancels in a domain of one PSU, and what is left would give a t of 1E16.
        variance[np.sqrt(variance) <= _ROUNDING * np.abs(value)] = 0.0
    exists = np.isfinite(value)
    return np.where(exists, variance, np.nan), np.where(exists, unusable, 0.0)


@dataclass(eq=False)
class Stack:
    """Several variables' estimates of one kind, made together as arrays of variables by groups.

    Where cells are few, as in a BY group, many cost little more than one. The terms have no levels,
    and every PSU counts in n_h.
    """

    method: Method
    estimator: Estimator
    members: list[Sequence[CellTotals]]
    """For each variable, the totals of the estimator's terms."""

    def _by_cell(self) -> list[Floats]:
        terms = zip(*self.members, strict=True)
        return [np.array([cell_totals.values for cell_totals in term]) for term in terms]

    @cached_property
    def results(self) -> tuple[Floats, Floats, Floats]:
        """The values (about any centres), the variances, and the counts of unusable replicates."""
        cells, by_cell = self.members[0][0].layout.cells, self._by_cell()
        totals = [sum_by(values, cells.group, cells.groups.count) for values in by_cell]
        value = self.estimator.value(*totals)
        found = cell_variances(self.method, self.estimator, by_cell, totals, cells, None)
        return value, *tidied(self.estimator, value, *found)
