"""%SYSFUNC: the DATA step's functions on text arguments, and those that ask about the session."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Callable
from typing import Any

from procsurvey.data.dataset import Dataset, FormatSpec, Variable
from procsurvey.data.missing import TAGS, special, tag_of
from procsurvey.errors import ScriptError, Unsupported, did_you_mean
from procsurvey.expressions import functions
from procsurvey.expressions.signature import Function, InvalidArgument
from procsurvey.language.datasets import DatasetRef
from procsurvey.language.macro.arithmetic import evaluate, number_in, number_text
from procsurvey.language.macro.functions import dates_as_numbers
from procsurvey.language.macro.quoting import UNKNOWN
from procsurvey.runtime.context import Context

_ROW_COUNTS = ("nobs", "nlobs", "nlobsf")

READ_DATA = frozenset(
    "exist fileexist open close attrn varnum varname vartype varlabel varlen varfmt".split()
)
"""The functions whose results depend on data sets or files."""


class SystemFunctions:
    """Finds and calls the functions of %SYSFUNC, and keeps the data sets that OPEN opened."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._opened: dict[float, Dataset] = {}
        self._states: dict[Callable[[], Any], Any] = {}
        self._own = {
            "exist": Function("c|c", "n", self._exist),
            "fileexist": Function("c", "n", self._file_exist),
            "getoption": Function("c|c", "c", self._option, inspect=self._review_option),
            "open": Function("|cc", "n", self._open, inspect=_review_open),
            "close": Function("n", "n", lambda key: self._opened.pop(key, None) is None),
            "attrn": Function("nc", "n", self._attribute, inspect=_review_attribute),
            "varnum": Function("nc", "n", self._position),
            "varname": self._describing("c", lambda variable: variable.name),
            "vartype": self._describing("c", lambda variable: "NC"[variable.is_character]),
            "varlabel": self._describing("c", lambda variable: variable.label),
            "varlen": self._describing("n", lambda variable: variable.length),
            "varfmt": self._describing("c", lambda variable: str(variable.format or "")),
            "putn": Function("nc|nn", "c", self._put),
            "putc": Function("cc|n", "c", self._put),
            "inputn": Function("cc|nn", "n", self._input),
            "inputc": Function("cc|n", "c", self._input),
        }

    def find(self, name: str) -> Function:
        function = self._own.get(name) or functions.lookup(name)
        if function is not None:
            return function
        if name in ("put", "input"):
            advice = f"use {name.upper()}N for numbers or {name.upper()}C for text"
            raise ScriptError(f"%SYSFUNC cannot call {name.upper()}, as in SAS", hint=advice)
        if functions.is_unsupported(name):
            raise Unsupported(f"the function {name.upper()}")
        hint = did_you_mean(name, map(str.upper, (*self._own, *functions.names())))
        raise ScriptError(f"{name.upper()} is not a function that procsurvey knows", hint=hint)

    def values(self, name: str, arguments: list[str]) -> list[float | str | None]:
        """The arguments, each converted to what the function takes there; None if unknown."""
        parameters = self.find(name).parameters
        letters = parameters.replace("|", "").rstrip("*")
        fewest = len(parameters.partition("|")[0].rstrip("*"))
        most = math.inf if parameters.endswith("*") else len(letters)
        arguments = arguments or [""] * min(fewest, 1)
        if not fewest <= len(arguments) <= most:
            many = "few" if len(arguments) < fewest else "many"
            hint = "put a value that holds commas in %BQUOTE( )" if many == "many" else None
            raise ScriptError(f"the function {name.upper()} has too {many} arguments", hint=hint)
        kinds = itertools.chain(letters, itertools.repeat(letters[-1:]))
        return [self._value(text, kind) for text, kind in zip(arguments, kinds, strict=False)]

    def call(self, name: str, arguments: list[str], format: str | None) -> tuple[str, str | None]:
        """The result as text, and any caution about it. Raises InvalidArgument."""
        function, values = self.find(name), self.values(name, arguments)
        if None in values:
            raise InvalidArgument
        caution = function.review(values)
        if function.state is not None:
            if function.state not in self._states:
                self._states[function.state] = function.state()
            values.insert(0, self._states[function.state])
        with warnings.catch_warnings(action="ignore"):
            result = function.define(*values)
        if not isinstance(result, str):
            result = math.nan if math.isinf(result) else float(result)
        if format is not None:
            return self._put(result, format), caution
        if isinstance(result, str):
            return result, caution
        return number_text(result) if result == result else tag_of(result), caution

    def _value(self, text: str, kind: str) -> float | str | None:
        if UNKNOWN in text:
            return None
        if kind == "c" or (kind == "a" and number_in(text, floating=True) is None):
            return text
        if not text or (len(text) == 2 and text[0] == "." and text[1].upper() in TAGS):
            return special(text[1:] or ".")
        numbers = dates_as_numbers(text, lambda *parts: self.call("inputn", [*parts], None)[0])
        return float(evaluate(numbers, floating=True))

    def _put(self, value: float | str, format: str, *sizes: float) -> str:
        return self._context.formats.writer(_spec(format, *sizes), isinstance(value, str))(value)

    def _input(self, text: str, informat: str, *sizes: float) -> Any:
        spec, formats = _spec(informat, *sizes), self._context.formats
        try:
            return formats.reader(spec)(text[: formats.informat_width(spec) or None])
        except ValueError:
            raise InvalidArgument from None

    def _exist(self, name: str, kind: str = "") -> bool:
        ref = self._named(name)
        if ref is None or kind.lower() not in ("", "data", "catalog"):
            return False
        if kind.lower() == "catalog":
            title = self._context.title_of(ref)
            return any(item.catalog == title for item in self._context.formats.stored())
        return ref.is_path or self._context.libraries.has(ref.library or "work", ref.name)

    def _named(self, name: str) -> DatasetRef | None:
        """The data set that an argument names. No name stands for the one made last."""
        if name.strip().lower() in ("", "_last_"):
            return self._context.last
        library, _, member = name.rpartition(".")
        return DatasetRef(member.strip(), library.strip() or None)

    def _file_exist(self, path: str) -> bool:
        try:
            self._context.libraries.paths.existing(path.strip("'\""))
        except ScriptError:
            return False
        return True

    def _option(self, name: str, form: str = "") -> str:
        form, name = form.lower(), {"ls": "linesize"}.get(name.lower(), name.lower())
        if form in ("howset", "howscope", "hexvalue"):
            raise Unsupported(f"{form.upper()} in GETOPTION")
        context = Context() if form in ("defaultvalue", "startupvalue") else self._context
        options = context.options
        switches = {
            "center": options.page.center,
            "number": options.page.number,
            "mprint": options.mprint,
            "label": options.labels,
            "notes": options.notes,
            "fmterr": not context.formats.lenient,
            **dict.fromkeys(("symbolgen", "mlogic", "source", "source2", "date"), False),
        }
        if name in switches:
            return f"{'' if switches[name] else 'NO'}{name.upper()}"
        values = {
            "linesize": options.page.linesize,
            "obs": 2**63 - 1 if options.obs is None else options.obs,
            "firstobs": options.first_obs,
            "missing": context.formats.missing_text,
            "validvarname": "ANY" if options.any_names else "V7",
        }
        if name not in values:
            raise Unsupported(f"GETOPTION({name.upper()})")
        return f"{name.upper()}={values[name]}" if form == "keyword" else str(values[name])

    def _review_option(self, name: str | None, form: str | None = None) -> None:
        if name is not None:
            self._option(name, form or "")

    def _open(self, name: str = "", mode: str = "") -> float:
        if not self._exist(name):
            return 0
        key = next(number for number in itertools.count(1) if number not in self._opened)
        self._opened[key] = self._context.fetch(self._named(name))
        return key

    def _dataset(self, key: float) -> Dataset:
        if key not in self._opened:
            raise InvalidArgument
        return self._opened[key]

    def _attribute(self, key: float, name: str) -> float:
        dataset = self._dataset(key)
        return dataset.n_rows if name.lower() in _ROW_COUNTS else len(dataset.variables)

    def _position(self, key: float, name: str) -> float:
        dataset = self._dataset(key)
        return dataset.position(name) + 1 if name in dataset else 0

    def _describing(self, returns: Any, describe: Callable[[Variable], object]) -> Function:
        def define(key: float, number: float) -> object:
            variables = self._dataset(key).variables
            if not 1 <= number <= len(variables):
                raise InvalidArgument
            return describe(variables[int(number) - 1])

        return Function("nn", returns, define)


def _spec(text: str, width: float = math.nan, decimals: float = math.nan) -> FormatSpec:
    spec = FormatSpec.parse(text)
    sizes = [int(size) if 0 <= size < 32768 else None for size in (width, decimals)]
    places = spec.decimals if sizes[1] is None else sizes[1]
    return FormatSpec(spec.name, sizes[0] or spec.width, places)


def _review_open(name: str | None = None, *rest: object) -> None:
    if name is not None and "(" in name:
        raise Unsupported("a data set option in OPEN")


def _review_attribute(key: object, name: str | None) -> None:
    if name is not None and name.lower() not in (*_ROW_COUNTS, "nvars"):
        raise Unsupported(f"ATTRN({name.upper()})", hint="it gives NOBS, NLOBS, NLOBSF and NVARS")
