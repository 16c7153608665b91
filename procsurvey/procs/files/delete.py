"""PROC DELETE."""

from __future__ import annotations

from dataclasses import dataclass

from procsurvey.errors import ScriptError, Span, Unsupported, located
from procsurvey.language import common
from procsurvey.language import options as opt
from procsurvey.language.datasets import DatasetRef, dataset
from procsurvey.language.nodes import Member, Name, Node, NumberedRange, Option
from procsurvey.language.procedures import ProcStep, Syntax
from procsurvey.runtime.context import Context
from procsurvey.runtime.plan import Plan


def _range(first: Name | Member, last: Name | Member, *, span: Span) -> list[Node]:
    low, high = (end.name if isinstance(end, Member) else end for end in (first, last))
    names = NumberedRange(low, high, span=span).names()
    return [Member(first.library, n, span=span) if isinstance(first, Member) else n for n in names]


def _options(key: Name, value: Node | list[Node], *, span: Span) -> list[Option]:
    return [
        Option(key, value=v, span=span) for v in (value if isinstance(value, list) else [value])
    ]


def _header(_proc: Name, name: Name, *items: Node | list[Node], span: Span) -> Node:
    """Build the PROC statement, with a DATA= option for each data set of its list."""
    parts = [part for item in items for part in (item if isinstance(item, list) else [item])]
    options = (
        part if isinstance(part, Option) else Option(Name("data"), value=part, span=part.span)
        for part in parts
    )
    return common.OptionStatement(name, tuple(options), span=span)


SYNTAX: Syntax = {
    "proc": common.rule(
        "proc_delete",
        "base/proc_datasets_and_delete",
        builders={"proc_delete": _header, "delete_option": _options, "member_range": _range},
        usage="PROC DELETE <LIBRARY=library> DATA=data-set ...;",
    )
}
_OPTIONS: opt.Schema = {
    "data": dataset,
    "library": opt.name,
    "lib": "library",
    **dict.fromkeys(("memtype", "mt", "gennum", "alter", "pw"), opt.unsupported),
}


def delete_dataset(ref: DatasetRef, context: Context) -> bool:
    """Delete a data set, and return whether there was one. A stale one loses its mark."""
    library = ref.library or "work"
    with located(ref.span):
        exists = ref.name.lower() in context.libraries.members(library)
        if exists:
            context.libraries.delete(library, ref.name, context.log)
            context.log.note(f"Deleting {context.title_of(ref)}.")
    context.forget(ref)
    return exists


@dataclass(frozen=True)
class Delete(Plan):
    """A PROC DELETE step."""

    members: tuple[tuple[str | None, str, Span | None], ...]
    """Library, name and place. They are no DatasetRefs, as the step does not need them to exist."""

    def run(self, context: Context) -> None:
        for library, name, span in self.members:
            ref = context.resolve(DatasetRef(name, library, span=span))
            if not delete_dataset(ref, context):
                context.log.warning(f"the data set {context.title_of(ref)} does not exist", span)


def plan(step: ProcStep) -> Plan:
    settings = opt.read_options(step.options, _OPTIONS, "PROC DELETE")
    default = settings["library"].text if "library" in settings else None
    refs = [dataset(option) for option in step.options if option.name.key == "data"]
    if not refs:
        raise ScriptError("PROC DELETE needs DATA=", step.span)
    for ref in refs:
        if ref.is_path:
            raise Unsupported("a quoted path in PROC DELETE", ref.span, "assign a library")
    return Delete(tuple((ref.library or default, ref.name, ref.span) for ref in refs))
