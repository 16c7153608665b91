"""Share the iterations of a step, or of a loop, between the two engines.

Columns are tried first. The row engine takes the iteration at which a batch stops, and takes ever
longer turns for as long as batches achieve little.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import chain, repeat
from typing import Any

import numpy as np

from procsurvey.datastep import operations as ops
from procsurvey.datastep.engines.batch_terms import TooLarge
from procsurvey.datastep.engines.batches import MOST_RUNS, Batches
from procsurvey.datastep.engines.endless import EndlessCheck
from procsurvey.datastep.engines.state import StepState
from procsurvey.datastep.loops import check_total, count_passes
from procsurvey.expressions.terms import Constant, Slot, Term

WORTHWHILE = 400
"""About how many iterations the row engine runs in the time that a small batch takes."""
_LONGEST_TURN = 1 << 22
_LONGEST_STRETCH = 1 << 14
_LEAVE = (ops.Jump("leave"),)


class Turns(ABC):
    """Runs what it can of a body in batches, and tells the row engine which iterations to run."""

    def __init__(self, state: StepState, body: ops.Body) -> None:
        self._state = state
        reads = [op for op in body if isinstance(op, ops.Read) and op.point is None]
        self._cursors = [state.cursors[read.source] for read in reads]
        self._most = self._size = state.chunk_rows
        self._rows_due, self._next_turn = 0, 1

    @property
    @abstractmethod
    def _batches(self) -> Batches: ...

    @abstractmethod
    def _run_batch(self, n_rows: int, n_done: int) -> int:
        """Try to run so many iterations after those done, and return how many were run."""

    @abstractmethod
    def _batch_size(self, n_done: int) -> int:
        """The most iterations that the next batch could run, or 0 if it is not worth trying."""

    def _stretches(self, n_done: int, endless: EndlessCheck | None) -> Iterator[range]:
        """Yield the numbers of the row engine's iterations, and run the others in between."""
        if endless is not None:
            endless.begin()
        while True:
            if not self._rows_due and (size := self._batch_size(n_done)):
                n_done += self._try_batch(size, n_done)
            else:
                # Short stretches at first let the time be checked, however long each pass takes.
                size = min(self._rows_due or WORTHWHILE, n_done // 4 + 1, _LONGEST_STRETCH)
                self._rows_due = max(self._rows_due - size, 0)
                yield range(n_done + 1, n_done + size + 1)
                n_done += size
            if endless is not None:
                endless.check(n_done)

    def _try_batch(self, size: int, n_done: int) -> int:
        size = min(size, self._size, *(cursor.available() for cursor in self._cursors))
        try:
            count = self._run_batch(size, n_done) if size else 0
        except TooLarge:
            self._most = self._size = size // 4
            return 0
        if size and count == size:
            self._size, self._next_turn = min(2 * self._size, self._most), 1
        elif count >= WORTHWHILE * self._batches.n_runs > 0:
            self._size, self._rows_due, self._next_turn = min(2 * count, self._most), 1, 1
        else:
            # Guesses that never settled have cost about what the row engine takes for those rows.
            is_unsettled = self._batches.n_runs >= MOST_RUNS
            self._rows_due = max(self._next_turn, size * is_unsettled)
            self._next_turn = min(8 * self._rows_due, _LONGEST_TURN)
        return count


class StepTurns(Turns):
    """The iterations of the step itself. Each begins with the values in `resets`."""

    def __init__(self, state: StepState, resets: dict[int, Any]) -> None:
        super().__init__(state, state.program.body)
        self._resets = resets
        first = state.program.body[0]
        is_opening = isinstance(first, ops.Read) and first.point is None
        self.opening = self._cursors[0] if is_opening else None
        """The cursor of the read with which every iteration begins, if there is one."""

    @cached_property
    def _batches(self) -> Batches:
        return Batches(self._state, self._state.program.body, is_step=True)

    def stretches(self) -> Iterator[range]:
        """The values of _N_ for the row engine. They end if batches use the input up."""
        if not self._state.cursors and not self._state.program.files:
            yield range(1, 2)
            return
        endless = None if self.opening else EndlessCheck(self._state, None)
        for numbers in self._stretches(0, endless):
            if self.opening and not self.opening.available():
                return
            yield numbers

    def _batch_size(self, n_done: int) -> int:
        if self._state.program.files:
            return 0
        # With no read that every iteration makes, nothing tells how many there will be.
        return self._size if self._cursors else n_done * (n_done >= WORTHWHILE)

    def _run_batch(self, n_rows: int, n_done: int) -> int:
        given, counter = self._resets, self._state.program.pdv.counter
        if counter.is_read:
            given = {**given, counter.index: np.arange(n_done + 1.0, n_done + n_rows + 1)}
        return self._batches.run(n_rows, given, {})


class LoopTurns(Turns):
    """The passes of a DO loop that the row engine has come to."""

    def __init__(self, state: StepState, loop: ops.Loop) -> None:
        super().__init__(state, loop.body)
        self._loop = loop
        self._endless = EndlessCheck(state, loop)
        has_loops = any(isinstance(operation, ops.Loop) for operation in ops.walk(loop.body))
        self._n_unchecked = 0 if has_loops else WORTHWHILE

    @cached_property
    def _batches(self) -> Batches:
        loop = self._loop
        opening, closing = ops.If([(loop.test, ())], _LEAVE), ops.If([(loop.until, _LEAVE)])
        return Batches(self._state, [opening, *loop.body, closing, *loop.advance], is_step=False)

    def passes(self) -> Iterable[object]:
        """An item for each pass that the row engine should begin. The loop's tests end it."""
        if (counter := self._loop.counter) is not None:
            is_long = self._batch_size(0) > 0
            if is_long or counter.nests:
                bounds = (counter.index, counter.stop, counter.step)
                check_total(counter, bounds, self._value, self._loop.span)
            if not is_long:
                return repeat(None)
            if not counter.may_end_early:
                return chain.from_iterable(self._stretches(0, None))
        later = chain.from_iterable(self._stretches(self._n_unchecked, self._endless))
        return chain(range(self._n_unchecked), later)

    def _value(self, term: Term) -> Any:
        assert isinstance(term, Slot | Constant)
        return self._state.row[term.index] if isinstance(term, Slot) else term.value

    def _batch_size(self, n_done: int) -> int:
        size: float = n_done
        if (counter := self._loop.counter) is not None:
            size = count_passes(*map(self._value, (counter.index, counter.stop, counter.step)))
        return int(min(size, _LONGEST_TURN)) if size >= WORTHWHILE else 0

    def _run_batch(self, n_rows: int, n_done: int) -> int:
        starts = {}
        if (counter := self._loop.counter) is not None:
            steps = np.full(n_rows, self._value(counter.step))
            steps[0] = self._value(counter.index)
            starts[counter.index.index] = np.cumsum(steps)
        return self._batches.run(n_rows, {}, starts)
