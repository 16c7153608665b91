"""A step's place in one of its sources, with the chunk of that source that is in memory."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import Any

from procsurvey.arrays import Mask
from procsurvey.data.coded_text import Stored, as_array
from procsurvey.datastep.operations import Read
from procsurvey.datastep.pdv import StepVariable
from procsurvey.expressions.column_values import as_list, concatenated
from procsurvey.expressions.rows import RowCompiler
from procsurvey.log import Log
from procsurvey.progress import track

_LISTED_VALUES = 1 << 16
"""The most values that become Python objects at a time."""


class Cursor:
    """Reads `variables` from a source, a chunk at a time, or under POINT= all at once.

    The number of the last read, counted from 0, is in the row at `index`, where outputs can
    record it. `columns` hold the reads from `start` up to `stop`.
    """

    def __init__(
        self, read: Read, variables: Sequence[StepVariable], row: list[Any], size: int
    ) -> None:
        self.source, self.point, self.variables, self._row = read.source, read.point, variables, row
        self.index, self.n_sought = len(row), 0
        row.append(-1.0)
        self.start = self.stop = 0
        self.columns: list[Stored] = []
        self._chunks = self.source.chunks(variables, size)
        self._shown = track(self._chunks, "DATA step", -(-self.source.n_reads // size))
        self.resume()

    @property
    def n_done(self) -> int:
        return int(self._row[self.index]) + 1

    @cached_property
    def fresh(self) -> list[Mask | None]:
        """For each variable that may change between reads, the reads that overwrite it."""
        may_change = [v.n_assignments or v.n_sources > 1 for v in self.variables]
        pairs = zip(self.variables, may_change, strict=True)
        return [self.source.fresh(variable) if may else None for variable, may in pairs]

    def available(self) -> int:
        """How many of the coming reads are in memory. If none is, the next chunk is loaded."""
        if self.n_done == self.stop < self.source.n_reads:
            size, self.columns = next(self._shown)
            self.start, self.stop = self.stop, self.stop + size
        return self.stop - self.n_done

    def load_all(self) -> None:
        if self.stop < self.source.n_reads:
            parts = (columns for _, columns in self._chunks)
            self.columns = [*map(concatenated, zip(*parts, strict=True))]
            self.stop = self.source.n_reads

    def close(self) -> None:
        self._chunks.close()
        self.columns = []

    def resume(self) -> None:
        """Make the row engine's next read follow the last one, whichever engine made that."""
        self.rows = chain.from_iterable(self._listed())

    def _listed(self) -> Iterator[Iterator[Sequence[Any]]]:
        size, most = 16, max(_LISTED_VALUES // (len(self.variables) + 1), 16)
        while count := min(self.available(), size):
            first, size = self.n_done, min(4 * size, most)
            part = slice(first - self.start, first - self.start + count)
            lists = [as_list(column[part]) for column in self.columns]
            lists += [f[first : first + count].tolist() for f in self.fresh if f is not None]
            yield zip(map(float, range(first, first + count)), *lists, strict=True)

    def next_read(self, code: RowCompiler) -> list[str]:
        """Code for the next read, which leaves alone what the source does not overwrite."""
        places, flags, updates = [f"row[{self.index:d}]"], [], []
        for variable, fresh in zip(self.variables, self.fresh, strict=True):
            place = f"row[{variable.index:d}]"
            places.append(place if fresh is None else code.temporary())
            if fresh is not None:
                flags.append(code.temporary())
                updates.append(f"if {flags[-1]}: {place} = {places[-1]}")
        loop = f"for {', '.join(places + flags)}, in {code.name(self)}.rows: break"
        return [loop, "else: return 'stop'", *updates]

    def seeker(self, log: Log, on_error: Callable[[], None]) -> Callable[[], None]:
        """Make the read of POINT=. As in SAS, a number that is no observation's reads nothing."""
        assert self.point is not None
        row, n_reads, point = self._row, self.source.n_reads, self.point.index
        self.load_all()
        pairs = zip(self.variables, self.columns, strict=False)
        columns = [(variable.index, as_array(column).item) for variable, column in pairs]
        noted = False

        def seek() -> None:
            nonlocal noted
            self.n_sought += 1
            if 1 <= row[point] < n_reads + 1:
                position = int(row[point]) - 1
                row[self.index] = float(position)
                for index, item in columns:
                    row[index] = item(position)
                return
            on_error()
            if not noted:
                noted = True
                log.note(f"POINT= asked for an observation outside 1 to {n_reads}; none was read.")

        return seek
