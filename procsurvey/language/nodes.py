"""AST nodes that every sub-language shares: names, literals, variable lists and options."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, fields, is_dataclass
from functools import cache
from operator import attrgetter
from typing import Any, Protocol, TypeVar, dataclass_transform

from procsurvey.errors import ScriptError, Span
from procsurvey.limits import LIST_LENGTH

_Class = TypeVar("_Class")


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def ast_node(cls: type[_Class]) -> type[_Class]:
    """Make a subclass of `Node` a frozen dataclass.

    It inherits `==`, `hash` and `repr`, since generating them for every node would slow start-up.
    """
    return dataclass(frozen=True, slots=True, eq=False, repr=False)(cls)


@cache
def _compared(kind: type[Any]) -> Callable[[Any], Any]:
    """A function that gives what decides whether two nodes of this kind are equal."""
    return attrgetter("__class__", *(each.name for each in fields(kind) if each.compare))


@ast_node
class Node:
    """The base of all AST nodes. A node is immutable, and its `span` says where it was written.

    Equality ignores the span.
    """

    span: Span | None = field(default=None, compare=False, repr=False, kw_only=True)

    def __eq__(self, other: object) -> bool:
        kind: Any = type(self)
        return type(other) is type(self) and _compared(kind)(self) == _compared(kind)(other)

    def __hash__(self) -> int:
        kind: Any = type(self)
        return hash(_compared(kind)(self))

    def __repr__(self) -> str:
        parts = (f"{each.name}={getattr(self, each.name)!r}" for each in fields(self) if each.repr)
        return f"{type(self).__name__}({', '.join(parts)})"


@ast_node
class Name(Node):
    """A name as it was written. `key` is its lower case, by which names are compared."""

    text: str

    @property
    def key(self) -> str:
        return self.text.lower()


@ast_node
class Number(Node):
    """A numeric constant, with its text as written."""

    value: float
    text: str = field(default="", compare=False)


@ast_node
class String(Node):
    """A quoted string, without its quotes."""

    value: str


@ast_node
class Token(Node):
    """Any other terminal that a grammar keeps. `kind` is its name there."""

    kind: str
    text: str


@ast_node
class FormatRef(Node):
    """A format or informat as written: `8.2`, `$sex.`, `comma10.`."""

    text: str


@ast_node
class NumberedRange(Node):
    """A list of numbered variables, such as `x1-x9`."""

    first: Name
    last: Name

    def names(self) -> list[Name]:
        stem, other = (name.text.rstrip("0123456789") for name in (self.first, self.last))
        low, high = self.first.text[len(stem) :], self.last.text[len(other) :]
        if not low or not high or stem.lower() != other.lower() or len(low + high) > 64:
            raise ScriptError(
                f"{self.first.text}-{self.last.text} is not a numbered range",
                self.span,
                f"for the variables between them, write {self.first.text}--{self.last.text}",
            )
        start, stop = int(low), int(high)
        LIST_LENGTH.check(abs(stop - start) + 1, self.span)
        step, digits = (1 if start <= stop else -1), min(len(low), len(high))
        numbers = range(start, stop + step, step)
        return [Name(f"{stem}{number:0{digits}}", span=self.span) for number in numbers]


@ast_node
class PositionalRange(Node):
    """The variables from one to another in a data set's order, such as `a--b`.

    `kind` is the middle word of `a-NUMERIC-b` and `a-CHARACTER-b`.
    """

    first: Name
    kind: Name | None
    last: Name


@ast_node
class Prefix(Node):
    """All the variables whose names begin alike, such as `p:`."""

    prefix: Name


VariableItem = Name | NumberedRange | PositionalRange | Prefix
"""One item of a variable list; `_NUMERIC_`, `_CHARACTER_` and `_ALL_` are Names."""


@ast_node
class Member(Node):
    """A two-level name, such as `library.name`."""

    library: Name
    name: Name


@ast_node
class Option(Node):
    """An option of a statement or data set.

    Its form is `name`, `name(arguments)`, `name=value`, `name=value(group)` or `name=(group)`.
    KEEP=, DROP=, RENAME= and WHERE= hold their variables, pairs or expression in `group`.
    """

    name: Name
    arguments: tuple[Node, ...] | None = None
    value: Node | None = None
    group: tuple[Node, ...] | None = None


@ast_node
class Renaming(Node):
    """One `old=new` of a RENAME statement or option."""

    old: Name
    new: Name


class HasVariables(Protocol):
    """A statement that has a list of variables."""

    @property
    def variables(self) -> tuple[VariableItem, ...]: ...


def variables_of(statements: Iterable[HasVariables]) -> tuple[VariableItem, ...]:
    """The variables of several statements as one list, since repeats of a statement add up."""
    return tuple(item for statement in statements for item in statement.variables)


N = TypeVar("N")


def find_all(root: object, kind: type[N]) -> Iterator[N]:
    """Every node of a kind within dataclasses, tuples, lists and dicts, in written order."""
    pending: list[Any] = [root]
    while pending:
        item = pending.pop()
        if isinstance(item, kind):
            yield item
        if (parts := _PARTS[type(item)]) is not None:
            pending += parts(item)


class _PartGetters(dict[type, Callable[[Any], Iterable[Any]] | None]):
    """For each type, the function that gives a value's parts, last first; None if it has none."""

    def __missing__(self, kind: type) -> Callable[[Any], Iterable[Any]] | None:
        getter: Callable[[Any], Iterable[Any]] | None = None
        if issubclass(kind, dict):
            getter = lambda item: reversed(item.values())  # noqa: E731
        elif issubclass(kind, tuple | list):
            getter = reversed
        elif kind is not Span and is_dataclass(kind):
            names = [part.name for part in reversed(fields(kind)) if part.name != "span"]
            if len(names) > 1:
                getter = attrgetter(*names)
            elif names:
                getter = lambda item: (getattr(item, names[0]),)  # noqa: E731
        self[kind] = getter
        return getter


_PARTS = _PartGetters()
