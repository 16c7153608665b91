"""The values of a step's variables in every iteration of a batch."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from procsurvey.arrays import Ints, Mask
from procsurvey.expressions.column_values import COLUMN_TYPES, at_row, at_rows, copy_of, put


class BatchValues:
    """Holds a column, or one value for all rows, for each slot that the batch has touched.

    `given` are values that each iteration gets afresh. `guesses` are what each is thought to find
    left by the one before; a slot with neither is guessed to stay as it is in `row`.
    """

    def __init__(
        self, row: Sequence[Any], given: Mapping[int, Any], guesses: Mapping[int, Any], n_rows: int
    ) -> None:
        self._row, self._n_rows = row, n_rows
        self._values = {**guesses, **given}
        self.assigned: dict[int, Mask | None] = dict.fromkeys(given)
        """For each slot that has been written, the rows; None stands for all."""
        self.inherited: set[int] = set()
        """The slots that some row has read before it wrote them."""
        self._owned: set[int] = set()
        """The slots whose columns nothing else refers to, so that they may change in place."""
        self._uniform: list[dict[int, Any]] = [{}]
        """For each open block, the slots known to have one value in all of its rows."""

    def open_block(self) -> None:
        self._uniform.append(self._uniform[-1].copy())

    def close_block(self) -> None:
        self._uniform.pop()

    def whole(self, index: int) -> Any:
        """A slot's present value in every row. This does not count as reading it."""
        return self._values.get(index, self._row[index])

    def read(self, index: int, rows: Ints) -> Any:
        if (value := self._uniform[-1].get(index)) is not None:
            return value
        if index not in self.inherited and not self._is_assigned(index, rows):
            self.inherited.add(index)
        if len(rows) < self._n_rows:
            return at_rows(self.whole(index), rows)
        self._owned.discard(index)
        return self.whole(index)

    def read_untouched(self, indexes: Sequence[int]) -> list[Any] | None:
        """Read slots that still hold the values from before the batch; None if some do not."""
        if not self._values.keys().isdisjoint(indexes):
            return None
        self.inherited.update(indexes)
        return [self._row[index] for index in indexes]

    def _is_assigned(self, index: int, rows: Ints) -> bool:
        if index not in self.assigned:
            return False
        return (mask := self.assigned[index]) is None or bool(mask[rows].all())

    def write(self, index: int, rows: Ints, value: Any, is_whole_block: bool = False) -> None:
        for known in self._uniform:
            known.pop(index, None)
        if len(rows) == self._n_rows:
            self._values[index], self.assigned[index] = value, None
            self._owned.discard(index)
            return
        self.overwrite(index, rows, value)
        if index not in self.assigned:
            self.assigned[index] = np.zeros(self._n_rows, bool)
        if (mask := self.assigned[index]) is not None:
            mask[rows] = True
        if is_whole_block and not isinstance(value, COLUMN_TYPES):
            self._uniform[-1][index] = value

    def overwrite(self, index: int, rows: Ints, value: Any) -> None:
        """Change a slot in some rows. This does not count as writing it."""
        if index not in self._owned:
            self._values[index] = copy_of(self.whole(index), self._n_rows)
            self._owned.add(index)
        self._values[index] = put(self._values[index], rows, value)

    def last_values(self) -> dict[int, Any]:
        """The value that was written last to each slot, in row order."""
        return {
            index: at_row(
                self._values[index], -1 if mask is None else -1 - int(mask[::-1].argmax())
            )
            for index, mask in self.assigned.items()
        }
