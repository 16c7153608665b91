"""Statistics of a function's arguments, which leave out those that are missing."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from procsurvey.arrays import Floats, blocks
from procsurvey.expressions.functions.wrappers import NAN, checked, whole_columns
from procsurvey.expressions.signature import Function

_Statistic = Callable[[list[float]], float | None]
_BLOCK_ROWS = 1 << 14


def _total(values: list[float]) -> float:
    """Add from left to right, as SAS does. Python's `sum` rounds otherwise in some versions."""
    return reduce(operator.add, values, 0.0)


def _mean(values: list[float]) -> float:
    return _total(values) / len(values)


def _css(values: list[float]) -> float:
    centre = _mean(values)
    return _total([(x - centre) * (x - centre) for x in values])


def _variance(values: list[float]) -> float:
    return _css(values) / (len(values) - 1)


def _moment(values: list[float], power: int) -> float:
    centre, spread = _mean(values), math.sqrt(_variance(values))
    return _total([((x - centre) / spread) ** power for x in values])


def _skewness(values: list[float]) -> float:
    n = len(values)
    return _moment(values, 3) * n / ((n - 1) * (n - 2))


def _kurtosis(values: list[float]) -> float:
    n = len(values)
    return (_moment(values, 4) * n * (n + 1) / (n - 1) - 3 * (n - 1) ** 2) / ((n - 2) * (n - 3))


def _percentile(values: list[float], percent: float = 50) -> float:
    """SAS's definition 5: the empirical distribution function, with averaging."""
    if not 0 <= percent <= 100:
        raise ValueError
    ordered, place = sorted(values), round(len(values) * percent / 100, 10)
    below, above = max(math.ceil(place) - 1, 0), min(math.floor(place), len(values) - 1)
    return (ordered[below] + ordered[above]) / 2


def _median_deviation(values: list[float]) -> float:
    centre = _percentile(values)
    return _percentile([abs(x - centre) for x in values])


def _geometric_mean(values: list[float]) -> float:
    return 0.0 if min(values) == 0 else math.exp(_mean([math.log(x) for x in values]))


def _harmonic_mean(values: list[float]) -> float:
    if min(values) <= 0:
        return NAN if min(values) else 0.0
    return 1 / _mean([1 / x for x in values])


def _ranked(values: list[float], rank: float, *, descending: bool = False) -> float | None:
    if rank < 1:
        raise ValueError
    return sorted(values, reverse=descending)[int(rank) - 1] if int(rank) <= len(values) else None


def _count_columns(*columns: Floats) -> Floats:
    count = np.zeros(columns[0].shape)
    for column in columns:
        count += column == column
    return count


def _total_columns(*columns: Floats) -> Floats:
    total, empty = np.zeros(columns[0].shape), np.ones(columns[0].shape, bool)
    for column in columns:
        # Of fmax and fmin with 0, one is the value and the other 0; both are 0 if it is missing.
        # That takes no branch, so it is several times faster than a masked sum.
        total += np.fmax(column, 0.0)
        total += np.fmin(column, 0.0)
        empty &= column != column
    return np.where(empty, NAN, total)


def _mean_columns(*columns: Floats) -> Floats:
    return _total_columns(*columns) / _count_columns(*columns)


def _css_columns(*columns: Floats) -> Floats:
    centre = _mean_columns(*columns)
    return _total_columns(*(np.square(column - centre) for column in columns))


def _variance_columns(*columns: Floats) -> Floats:
    return _css_columns(*columns) / (_count_columns(*columns) - 1)


def _median_columns(*columns: Floats) -> Floats:
    ordered, count = np.sort(np.stack(columns, axis=1)), _count_columns(*columns).astype(np.intp)
    rows = np.arange(len(count))
    middle: Floats = (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2
    return middle


def _in_blocks(compute: Callable[..., Any]) -> Callable[..., Floats]:
    """Apply a formula to some rows at a time, so that its temporaries stay in cache."""

    def on_columns(*arguments: Floats) -> Floats:
        shape = np.broadcast_shapes(*(argument.shape for argument in arguments))
        columns = [np.broadcast_to(argument, shape or (1,)) for argument in arguments]
        result = np.empty(shape or 1)
        for rows in blocks(len(result), _BLOCK_ROWS):
            result[rows] = compute(*(column[rows] for column in columns))
        return result.reshape(shape)

    return whole_columns(on_columns)


def _statistic(
    compute: _Statistic, columns: Callable[..., Any] | None = None, least: int = 1, inline: str = ""
) -> Function:
    """Make a function whose result is missing unless `least` arguments are present."""

    def define(*arguments: float) -> float | None:
        values = [x for x in arguments if x == x]
        return compute(values) if len(values) >= least else None

    on_columns = _in_blocks(columns) if columns else None
    return Function("n*", "n", checked(define), on_columns=on_columns, inline=inline)


def _with_rank(compute: Callable[[list[float], float], float | None]) -> Function:
    """Make a function whose first argument chooses an order statistic of the others."""

    def define(rank: float, *arguments: float) -> float | None:
        values = [x for x in arguments if x == x]
        return compute(values, rank) if values and rank == rank else None

    return Function("nn*", "n", checked(define))


def _count_missing(*values: float | str) -> float:
    return float(sum(not x.strip(" ") if isinstance(x, str) else x != x for x in values))


def _is_missing(value: float | str) -> float:
    return float(not value.strip(" ") if isinstance(value, str) else value != value)


_missing_columns = _in_blocks(lambda *columns: len(columns) - _count_columns(*columns))

FUNCTIONS: dict[str, Function] = {
    "sum": _statistic(
        _total,
        _total_columns,
        inline="0.0 + ({1} if {0} != {0} else {0} if {1} != {1} else {0} + {1})",
    ),
    "mean": _statistic(_mean, _mean_columns),
    # Adding 0 turns -0 into 0. Python and numpy differ in which of the two they pick.
    "min": _statistic(
        lambda values: min(values) + 0.0,
        lambda *columns: reduce(np.fmin, columns) + 0.0,
        inline="0.0 + ({1} if {1} < {0} or {0} != {0} else {0})",
    ),
    "max": _statistic(
        lambda values: max(values) + 0.0,
        lambda *columns: reduce(np.fmax, columns) + 0.0,
        inline="0.0 + ({1} if {1} > {0} or {0} != {0} else {0})",
    ),
    "range": _statistic(
        lambda values: max(values) - min(values),
        lambda *columns: reduce(np.fmax, columns) - reduce(np.fmin, columns),
    ),
    "n": _statistic(len, _count_columns, least=0),
    "nmiss": Function("n*", "n", _count_missing, on_columns=_missing_columns),
    "cmiss": Function("a*", "n", _count_missing, on_columns=_missing_columns),
    "missing": Function(
        "a", "n", _is_missing, on_columns=np.isnan, inline="0.0 if {0} == {0} else 1.0"
    ),
    "css": _statistic(_css, _css_columns),
    "uss": _statistic(lambda values: _total([x * x for x in values])),
    "sumabs": _statistic(lambda values: _total([abs(x) for x in values])),
    "euclid": _statistic(lambda values: math.hypot(*values)),
    "rms": _statistic(lambda values: math.sqrt(_mean([x * x for x in values]))),
    "var": _statistic(_variance, _variance_columns, least=2),
    "std": _statistic(
        lambda values: math.sqrt(_variance(values)),
        lambda *columns: np.sqrt(_variance_columns(*columns)),
        least=2,
    ),
    "stderr": _statistic(lambda values: math.sqrt(_variance(values) / len(values)), least=2),
    "cv": _statistic(lambda values: 100 * math.sqrt(_variance(values)) / _mean(values), least=2),
    "skewness": _statistic(_skewness, least=3),
    "kurtosis": _statistic(_kurtosis, least=4),
    "geomean": _statistic(_geometric_mean),
    "harmean": _statistic(_harmonic_mean),
    "median": _statistic(_percentile, _median_columns),
    "iqr": _statistic(lambda values: _percentile(values, 75) - _percentile(values, 25)),
    "mad": _statistic(_median_deviation),
    **dict.fromkeys(("pctl", "pctl5"), _with_rank(_percentile)),
    "smallest": _with_rank(_ranked),
    "largest": _with_rank(lambda values, rank: _ranked(values, rank, descending=True)),
}
