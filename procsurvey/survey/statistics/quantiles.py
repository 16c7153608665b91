"""Quantiles by SAS's definition, with Woodruff's (1952) or replicate standard errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from procsurvey.arrays import Floats, run_starts
from procsurvey.limits import REPLICATE_CELLS
from procsurvey.survey.engine.estimate import Estimate
from procsurvey.survey.engine.estimators import mean, quotient
from procsurvey.survey.engine.sample import Sample
from procsurvey.survey.engine.totals import Term
from procsurvey.survey.statistics.binned_quantiles import fill_from_bins
from procsurvey.survey.statistics.distribution import TOLERANCE, JackknifeDistributions
from procsurvey.survey.statistics.sorted_rows import SortedRows
from procsurvey.survey.statistics.student import critical_value
from procsurvey.survey.variance.base import Replication
from procsurvey.survey.variance.jackknife import Jackknife

_DIRECT_JACKKNIFE = 2_000
"""The most PSUs for which jackknife quantiles are computed from each replicate's weights."""

_ROUNDING = 1e-13
"""A standard error below this share of its quantile is rounding error, and is set to 0."""

_DIRECT_WEIGHTS = 1 << 22
"""The most rows times replicates for which every row's weights are held and sorted."""


@dataclass(frozen=True, eq=False)
class Quantiles:
    """Estimated quantiles and their variances, as probabilities by groups.

    The minimum and maximum (p = 0 and 1) have no variance.
    """

    value: Floats
    variance: Floats
    interval: tuple[Floats, Floats] | None = None
    """Woodruff's own limits, which are not symmetric."""
    shares: Sequence[Estimate] = ()
    """Under linearisation, for each probability, the share at or below the quantile."""
    deviations: Floats | None = None
    """Under replication, each replicate's distance from the centre."""


def point_estimates(sample: Sample, sorted_rows: SortedRows, p: Floats) -> Floats:
    values = np.full((len(p), sorted_rows.groups.count), np.nan)
    for group, distribution, _ in sorted_rows.distributions(sample.weights[None]):
        values[:, group] = distribution.quantiles(p)[0]
    return values


def _interior(p: Floats, values: Floats) -> Floats:
    """Make the values missing at p = 0 and p = 1."""
    return np.where(((p > 0) & (p < 1))[:, None], values, np.nan)


def woodruff(
    sample: Sample, sorted_rows: SortedRows, p: Floats, alpha: float, df: Floats
) -> Quantiles:
    """Estimate quantiles, with Woodruff's standard errors and limits.

    SE = (Q(F* + ts) − Q(F* − ts)) / 2t, where F* ± s is the share at or below Q(p).
    """
    groups = sorted_rows.groups
    value, cut, lower, upper = np.full((4, len(p), groups.count), np.nan)
    found = {group: each for group, each, _ in sorted_rows.distributions(sample.weights[None])}
    for group, distribution in found.items():
        value[:, group], cut[:, group] = (part[0] for part in distribution.locate(p))

    def at_or_below(cuts: Floats) -> Term:
        y = sorted_rows.values
        return Term(lambda rows: (y[rows] <= cuts[groups.codes[rows]]) + 0 * y[rows])

    shares = list(sample.estimate(mean(at_or_below(cuts), groups) for cuts in cut))
    t = critical_value(alpha, df)
    centre = np.concatenate([share.value for share in shares])
    half_width = t * np.sqrt(np.concatenate([share.variance for share in shares]))
    usable = (centre - half_width >= 0) & (centre + half_width <= 1 + TOLERANCE)
    half_width = _interior(p, np.where(usable, half_width, np.nan))
    for group, distribution in found.items():
        lower[:, group] = distribution.quantiles(centre[:, group] - half_width[:, group])[0]
        upper[:, group] = distribution.quantiles(centre[:, group] + half_width[:, group])[0]
    return Quantiles(value, ((upper - lower) / (2 * t)) ** 2, (lower, upper), shares)


def _jackknifed(
    method: Jackknife, sorted_rows: SortedRows, group: int, p: Floats, smooth: bool
) -> Floats:
    """One group's quantiles in every jackknife replicate, as replicates by probabilities.

    The replicates that differ are one for each PSU with data, one for all the other PSUs of each
    stratum with data, and one for the other strata.
    """
    units, rows = (
        method.units,
        sorted_rows.order[sorted_rows.edges[group] : sorted_rows.edges[group + 1]],
    )
    values, psus = sorted_rows.values[rows], units.of_row[rows]
    own, n_rows = np.unique(psus, return_counts=True)
    strata, first = np.unique(units.stratum[own]), run_starts(values)
    donors = np.concatenate([[-1], strata, units.stratum[own]])
    n_shared = 1 + len(strata)
    each = JackknifeDistributions(
        values[first],
        np.cumsum(first) - 1,
        method.design.weights[rows],
        units.stratum[psus],
        psus,
        donors,
        np.append(np.full(n_shared, -1), own),
        (units.sizes / (units.sizes - 1))[donors],
    )
    n = np.append(np.full(n_shared, len(rows)), len(rows) - n_rows).astype(float)
    by_stratum = np.zeros(units.n_strata, np.intp)
    by_stratum[strata] = np.arange(1, n_shared)
    place = by_stratum[units.stratum]
    place[own] = np.arange(n_shared, len(donors))
    return (each.smoothed(p, n) if smooth else each.quantiles(p))[place]


def replicated(
    sample: Sample, all_sorted_rows: Sequence[SortedRows], p: Floats, smooth: bool
) -> list[Quantiles]:
    """Estimate quantiles with replicate variances, for all variables in one pass over the weights.

    Smoothed replicates are centred on their own mean, as they do not estimate quite Q(p).
    """
    method = sample.method
    assert isinstance(method, Replication)
    shapes = [(len(p), sorted_rows.groups.count, method.count) for sorted_rows in all_sorted_rows]
    REPLICATE_CELLS.check(4 * sum(np.prod(shape, dtype=float) for shape in shapes))
    estimates = [np.full(shape, np.nan) for shape in shapes]
    if isinstance(method, Jackknife) and not sample.weighting and method.count > _DIRECT_JACKKNIFE:
        for sorted_rows, into in zip(all_sorted_rows, estimates, strict=True):
            for group, _ in sorted_rows.spans():
                into[:, group] = _jackknifed(method, sorted_rows, group, p, smooth).T
    elif sample.design.n_rows * method.count > _DIRECT_WEIGHTS:
        fill_from_bins(sample, all_sorted_rows, p, smooth, estimates)
    else:
        for part, weights in sample.replicate_weights():
            # With its weights side by side, gathering a row misses the cache only once.
            weights = np.asfortranarray(weights)
            for sorted_rows, into in zip(all_sorted_rows, estimates, strict=True):
                for group, each, own in sorted_rows.distributions(weights):
                    found = each.smoothed(p, (own > 0).sum(axis=1)) if smooth else each.quantiles(p)
                    into[:, group, part] = found.T
    results = []
    for sorted_rows, replicates in zip(all_sorted_rows, estimates, strict=True):
        value = point_estimates(sample, sorted_rows, p)
        deviations = replicates - value[..., None]
        if smooth and not method.centres_on_replicates:
            usable = np.isfinite(deviations).sum(axis=-1) * 1.0
            deviations -= quotient(np.nansum(deviations, axis=-1), usable)[..., None]
        variance = _interior(p, method.variance(deviations))
        variance[np.sqrt(variance) <= _ROUNDING * np.abs(value)] = 0.0
        results.append(Quantiles(value, variance, deviations=deviations))
    return results
