"""The random draws of a batch.

A stream serves the iterations in turn, while a batch asks for each statement's draws for all of
its rows at once. So the draws are dealt out beforehand, by a guess at what each row will ask for.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from procsurvey.arrays import Floats, Ints
from procsurvey.datastep.engines.row_order import in_row_order

if TYPE_CHECKING:
    from procsurvey.expressions.functions.random_stream import RandomStream

Request = tuple[bool, Ints]
"""Whether normal draws are asked for, as opposed to uniform ones, and for which rows."""


class Allocation:
    """A stream's coming draws, shared among the rows of a batch that makes these requests."""

    def __init__(self, stream: RandomStream, requests: Sequence[Request], n_rows: int) -> None:
        self.requests = requests
        self.starts, places = in_row_order([rows for _, rows in requests], n_rows)
        self.is_regular = all(len(rows) == n_rows for _, rows in requests)
        self.is_normal = np.zeros(self.starts[-1], bool)
        for at, (is_normal, _) in zip(places, requests, strict=True):
            if is_normal:
                self.is_normal[at] = True
        self.preview = stream.preview(self.is_normal)


class Draws:
    """Gives out the allocated draws, and records what is really asked for."""

    def __init__(self, allocation: Allocation, n_rows: int) -> None:
        self.allocation, self._n_rows, self._first_wrong = allocation, n_rows, n_rows
        self.requests: list[Request] = []
        self._coming: Ints | None = None
        """The place of each row's next draw. None while all rows have drawn as foreseen."""

    def take(self, is_normal: bool, rows: Ints) -> Floats:
        allocation, turn = self.allocation, len(self.requests)
        values, is_whole = allocation.preview.values, len(rows) == self._n_rows
        is_foreseen = turn < len(allocation.requests) and allocation.requests[turn][0] == is_normal
        if self._coming is None and not (allocation.is_regular and is_whole and is_foreseen):
            self._coming = allocation.starts[:-1] + turn
        self.requests.append((is_normal, rows))
        if self._coming is None:
            return values[turn :: len(allocation.requests)]
        places = self._coming[rows]
        self._coming[rows] = places + 1
        if not len(values):
            return np.full(len(rows), 0.5)
        # A row that asks for more than it was allocated gets another's, and is found out below.
        if (is_wrong := allocation.is_normal.take(places, mode="wrap") != is_normal).any():
            self._first_wrong = min(self._first_wrong, int(rows[is_wrong.argmax()]))
            return np.where(is_wrong, 0.5, values.take(places, mode="wrap"))
        return values.take(places, mode="wrap")

    def first_wrong(self) -> int:
        """The first row that did not draw what it was allocated, or the number of rows."""
        if self._coming is None:
            is_all = self.allocation.is_regular and len(self.requests) == len(
                self.allocation.requests
            )
            return self._n_rows if is_all else 0
        is_wrong = self._coming != self.allocation.starts[1:]
        return min(self._first_wrong, int(is_wrong.argmax()) if is_wrong.any() else self._n_rows)
