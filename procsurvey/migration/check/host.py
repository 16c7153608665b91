"""The macro processor's surroundings when no step is run."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable

from procsurvey.errors import ScriptError, Source, Span
from procsurvey.language.macro.quoting import UNKNOWN
from procsurvey.migration.check.findings import Report
from procsurvey.migration.check.unknown_values import BranchChoices
from procsurvey.runtime.context import Context
from procsurvey.runtime.macro_functions import READ_DATA
from procsurvey.runtime.scanning import SessionHost


class DryRunHost(SessionHost):
    """Serves the macro processor in a dry run. Whatever would come from data is `UNKNOWN`.

    Passes that share `included` get the same `Source` for a file, so their places in it are equal.
    """

    def __init__(
        self,
        context: Context,
        report: Report,
        branches: BranchChoices,
        included: dict[Hashable, Source] | None = None,
    ) -> None:
        super().__init__(context)
        self._report, self._branches = report, branches
        self._sources = {} if included is None else included
        self._times_included: Counter[str] = Counter()

    def include(self, target: str, is_path: bool, member: str | None, options: str) -> Source:
        if UNKNOWN in target:
            hint = "give the macro variables in its path values with --set NAME=VALUE"
            raise ScriptError(
                "which file this includes is not known, so it is unchecked", hint=hint
            )
        source = super().include(target, is_path, member, options)
        self._times_included[source.name] += 1
        key = source.name, source.text, self._times_included[source.name]
        return self._sources.setdefault(key, source)

    def call_function(self, name: str, arguments: list[str], format: str | None, span: Span) -> str:
        if name not in READ_DATA and UNKNOWN not in "".join([*arguments, format or ""]):
            return super().call_function(name, arguments, format, span)
        caution = self.functions.find(name).review(self.functions.values(name, arguments))
        if caution is not None:
            self.caution(caution, span)
        return UNKNOWN

    def caution(self, message: str, span: Span) -> None:
        self._report.add("caution", message, span)

    def write(self, text: str, span: Span) -> None:
        """Discard the text of a %PUT, which is no part of a check."""

    def unresolved(self, name: str, span: Span) -> str:
        message = f"the macro variable {name.upper()}, which the program does not set"
        self._report.add("input", message, span, f"run with --set {name}=VALUE")
        return UNKNOWN

    def choose_branch(self, span: Span) -> bool:
        self._report.add("unknown", "the outcome of this %IF; both branches were checked", span)
        return self._branches.choose(span)
