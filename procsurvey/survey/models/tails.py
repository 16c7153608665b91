"""Upper tail probabilities of the F and chi-square distributions.

Importing scipy.special takes longer than fitting most models, so a table's few probabilities are
worked out here. Formulas are from Abramowitz and Stegun (A&S).
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.typing import ArrayLike

from procsurvey.arrays import Floats

_MOST_VALUES = 5000
_MOST_DF = 1e7
"""For more values than the first, or a df over the second, scipy is quicker or more accurate."""


def f_tail(f: ArrayLike, top: ArrayLike, bottom: ArrayLike) -> Floats:
    """P(F > f). An infinite bottom df gives the tail of the chi-square, top times f."""
    cases = np.broadcast(f, top, bottom)
    if cases.size > _MOST_VALUES:
        return _from_scipy(f, top, bottom)
    return np.array([_f_tail(*map(float, case)) for case in cases]).reshape(cases.shape)


def _from_scipy(f: ArrayLike, top: ArrayLike, bottom: ArrayLike) -> Floats:
    from scipy.special import chdtrc, fdtrc

    finite = fdtrc(top, np.where(np.isinf(bottom), 1, bottom), f)
    return np.asarray(np.where(np.isinf(bottom), chdtrc(top, np.multiply(f, top)), finite))


def _f_tail(f: float, top: float, bottom: float) -> float:
    if not (f >= 0 and top > 0 and bottom > 0):
        return math.nan
    if not 1e-200 < f < 1e200 or top > _MOST_DF or _MOST_DF < bottom < math.inf:
        return 1.0 if f == 0 else float(_from_scipy(f, top, bottom))
    if bottom == math.inf:
        return _gamma_tail(top / 2, f * top / 2)
    a, b, odds = bottom / 2, top / 2, f * top / bottom
    x, y = 1 / (1 + odds), odds / (1 + odds)
    front = math.exp(b * math.log(y) - a * math.log1p(odds) - _log_beta(a, b))
    if x < (a + 1) / (a + b + 2):
        return front / a / _fraction(1.0, _beta_terms(a, b, x))
    return 1 - front / b / _fraction(1.0, _beta_terms(b, a, y))


def _log_beta(a: float, b: float) -> float:
    """log B(a, b). A large argument takes Stirling's series (A&S 6.1.41), or terms would cancel."""
    small, large = sorted((a, b))
    if large < 1000:
        return math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
    rest = (1 / (a + b) - 1 / large) / 12 - ((a + b) ** -3 - large**-3) / 360
    ratio = (large - 0.5) * math.log1p(small / large) + small * (math.log(a + b) - 1) + rest
    return math.lgamma(small) - ratio


def _beta_terms(a: float, b: float, x: float) -> Iterator[tuple[float, float]]:
    """The continued fraction of the incomplete beta function. A&S 26.5.8."""
    for m in count():
        k = a + 2 * m
        yield -(a + m) * (a + b + m) * x / (k * (k + 1)), 1.0
        yield (m + 1) * (b - m - 1) * x / ((k + 1) * (k + 2)), 1.0


def _gamma_tail(a: float, x: float) -> float:
    """The upper incomplete gamma ratio, by the series A&S 6.5.29 or the even part of 6.5.31."""
    front = math.exp(a * math.log(x) - x - math.lgamma(a))
    if x > a + 1:
        return front / _fraction(x + 1 - a, ((m * (a - m), x + 2 * m + 1 - a) for m in count(1)))
    term = total = 1 / a
    while term > 1e-17 * total:
        a += 1
        term *= x / a
        total += term
    return 1 - front * total


def _fraction(value: float, terms: Iterator[tuple[float, float]]) -> float:
    """Evaluate value + a₁ / (b₁ + a₂ / (b₂ + ...)) from the pairs (a, b). Lentz (1976)."""
    upper, lower, n_settled = value, 0.0, 0
    for a, b in terms:
        upper, lower = b + a / upper or 1e-300, 1 / (b + a * lower or 1e-300)
        value *= upper * lower
        n_settled = 0 if abs(upper * lower - 1) > 1e-15 else n_settled + 1
        if n_settled == 2:
            break
    return value
