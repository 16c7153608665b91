"""Gather the rows that a step writes to one data set."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from procsurvey.arrays import Floats, Ints
from procsurvey.data.builder import DatasetBuilder
from procsurvey.data.coded_text import CodedText
from procsurvey.data.dataset import Dataset, Variable
from procsurvey.data.stack import side_by_side, stack
from procsurvey.datastep.engines.cursor import Cursor
from procsurvey.datastep.outputs import Destination
from procsurvey.datastep.pdv import StepVariable
from procsurvey.datastep.read_order import index_type
from procsurvey.datastep.source import Source
from procsurvey.expressions.column_values import Column, column_of
from procsurvey.expressions.rows import RowCompiler
from procsurvey.expressions.terms import Kind

_LISTED_VALUES = 1 << 16
"""About how many values the row engine gathers before they become arrays."""
MOST_POSITIONS = 1 << 25
"""Past this many row numbers, the rows that they choose are copied, so as to free the memory."""


def is_shared(variable: StepVariable, source: Source) -> bool:
    """Whether outputs can show the source's own column, since the step never changes it."""
    is_unchanged = variable.n_sources == 1 and not variable.n_assignments
    is_plain = variable.initial is None and not variable.is_shortened
    return is_unchanged and is_plain and source.can_share(variable)


class _SharedRows:
    """The rows of a source that an output has, for the variables that it shares."""

    def __init__(self, source: Source, variables: Sequence[StepVariable]) -> None:
        self._whole = source.view(variables)
        self._run = range(0)
        """The rows so far, for as long as they are consecutive."""
        self._chosen: list[Ints] = []
        self._n_chosen = 0
        self._copies: list[Dataset] = []

    def add(self, positions: Floats) -> None:
        rows = positions.astype(index_type(self._whole.n_rows))
        start = self._run.start if self._run else int(rows[0])
        run = range(start, start + len(self._run) + len(rows))
        follows = not self._chosen and start >= 0 and rows[0] == start + len(self._run)
        if follows and rows[-1] == run[-1] and (rows[1:] > rows[:-1]).all():
            self._run = run
            return
        self._chosen.append(rows)
        self._n_chosen += len(rows)
        if self._n_chosen + len(self._run) > MOST_POSITIONS:
            self._copies.append(self._view().copied())
            self._run, self._chosen, self._n_chosen = range(0), [], 0

    def _view(self) -> Dataset:
        run = self._run
        if not self._chosen:
            return self._whole.take(slice(run.start, run.stop))
        first = np.arange(run.start, run.stop, dtype=self._chosen[0].dtype)
        self._chosen = [np.concatenate([first, *self._chosen])]
        return self._whole.take(self._chosen.pop())

    def finish(self) -> Dataset:
        return stack([*self._copies, self._view()]) if self._copies else self._view()


class Collector:
    """Takes one destination's rows from both engines, in order.

    Of a row it keeps the slots in `indexes`: the variables that the step computes, and the place
    of each cursor from whose source the others come.
    """

    def __init__(self, destination: Destination, cursors: Sequence[Cursor]) -> None:
        self._destination = destination
        self.is_null = destination.ref.name.lower() == "_null_"
        own = dict.fromkeys(destination.variables)
        self._shared: dict[int, _SharedRows] = {}
        for cursor in cursors:
            source = cursor.source
            if shared := [v for v in source.variables if v in own and is_shared(v, source)]:
                self._shared[cursor.index] = _SharedRows(source, shared)
                for variable in shared:
                    del own[variable]
        self._own = list(own)
        self.indexes = [*(variable.index for variable in own), *self._shared]
        self._builder = DatasetBuilder(Variable(v.name, v.kind == "c", v.length) for v in own)
        self._listed: list[Any] = []

    def next_write(self, code: RowCompiler) -> list[str]:
        """Code that writes the row."""
        if self.is_null:
            return []
        # A row with no variables must still leave a mark.
        values = "".join(f"row[{index:d}], " for index in self.indexes) or "None,"
        listed, most = code.name(self._listed), max(_LISTED_VALUES, 256 * len(self.indexes))
        return [
            f"{listed}.extend(({values}))",
            f"if {code.name(len)}({listed}) > {most:d}: {code.name(self._flush)}()",
        ]

    def _flush(self) -> None:
        if self._listed:
            width = len(self.indexes) or 1
            kinds: list[Kind] = [variable.kind or "n" for variable in self._own]
            kinds += ["n" for _ in self._shared]
            columns = [column_of(self._listed[at::width], kind) for at, kind in enumerate(kinds)]
            n_rows = len(self._listed) // width
            self._listed.clear()
            self.extend(columns, n_rows)

    def extend(self, columns: Sequence[Any], n_rows: int) -> None:
        """Write one or more rows, given as a column for each of `indexes`."""
        self._flush()
        self._builder.append([*map(_as_stored, self._own, columns)], n_rows)
        for rows, positions in zip(self._shared.values(), columns[len(self._own) :], strict=True):
            rows.add(positions)

    def finish(self) -> Dataset:
        self._flush()
        parts = [self._builder.finish(), *(rows.finish() for rows in self._shared.values())]
        values = side_by_side(parts).select(v.name for v in self._destination.variables)
        shape = self._destination.shape
        pairs = zip(shape.variables, values.storage, strict=True)
        return replace(Dataset.of_storage(pairs, values.n_rows, shape.name), label=shape.label)


def _as_stored(variable: StepVariable, values: Column) -> Column:
    """Merge equal values of text, and truncate numbers whose LENGTH is less than 8."""
    if isinstance(values, CodedText):
        return values.map(str)
    if not variable.is_shortened:
        return values
    mask = np.uint64(2**64 - 256 ** (8 - variable.length))
    cut = (np.ascontiguousarray(values).view(np.uint64) & mask).view(np.float64)
    return np.where(np.isnan(values), values, cut)
