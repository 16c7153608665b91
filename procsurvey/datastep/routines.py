"""CALL routines."""

from __future__ import annotations

from typing import Any

from procsurvey.datastep.operations import Assign, Evaluate, Operation, SetMacroVariable
from procsurvey.datastep.scope import Scope
from procsurvey.expressions.functions.text import as_text
from procsurvey.expressions.signature import Function
from procsurvey.expressions.terms import Element, Slot, blank_of, constant
from procsurvey.language.expressions import Call, OfList

PARAMETERS = {"call missing": "a*", "call symput": "cc", "call symputx": "ca|c"}
"""The routines that the DATA step defines itself, as in `Function.parameters`."""


def routine(node: Call, scope: Scope) -> list[Operation]:
    """Turn a CALL statement into operations."""
    if node.name.key == "call missing":
        return [Assign(place, constant(blank_of(place.kind))) for place in _targets(node, scope)]
    if node.name.key in PARAMETERS:
        return [SetMacroVariable(scope.apply(_symput(node.name.key, scope), node, stateful=True))]
    return [Evaluate(scope.call(node))]


def _targets(node: Call, scope: Scope) -> list[Slot | Element]:
    targets: list[Slot | Element] = []
    for argument in node.arguments:
        if isinstance(argument, OfList):
            for place, variables in scope.places(argument):
                targets.append(place)
                for variable in variables:
                    variable.n_assignments += 1
        elif argument is not None:
            targets.append(scope.target(argument))
    return targets


def _symput(word: str, scope: Scope) -> Function:
    def define(name: str, value: Any, table: str = "") -> float:
        if word == "call symputx":
            value = as_text(value, scope.formats.missing_text).strip(" ")
        scope.context.macros.symput(name.strip(), value, table.strip()[:1].upper() or None)
        return 0.0

    return Function(PARAMETERS[word], "n", define)
