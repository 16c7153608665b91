"""The assignment statement, the sum statement, and SUBSTR on the left."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from procsurvey.datastep.operations import Assign, Operation
from procsurvey.datastep.pdv import StepVariable
from procsurvey.datastep.scope import Scope
from procsurvey.errors import ScriptError, Span
from procsurvey.expressions.binder import trimmed
from procsurvey.expressions.notes import CUT_SHORT
from procsurvey.expressions.operators import SUM_STATEMENT
from procsurvey.expressions.signature import Function, ResultWithError
from procsurvey.expressions.terms import Apply, Constant, Element, Slot, Term
from procsurvey.language.datastep import nodes
from procsurvey.language.expressions import Call, Expression
from procsurvey.language.nodes import Name

_JOINING = ("cat", "cats", "catt", "catx")


def _overlay(text: str, new: str, start: float, count: float | None = None) -> str:
    """Replace part of a text, as SUBSTR does on the left of an assignment."""
    room = len(text) - start + 1
    count = room if count is None else count
    if not (start >= 1 and 1 <= count <= room):
        raise ScriptError("SUBSTR on the left reaches outside the variable's length")
    begin, size = int(start) - 1, int(count)
    return text[:begin] + new[:size].ljust(size) + text[begin + size :]


def bind_assignment(node: nodes.Assignment, scope: Scope) -> list[Operation]:
    """Turn an assignment or sum statement into operations."""
    target = node.target
    if isinstance(target, Call) and target.name.key == "substr" and not scope.is_element(target):
        return _substring(target, node.value, scope)
    return _sum(node, scope) if node.adding else [assignment(target, node.value, scope)]


def evaluated_once(term: Term, scope: Scope, setup: list[Operation]) -> Term:
    """Append to `setup` a step that saves the term's value, and return the saved value."""
    if isinstance(term, Constant):
        return term
    variable = scope.pdv.hidden(term.kind, term.length)
    variable.n_assignments, variable.is_read = 1, True
    setup.append(Assign(variable.slot(), term))
    return variable.slot()


def assignment(target: Expression, node: Expression, scope: Scope) -> Assign:
    """Bind `target = node`.

    A new variable is placed before the new variables of the expression, and takes its type from the
    expression.
    """
    if isinstance(target, Name) and not scope.is_element(target):
        variable = scope.pdv.variable(target)
        value = scope.bind(node)
        # A numeric FORMAT or INFORMAT above has made the variable a number already.
        if variable.kind is None and (
            variable.informat or (variable.format and scope.formats.knows(variable.format))
        ):
            variable.set_type("n")
        if variable.kind in (None, "c"):
            is_text = value.kind == "c"
            variable.set_type(
                variable.kind or ("c" if is_text else "n"), value.length if is_text else 8
            )
        place = scope.target(target)
    else:
        place, value = scope.target(target), scope.bind(node)
    return Assign(place, _fitted(value, place, scope, node.span))


def _fitted(value: Term, place: Slot | Element, scope: Scope, span: Span | None) -> Term:
    """Convert a value to the type and length of the variable that receives it."""
    if isinstance(place, Element) and place.kind == "c" and value.kind != "c":
        return _at_length_of_member(value, place, scope, span)
    value = scope.convert(value, place.kind, span, place.length)
    if isinstance(value, Apply) and value.name in _JOINING:
        return _noting_cuts(value, place.length)
    return trimmed(value) if isinstance(value, Slot | Element) else value


def _at_length_of_member(number: Term, place: Element, scope: Scope, span: Span | None) -> Term:
    """Convert a number to text for an array whose variables may differ in length."""
    lengths = [member.length for member in place.members]
    if len(set(lengths)) < 2:
        return scope.convert(number, "c", span, place.length)
    scope.converting("c", span)
    writers = {length: scope.number_writer(length) for length in lengths}
    function = Function("nn", "c", lambda at, value: writers[lengths[int(at)]](value))
    return Apply("c", place.length, function, (place.position, scope.convert(number, "n", span)))


def _noting_cuts(joined: Apply, length: int) -> Apply:
    """Make a CAT function write a note when its result is too long for the variable."""
    join = joined.function.define

    def define(*values: Any) -> str:
        text: str = join(*values)
        if len(text) > length and text[length:].strip(" "):
            raise ResultWithError(text, CUT_SHORT)
        return text

    return replace(joined, function=replace(joined.function, define=define))


def _updated(
    node: Expression, scope: Scope, setup: list[Operation]
) -> tuple[Slot | Element, list[StepVariable]]:
    """Bind a variable or element that a statement both reads and assigns.

    A random subscript is drawn only once, by an operation that is appended to `setup`.
    """
    before = scope.stateful_calls
    place, variables = scope.place(node)
    for variable in variables:
        variable.is_read = True
        variable.n_assignments += 1
    if isinstance(place, Element) and scope.stateful_calls > before:
        subscripts = tuple(evaluated_once(term, scope, setup) for term in place.position.arguments)
        place = replace(place, position=replace(place.position, arguments=subscripts))
    return place, variables


def _sum(node: nodes.Assignment, scope: Scope) -> list[Operation]:
    setup: list[Operation] = []
    place, variables = _updated(node.target, scope, setup)
    for variable in variables:
        variable.set_type("n", span=node.span)
        variable.retained = True
        # A RETAIN above that gave no value has made the first value missing.
        if (
            isinstance(node.target, Name)
            and variable.initial is None
            and "retain" not in variable.declared
        ):
            variable.initial = 0.0
    arguments = (place, scope.number(node.value))
    total = Apply("n", 8, SUM_STATEMENT, arguments, span=node.span)
    return [*setup, Assign(place, total)]


def _substring(call: Call, value: Expression, scope: Scope) -> list[Operation]:
    setup: list[Operation] = []
    given = [part for part in call.arguments if part is not None]
    if len(given) not in (2, 3) or (place := _updated(given[0], scope, setup)[0]).kind != "c":
        raise ScriptError("SUBSTR on the left takes a character variable and a start", call.span)
    arguments = (place, scope.text(value), *map(scope.number, given[1:]))
    text = Apply(
        "c", place.length, Function("ccn|n", "c", _overlay), arguments, "substr", call.span
    )
    return [*setup, Assign(place, text)]
