"""Repeated samples from a known population, and how variance estimates fare over them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from procsurvey.arrays import Floats, Ints, Mask
from procsurvey.survey.engine.estimators import quotient
from procsurvey.survey.selection.schemes import (
    HanuravVijayan,
    Scheme,
    SimpleRandom,
    Uniforms,
    UnitList,
    capped,
    positions_in_runs,
)

_NOISE = 1e-11
"""The relative error below which an estimate counts as exact, as a calibrated total is."""


@dataclass(frozen=True, eq=False)
class SamplingStage:
    """One stage of selection, within each *parent*: a stratum, or a unit of the stage above.

    For each parent, `n` is the sample size and `by_size` says whether selection is PPS.

    A parent with no more than n units gives them all.
    """

    listed: UnitList
    n: Ints
    by_size: Mask
    _schemes: dict[int, Scheme] = field(default_factory=dict)

    def _scheme(self, parent: int) -> Scheme:
        if parent not in self._schemes:
            sizes, n = self.listed.sizes[self.listed.within(parent)], int(self.n[parent])
            self._schemes[parent] = (
                HanuravVijayan(capped(sizes, n), n)
                if self.by_size[parent]
                else SimpleRandom(np.ones(len(sizes)), n)
            )
        return self._schemes[parent]

    def within(self, parents: Ints, weights: Floats, uniforms: Uniforms) -> tuple[Ints, Floats]:
        """Draw units from some parents. Each gets its parent's weight times its own."""
        starts, counts = self.listed.units.starts, self.listed.units.sizes[parents]
        whole = self.n[parents] >= counts
        place, offset = positions_in_runs(counts * whole)
        units, parts = [starts[parents[place]] + offset], [weights[place]]
        for parent, weight in zip(parents[~whole].tolist(), weights[~whole].tolist(), strict=True):
            scheme = self._scheme(parent)
            picks = scheme.draw(uniforms)
            units.append(starts[parent] + picks)
            parts.append(weight / scheme.expected[picks])
        return np.concatenate(units), np.concatenate(parts)


def draw_sample(stages: Sequence[SamplingStage], uniforms: Uniforms) -> tuple[Ints, Floats]:
    """Draw one sample. Returns its rows and their inverse inclusion probabilities."""
    chosen: Ints = np.arange(len(stages[0].n))
    weights: Floats = np.ones(len(chosen))
    for stage in stages:
        chosen, weights = stage.within(chosen, weights, uniforms)
    rows, place = stages[-1].listed.rows(chosen)
    return rows, weights[place]


@dataclass(frozen=True, eq=False)
class SamplingDistribution:
    """The values of a statistic over repeated samples, which lie along the first axis.

    NaN marks a sample that gave no value.
    """

    values: Floats

    @property
    def n(self) -> Floats:
        return np.asarray(np.isfinite(self.values).sum(axis=0), np.float64)

    @property
    def mean(self) -> Floats:
        return quotient(np.nansum(self.values, axis=0), self.n)

    @property
    def squares(self) -> Floats:
        return np.square(self.values - self.mean)

    @property
    def variance(self) -> Floats:
        return quotient(np.nansum(self.squares, axis=0), np.maximum(self.n - 1, 0))

    @property
    def error(self) -> Floats:
        """The Monte Carlo standard error of the mean."""
        return np.sqrt(quotient(self.variance, self.n))


def true_variance(estimates: SamplingDistribution) -> tuple[Floats, Floats]:
    """The variance V of the estimates over the samples, and its Monte Carlo standard error."""
    varies = ~(np.sqrt(estimates.variance) <= _NOISE * np.abs(estimates.mean))
    return estimates.variance * varies, SamplingDistribution(estimates.squares).error * varies


def relative_errors(
    variances: SamplingDistribution, estimates: SamplingDistribution
) -> tuple[Floats, Floats, Floats]:
    """The relative bias of a variance estimator, its standard error, and the relative root MSE.

    The first is (v̄ − V) / V, and the last √((v̄ − V)² + Var v) / V.

    v̄ and V come from independent samples, so by the delta method Var(v̄ / V) = (Var v̄ + (v̄ / V)²
    Var V) / V².
    """
    truth, truth_error = true_variance(estimates)
    ratio = quotient(variances.mean, truth)
    error = quotient(np.hypot(variances.error, ratio * truth_error), truth)
    return ratio - 1, error, np.hypot(ratio - 1, quotient(np.sqrt(variances.variance), truth))


def covers(estimate: Floats, half_width: Floats, target: Floats) -> Floats:
    """1 where estimate ± reach holds the target, 0 where it does not, NaN with no limits."""
    miss = np.abs(estimate - target) - half_width
    return np.where(np.isnan(miss), np.nan, miss <= _NOISE * np.abs(target))
