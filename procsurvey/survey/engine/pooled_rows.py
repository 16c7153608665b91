"""Estimate frequencies in an unclustered sample from pools of alike rows, as if from few rows."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from procsurvey.arrays import cross
from procsurvey.survey.engine.design import Design, Groups, Units
from procsurvey.survey.engine.estimate import Estimate
from procsurvey.survey.engine.estimators import Query
from procsurvey.survey.engine.sample import Sample
from procsurvey.survey.engine.totals import Term
from procsurvey.survey.variance.pooled_taylor import PooledTaylor
from procsurvey.survey.variance.taylor import Taylor

_LEAST_ROWS = 5_000
"""The fewest rows for which pooling pays."""


class PooledRows:
    """A sample whose rows are pooled by stratum and class, such as the cell of a table.

    It answers queries that have no numeric variable, and whose groups and levels keep each class
    whole. Values, variances and covariances are the sample's own, but counts and scores are by
    pool.
    """

    def __init__(self, sample: Sample, classes: Groups) -> None:
        method, psus, weights = sample.method, sample.design.psus, sample.weights
        assert isinstance(method, Taylor)
        codes, stratum, _ = cross(
            psus.row_strata, psus.n_strata, classes.codes + 1, classes.count + 1
        )
        pool = codes.astype(np.intp)
        sizes, sums = np.bincount(pool), np.asarray(np.bincount(pool, weights), np.float64)
        deviations = (weights - (sums / sizes).take(pool)) / sums.take(pool)
        spreads = np.asarray(np.bincount(pool, deviations * deviations), np.float64)
        self._rows = np.empty(len(sizes), np.intp)
        """One row of each pool."""
        self._rows[pool] = np.arange(len(pool))
        units = Units(np.arange(len(sizes), dtype=np.int32), stratum, psus.n_strata)
        design = Design(sums, units, sample.design.rates)
        pooled = PooledTaylor(design, not method.drops_empty_psus, sizes, spreads)
        self._sample = Sample(pooled, sample.columns)
        self._groups = {sample.whole: self._sample.whole}

    @staticmethod
    def suits(sample: Sample) -> bool:
        """Whether the sample is large and unclustered, with plain Taylor series variances."""
        is_plain = type(sample.method) is Taylor and sample.weighting is None
        return is_plain and not sample.design.is_clustered and sample.design.n_rows >= _LEAST_ROWS

    def estimate(self, queries: Iterable[Query]) -> Iterator[Estimate]:
        return self._sample.estimate(
            query._replace(
                terms=tuple(map(self._term, query.terms)),
                groups=self._pooled(query.groups),
                needs=tuple(map(self._term, query.needs)),
            )
            for query in queries
        )

    def _term(self, term: Term) -> Term:
        assert term.source is None
        return Term(levels=self._pooled(term.levels)) if term.levels else term

    def _pooled(self, groups: Groups) -> Groups:
        if groups not in self._groups:
            self._groups[groups] = Groups(groups.codes[self._rows], groups.count)
        return self._groups[groups]
