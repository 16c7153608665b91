"""The operators, as Functions. Each is one rule that serves single values and columns alike."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from procsurvey.arrays import Ints, Values
from procsurvey.data import missing
from procsurvey.expressions.signature import Function
from procsurvey.expressions.terms import LONGEST_TEXT

_Binary = Callable[[Any, Any], Any]

_ARITHMETIC: dict[str, _Binary] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_RELATIONS: dict[str, _Binary] = {
    "=": operator.eq,
    "^=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_OPPOSITES = {"<": operator.ge, "<=": operator.gt, ">": operator.le, ">=": operator.lt}
_ABOVE_MISSING = len(missing.TAGS)


def _either_way(parameters: str, rule: Callable[..., Any], inline: str = "") -> Function:
    """Make a Function of a rule that works on Python's numbers and numpy's arrays alike."""
    return Function(parameters, "n", rule, on_columns=rule, inline=inline)


def _add_present(total: float, value: float) -> float:
    if total != total:
        return value if value == value else math.nan
    return total + value if value == value else total


def _add_present_columns(total: Any, value: Any) -> Values:
    result: Values = total + value
    if (absent := np.isnan(result)).any():
        rows = np.flatnonzero(absent)
        result[rows] = np.fmax(*(x[rows] if np.ndim(x) else x for x in (total, value)))
    return result


SUM_STATEMENT = Function(
    "nn",
    "n",
    _add_present,
    on_columns=_add_present_columns,
    inline="{0} + {1} if {1} == {1} else {0}",
)
"""The addition in `total + value;`, which passes over missing values."""
TRUTH = _either_way("n", lambda x: (x != 0) & (x == x), "{0} != 0.0 and {0} == {0}")
NOT = Function("n", "n", operator.not_, on_columns=np.logical_not, inline="not {0}")
AS_NUMBER = _either_way("n", lambda test: test * 1.0, "1.0 if {0} else 0.0")
NEGATE = _either_way("n", lambda value: 0.0 - value, "0.0 - {0}")
IS_MISSING = _either_way("a", lambda value: value != value, "{0} != {0}")
TRIM = Function("c", "c", lambda text: text.rstrip(" "), inline="{0}.rstrip(' ')")
JOIN = Function("c*", "c", lambda *texts: "".join(texts)[:LONGEST_TEXT])
CONTAINS = Function("cc", "n", operator.contains)
ANY = _either_way("n*", lambda *tests: reduce(operator.or_, tests))
ALL = _either_way("n*", lambda *tests: reduce(operator.and_, tests))

# IEEE arithmetic makes 1 ** NaN and NaN ** 0 equal to 1; adding zero times each undoes that.
POWER = Function(
    "nn",
    "n",
    lambda base, power: math.pow(base, power) + 0 * base + 0 * power,
    on_columns=lambda base, power: np.float_power(base, power) + 0 * base + 0 * power,
)


def arithmetic(symbols: Sequence[str]) -> Function:
    """Make the function that applies these operators from left to right."""
    steps = [_ARITHMETIC[symbol] for symbol in symbols]

    def fold(result: Any, *operands: Any) -> Any:
        for step, operand in zip(steps, operands, strict=True):
            result = step(result, operand)
        return result

    return _either_way("n*", steps[0] if len(steps) == 1 else fold)


def _place(value: float) -> int:
    """A value's rank among the missing values. Every number ranks just above them."""
    return _ABOVE_MISSING if value == value else missing.TAGS.index(missing.tag_of(value))


def _places(values: Values | float, rows: Ints) -> Values | int:
    if not isinstance(values, np.ndarray):
        return _place(values)
    some = values[rows]
    return np.where(np.isnan(some), missing.ranks(some), _ABOVE_MISSING)


def _number_comparison(symbol: str) -> Function:
    """Compare numbers as SAS does: missing values have an order, below every number."""
    relation = _RELATIONS[symbol]

    def define(left: float, right: float) -> Any:
        if left == left and right == right:
            return relation(left, right)
        return relation(_place(left), _place(right))

    def on_columns(left: Any, right: Any) -> Any:
        # Against one number, numpy's outcome for NaN is right unless the column is to be smaller.
        for number, smaller in ((right, "<"), (left, ">")):
            if isinstance(number, float) and number == number:
                is_wrong = symbol[0] == smaller
                return ~_OPPOSITES[symbol](left, right) if is_wrong else relation(left, right)
        result = relation(left, right)
        if len(absent := np.flatnonzero(np.isnan(left) | np.isnan(right))):
            result[absent] = relation(_places(left, absent), _places(right, absent))
        return result

    return Function("nn", "n", define, on_columns=on_columns)


def comparison(symbol: str, is_text: bool) -> Function:
    """Make a comparison operator.

    Text must come trimmed, unless a colon asks to compare only to the shorter one's length.
    """
    relation = _RELATIONS[symbol.rstrip(":")]
    if not is_text:
        return _number_comparison(symbol.rstrip(":"))
    if symbol in ("=", "^="):
        return _either_way("cc", relation, "{0} == {1}" if symbol == "=" else "{0} != {1}")

    def define(left: str, right: str) -> Any:
        width = (min if symbol[-1] == ":" else max)(len(left), len(right)) or 1
        return relation(left[:width].ljust(width), right[:width].ljust(width))

    return Function("cc", "n", define)


def chain(links: Sequence[Function]) -> Function:
    """Join comparisons, so that `a < b < c` holds if each neighbouring pair does."""

    def joined(tests: Sequence[Any]) -> Callable[..., Any]:
        def rule(*values: Any) -> Any:
            result = True
            for at, test in enumerate(tests):
                result = result & test(values[at], values[at + 1])
            return result

        return rule

    def spread(link: Function) -> _Binary:
        """A link between two constants has no column to work on."""
        fast = link.on_columns or link.define
        return lambda a, b: (fast if np.ndim(a) or np.ndim(b) else link.define)(a, b)

    if len(links) == 1:
        return links[0]
    fast = joined([spread(link) for link in links])
    on_columns = fast if all(link.on_columns for link in links) else None
    return Function("a*", "n", joined([link.define for link in links]), on_columns=on_columns)


def between(is_text: bool) -> Function:
    """Whether the second of three values lies between the others, which come in either order."""
    rising, falling = (chain([comparison(sign, is_text)] * 2) for sign in ("<=", ">="))

    def either(up: Any, down: Any) -> Callable[..., Any]:
        return lambda *values: up(*values) | down(*values)

    on_columns = None if is_text else either(rising.on_columns, falling.on_columns)
    return Function("aaa", "n", either(rising.define, falling.define), on_columns=on_columns)


def extreme(word: str, is_text: bool) -> Function:
    """The MIN and MAX operators, which unlike the functions count a missing value as smallest."""
    test = comparison("<=" if word == "min" else ">=", is_text)

    def define(left: Any, right: Any) -> Any:
        return left if test.define(left, right) else right

    if (fast := test.on_columns) is None:
        return Function("cc", "c", define)

    def on_columns(left: Values, right: Values) -> Values:
        return np.where(fast(left, right), left, right)

    return Function("nn", "n", define, on_columns=on_columns)


def among_numbers(values: Sequence[float], ranges: Sequence[tuple[float, float]]) -> Function:
    """IN, for a list of numbers and missing values, and ranges of whole numbers."""
    numbers = {value for value in values if value == value}
    listed = np.array(list(numbers))
    places = {_place(value) for value in values if value != value}

    def in_ranges(value: Any, found: Any) -> Any:
        for low, high in ranges:
            found = found | ((low <= value) & (value <= high) & (value % 1 == 0))
        return found

    def define(value: float) -> Any:
        return in_ranges(value, value in numbers) if value == value else _place(value) in places

    def on_columns(column: Values) -> Values:
        found: Values = in_ranges(column, np.isin(column, listed))
        if places:
            absent = np.flatnonzero(np.isnan(column))
            found[absent] = np.isin(_places(column, absent), list(places))
        return found

    return Function("n", "n", define, on_columns=on_columns)


def among_members(equal: Function) -> Function:
    """IN, for an array."""

    def define(value: Any, *members: Any) -> bool:
        return any(equal.define(value, member) for member in members)

    return Function("a*", "n", define)


def among_texts(texts: Sequence[str], by_prefix: bool) -> Function:
    """IN, or with `by_prefix` IN:, for a list of texts."""
    if not by_prefix:
        return Function("c", "n", {text.rstrip(" ") for text in texts}.__contains__)
    begins = comparison("=:", True).define
    return Function("c", "n", lambda value: any(begins(value, text) for text in texts))


def _like(text: str, pattern: str) -> bool:
    """Match text to a LIKE pattern.

    Each stretch between % signs takes its first fit, so no pattern can cause backtracking.
    """
    parts = pattern.split("%")
    start = 0
    for at, part in enumerate(parts):
        stretch = ".".join(map(re.escape, part.split("_"))) + r"\Z" * (at == len(parts) - 1)
        regex = re.compile(stretch, re.DOTALL)
        found = regex.search(text, start) if at else regex.match(text)
        if found is None:
            return False
        start = found.end()
    return True


LIKE = Function("cc", "n", _like)
