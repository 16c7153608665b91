"""Run a program in three ways, require that they agree, and give its data sets as plain lists."""

from contextlib import ExitStack
from dataclasses import dataclass
from unittest import mock

from procsurvey.data import missing
from procsurvey.datastep.engines import by_rows
from procsurvey.datastep.engines.runner import run_step
from procsurvey.language.decoding import decode
from procsurvey.runtime.context import Context
from procsurvey.session import execute


def _plain(value):
    """None for the ordinary missing value, and ".A" for a special one."""
    if value == value:
        return value
    return None if missing.tag_of(value) == "." else f".{missing.tag_of(value)}"


@dataclass
class Outcome:
    context: Context
    ways: list
    """For each DATA step, whether it ran on columns from start to end."""

    def dataset(self, name=None):
        return self.context.libraries.work[name or self.context.last.name.lower()]

    def columns(self, name=None):
        return {v.name: [*map(_plain, x.tolist())] for v, x in self.dataset(name).columns()}

    def rows(self, name=None):
        return list(zip(*self.columns(name).values(), strict=True))

    def messages(self, level):
        found = [entry.message for entry in self.context.log.entries if entry.level == level]
        return [message for message in found if "seconds of real time" not in message]

    def noted(self, text):
        return any(text in message for message in self.messages("NOTE"))

    def everything(self):
        work = self.context.libraries.work
        data = {name: (work[name].variables, self.columns(name)) for name in work}
        # Of several characters that columns cut in two, each way may show a different one.
        levels = map(self.messages, ("NOTE", "WARNING", "ERROR", "TEXT"))
        return data, [[text.partition(" in two, ")[0] for text in level] for level in levels]


BY_ROWS = {
    "engines.batches.Batches.run": lambda *_: 0,
    "compiler.tabular_read": lambda *_: None,
    "engines.collector.is_shared": lambda *_: False,
    "engines.state.is_shared": lambda *_: False,
}
"""The plain way, with no batches, no shared columns and no reading of text by columns."""


def tiny(rows=3):
    """Settings under which a few rows meet every threshold that large data would."""
    return {
        "engines.state.CHUNK_ROWS": rows,
        "engines.turns.WORTHWHILE": 2,
        "engines.batches.LEAST_GROUPS": 1,
        "engines.batch_terms.MOST_HELD": 40 * rows,
        "engines.collector.MOST_POSITIONS": 2 * rows,
        "by_groups.CHUNK_ROWS": rows,
        "text.lines.LARGE_FILE": 0,
        "text.blocks.BLOCK_BYTES": 40 * rows,
        "text.values.FEW_LINES": 0,
    }


def run_one_way(source, settings=None, data=None):
    outcome = Outcome(Context(), [])
    outcome.context.libraries.work.update(data or {})

    def spy(program, log):
        with mock.patch.object(by_rows, "run_by_rows", side_effect=by_rows.run_by_rows) as rows:
            results = run_step(program, log)
        outcome.ways.append(not rows.called)
        return results

    with ExitStack() as stack:
        for name, value in {"plan.run_step": spy, **(settings or {})}.items():
            stack.enter_context(mock.patch(f"procsurvey.datastep.{name}", value))
        execute(decode(source, "<test>"), outcome.context)
    return outcome


def run(source, may_fail=False):
    usual = run_one_way(source)
    assert may_fail or not usual.messages("ERROR"), usual.messages("ERROR")
    for settings in (BY_ROWS, tiny()):
        assert usual.everything() == run_one_way(source, settings).everything()
    return usual


def table(name, variables, *lines):
    """A step that makes a data set from lines of values."""
    return f"data {name}; input {variables}; datalines;\n" + "\n".join(lines) + "\n;\n"
