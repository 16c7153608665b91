"""How the linear predictors of a categorical response give its probabilities.

With J levels there are J − 1 predictors. Arrays are predictors or levels by rows, and may have
an axis of replicates between those two.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from procsurvey.arrays import Floats, Ints

_TINY = 1e-300

Curvature = Iterator[tuple[int, int, Floats]]
"""The entries (j, k ≥ j) of each row's information about the predictors that are not 0."""


class Terms(NamedTuple):
    """Each row's gradient, and functions that give its log likelihood and its information."""

    gradient: Floats
    likelihood: Callable[[], Floats]
    curvature: Callable[[], Curvature]


@dataclass(frozen=True)
class Curve:
    """The distribution function F of a link, with its inverse, `quantile`.

    Both tails are given, since 1 − F loses the upper one to rounding.
    """

    quantile: Callable[[Floats], Floats]
    parts: Callable[[Floats], tuple[Floats, Floats, Floats, Floats]]
    """F, 1 − F, the density f, and f′ / f."""


def _logistic(eta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    odds = np.exp(eta.clip(-700, 700))
    above = 1 / (1 + odds)
    below = odds * above
    return below, above, below * above, above - below


def _normal(eta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    from scipy.special import ndtr

    return ndtr(eta), ndtr(-eta), np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi), -eta


def _extreme_value(eta: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    hazard = np.exp(eta.clip(max=700))
    above = np.exp(-hazard)
    return -np.expm1(-hazard), above, hazard * above, 1 - hazard


CURVES = {
    "logit": Curve(lambda p: np.log(p / (1 - p)), _logistic),
    "probit": Curve(np.vectorize(NormalDist().inv_cdf), _normal),
    "cloglog": Curve(lambda p: np.log(-np.log1p(-p)), _extreme_value),
}


class Link(ABC):
    """A link function: the relation between linear predictors and the levels' probabilities."""

    is_canonical = False
    """Whether the observed and the expected information are the same."""

    @abstractmethod
    def places(self, n_columns: int, n_predictors: int) -> Ints:
        """The number of the parameter that each column has in each predictor, in that shape."""

    @abstractmethod
    def intercepts(self, shares: Floats) -> Floats:
        """The predictors that give the levels these probabilities."""

    @abstractmethod
    def probabilities(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def for_levels(self, count: int) -> Link:
        """The quickest form of this link for a response with so many levels."""

    @abstractmethod
    def terms(self, eta: Floats, counts: Floats, observed: bool) -> Terms:
        """The terms of the rows' likelihood, with the observed or else the expected information."""


@dataclass(frozen=True)
class Cumulative(Link):
    """The cumulative link, P(Y ≤ j) = F(α_j + x'β). McCullagh (1980).

    With two levels it is the binary model.
    """

    curve: Curve

    def places(self, n_columns: int, n_predictors: int) -> Ints:
        places = np.arange(n_columns)[:, None].repeat(n_predictors, 1) + n_predictors - 1
        places[0] = np.arange(n_predictors)
        return places

    def intercepts(self, shares: Floats) -> Floats:
        return self.curve.quantile(np.cumsum(shares)[:-1])

    def probabilities(self, eta: Floats) -> Floats:
        return _between(*self.curve.parts(eta)[:2])

    def for_levels(self, count: int) -> Link:
        return BinaryLogit() if count == 2 and self.curve is CURVES["logit"] else self

    def terms(self, eta: Floats, counts: Floats, observed: bool) -> Terms:
        below, above, density, bend = self.curve.parts(eta)
        shares = np.maximum(_between(below, above), _TINY)
        # The slopes of the log probabilities of the levels on either side of each cut.
        lower, upper = density / shares[:-1], density / shares[1:]
        gradient = counts[:-1] * lower - counts[1:] * upper

        def curvature() -> Curvature:
            seen = counts if observed else shares * counts.sum(axis=0)
            for j in range(len(eta)):
                own = seen[j] * lower[j] * lower[j] + seen[j + 1] * upper[j] * upper[j]
                yield j, j, own - bend[j] * gradient[j] if observed else own
                if j + 1 < len(eta):
                    yield j, j + 1, -seen[j + 1] * upper[j] * lower[j + 1]

        return Terms(gradient, lambda: (counts * np.log(shares)).sum(axis=0), curvature)


def _between(below: Floats, above: Floats) -> Floats:
    """Each level's probability, from both tails at each cut, using the more accurate tail."""
    inner = np.where(below[:-1] > 0.5, above[:-1] - above[1:], below[1:] - below[:-1])
    return np.concatenate([below[:1], inner, above[-1:]])


class Generalised(Link):
    """The generalised logit, log(π_j / π_J) = x'β_j."""

    is_canonical = True

    def places(self, n_columns: int, n_predictors: int) -> Ints:
        return np.arange(n_columns * n_predictors).reshape(n_columns, n_predictors)

    def intercepts(self, shares: Floats) -> Floats:
        return np.asarray(np.log(shares[:-1] / shares[-1]))

    def probabilities(self, eta: Floats) -> Floats:
        logits = np.concatenate([eta, np.zeros_like(eta[:1])])
        odds = np.exp(logits - logits.max(axis=0))
        return np.asarray(odds / odds.sum(axis=0))

    def for_levels(self, count: int) -> Link:
        return BinaryLogit() if count == 2 else self

    def terms(self, eta: Floats, counts: Floats, observed: bool) -> Terms:
        shares, trials = self.probabilities(eta), counts.sum(axis=0)
        expected = trials * shares[:-1]

        def curvature() -> Curvature:
            for j in range(len(eta)):
                for k in range(j, len(eta)):
                    yield j, k, expected[j] * ((j == k) - shares[k])

        def likelihood() -> Floats:
            return np.asarray((counts * np.log(np.maximum(shares, _TINY))).sum(axis=0))

        return Terms(counts[:-1] - expected, likelihood, curvature)


class BinaryLogit(Generalised):
    """The logit of two levels. It is the usual model, so its arithmetic is cut to the least."""

    def probabilities(self, eta: Floats) -> Floats:
        return np.concatenate(_logistic(eta)[:2])

    def terms(self, eta: Floats, counts: Floats, observed: bool) -> Terms:
        events, others = counts
        odds = eta[0].clip(-690, 690)
        np.exp(odds, out=odds)
        above = odds + 1
        np.divide(1.0, above, out=above)
        gradient = others * odds
        np.subtract(events, gradient, out=gradient)
        gradient *= above

        def curvature() -> Curvature:
            entries = odds * above
            entries *= above
            entries *= events + others
            yield 0, 0, entries

        def likelihood() -> Floats:
            return np.asarray(events * np.log(odds * above) + others * np.log(above))

        return Terms(gradient[None], likelihood, curvature)
