"""Distributions by SAS's names and parameters, through scipy.special. Arrays in, arrays out."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special as sp

Formula = Callable[..., Any]


@dataclass(frozen=True)
class Distribution:
    """The formulas of a distribution. Each takes a value or a probability, then the parameters.

    `valid` takes the parameters alone, and its signature says which may be left out. A distribution
    on 0, 1, 2, ... has no `quantile`; that is found by search.
    """

    valid: Formula
    cdf: Formula
    sdf: Formula
    pdf: Formula
    quantile: Formula | None = None


def _symmetric(cdf: Formula, pdf: Formula, quantile: Formula) -> Distribution:
    """Give a location and a scale to a distribution that is symmetric about 0."""
    return Distribution(
        lambda _at=0.0, scale=1.0: scale > 0,
        lambda x, at=0.0, scale=1.0: cdf((x - at) / scale),
        lambda x, at=0.0, scale=1.0: cdf((at - x) / scale),
        lambda x, at=0.0, scale=1.0: pdf((x - at) / scale) / scale,
        lambda p, at=0.0, scale=1.0: at + scale * quantile(p),
    )


def _plus(x: Any) -> Any:
    return np.maximum(x, 0.0)


def _gamma_pdf(x: Any, shape: Any, scale: Any = 1.0) -> Any:
    density = np.exp(sp.xlogy(shape - 1, x / scale) - x / scale - sp.gammaln(shape)) / scale
    return np.where(x < 0, 0.0, density)


def _beta_pdf(x: Any, a: Any, b: Any) -> Any:
    density = np.exp(sp.xlogy(a - 1, x) + sp.xlog1py(b - 1, -x) - sp.betaln(a, b))
    return np.where((x < 0) | (x > 1), 0.0, density)


def _t_pdf(x: Any, df: Any) -> Any:
    return np.exp(-(df + 1) / 2 * np.log1p(x * x / df) - sp.betaln(0.5, df / 2)) / np.sqrt(df)


def _f_pdf(x: Any, m: Any, n: Any) -> Any:
    density = _beta_pdf(m * x / (m * x + n), m / 2, n / 2) * m * n / (m * x + n) ** 2
    return np.where(x < 0, 0.0, density)


def _stats() -> Any:
    """Import scipy.stats. That is slow, so only the rarer distributions use it."""
    from scipy import stats

    return stats


def _noncentral(central: Distribution, family: str, count: int) -> Distribution:
    """A distribution of `count` parameters that may have a noncentrality after them."""

    def either(formula: Any, method: str) -> Formula:
        def compute(x: Any, *parameters: Any) -> Any:
            if len(parameters) == count or not np.any(parameters[count] != 0):
                return formula(x, *parameters[:count])
            noncentral = getattr(getattr(_stats(), family), method)(x, *parameters)
            return np.where(parameters[count] == 0, formula(x, *parameters[:count]), noncentral)

        return compute

    return Distribution(
        central.valid,
        either(central.cdf, "cdf"),
        either(central.sdf, "sf"),
        either(central.pdf, "pdf"),
        either(central.quantile, "ppf"),
    )


def _counts(valid: Formula, cdf: Formula, sdf: Formula, log_mass: Formula) -> Distribution:
    """Make a distribution on 0, 1, 2, ... from formulas that hold for those numbers."""
    return Distribution(
        valid,
        lambda x, *rest: np.where(x < 0, 0.0, cdf(np.floor(x), *rest)),
        lambda x, *rest: np.where(x < 0, 1.0, sdf(np.floor(x), *rest)),
        lambda x, *rest: np.where((x < 0) | (x % 1 != 0), 0.0, np.exp(log_mass(x, *rest))),
    )


def _binomial_log_mass(k: Any, p: Any, n: Any = 1.0) -> Any:
    ways = -np.log(n + 1) - sp.betaln(k + 1, n - k + 1)
    return np.where(k > n, -np.inf, ways + sp.xlogy(k, p) + sp.xlog1py(n - k, -p))


_NORMAL = _symmetric(sp.ndtr, lambda z: np.exp(-z * z / 2) / np.sqrt(2 * np.pi), sp.ndtri)
_BINOMIAL = _counts(
    lambda p, n=1.0: (p >= 0) & (p <= 1) & (n >= 0) & (n % 1 == 0),
    lambda k, p, n=1.0: np.where(k >= n, 1.0, sp.betaincc(k + 1, n - k, p)),
    lambda k, p, n=1.0: np.where(k >= n, 0.0, sp.betainc(k + 1, n - k, p)),
    _binomial_log_mass,
)
_NEGATIVE_BINOMIAL = _counts(
    lambda p, n=1.0: (p > 0) & (p <= 1) & (n > 0),
    lambda k, p, n=1.0: sp.betainc(n, k + 1, p),
    lambda k, p, n=1.0: sp.betaincc(n, k + 1, p),
    lambda k, p, n=1.0: sp.xlogy(n, p) + sp.xlog1py(k, -p) - np.log(n + k) - sp.betaln(n, k + 1),
)

DISTRIBUTIONS: dict[str, Distribution] = {
    **dict.fromkeys(("NORM", "GAUS"), _NORMAL),
    "LOGI": _symmetric(sp.expit, lambda z: sp.expit(z) * sp.expit(-z), sp.logit),
    "CAUC": _symmetric(
        lambda z: np.arctan2(1, -z) / np.pi,
        lambda z: 1 / (np.pi * (1 + z * z)),
        lambda p: np.tan(np.pi * (p - 0.5)),
    ),
    "T": _noncentral(
        Distribution(
            lambda df, _nc=0.0: df > 0,
            lambda x, df: sp.stdtr(df, x),
            lambda x, df: sp.stdtr(df, -x),
            _t_pdf,
            lambda p, df: sp.stdtrit(df, p),
        ),
        "nct",
        1,
    ),
    "CHIS": _noncentral(
        Distribution(
            lambda df, nc=0.0: (df > 0) & (nc >= 0),
            lambda x, df: sp.chdtr(df, _plus(x)),
            lambda x, df: sp.chdtrc(df, _plus(x)),
            lambda x, df: _gamma_pdf(x, df / 2, 2.0),
            lambda p, df: 2 * sp.gammaincinv(df / 2, p),
        ),
        "ncx2",
        1,
    ),
    "F": _noncentral(
        Distribution(
            lambda m, n, nc=0.0: (m > 0) & (n > 0) & (nc >= 0),
            lambda x, m, n: sp.fdtr(m, n, _plus(x)),
            lambda x, m, n: sp.fdtrc(m, n, _plus(x)),
            _f_pdf,
            lambda p, m, n: sp.fdtri(m, n, p),
        ),
        "ncf",
        2,
    ),
    "BETA": Distribution(
        lambda a, b, low=0.0, high=1.0: (a > 0) & (b > 0) & (high > low),
        lambda x, a, b, low=0.0, high=1.0: sp.betainc(
            a, b, np.clip((x - low) / (high - low), 0, 1)
        ),
        lambda x, a, b, low=0.0, high=1.0: sp.betaincc(
            a, b, np.clip((x - low) / (high - low), 0, 1)
        ),
        lambda x, a, b, low=0.0, high=1.0: _beta_pdf((x - low) / (high - low), a, b) / (high - low),
        lambda p, a, b, low=0.0, high=1.0: low + (high - low) * sp.betaincinv(a, b, p),
    ),
    "GAMM": Distribution(
        lambda shape, scale=1.0: (shape > 0) & (scale > 0),
        lambda x, shape, scale=1.0: sp.gammainc(shape, _plus(x) / scale),
        lambda x, shape, scale=1.0: sp.gammaincc(shape, _plus(x) / scale),
        _gamma_pdf,
        lambda p, shape, scale=1.0: scale * sp.gammaincinv(shape, p),
    ),
    "EXPO": Distribution(
        lambda scale=1.0: scale > 0,
        lambda x, scale=1.0: -np.expm1(-_plus(x) / scale),
        lambda x, scale=1.0: np.exp(-_plus(x) / scale),
        lambda x, scale=1.0: _gamma_pdf(x, 1.0, scale),
        lambda p, scale=1.0: -scale * np.log1p(-p),
    ),
    "WEIB": Distribution(
        lambda a, scale=1.0: (a > 0) & (scale > 0),
        lambda x, a, scale=1.0: -np.expm1(-((_plus(x) / scale) ** a)),
        lambda x, a, scale=1.0: np.exp(-((_plus(x) / scale) ** a)),
        lambda x, a, scale=1.0: np.where(
            x < 0, 0.0, a / scale * (x / scale) ** (a - 1) * np.exp(-((x / scale) ** a))
        ),
        lambda p, a, scale=1.0: scale * (-np.log1p(-p)) ** (1 / a),
    ),
    "LOGN": Distribution(
        _NORMAL.valid,
        lambda x, *rest: _NORMAL.cdf(np.log(_plus(x)), *rest),
        lambda x, *rest: _NORMAL.sdf(np.log(_plus(x)), *rest),
        lambda x, *rest: np.where(x > 0, _NORMAL.pdf(np.log(x), *rest) / x, 0.0),
        lambda p, at=0.0, scale=1.0: np.exp(at + scale * sp.ndtri(p)),
    ),
    "UNIF": Distribution(
        lambda low=0.0, high=1.0: high > low,
        lambda x, low=0.0, high=1.0: np.clip((x - low) / (high - low), 0, 1),
        lambda x, low=0.0, high=1.0: np.clip((high - x) / (high - low), 0, 1),
        lambda x, low=0.0, high=1.0: ((x >= low) & (x <= high)) / (high - low),
        lambda p, low=0.0, high=1.0: low + p * (high - low),
    ),
    **dict.fromkeys(("BINO", "BERN"), _BINOMIAL),
    **dict.fromkeys(("NEGB", "GEOM"), _NEGATIVE_BINOMIAL),
    "POIS": _counts(
        lambda mean: mean >= 0,
        sp.pdtr,
        sp.pdtrc,
        lambda k, mean: sp.xlogy(k, mean) - mean - sp.gammaln(k + 1),
    ),
}


def evaluate(name: str, formula: str, x: Any, *parameters: Any) -> Any:
    """Evaluate a distribution's cdf, sdf, pdf or quantile.

    Gives NaN where an argument is missing or out of range, and raises ValueError for a wrong number
    of arguments.
    """
    distribution = DISTRIBUTIONS[name]
    try:
        valid = distribution.valid(*parameters) & ~np.isnan(x + sum(parameters))
    except TypeError:
        raise ValueError from None
    if formula != "quantile":
        return np.where(valid, getattr(distribution, formula)(x, *parameters), np.nan)
    valid = valid & (x >= 0) & (x <= 1)
    if distribution.quantile is not None:
        return np.where(valid & (x < 1), distribution.quantile(x, *parameters), np.nan)
    return _least_count(lambda k: distribution.cdf(k, *parameters) >= x) if valid else np.nan


def _least_count(is_enough: Callable[[float], bool]) -> float:
    low, high = -1.0, 0.0
    while not is_enough(high):
        low, high = high, 2 * high + 1
        if high > 2**52:
            return np.nan
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(middle) else (middle, high)
    return high
