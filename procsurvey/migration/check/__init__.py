"""`procsurvey check`: what in a program will not run, found without reading any data.

Start at `check_programs` here, and then `dry_run.py`, which expands and plans each step.

- `host.py` answers the macro processor's requests when no step runs.
- `unknown_values.py` deals with %IF conditions and macro values that only data would settle.
- `planning.py` plans each distinct step once.
- `inputs.py` finds the data sets, files and formats that a program needs from outside.
- `findings.py` collects the results, and `render.py` prints them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from procsurvey.errors import ScriptError
from procsurvey.language.decoding import read_source
from procsurvey.migration.check.dry_run import DryRun, SharedByPasses
from procsurvey.migration.check.findings import Report
from procsurvey.migration.check.render import as_json, as_text
from procsurvey.migration.check.unknown_values import BranchChoices
from procsurvey.runtime.context import Context


def check_programs(
    paths: Sequence[str], make_context: Callable[[], Context], format: str
) -> tuple[str, int]:
    """Check some files and folders. Returns the report, as "text" or "json", and the exit code."""
    reports = [_check(path, make_context) for path in dict.fromkeys(_programs(paths))]
    text = as_json(reports) if format == "json" else as_text(reports)
    return text, max(report.exit_code for report in reports)


def _programs(paths: Sequence[str]) -> Iterator[str]:
    for path in paths:
        if not Path(path).is_dir():
            yield path
            continue
        found = sorted(file for file in Path(path).rglob("*.[sS][aA][sS]") if file.is_file())
        if not found:
            raise ScriptError(f"the folder {path} holds no .sas files")
        yield from map(str, found)


def _check(path: str, make_context: Callable[[], Context]) -> Report:
    """Check one program, with as many dry runs as it takes to follow each %IF both ways."""
    report = Report(path)
    try:
        source = report.source = read_source(path, make_context().libraries.paths.usual_encoding)
    except ScriptError as error:
        report.add_error(error)
        return report
    branches, shared = BranchChoices(), SharedByPasses()
    while branches.start_pass():
        DryRun(make_context(), report, branches, shared).run(source)
    for span in branches.untried():
        report.add("error", "too many conditions depend on data to follow this one both ways", span)
    return report
