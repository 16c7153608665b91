"""%EVAL and %SYSEVALF: expressions over text, in which an operand is a number if it looks one."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache
from typing import Any

from procsurvey.errors import ScriptError
from procsurvey.language.macro.quoting import unmask
from procsurvey.language.parser import Rule
from procsurvey.language.statement import Statement

Value = str | int | float

_SPELLINGS = {
    **{"eq": "=", "ne": "^=", "lt": "<", "le": "<=", "gt": ">", "ge": ">=", "in": "#"},
    **{"and": "&", "or": "|", "not": "~", "^": "~", "¬": "~", "~=": "^=", "¬=": "^="},
}
_TOKEN = re.compile(
    r"""'[^']*'|"[^"]*"|(?<![\w.])[\d.]++e[+-]\d+|(\*\*|[<>^~¬]=|[-+*/<>=&|^~¬#()]"""
    r"|(?<![\w\U0010FE00-\U0010FEFF])(?:eq|ne|lt|le|gt|ge|in|and|or|not)"
    r"(?![\w\U0010FE00-\U0010FEFF]))",
    re.IGNORECASE,
)
# The usual expressions of a loop counter, which are worth a short cut: `7 + 1`, `(7 <= 9)`.
_COUNTING = re.compile(r" *(\()? *([0-9]{1,18}) *([-+=]|[<>]=?) *([0-9]{1,18}) *(?(1)\)) *")
_UNRESOLVED = re.compile(r"&[A-Za-z_]")
_INTEGER = re.compile(r"[+-]?[0-9]{1,19}")
_HEXADECIMAL = re.compile(r"[0-9][0-9a-f]{0,15}x", re.IGNORECASE)
_DECIMAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[+-]?[0-9]+)?", re.IGNORECASE)
_MISSING = re.compile(r"\.[A-Za-z_]?")
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "=": operator.eq,
    "^=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": math.pow,
}
_OPERATIONS = _COMPARISONS | _ARITHMETIC
_LARGEST = 2**63


def _extended(code: list[str], *more: str) -> list[str]:
    code += more
    return code


_POSTFIX = Rule(
    ("base/macro_arithmetic",),
    "expression",
    {
        "operand": lambda span: ["x"],
        "unary": lambda sign, code, span: _extended(code, f"u{sign.text}"),
        "binary": lambda left, sign, right, span: _extended(left, *right, sign.text),
    },
)


class _Invalid(Exception):
    """Why an expression has no value, and perhaps a hint."""


@lru_cache(maxsize=1024)
def evaluate(text: str, floating: bool = False, delimiter: str | None = None) -> int | float:
    """The value of an expression. IN is an operator only if its list has a `delimiter`."""
    if not floating and (pair := _COUNTING.fullmatch(text)):
        return int(_OPERATIONS[pair[3]](int(pair[2]), int(pair[4])))
    try:
        if not text.strip():
            raise _Invalid("it is empty")
        shape, operands = _split(text, delimiter is not None)
        if shape == "x":
            return _number(operands[0], floating)
        return _number(_run(_postfix(shape), operands, floating, delimiter or " "), floating)
    except _Invalid as invalid:
        reason, *hint = invalid.args
        shown = " ".join(unmask(text).split())[:80]
        message = f"the macro expression {shown!r} has no value: {reason}"
        raise ScriptError(message, None, *hint) from None


def number_in(text: str, floating: bool) -> int | float | None:
    """The number that the text spells, if any. To %EVAL, 1.5 is just text."""
    if text[-1:] in ("x", "X") and _HEXADECIMAL.fullmatch(text):
        return int(text[:-1], 16)
    if not floating:
        return int(text) if _INTEGER.fullmatch(text) else None
    if _MISSING.fullmatch(text):
        return math.nan
    return _finite(float(text)) if _DECIMAL.fullmatch(text) else None


def number_text(value: float) -> str:
    """A number as %SYSEVALF and %SYSFUNC write it: cut, not rounded, to 15 digits."""
    if not math.isfinite(value):
        return "."
    if value == int(value) and abs(value) < 1e32:
        return str(int(value))
    if not 1e-5 <= abs(value) < 1e32:
        digits, exponent = f"{value:.14E}".split("E")
        return f"{digits.rstrip('0').rstrip('.')}E{int(exponent)}"
    places = max(1, 15 - len(str(int(abs(value)))))
    # Rounding to 16 digits first keeps 4.2999999999999998 from being cut to 4.29999999999999.
    whole, _, fraction = f"{Decimal(f'{value:.16g}'):f}".partition(".")
    return f"{whole}.{fraction[:places].rstrip('0')}".rstrip(".")


def _split(text: str, has_in: bool) -> tuple[str, list[str]]:
    """The expression with `x` for each operand, and the operands."""
    shape: list[str] = []
    operands: list[str] = []
    start = 0

    def add_operand(operand: str, may_be_absent: bool) -> None:
        if operand or not (may_be_absent or shape[-1:] == [")"]):
            shape.append("x")
            operands.append(unmask(operand).strip())

    for match in _TOKEN.finditer(text):
        sign = (match[1] or "").lower()
        sign = _SPELLINGS.get(sign, sign)
        if sign and (has_in or sign != "#"):
            operand = text[start : match.start()].strip()
            if _UNRESOLVED.match(text, match.start()):
                raise _Invalid("a macro variable in it is not defined")
            add_operand(operand, sign in ("(", "+", "-", "~"))
            shape.append(sign)
            start = match.end()
    add_operand(text[start:].strip(), False)
    return " ".join(shape), operands


@lru_cache(maxsize=1024)
def _postfix(shape: str) -> list[str]:
    """Parse the shape of an expression into postfix code.

    It is cached by shape, so that a loop parses its condition once however its values change.
    """
    try:
        code: list[str] = _POSTFIX.parse(Statement.from_text(shape))
    except ScriptError:
        hint = "to compare text that holds operators or parentheses, put it in %BQUOTE( )"
        raise _Invalid("an operator or a parenthesis is missing", hint) from None
    return code


def _run(code: list[str], operands: list[str], floating: bool, delimiter: str) -> Value:
    stack: list[Value] = []
    waiting = iter(operands)
    for sign in code:
        if sign == "x":
            stack.append(next(waiting))
            continue
        right = stack.pop()
        if sign[0] == "u":
            value = _number(right, floating)
            stack.append(int(not is_true(value)) if sign == "u~" else value * int(f"{sign[1]}1"))
        elif sign in _COMPARISONS:
            stack[-1] = _compare(sign, stack[-1], right, floating)
        elif sign == "#":
            items = [item.strip() for item in str(right).split(delimiter) if item.strip()]
            stack[-1] = int(any(_compare("=", stack[-1], item, floating) for item in items))
        else:
            pair = _number(stack[-1], floating), _number(right, floating)
            stack[-1] = _combine(sign, *pair, floating)
    return stack[0]


def is_true(value: float) -> bool:
    return value != 0 and value == value


def _finite(value: float) -> float:
    return value if math.isfinite(value) else math.nan


def _number(value: Value, floating: bool) -> int | float:
    number = number_in(value, floating) if isinstance(value, str) else value
    if number is not None:
        return number
    if _DECIMAL.fullmatch(str(value)):
        raise _Invalid(f"{value} is not an integer", "for decimals, use %SYSEVALF( )")
    raise _Invalid(f"{str(value)[:40]!r} is not a number" if value else "an operand is missing")


def _compare(sign: str, left: Value, right: Value, floating: bool) -> int:
    first = number_in(left, floating) if isinstance(left, str) else left
    second = number_in(right, floating) if isinstance(right, str) else right
    if first is None or second is None:
        return int(_COMPARISONS[sign](str(left), str(right)))
    return int(_COMPARISONS[sign](_rank(first, left), _rank(second, right)))


def _rank(number: float, written: Value) -> tuple[int, float]:
    """A sort key by which missing values lie below every number, in the order ._ . .A to .Z."""
    if number == number:
        return 1, number
    letter = written[1:].upper() if isinstance(written, str) and written[0] == "." else ""
    return 0, -1 if letter == "_" else ord(letter or "\0")


def _combine(sign: str, left: float, right: float, floating: bool) -> int | float:
    if sign in "&|":
        return int((all if sign == "&" else any)(map(is_true, (left, right))))
    if sign == "/" and right == 0:
        raise _Invalid("it divides by zero")
    if floating:
        try:
            result = _finite(_ARITHMETIC[sign](left, right))
        except (OverflowError, ValueError):
            return math.nan
        return result if left == left and right == right else math.nan
    if sign == "/":
        result = abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
    elif sign != "**":
        result = _ARITHMETIC[sign](left, right)
    elif abs(left) <= 1:
        result = left ** abs(right)
    else:
        result = left ** min(right, 64) if right >= 0 else 0
    if not -_LARGEST <= result < _LARGEST:
        raise _Invalid("the result is too large for an integer", "use %SYSEVALF( )")
    return result
