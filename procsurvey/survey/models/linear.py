"""Weighted least squares with a design-based covariance. Fuller (1975)."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from procsurvey.arrays import Floats, blocks
from procsurvey.limits import REPLICATE_CELLS
from procsurvey.survey.engine.sample import Sample
from procsurvey.survey.models.basis import Basis, Moments
from procsurvey.survey.models.covariance import (
    FitCovariance,
    ModelRows,
    linearised_covariances,
    replicated_covariance,
    totals,
)
from procsurvey.survey.variance.base import BLOCK_SIZE, Replication

_SINGULAR = 1e-10
"""A replicate is singular if its Z'WZ has an eigenvalue this small. The full sample's are 1."""


@dataclass(frozen=True, eq=False)
class LeastSquares:
    """The weighted least squares fit of one group.

    The coefficients `gamma`, and `inverse`, which is (Z'WZ)⁻¹, are in the coordinates of `basis`.
    """

    moments: Moments
    basis: Basis
    gamma: Floats
    inverse: Floats
    residual: Floats
    """The residual as a combination of the shifted columns."""
    error_squares: float
    total_squares: float
    """The response's sum of squares: about the mean if there is an intercept, else about 0."""

    @classmethod
    def of(cls, moments: Moments, intercept: bool) -> LeastSquares:
        """Fit the last column of `moments` on the others."""
        factor, excess = moments.factor, moments.excess
        basis = Basis.of(moments, len(factor) - 1, intercept)
        rotation = basis.rotation
        response = np.eye(len(factor))[-1] if intercept else moments.loadings[:, -1]
        inverse = np.asarray(np.linalg.pinv(np.eye(basis.rank) - rotation @ excess @ rotation.T))
        gamma = inverse @ (basis.directions @ factor @ response - rotation @ excess @ response)
        residual = response - gamma @ rotation
        error = np.square(factor @ residual).sum() - residual @ excess @ residual
        if abs(error) <= 1e-27 * np.square(factor @ response).sum():  # An exact fit.
            residual, error = residual * 0, 0.0
        if intercept:
            gamma[0] += moments.origin[-1] / basis.back[0, 0]
        squares = moments.squares[-1] if intercept else moments.products[-1, -1]
        return cls(moments, basis, gamma, inverse, residual, float(error), float(squares))

    @property
    def noise(self) -> float:
        """The variance of gamma that rounding alone can give.

        For comparison, an ordinary variance is about `error_squares` / n.
        """
        return 1e-22 * abs(self.error_squares)

    def parts(self, columns: Floats) -> Floats:
        """Compute the residuals of some rows, followed by their coordinates z."""
        shifted = columns - self.basis.origin[:, None]
        return np.vstack([self.residual, self.basis.rotation]) @ shifted

    def scores(self, columns: Floats) -> Floats:
        parts = self.parts(columns)
        scores: Floats = parts[1:] * parts[0]
        return scores


def regress(
    sample: Sample, rows: ModelRows, intercept: bool
) -> Iterator[tuple[int, LeastSquares, FitCovariance]]:
    """Fit each group that has something to fit. All groups share the passes over the rows."""
    moments = rows.moments(sample.weights, rows.width + 1)
    every = {group: LeastSquares.of(each, intercept) for group, each in moments.items()}
    fits = {group: fit for group, fit in every.items() if fit.basis.rank}
    if not fits:
        return
    found: Iterator[FitCovariance]
    if isinstance(method := sample.method, Replication):
        found = (replicated_covariance(method, each) for each in _refit(sample, rows, every))
    else:
        inverses = {group: fit.inverse for group, fit in fits.items()}
        found = linearised_covariances(
            sample, rows, inverses, lambda group, columns: every[group].scores(columns)
        )
    yield from zip(fits, fits.values(), found, strict=True)


def _refit(sample: Sample, rows: ModelRows, fits: Mapping[int, LeastSquares]) -> Iterator[Floats]:
    """Yield each group's replicate deviations, γ_r − γ = (Z'W_r Z)⁻¹ Z'W_r e.

    Both factors are replicate totals of products of columns.
    """
    assert isinstance(sample.method, Replication)
    count, size = sample.method.count, 1 + max(fit.basis.rank for fit in fits.values())
    REPLICATE_CELLS.check(size * size * count, hint="use fewer replicates, or VARMETHOD=TAYLOR")
    source = rows.sources(lambda group, columns: fits[group].parts(columns), size)

    def product(first: int, second: int, rows: slice) -> Floats:
        return source(first, rows) * source(second, rows)

    # In this order, a group of lower rank needs only the first so many.
    pairs = np.transpose(np.tril_indices(size))[1:]
    estimates = totals(sample, rows.groups, [partial(product, *pair) for pair in pairs])
    for group, rank in ((g, fit.basis.rank) for g, fit in fits.items() if fit.basis.rank):
        used = estimates[: (rank + 1) * (rank + 2) // 2 - 1]
        sums = np.stack([each.value[0, group] + each.deviations_of(group) for each in used], 1)
        first, second = pairs[: len(used)].T
        deviations = np.full((count, rank), np.nan)
        for part in blocks(count, BLOCK_SIZE // size**2):
            products = np.zeros((part.stop - part.start, rank + 1, rank + 1))
            products[:, first, second] = products[:, second, first] = sums[part]
            usable = np.abs(np.linalg.eigvalsh(products[:, 1:, 1:])).min(axis=1) > _SINGULAR
            solved = np.linalg.solve(products[usable, 1:, 1:], products[usable, 1:, :1])
            deviations[part][usable] = solved[..., 0]
        yield deviations.T
