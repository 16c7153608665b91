"""The macro functions. Each takes the resolved text between its parentheses."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Callable
from functools import lru_cache
from typing import Protocol

from procsurvey.errors import ScriptError
from procsurvey.language.macro.arithmetic import evaluate, is_true, number_text
from procsurvey.language.macro.host import Host
from procsurvey.language.macro.quoting import mask, mask_resolved, split_arguments, unmask
from procsurvey.language.macro.table import variable_name


class Caller(Protocol):
    """What a macro function may ask of the expander that calls it."""

    @property
    def host(self) -> Host: ...

    def integer(self, expression: str) -> int:
        """The value that %EVAL gives."""

    def warn(self, message: str) -> None:
        """Log a warning at the call."""

    def call_function(self, name: str, arguments: list[str], format: str | None = None) -> str:
        """The result of a DATA step function."""

    def value_of(self, name: str) -> str | None:
        """A variable's value, with a warning if there is none."""


MacroFunction = Callable[[Caller, str], str]

_DELIMITERS = " !$%&()*+,-./;<^|"
_FUNCTION_CALL = re.compile(r"([A-Za-z_]\w*)\s*\((.*)\)", re.DOTALL)
_DATE_LITERAL = re.compile(r"""(['"])([^'"]*)\1(dt|d|t)\b""", re.IGNORECASE)
_NUMBER = re.compile(r" *[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]*+)(?:[deDE][+-]?[0-9]+)? *")
_INFORMATS = {"d": "date11.", "t": "time20.", "dt": "datetime40."}
_FUZZ = 1e-12
_CONVERSIONS: dict[str, Callable[[float], float]] = {
    "ceil": lambda value: math.ceil(value - _FUZZ),
    "floor": lambda value: math.floor(value + _FUZZ),
    "integer": lambda value: math.trunc(value + math.copysign(_FUZZ, value)),
}


def _arguments(text: str, usage: str, fewest: int, most: int) -> list[str]:
    arguments = split_arguments(text)
    if len(arguments) > most:
        hint = f"the form is {usage}; put a value that holds commas in %BQUOTE( )"
        raise ScriptError(f"{usage.partition('(')[0]} has too many arguments", hint=hint)
    if len(arguments) < fewest:
        hint = f"the form is {usage}"
        raise ScriptError(f"{usage.partition('(')[0]} has too few arguments", hint=hint)
    return [_unmasked(argument) for argument in arguments] + [""] * (most - len(arguments))


# A loop gives %SCAN the same long list again and again.
_unmasked = lru_cache(maxsize=32)(unmask)


@lru_cache(maxsize=8)
def _words(text: str, delimiters: str) -> list[str]:
    return re.findall(f"[^{re.escape(delimiters)}]+", text)


def _scan(caller: Caller, text: str) -> str:
    usage = "%SCAN(text, n <, delimiters <, modifiers>>)"
    string, position, delimiters, modifiers = _arguments(text, usage, 2, 4)
    number = caller.integer(position)
    if modifiers:
        return caller.call_function("scan", [string, str(number), delimiters, modifiers])
    words = _words(string, delimiters or _DELIMITERS)
    return words[number - (number > 0)] if 0 < abs(number) <= len(words) else ""


def _substr(caller: Caller, text: str) -> str:
    string, position, length = _arguments(text, "%SUBSTR(text, position <, length>)", 2, 3)
    start = caller.integer(position) - 1
    if not 0 <= start < len(string):
        caller.warn("Argument 2 to macro function %SUBSTR is out of range.")
        return ""
    count = caller.integer(length) if length else len(string) - start
    if not 0 <= count <= len(string) - start:
        caller.warn("Argument 3 to macro function %SUBSTR is out of range.")
    return string[start : start + count if count >= 0 else None]


def _index(caller: Caller, text: str) -> str:
    source, _, target = text.partition(",")
    parts = split_arguments(text)
    if len(parts) == 2:
        source, target = parts
    target = unmask(target.strip())
    return str(unmask(source.strip()).find(target) + 1 if target else 0)


def _verify(caller: Caller, text: str) -> str:
    source, allowed = _arguments(text, "%VERIFY(text, characters)", 2, 2)
    rest = source.lstrip(allowed)
    return str(len(source) - len(rest) + 1 if rest else 0)


def dates_as_numbers(text: str, read: Callable[[str, str], str]) -> str:
    """Replace each date or time literal with what `read` makes of it and an informat."""

    def number(literal: re.Match[str]) -> str:
        value = read(literal[2], _INFORMATS[literal[3].lower()])
        if value == ".":
            raise ScriptError(f"{literal[0]} is not a valid date or time")
        return value

    return _DATE_LITERAL.sub(number, text)


def _sysevalf(caller: Caller, text: str) -> str:
    expression, *rest = split_arguments(text)
    kind = unmask(",".join(rest)).lower()
    kind = "integer" if kind == "int" else kind
    if kind not in ("", "boolean", *_CONVERSIONS):
        hint = "use BOOLEAN, CEIL, FLOOR or INTEGER"
        raise ScriptError(f"{kind.upper()[:40]} is not a conversion of %SYSEVALF", hint=hint)
    numbers = dates_as_numbers(expression, lambda *parts: caller.call_function("inputn", [*parts]))
    value = evaluate(numbers, floating=True)
    if kind == "boolean":
        return str(int(is_true(value)))
    return number_text(_CONVERSIONS[kind](value) if kind and value == value else value)


def _sysfunc(caller: Caller, text: str) -> str:
    call, *rest = split_arguments(text)
    match = _FUNCTION_CALL.fullmatch(call)
    if match is None or len(rest) > 1:
        hint = "the form is %SYSFUNC(function(arguments) <, format>)"
        raise ScriptError("%SYSFUNC needs one function call", hint=hint)
    arguments = split_arguments(match[2]) if match[2].strip() else []
    format = unmask("".join(rest)) or None
    caller.host.table.changes += 1  # It may be random, or tell the time.
    return caller.call_function(match[1].lower(), [*map(unmask, arguments)], format)


def _sysget(caller: Caller, text: str) -> str:
    name = unmask(text).strip()
    value = os.environ.get(name)
    if value is None:
        caller.warn(f"The environment variable {name} is not defined.")
    return value or ""


def _in_scopes(scopes: slice) -> MacroFunction:
    def exists(caller: Caller, text: str) -> str:
        name = variable_name(text)
        return str(int(any(name in scope.values for scope in caller.host.table.scopes[scopes])))

    return exists


def _capitals(text: str) -> str:
    """Upper-case text without changing its length: SAS leaves ß and µ as they are."""
    if text.isascii():
        return text.upper()
    return "".join(c if c == "µ" or len(c.upper()) > 1 else c.upper() for c in text)


def _plain(change: Callable[[str], object]) -> MacroFunction:
    """Make a macro function from a function of unquoted text."""
    return lambda caller, text: str(change(unmask(text.strip())))


def _quoting(function: MacroFunction) -> MacroFunction:
    """Make the Q form of a function, whose result is masked."""
    return lambda caller, text: mask(function(caller, text), triggers=True)


_WITH_Q_FORMS: dict[str, MacroFunction] = {
    "scan": _scan,
    "substr": _substr,
    "sysfunc": _sysfunc,
    "upcase": _plain(_capitals),
}
# SAS supplies these as macros, so a program may define its own in their place.
_AUTOCALL_WITH_Q_FORMS = {
    "cmpres": _plain(lambda text: " ".join(text.split())),
    "left": _plain(str.lstrip),
    "lowcase": _plain(str.lower),
    "trim": _plain(str.rstrip),
}
_BUILT_IN: dict[str, MacroFunction] = {
    **_WITH_Q_FORMS,
    **{f"q{name}": _quoting(function) for name, function in _WITH_Q_FORMS.items()},
    "str": lambda caller, text: mask_resolved(text),
    "nrstr": lambda caller, text: text,
    **dict.fromkeys(("quote", "bquote"), lambda caller, text: mask(text)),
    **dict.fromkeys(("nrquote", "nrbquote"), lambda caller, text: mask(text, triggers=True)),
    "eval": lambda caller, text: str(caller.integer(text)),
    "index": _index,
    "length": _plain(len),
    "superq": _quoting(lambda caller, text: caller.value_of(variable_name(text)) or ""),
    "symexist": _in_scopes(slice(None)),
    "symglobl": _in_scopes(slice(1)),
    "symlocal": _in_scopes(slice(1, None)),
    "sysevalf": _sysevalf,
    "sysget": _sysget,
    "sysmacexist": lambda c, text: str(int(unmask(text).strip().lower() in c.host.table.macros)),
    "unquote": lambda caller, text: unmask(text),
}
RESERVED = frozenset(_BUILT_IN)
FUNCTIONS: dict[str, MacroFunction] = {
    **_BUILT_IN,
    **_AUTOCALL_WITH_Q_FORMS,
    **{f"q{name}": _quoting(function) for name, function in _AUTOCALL_WITH_Q_FORMS.items()},
    "datatyp": _plain(lambda text: "NUMERIC" if _NUMBER.fullmatch(text) else "CHAR"),
    "verify": _verify,
}
KEEP_TEXT = frozenset("str nrstr quote bquote nrquote nrbquote".split())
"""The functions whose result is their argument, which has been scanned already."""
UNSUPPORTED = frozenset(
    """sysprod sysmexecdepth sysmexecname sysmacexec sysrc tslit kscan ksubstr kindex klength
    kupcase compstor""".split()
)
