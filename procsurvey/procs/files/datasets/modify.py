"""The MODIFY statement of PROC DATASETS, and those that follow it."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

from procsurvey.data.dataset import Dataset, FormatSpec
from procsurvey.errors import Span, located
from procsurvey.language import common
from procsurvey.language.common import Attribute, Format, Label
from procsurvey.language.datasets import DatasetRef
from procsurvey.language.nodes import FormatRef, Name, Node, Option, Renaming, String, ast_node
from procsurvey.language.procedures import Syntax
from procsurvey.runtime.context import Context
from procsurvey.runtime.dataset_options import rename
from procsurvey.runtime.inputs import with_attributes
from procsurvey.runtime.plan import Plan
from procsurvey.runtime.variables import resolve


@ast_node
class Renamings(Node):
    """RENAME, CHANGE or EXCHANGE old=new ... </ options>;"""

    pairs: tuple[Renaming, ...]
    options: tuple[Option, ...]


def _renamings(_keyword: Name, *items: Any, span: Span) -> Renamings:
    *lists, options = items
    return Renamings(tuple(pair for pairs in lists for pair in pairs), options or (), span=span)


RENAMINGS = common.rule(
    "renaming_statement",
    "base/proc_datasets_and_delete",
    builders={"renaming_statement": _renamings},
)
MODIFY_SYNTAX: Syntax = {
    "rename": RENAMINGS,
    "label": common.LABEL,
    "format": common.FORMAT,
    "informat": common.FORMAT,
    "attrib": common.ATTRIB,
}


def _with_attribute(data: Dataset, attribute: Attribute, context: Context) -> Dataset:
    value = attribute.value
    if attribute.kind == "format" and not isinstance(value, String):
        return with_attributes(data, [Format(((attribute.variables, value),))], (), context)
    if attribute.kind == "label":
        changes: dict[str, Any] = {
            "label": value.value.rstrip() if isinstance(value, String) else ""
        }
    else:
        with located(attribute.span):
            spec = FormatSpec.parse(value.text) if isinstance(value, FormatRef) else None
            if spec is not None:
                context.formats.reader(spec)
        changes = {"informat": spec}
    return data.redefine(
        {v.name: replace(v, **changes) for v in resolve(attribute.variables, data)}
    )


@dataclass(frozen=True)
class Modify(Plan):
    """The MODIFY statement, with the changes of names and attributes that follow it."""

    ref: DatasetRef
    changes: tuple[Renamings | Label | Attribute, ...] = ()

    def adding(self, keyword: str, statement: Any) -> Modify:
        if isinstance(statement, Format):
            added = [
                Attribute(v, keyword, to, span=statement.span) for v, to in statement.assignments
            ]
        else:
            added = statement if keyword == "attrib" else [statement]
        return replace(self, changes=(*self.changes, *added))

    def run(self, context: Context) -> None:
        data, last = context.fetch(self.ref), context.last
        for change in self.changes:
            if isinstance(change, Attribute):
                data = _with_attribute(data, change, context)
            elif isinstance(change, Label):
                data = with_attributes(data, (), [change], context)
            else:
                for pair in change.pairs:
                    data = rename(data, [pair])
        context.save(self.ref, data, is_update=True)
        context.last = last or context.last
