"""Weighted least squares with a design-based covariance. Fuller (1975)."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from procsurvey.arrays import Floats, blocks
from procsurvey.limits import REPLICATE_CELLS
from procsurvey.survey.engine.sample import Sample
from procsurvey.survey.models.basis import Basis, Moments
from procsurvey.survey.models.covariance import (
    FitCovariance,
    linearised_covariances,
    replicated_covariance,
)
from procsurvey.survey.models.products import places_of_pairs, weighted_products
from procsurvey.survey.models.rows import ModelRows, totals
from procsurvey.survey.variance.base import BLOCK_SIZE, Replication
from procsurvey.survey.variance.supplied_weights import SuppliedReplicates
from procsurvey.threads import in_two_threads

_SINGULAR = 1e-10
"""A replicate is singular if its Z'WZ has an eigenvalue this small. The full sample's are 1."""
_DIRECT_PRODUCTS = 8 * BLOCK_SIZE
"""The most sums of products, over all groups and replicates, that are held as whole matrices."""
_WEIGHTS_AT_A_TIME = 1 << 20
_WORTH_THREADS = 1 << 30
"""The number of multiplications from which a second thread pays."""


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
        inverse = np.eye(basis.rank)
        if excess.any():
            inverse = np.asarray(np.linalg.pinv(inverse - rotation @ excess @ rotation.T))
        gamma = inverse @ (basis.directions @ factor @ response - rotation @ excess @ response)
        residual = response - gamma @ rotation
        error = np.square(factor @ residual).sum() - residual @ excess @ residual
        is_rounding = abs(error) <= 1e-27 * np.square(factor @ response).sum()
        if is_rounding or moments.n <= basis.rank:  # An exact fit.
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
    rows = replace(rows, fitted_groups=np.array(list(fits)))
    found: Iterator[FitCovariance]
    if isinstance(method := sample.method, Replication):
        found = (replicated_covariance(method, each) for each in _refit(sample, rows, fits))
    else:
        inverses = {group: fit.inverse for group, fit in fits.items()}
        found = linearised_covariances(
            sample, rows, inverses, lambda group, columns: fits[group].scores(columns)
        )
    yield from zip(fits, fits.values(), found, strict=True)


def _refit(sample: Sample, rows: ModelRows, fits: Mapping[int, LeastSquares]) -> Iterator[Floats]:
    """Yield each group's replicate deviations, γ_r − γ = (Z'W_r Z)⁻¹ Z'W_r e.

    Both factors are replicate totals of products of the columns (e, z).
    """
    method = sample.method
    assert isinstance(method, Replication)
    size = 1 + max(fit.basis.rank for fit in fits.values())
    hint = "use fewer replicates, or VARMETHOD=TAYLOR"
    REPLICATE_CELLS.check(size * size * method.count, hint=hint)
    is_direct = isinstance(method, SuppliedReplicates) and sample.weighting is None
    if is_direct and len(fits) * size * size * method.count <= _DIRECT_PRODUCTS:
        found = _products_by_rows(sample, rows, fits, size)
    else:
        found = _products_by_totals(sample, rows, fits, size)
    for parts in found:
        yield np.concatenate([_solved(products) for products in parts]).T


def _solved(products: Floats) -> Floats:
    """Solve the normal equations of some replicates, giving NaN for those that are singular."""
    matrices = products[:, 1:, 1:]
    # No eigenvalue of a matrix this near the identity can be near 0.
    usable = np.square(matrices - np.eye(matrices.shape[1])).sum(axis=(1, 2)) < 0.9
    if not usable.all():
        usable[~usable] = np.abs(np.linalg.eigvalsh(matrices[~usable])).min(axis=1) > _SINGULAR
    found = np.full(matrices.shape[:2], np.nan)
    found[usable] = np.linalg.solve(matrices[usable], products[usable, 1:, :1])[..., 0]
    return found


def _products_by_rows(
    sample: Sample, rows: ModelRows, fits: Mapping[int, LeastSquares], size: int
) -> Iterator[Iterable[Floats]]:
    """Each group's products in all the replicates, from one pass over supplied weights."""
    method = sample.method
    assert isinstance(method, SuppliedReplicates)
    sums = {g: np.zeros((method.count, *[fit.basis.rank + 1] * 2)) for g, fit in fits.items()}

    def tasks() -> Iterator[tuple[int, Floats, Floats]]:
        # Each group is a product of its own, so with several groups more rows are taken at a time.
        for span, block in _weight_blocks(method, _WEIGHTS_AT_A_TIME * min(len(fits), 4)):
            for group, at, columns in rows.parts(span):
                is_all = len(at) == block.shape[1]
                yield group, columns, block if is_all else block.take(at - span.start, axis=1)

    def multiply(task: tuple[int, Floats, Floats]) -> tuple[int, Floats]:
        group, columns, weights = task
        return group, weighted_products(fits[group].parts(columns), weights)

    entries = size * size * method.count
    is_long = len(fits) == 1 and entries * len(rows.present) > _WORTH_THREADS
    for group, each in in_two_threads(
        multiply, tasks(), threaded=is_long and entries <= BLOCK_SIZE
    ):
        sums[group] += each
    parts = list(blocks(method.count, BLOCK_SIZE // size**2))
    return ([each[part] for part in parts] for each in sums.values())


def _weight_blocks(method: SuppliedReplicates, most: int) -> Iterator[tuple[slice, Floats]]:
    """Yield some rows at a time, with at most so many weights, as replicates by rows."""
    if method.excerpt_rows.step == 1:  # The excerpt has every row.
        yield slice(0, method.design.n_rows), method.excerpt()
        return
    for span, columns in method.chunks():
        for some in blocks(span.stop - span.start, most // method.count):
            rows = slice(span.start + some.start, span.start + some.stop)
            yield rows, np.stack([column[some] for column in columns])


def _products_by_totals(
    sample: Sample, rows: ModelRows, fits: Mapping[int, LeastSquares], size: int
) -> Iterator[Iterable[Floats]]:
    """Each group's products, a few replicates at a time, as the engine totals them by PSU."""
    source = rows.sources(lambda group, columns: fits[group].parts(columns), size)

    def product(first: int, second: int, rows: slice) -> Floats:
        return source(first, rows) * source(second, rows)

    # In this order, a group of lower rank needs only the first so many.
    pairs = np.transpose(np.tril_indices(size))
    estimates = totals(sample, rows.groups, [partial(product, *pair) for pair in pairs])
    for group, width in ((g, fit.basis.rank + 1) for g, fit in fits.items()):
        used = estimates[: width * (width + 1) // 2]
        sums = np.stack([each.value[0, group] + each.deviations_of(group) for each in used], 1)
        places = places_of_pairs(width)
        yield (sums[part][:, places] for part in blocks(len(sums), BLOCK_SIZE // size**2))
