"""The nodes of PROC SURVEYLOGISTIC. The grammar is grammar/survey/surveylogistic.lark."""

from __future__ import annotations

from typing import NoReturn

from procsurvey.errors import Span, Unsupported
from procsurvey.language import options as opt
from procsurvey.language.nodes import Name, Node, Number, Option, Token, VariableItem, ast_node
from procsurvey.language.parser import Builders
from procsurvey.language.survey import models
from procsurvey.language.survey.syntax import ProcSyntax, VariableList


@ast_node
class Freq(Node):
    """FREQ variable;"""

    variable: VariableItem


@ast_node
class UnitList(Node):
    """The changes in one variable that are to get an odds ratio each, as in `age=5 10`."""

    variable: Name
    changes: tuple[float, ...]


@ast_node
class Units(Node):
    """UNITS variable=numbers ... </ DEFAULT=numbers>;"""

    lists: tuple[UnitList, ...]
    default: tuple[float, ...] = ()


def _units(
    _keyword: Token, lists: tuple[UnitList, ...], options: tuple[Option, ...] | None, *, span: Span
) -> Units:
    settings = opt.read_options(options, {"default": opt.numbers}, "the UNITS statement")
    return Units(lists, settings.get("default", ()), span=span)


def _unit_list(name: Name, *numbers: Number, span: Span) -> UnitList:
    return UnitList(name, tuple(number.value for number in numbers), span=span)


def _standard_deviations(*_parts: Node, span: Span) -> NoReturn:
    raise Unsupported("a unit in standard deviations", span)


_BUILDERS: Builders = {
    **models.BUILDERS,
    "freq_statement": VariableList(Freq, takes_one=True),
    "units_statement": _units,
    "unit_list": _unit_list,
    "standard_deviations": _standard_deviations,
}
_USAGES = {**models.USAGES, "units": "UNITS variable=numbers ... </ DEFAULT=numbers>;"}

SYNTAX = ProcSyntax("surveylogistic", models.GRAMMARS, _BUILDERS, _USAGES, models.UNSUPPORTED)
