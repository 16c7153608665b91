"""Turn plain Python and numpy functions into ones that treat missing values as SAS does."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from procsurvey.arrays import Floats
from procsurvey.data.missing import plain
from procsurvey.expressions.signature import Function, InvalidArgument

NAN = math.nan


def checked(compute: Callable[..., Any], is_strict: bool = False) -> Callable[..., float]:
    """Wrap a computation so that overflow, or no result, counts as an invalid argument.

    It may return None for a missing result that needs no note.
    """

    def define(*arguments: Any) -> float:
        if is_strict:
            for argument in arguments:
                if argument != argument:
                    return NAN
        try:
            result = compute(*arguments)
            if result is None:
                return NAN
            value = float(result)
        except (ValueError, ArithmeticError):
            raise InvalidArgument from None
        if value - value != 0.0:
            raise InvalidArgument
        return value

    return define


def strict(compute: Callable[..., Any]) -> Callable[..., float]:
    """Wrap a computation as `checked` does, and give a missing result for any missing argument."""
    return checked(compute, is_strict=True)


def whole_columns(compute: Callable[..., Any]) -> Callable[..., Floats]:
    """Wrap a numpy formula so that it takes scalars too, and gives missing where not finite."""

    def on_columns(*arguments: Any) -> Floats:
        with np.errstate(all="ignore"):
            result = compute(*(np.asarray(argument, np.float64) for argument in arguments))
        return plain(np.asarray(result, np.float64))

    return on_columns


def numeric(
    parameters: str,
    scalar: Callable[..., Any],
    columns: Callable[..., Any] | None = None,
    inline: str = "",
) -> Function:
    """A function with a numeric result, which is missing if any argument is."""
    on_columns = whole_columns(columns) if columns else None
    return Function(parameters, "n", strict(scalar), on_columns=on_columns, inline=inline)


def vectorised(parameters: str, columns: Callable[..., Any]) -> Function:
    """As `numeric`, where one numpy formula serves for single values too."""
    return numeric(parameters, whole_columns(columns), columns)


def position(value: float) -> int:
    """A count or a place in text, cut to a whole number."""
    if value != value:
        raise InvalidArgument
    return int(max(min(value, 2.0**31), -(2.0**31)))
