"""PROC COPY and XCOPY: copy data sets between libraries, often out of a transport file."""

from __future__ import annotations

from dataclasses import dataclass

from procsurvey.data.libraries import Library
from procsurvey.errors import ScriptError, did_you_mean, located
from procsurvey.language import options as opt
from procsurvey.language.common import rule
from procsurvey.language.datasets import DatasetRef
from procsurvey.language.nodes import Name, NumberedRange, Option, Prefix, VariableItem
from procsurvey.language.procedures import ProcStep, Syntax
from procsurvey.runtime.context import Context
from procsurvey.runtime.plan import Plan

_MEMBER_TYPE = opt.choice("data", "all")
_OPTIONS: opt.Schema = {
    "in": opt.name,
    "inlib": "in",
    "indd": "in",
    "out": opt.name,
    "outlib": "out",
    "outdd": "out",
    "memtype": _MEMBER_TYPE,
    "mtype": "memtype",
    "mt": "memtype",
    **dict.fromkeys("import clone noclone constraint index datecopy force".split(), opt.cosmetic),
    **dict.fromkeys("export move alter override encryptkey".split(), opt.unsupported),
}


def _members(
    keyword: Name, *parts: VariableItem | tuple[Option, ...] | None, span: object
) -> tuple[Name | Prefix, ...]:
    found: list[Name | Prefix] = []
    for part in parts:
        if part is None or isinstance(part, tuple):
            schema: opt.Schema = {"memtype": _MEMBER_TYPE, "mtype": "memtype", "mt": "memtype"}
            opt.read_options(part, schema, keyword.text.upper())
        elif isinstance(part, Name | Prefix | NumberedRange):
            found += part.names() if isinstance(part, NumberedRange) else [part]
        else:
            raise ScriptError("data sets cannot be listed by position", part.span)
    return tuple(found)


_MEMBERS = rule(
    "member_statement", "base/proc_import_export_copy", builders={"member_statement": _members}
)
SYNTAX: Syntax = {"select": _MEMBERS, "exclude": _MEMBERS}


@dataclass(frozen=True)
class Copy(Plan):
    """A PROC COPY or XCOPY step, or the COPY statement of PROC DATASETS."""

    source: Name
    target: Name
    selected: tuple[Name | Prefix, ...]
    excluded: tuple[Name | Prefix, ...]

    def run(self, context: Context) -> None:
        libraries, key = context.libraries, self.source.key
        # XCOPY takes a fileref, which serves as a library for this step alone.
        is_fileref = key not in ("work", *libraries.assigned, *libraries.overrides)
        is_fileref = is_fileref and libraries.paths.is_assigned(key)
        try:
            with located(self.source.span):
                if is_fileref:
                    libraries.assigned[key] = Library((libraries.paths.fileref(key),))
                self._copy(libraries.members(key), context)
        finally:
            if is_fileref:
                libraries.unassign("libname", key)

    def _copy(self, members: list[str], context: Context) -> None:
        chosen = self._matching(self.selected, members) if self.selected else set(members)
        names = sorted(chosen - self._matching(self.excluded, members))
        if not names:
            context.log.warning(f"{self.source.text.upper()} has no data sets to copy")
        targets = [DatasetRef(name, self.target.text, span=self.target.span) for name in names]
        try:
            found = [context.fetch(DatasetRef(name, self.source.text)) for name in names]
            for dataset in found:
                context.save(targets[0], dataset, is_link=self.source.key != "work")
                targets.pop(0)
        finally:
            # The step's words do not name its outputs, so the session cannot mark them.
            for target in targets:
                context.mark_stale(target, "PROC COPY")

    def _matching(self, items: tuple[Name | Prefix, ...], members: list[str]) -> set[str]:
        found = set()
        for item in items:
            if isinstance(item, Prefix):
                found |= {name for name in members if name.startswith(item.prefix.key)}
            elif item.key in members:
                found.add(item.key)
            else:
                message = f"the data set {self.source.text}.{item.text} does not exist"
                raise ScriptError(message, item.span, did_you_mean(item.text, members))
        return found


def plan(step: ProcStep) -> Plan:
    owner = f"PROC {step.name.upper()}"
    options = opt.read_options(step.options, _OPTIONS, owner)
    if "in" not in options or "out" not in options:
        raise ScriptError(f"{owner} needs IN= and OUT=", step.span)
    selected, excluded = (sum(step.all(word), ()) for word in ("select", "exclude"))
    if selected and excluded:
        raise ScriptError("SELECT and EXCLUDE cannot be used together", excluded[0].span)
    return Copy(options["in"], options["out"], selected, excluded)
