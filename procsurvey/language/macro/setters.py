"""Find the macro variables that a step sets, from its words alone.

Like `language.outputs`, this must work on steps that do not parse.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from procsurvey.language.macro.quoting import UNKNOWN
from procsurvey.language.macro.table import MacroTable
from procsurvey.language.steps import Step

_SYMPUT = re.compile(
    r"""(?ais)\bcall\s+symputx?\s*\(\s*(?:(?P<quote>['"])\s*(?P<name>[a-z_]\w{0,31})\s*(?P=quote)"""
    r"""\s*,(?:.*,\s*['"](?P<scope>[gl])\w*['"]\s*\)\s*$)?|(?:\w+\s*\(\s*)*(?:['"](?P<prefix>\w*))?)"""
)
_INTO = re.compile(r"(?ai):\s*([a-z_]\w{0,31})\s*(-|through\b|thru\b)?")
_SET_BY_STEPS = ("syserr", "syscc", "sysnobs", "sqlobs", "sqlrc")


@dataclass(frozen=True, slots=True)
class VariableSet:
    """A macro variable that a step sets, in lower case, with its scope as SYMPUTX has it.

    If `is_prefix`, the name is computed, and `name` is only how it begins.
    """

    name: str
    scope: str = "F"
    is_prefix: bool = False


def _variables_set_by(step: Step) -> Iterator[VariableSet]:
    for statement in step.body:
        for call in _SYMPUT.finditer(statement.text):
            if call["name"]:
                yield VariableSet(call["name"].lower(), (call["scope"] or "F").upper())
            else:
                yield VariableSet((call["prefix"] or "").lower(), is_prefix=True)
        for name, is_range in _INTO.findall(statement.text) if step.procedure == "sql" else ():
            prefix = name.lower().rstrip("0123456789")
            yield VariableSet(prefix, is_prefix=True) if is_range else VariableSet(name.lower())


def mark_variables_unknown(step: Step, table: MacroTable) -> None:
    """For a step that is not run, mark as unknown the variables that it would have set."""
    for name in _SET_BY_STEPS:
        table.set_global(name, UNKNOWN)
    for setting in _variables_set_by(step):
        if setting.is_prefix:
            table.mark_unknown(setting.name)
        else:
            table.symput(setting.name, UNKNOWN, setting.scope)


def mark_variables_stale(step: Step, table: MacroTable) -> None:
    """After a step has failed, keep the old values of its variables from passing for new ones."""
    for setting in _variables_set_by(step):
        names = [setting.name]
        if setting.is_prefix and setting.name:
            names = [name for scope in table.scopes for name in scope.values]
        for name in names:
            scope = table.scope_of(name)
            if name.startswith(setting.name) and scope and name not in scope.read_only:
                table.assign(name, None)
