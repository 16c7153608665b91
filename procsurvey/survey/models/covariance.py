"""The covariance of a fitted model's coefficients, by whichever method the sample has.

Linearised, it is A G A, where G is the covariance of the totals of the scores and A the inverse
of the information: Binder (1983). Under replication it is the spread of the refitted coefficients.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from procsurvey.arrays import Floats, Ints, Mask, blocks, run_starts, sort_keys
from procsurvey.survey.engine.design import Groups
from procsurvey.survey.engine.estimate import Estimate, joint_covariance
from procsurvey.survey.engine.estimators import total
from procsurvey.survey.engine.sample import Sample
from procsurvey.survey.engine.totals import Term
from procsurvey.survey.models.basis import Moments
from procsurvey.survey.variance.base import BLOCK_SIZE, Replication

_TERMS_IN_A_PASS = 256

RowValues = Callable[[int, Floats], Floats]
"""A function that derives new columns, such as scores, from a group's number and columns."""


@dataclass(frozen=True, eq=False)
class ModelRows:
    """The data to which a model is fitted, separately in each of the `fitted_groups`.

    `read` gives columns by rows: the constant 1, the regressors, which make `width` with it, and
    the response. `present` marks the rows that have them all.
    """

    read: Callable[[slice], Floats]
    width: int
    present: Mask
    groups: Groups
    fitted_groups: Ints

    def parts(self, rows: slice | None = None) -> Iterator[tuple[int, Ints, Floats]]:
        """Yield a few rows of one group at a time: the group, their positions and columns."""
        first, stop = (rows.start, rows.stop) if rows else (0, len(self.present))
        is_fitted = np.append(np.isin(np.arange(self.groups.count), self.fitted_groups), False)
        for part in blocks(stop - first, BLOCK_SIZE // 16 // min(self.width, 64)):
            span = slice(first + part.start, first + part.stop)
            codes, columns = self.groups.codes[span], self.read(span)
            inside = np.flatnonzero(self.present[span] & is_fitted[codes])
            if self.groups.count == 1 and len(inside) == len(codes):
                yield 0, inside + span.start, columns
                continue
            order, codes = sort_keys(codes[inside], self.groups.count)
            starts = np.flatnonzero(run_starts(codes))
            for group, at in zip(codes[starts], np.split(inside[order], starts[1:]), strict=False):
                yield int(group), at + span.start, columns.take(at, axis=1)

    def moments(self, weights: Floats, width: int) -> dict[int, Moments]:
        """The sums of products of the first `width` columns, for each group that has a row."""
        found: dict[int, Moments] = {}
        for group, at, columns in self.parts():
            if group not in found:
                found[group] = Moments(width)
            found[group].add(columns[:width], weights[at])
        return dict(sorted(found.items()))

    def sources(self, values: RowValues, width: int) -> Callable[[int, slice], Floats]:
        """Make a function (column, rows) that gives one column of `values`, for use in a `Term`.

        The column is 0 outside the fitted groups, and missing in rows that are not `present`.
        """

        @lru_cache(maxsize=1)
        def chunk(start: int, stop: int) -> Floats:
            found = np.zeros((width, stop - start))
            found[:, ~self.present[start:stop]] = np.nan
            for group, at, columns in self.parts(slice(start, stop)):
                part = values(group, columns)
                is_run = at[-1] - at[0] + 1 == len(at)
                where = slice(at[0] - start, at[-1] - start + 1) if is_run else at - start
                found[: len(part), where] = part
            return found

        return lambda column, rows: chunk(rows.start, rows.stop)[column]


def totals(
    sample: Sample, groups: Groups, sources: Sequence[Callable[[slice], Floats]]
) -> list[Estimate]:
    """Estimate the total of each source in each group."""
    queries = [total(Term(source), groups) for source in sources]
    parts = blocks(len(queries), _TERMS_IN_A_PASS)
    return [estimate for part in parts for estimate in sample.estimate(queries[part])]


def score_totals(sample: Sample, rows: ModelRows, scores: RowValues, width: int) -> list[Estimate]:
    """Estimate the total of each of the `width` scores in each group."""
    source = rows.sources(scores, width)
    return totals(sample, rows.groups, [partial(source, column) for column in range(width)])


@dataclass(frozen=True, eq=False)
class FitCovariance:
    """The covariance matrix of one group's coefficients, and what lies behind it."""

    covariance: Floats
    contributions: Callable[[Floats], Floats]
    """Gives a linear function's score in each unit, or its deviation in each replicate."""
    unusable: int = 0
    """How many replicates gave no fit."""
    counted: Mask | None = None


def replicated_covariance(method: Replication, deviations: Floats) -> FitCovariance:
    """The covariance from θ_r − θ, as coefficients by replicates, NaN where there is no fit."""
    unusable = int(np.isnan(deviations).any(axis=0).sum())
    return FitCovariance(method.covariance(deviations), deviations.T.dot, unusable)


def linearised_covariances(
    sample: Sample, rows: ModelRows, inverses: Mapping[int, Floats], scores: RowValues
) -> Iterator[FitCovariance]:
    """Yield the covariance of each group's fit. `inverses` maps each group to its matrix A."""
    estimates = score_totals(sample, rows, scores, max(map(len, inverses.values()), default=0))
    for group, inverse in inverses.items():
        yield _linearised(estimates[: len(inverse)], np.array([group]), inverse)


def _linearised(estimates: Sequence[Estimate], group: Ints, inverse: Floats) -> FitCovariance:
    def contributions(function: Floats) -> Floats:
        pairs = zip(function @ inverse, estimates, strict=True)
        return np.asarray(sum(slope * estimate.scores(group)[0] for slope, estimate in pairs))

    covariance = inverse @ joint_covariance(estimates, group) @ inverse
    return FitCovariance(covariance, contributions, counted=estimates[0].counted)
