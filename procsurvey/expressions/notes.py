"""What happens when an operation has no result: a missing value, and a note in the log."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from procsurvey.errors import ScriptError, Span, some_of
from procsurvey.expressions.signature import InvalidArgument, ResultWithError
from procsurvey.expressions.terms import Apply, blank_of
from procsurvey.log import Log

FAILURES = (InvalidArgument, ArithmeticError, ValueError, ScriptError)
"""What a definition may raise. `NoteCounter.call` deals with each."""

_MISSING_OPERAND = (
    "Missing values were generated as a result of performing an operation on missing values"
)
_PASSING = frozenset(("lag", "ifn", "coalesce", "choosen", "divide", "><", "<>"))
"""These pass a missing value on, rather than generate one."""
CUT_SHORT = "The result of a CAT function was cut to the length of its variable"
CONVERSION = "conversion"
"""The name of the automatic conversion of text to a number."""


def places(spans: Iterable[Span | None]) -> str:
    """List some places in the program by line and column, for a note."""
    return some_of(dict.fromkeys(f"line {s.line} column {s.column}" for s in spans if s), 8)


@dataclass
class NoteCounter:
    """Counts missing results and invalid arguments by place, so that each gets one note.

    `on_error` is called for those that set _ERROR_.
    """

    on_error: Callable[[], None] | None = None
    notes_missing: bool = True
    has_error: bool = False
    counts: dict[tuple[str, Apply], int] = field(default_factory=lambda: defaultdict(int))

    def call(self, term: Apply, arguments: Sequence[Any], times: int = 1) -> Any:
        """Apply a term's function to one set of arguments, which `times` rows share."""
        try:
            result = term.cached_define(*arguments)
            if term.kind != "n" or math.isfinite(result):
                return result
            problem = None if term.name and result != result else _describe(term, None)
        except ScriptError as error:
            error.span = error.span or term.span
            raise
        except ResultWithError as flaw:
            self._count(flaw.note, term, times)
            return flaw.result
        except FAILURES as error:
            result, problem = blank_of(term.kind), _describe(term, error)
        if term.kind == "n" and any(value != value for value in arguments):
            self.count_missing(term, times)
        elif problem is not None:
            self._count(problem, term, times)
        return result if problem is None else blank_of(term.kind)

    def _count(self, problem: str | None, term: Apply, times: int) -> None:
        if problem is not None:
            self.counts[problem, term] += times
        self.has_error = True
        if self.on_error is not None:
            self.on_error()

    def count_missing(self, term: Apply, times: int) -> None:
        """Count results that are missing because an argument was."""
        if times and self.notes_missing and term.name not in _PASSING:
            self.counts[_MISSING_OPERAND, term] += times

    def add(self, other: NoteCounter) -> None:
        for key, times in other.counts.items():
            self.counts[key] += times

    def report(self, log: Log) -> None:
        for problem in sorted({problem for problem, _ in self.counts}):
            terms = [term for noted, term in self.counts if noted == problem]
            spans = sorted((t.span for t in terms), key=lambda s: (s.start, s.end) if s else (0, 0))
            times = sum(self.counts[problem, term] for term in terms)
            often = "once" if times == 1 else f"{times} times"
            result = (
                ""
                if problem in (_MISSING_OPERAND, CUT_SHORT)
                else " The result was set to missing."
            )
            log.note(f"{problem}, {often}, at {places(spans)}.{result}", spans[0])


def _describe(term: Apply, error: Exception | None) -> str:
    if term.name == CONVERSION:
        return "Invalid numeric data in a character value"
    if term.name:
        return f"Invalid argument to function {term.name.upper()}"
    if isinstance(error, ZeroDivisionError):
        return "Division by zero detected"
    return "A mathematical operation could not be performed"
