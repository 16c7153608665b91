"""The nodes of PROC SURVEYSIM. The grammar is grammar/survey/surveysim.lark."""

from __future__ import annotations

from typing import Any

from procsurvey.errors import ScriptError, Span
from procsurvey.language.nodes import Node, Option, Token, VariableItem, ast_node
from procsurvey.language.parser import Builders
from procsurvey.language.survey import surveymeans
from procsurvey.language.survey.design import VarMethod
from procsurvey.language.survey.syntax import ProcSyntax, VariableList


@ast_node
class Draw(Node):
    """DRAW <variables> / N=size <options>; with no variables, it draws rows."""

    variables: tuple[VariableItem, ...]
    options: tuple[Option, ...] = ()


@ast_node
class VarMethodList(Node):
    """VARMETHOD method<(options)> ... </ NOFPC>;"""

    methods: tuple[VarMethod, ...]
    options: tuple[Option, ...] = ()


def _varmethod_list(_keyword: Token, *parts: Any, span: Span) -> VarMethodList:
    *methods, options = parts
    if not methods:
        raise ScriptError("VARMETHOD needs a method", span)
    return VarMethodList(tuple(methods), options or (), span=span)


_BUILDERS: Builders = {
    **surveymeans.BUILDERS,
    "var_statement": VariableList(surveymeans.Var),
    "class_statement": VariableList(surveymeans.Class),
    "draw_statement": VariableList(Draw, takes_options=True, may_be_empty=True),
    "varmethod_statement": _varmethod_list,
}
_USAGES = {**surveymeans.USAGES, "varmethod": "VARMETHOD method<(options)> ... </ NOFPC>;"}

SYNTAX = ProcSyntax("surveysim", ["survey/design", "survey/surveymeans"], _BUILDERS, _USAGES)
