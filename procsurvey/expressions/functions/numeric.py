"""Arithmetic, rounding and choosing."""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np

from procsurvey.arrays import Floats
from procsurvey.data import missing
from procsurvey.errors import Unsupported
from procsurvey.expressions.functions.wrappers import NAN, numeric, position
from procsurvey.expressions.signature import Function, InvalidArgument

FUZZ = 1e-12
"""SAS takes a number this near to an integer for that integer."""


def _elementary(guard: Callable[[float], float], ufunc: np.ufunc) -> Function:
    """Make a function such as LOG, whose value always comes from numpy.

    numpy's last bit can differ from libm's, so `guard` serves only to reject invalid arguments.
    """

    def scalar(x: float) -> Any:
        guard(x)
        return ufunc(x)

    return numeric("n", scalar, ufunc)


def _fuzz(x: float) -> float:
    nearest = round(x)
    return nearest if abs(x - nearest) <= FUZZ else x


def _fuzz_columns(x: Floats) -> Floats:
    nearest = np.rint(x)
    return np.where(np.abs(x - nearest) <= FUZZ, nearest, x) + 0.0


def _fuzzed(cut: Callable[[float], int], ufunc: np.ufunc) -> Function:
    return numeric("n", lambda x: cut(_fuzz(x)), lambda x: ufunc(_fuzz_columns(x)) + 0.0)


def _slack(ratio: Any) -> Any:
    """How far below a half still counts as one: 1.005 / 0.01 is 100.49999999999999."""
    return FUZZ + ratio * 2e-15


def _round(x: float, unit: float = 1.0, *, to_even: bool = False) -> float:
    if unit <= 0:
        raise ValueError
    ratio = abs(x) / unit
    if ratio >= 2**52:
        return x
    count, slack = math.floor(ratio), min(_slack(ratio), 0.01)
    excess = ratio - count
    if excess >= 0.5 - slack and not (to_even and excess <= 0.5 + slack and count % 2 == 0):
        count += 1
    # Dividing by 10 gives the same number as the literal 0.3; multiplying by 0.1 does not.
    per_one = round(1 / unit, 0)
    size = count / per_one if unit < 1 and abs(per_one * unit - 1) < 1e-15 else count * unit
    return math.copysign(size, x) + 0.0


def _round_columns(x: Floats, unit: Any = 1.0) -> Floats:
    ratio = np.abs(x) / np.where(unit > 0, unit, NAN)
    count = np.floor(ratio)
    count = count + (ratio - count >= 0.5 - np.minimum(_slack(ratio), 0.01))
    per_one = np.rint(1 / unit)
    size = np.where((unit < 1) & (abs(per_one * unit - 1) < 1e-15), count / per_one, count * unit)
    return np.where(ratio >= 2**52, x, np.copysign(size, x) + 0.0)


def _mod(x: float, divisor: float) -> float:
    """A remainder that is all rounding error, as in MOD(0.3, 0.1), is zero."""
    rest = math.fmod(x, divisor)
    near = min(abs(rest), abs(divisor) - abs(rest)) < FUZZ * abs(divisor)
    return 0.0 if near and (x % 1 or divisor % 1) else rest + 0.0


_WHOLE_MOD = "{0} % {1} if {0} >= 0.0 < {1} and {0} % 1.0 == 0.0 == {1} % 1.0 else nan"
"""For whole numbers that are not negative, Python's remainder is SAS's."""


def _mod_columns(x: Floats, divisor: Floats) -> Floats:
    rest = np.fmod(x, divisor)
    near = np.minimum(abs(rest), abs(divisor) - abs(rest)) < FUZZ * abs(divisor)
    return np.where(near & ((x != np.floor(x)) | (divisor != np.floor(divisor))), 0.0, rest + 0.0)


def _divide(x: float, divisor: float) -> float:
    if divisor and math.isfinite(quotient := x / divisor):
        return quotient + 0.0
    return float(_divide_columns(x, divisor)[0])


def _divide_columns(*operands: Any) -> Floats:
    """.I and .M stand for plus and minus infinity, in the operands and in the result."""

    def has_tag(values: Floats, tag: str) -> Any:
        return np.isnan(values) & (missing.ranks(values) == missing.TAGS.index(tag))

    pair = [np.atleast_1d(np.asarray(operand, np.float64)) for operand in operands]
    # Adding zero takes the sign off a negative zero.
    x, divisor = (
        np.select([has_tag(v, "I"), has_tag(v, "M")], [np.inf, -np.inf], v + 0.0) for v in pair
    )
    with np.errstate(all="ignore"):
        quotient = x / divisor + 0.0
    is_blank = has_tag(pair[0], "_") | has_tag(pair[1], "_")
    cases = [is_blank, quotient == np.inf, quotient == -np.inf, np.isnan(quotient)]
    return np.select(cases, [missing.special(tag) for tag in "_IM."], quotient)


def _whole(x: float, most: float = 2.0**53) -> int:
    if x % 1 or not 0 <= x <= most:
        raise ValueError
    return int(x)


def _combinations(n: float, r: float) -> int:
    # Past 1,100 the smaller part alone overflows a float, so there is no need to work it out.
    return math.comb(_whole(n), _whole(min(r, n - r), 1100))


def _permutations(n: float, r: float | None = None) -> int:
    return math.perm(_whole(n), _whole(n if r is None else r, min(n, 170)))


def _log_gamma(x: float) -> float:
    return math.lgamma(x) if x > 0 else NAN


def _log_beta(a: float, b: float) -> float:
    return _log_gamma(a) + _log_gamma(b) - _log_gamma(a + b)


_CONSTANTS = {
    "PI": math.pi,
    "E": math.e,
    "EULER": 0.5772156649015329,
    "GOLDEN": (1 + math.sqrt(5)) / 2,
    "EXACTINT": 2.0**53,
    "BIG": sys.float_info.max,
    "SMALL": sys.float_info.min,
    "MACEPS": sys.float_info.epsilon,
}
_CONSTANTS |= {
    prefix + name: change(_CONSTANTS[name])
    for name in ("BIG", "SMALL", "MACEPS")
    for prefix, change in (("LOG", math.log), ("SQRT", math.sqrt))
}


def _constant(name: str) -> float:
    if name.strip().upper() not in _CONSTANTS:
        raise InvalidArgument
    return _CONSTANTS[name.strip().upper()]


def _inspect_constant(name: object) -> None:
    if isinstance(name, str) and name.strip().upper().endswith("RECIP"):
        raise Unsupported(f"CONSTANT('{name}')")


def _if(test: float, yes: Any, no: Any, unknown: Any = None) -> Any:
    if test != test:
        return no if unknown is None else unknown
    return yes if test else no


def _if_columns(test: Any, yes: Any, no: Any, unknown: Any = None) -> Any:
    return np.where(np.isnan(test), no if unknown is None else unknown, np.where(test, yes, no))


def _choose(index: float, *choices: Any) -> Any:
    at = position(index)
    if not 0 < abs(at) <= len(choices):
        raise InvalidArgument
    return choices[at - 1 if at > 0 else at]


def _which(target: float, *values: float) -> float:
    if target != target:
        return NAN
    return float(values.index(target) + 1) if target in values else 0.0


def _coalesce_columns(*columns: Any) -> Floats:
    return np.asarray(reduce(lambda a, b: np.where(np.isnan(a), b, a), (*columns, NAN)))


FUNCTIONS: dict[str, Function] = {
    "abs": numeric("n", abs, np.abs, "{0} if {0} > 0.0 else 0.0 - {0}"),
    "sign": numeric("n", lambda x: (x > 0) - (x < 0), np.sign),
    "sqrt": numeric("n", math.sqrt, np.sqrt),
    "exp": _elementary(math.exp, np.exp),
    "log": _elementary(math.log, np.log),
    "log2": _elementary(math.log2, np.log2),
    "log10": _elementary(math.log10, np.log10),
    "log1px": _elementary(math.log1p, np.log1p),
    "sin": _elementary(math.sin, np.sin),
    "cos": _elementary(math.cos, np.cos),
    "tan": _elementary(math.tan, np.tan),
    "arsin": _elementary(math.asin, np.arcsin),
    "arcos": _elementary(math.acos, np.arccos),
    "atan": _elementary(math.atan, np.arctan),
    "sinh": _elementary(math.sinh, np.sinh),
    "cosh": _elementary(math.cosh, np.cosh),
    "tanh": _elementary(math.tanh, np.tanh),
    "arsinh": _elementary(math.asinh, np.arcsinh),
    "arcosh": _elementary(math.acosh, np.arccosh),
    "artanh": _elementary(math.atanh, np.arctanh),
    "atan2": numeric("nn", math.atan2),
    "erf": numeric("n", math.erf),
    "erfc": numeric("n", math.erfc),
    "gamma": numeric("n", math.gamma),
    "lgamma": numeric("n", _log_gamma),
    "beta": numeric("nn", lambda a, b: math.exp(_log_beta(a, b))),
    "logbeta": numeric("nn", _log_beta),
    "fact": numeric("n", _permutations),
    "lfact": numeric("n", lambda n: math.lgamma(_whole(n) + 1)),
    "perm": numeric("n|n", _permutations),
    "comb": numeric("nn", _combinations),
    "lcomb": numeric("nn", lambda n, r: -math.log(n + 1) - _log_beta(r + 1, n - r + 1)),
    "gcd": numeric("nn*", lambda *values: math.gcd(*(_whole(abs(x)) for x in values))),
    "lcm": numeric("nn*", lambda *values: math.lcm(*(_whole(abs(x)) for x in values))),
    "band": numeric("nn", lambda a, b: _whole(a, 2**32) & _whole(b, 2**32)),
    "bor": numeric("nn", lambda a, b: _whole(a, 2**32) | _whole(b, 2**32)),
    "bxor": numeric("nn", lambda a, b: _whole(a, 2**32) ^ _whole(b, 2**32)),
    "int": _fuzzed(math.trunc, np.trunc),
    "floor": _fuzzed(math.floor, np.floor),
    "ceil": _fuzzed(math.ceil, np.ceil),
    "intz": numeric("n", math.trunc, lambda x: np.trunc(x) + 0.0),
    "floorz": numeric("n", math.floor, lambda x: np.floor(x) + 0.0),
    "ceilz": numeric("n", math.ceil, lambda x: np.ceil(x) + 0.0),
    "fuzz": numeric("n", _fuzz, _fuzz_columns),
    "round": numeric("n|n", _round, _round_columns),
    "rounde": numeric("n|n", lambda *arguments: _round(*arguments, to_even=True)),
    "roundz": numeric("n|n", lambda x, unit=1.0: round(x / unit) * unit if unit > 0 else NAN),
    "mod": numeric("nn", _mod, _mod_columns, _WHOLE_MOD),
    "modz": numeric("nn", math.fmod, np.fmod),
    "divide": Function("nn", "n", _divide, on_columns=_divide_columns),
    "constant": Function("c", "n", _constant, inspect=_inspect_constant),
    "ifn": Function("nnn|n", "n", _if, on_columns=_if_columns),
    "ifc": Function("ncc|c", "c", _if),
    "choosen": Function("nn*", "n", _choose),
    "choosec": Function("nc*", "c", _choose),
    "whichn": Function("nn*", "n", _which),
    "coalesce": Function(
        "n*",
        "n",
        lambda *values: next((x for x in values if x == x), NAN),
        on_columns=_coalesce_columns,
        inline="{0} if {0} == {0} else {1}",
    ),
}
