"""Typed expressions, ready to evaluate on one row or on whole columns."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, Literal

from procsurvey.errors import Span
from procsurvey.expressions.signature import Function

Kind = Literal["n", "c", "b"]
"""A number, text, or the outcome of a test, which becomes 0 or 1 where a number is needed."""

LONGEST_TEXT = 32_767
LONGEST_NUMBER = 32
"""The most characters in which a number is written."""
_CACHE_BYTES = 1 << 23


@dataclass(frozen=True, eq=False)
class Term:
    """An expression whose type is known. A new character variable would take its `length`."""

    kind: Kind
    length: int


@dataclass(frozen=True, eq=False)
class Constant(Term):
    """A value that is known before the step runs."""

    value: float | str | bool


@dataclass(frozen=True, eq=False)
class Slot(Term):
    """A variable, by its place in the row. Text is stored trimmed, and `padded` when read."""

    index: int
    padded: bool = True


@dataclass(frozen=True, eq=False)
class Element(Term):
    """An array element: the one of `members` at `position`, counted from 0."""

    members: tuple[Slot, ...]
    position: Apply
    padded: bool = True


@dataclass(frozen=True, eq=False)
class Apply(Term):
    """An operator or function, applied to arguments.

    `name` is for notes on invalid arguments; arithmetic has none. A `stateful` call has effects or
    a memory, so it must be made once for each row, in row order. `symbols` are the operators
    between the arguments, if this is numeric arithmetic or comparison.
    """

    function: Function
    arguments: tuple[Term, ...]
    name: str = ""
    span: Span | None = None
    stateful: bool = False
    symbols: tuple[str, ...] = ()
    state: object = None
    """What a stateful call changes, if it is a random stream or the queues of LAG."""

    @cached_property
    def cached_define(self) -> Callable[..., Any]:
        """The definition. If it takes or gives text, it remembers its latest results."""
        lengths = [term.length for term in (self, *self.arguments) if term.kind == "c"]
        if self.stateful or not lengths:
            return self.function.define
        return lru_cache(_CACHE_BYTES // (sum(lengths) + 128))(self.function.define)


@dataclass(frozen=True, eq=False)
class Logical(Term):
    """OR or AND. The tests are made in order, and only until one decides the outcome."""

    is_or: bool
    tests: tuple[Term, ...]


def constant(value: float | str) -> Constant:
    return Constant("c", len(value), value) if isinstance(value, str) else Constant("n", 8, value)


def blank_of(kind: Kind) -> float | str:
    """The missing value of a kind."""
    return "" if kind == "c" else float("nan")


@contextmanager
def room_to_recurse() -> Iterator[None]:
    """Raise Python's recursion limit, which is too low for the deepest nesting allowed."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, 20_000))
    try:
        yield
    finally:
        sys.setrecursionlimit(before)
