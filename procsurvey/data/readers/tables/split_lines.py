"""Find the cells of delimited text in numpy, where each line is one whole row."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from procsurvey.arrays import Ints, Mask, Values, blocks
from procsurvey.data.readers import arrow
from procsurvey.data.readers.tables.cells import TableFacts, plain_mark, plain_numbers
from procsurvey.data.readers.tables.short_numbers import short_numbers

_QUOTE, _NEWLINE = ord('"'), ord("\n")
_CELLS_AT_ONCE = 1 << 18
_BYTES_AT_ONCE = 1 << 17
_PADDING = 8


@dataclass(frozen=True, eq=False)
class SplitLines:
    """A Block of delimited text. A cell is a start and a length in it, inside any quotes."""

    text: Values
    """The bytes, and 8 more so that a word can be read at any cell."""
    is_end: Mask
    """Whether each byte is a delimiter or a newline."""
    starts: Ints
    lengths: Ints
    """Both are rows by columns."""
    has_doubled_quotes: bool

    @property
    def n_rows(self) -> int:
        return len(self.starts)

    @cached_property
    def _longest(self) -> Ints:
        return np.asarray(self.lengths.max(axis=0))

    def filled(self) -> Mask:
        return self._longest > 0

    def texts(self, at: int) -> arrow.Array:
        # Every other string of this array is a cell, and those between are the rest of the lines.
        edges = np.empty(2 * self.n_rows, np.int32)
        edges[::2] = self.starts[:, at]
        edges[1::2] = edges[::2] + self.lengths[:, at]
        buffers = [None, pa.py_buffer(edges), pa.py_buffer(self.text)]
        stretches = pa.Array.from_buffers(pa.string(), len(edges) - 1, buffers)
        places = np.arange(0, len(edges), 2, dtype=np.int32)
        cells = stretches.take(arrow.from_numbers(places, edges[1::2] == edges[::2]))
        return pc.replace_substring(cells, '""', '"') if self.has_doubled_quotes else cells

    def whole_numbers(self) -> Mask:
        """Look at the bytes in order, which is about twice as quick as converting each cell."""
        is_whole, width = self._longest <= 8, self.starts.shape[1]
        last = len(self.text) - _PADDING
        rows_at_once = max(self.n_rows * _BYTES_AT_ONCE // last, 1)
        for rows in blocks(self.n_rows, rows_at_once):
            starts = self.starts[rows].ravel()
            low, high = (
                last if row == self.n_rows else self._line_start(row)
                for row in (rows.start, rows.stop)
            )
            places = _odd_bytes(self.text[low : high + 1], self.is_end[low : high + 1])
            cells = starts.searchsorted((places + low + 1).astype(np.int32), "right") - 1
            is_whole[cells % width] = False
        return is_whole

    def _line_start(self, row: int) -> int:
        start = int(self.starts[row, 0])
        return start - bool(start and self.text[start - 1] == _QUOTE)

    def numbers(self, positions: Sequence[int], facts: TableFacts) -> dict[int, Values]:
        """Each way is tried on the columns that the quicker ones have left."""
        found: dict[int, Values] = {}
        longest = self._longest.tolist()
        for size, mark in ((4, None), (8, plain_mark(facts))):
            if short := sorted(at for at in positions if longest[at] <= size and at not in found):
                found |= self._short_numbers(short, size, mark)
        for at in positions:
            if at not in found and (numbers := plain_numbers(self.texts(at), facts)) is not None:
                found[at] = numbers
        return found

    def _short_numbers(self, columns: list[int], size: int, mark: str | None) -> dict[int, Values]:
        # To convert a few other columns in vain is quicker than to pick out nearly all.
        is_all = 5 * len(columns) > 4 * len(self._longest)
        chosen, table = np.arange(len(self._longest)) if is_all else np.array(columns), None
        has_odd = np.zeros(len(chosen), bool)
        for rows in blocks(self.n_rows, max(_CELLS_AT_ONCE // len(chosen), 1)):
            starts, lengths = (
                a[rows] if is_all else a[rows].take(chosen, 1, mode="clip")
                for a in (self.starts, self.lengths)
            )
            numbers, is_odd = short_numbers(self._words_at(starts, size), lengths, mark)
            table = np.empty((len(chosen), self.n_rows), numbers.dtype) if table is None else table
            table[:, rows] = numbers.T
            if is_odd.any():
                has_odd |= is_odd.any(axis=0)
        assert table is not None
        places = np.flatnonzero(~has_odd & np.isin(chosen, columns)).tolist()
        return {int(chosen[at]): table[at] for at in places}

    def _words_at(self, starts: Ints, size: int) -> Values:
        """The `size` bytes at each of some ascending places, as one integer."""
        low, high = int(starts[0, 0]), int(starts[-1, -1]) + 1
        words: Values = np.ndarray(high - low, f"<u{size}", self.text, low, (1,))
        # `take` begins by making an aligned copy, which pays only if many of the words are taken.
        places = np.subtract(starts, low, dtype=np.intp)
        return words.take(places, mode="wrap") if high - low < 8 * starts.size else words[places]


def _odd_bytes(text: Values, is_end: Mask) -> Ints:
    """A place in each cell that is no plain whole number. `text` is lines, and a byte more."""
    digits = text - np.uint8(ord("0"))
    is_digit = (digits < 10) > is_end
    is_zero = is_digit & (digits == 0)
    is_odd = ~(is_digit | is_end)[:-1]
    is_first = np.concatenate([[True], is_end[:-2]])
    if (is_minus := text[:-1] == ord("-")).any():
        is_odd &= ~(is_minus & is_first & (is_digit ^ is_zero)[1:])
    is_odd |= is_first & is_zero[:-1] & is_digit[1:]
    is_odd[1:] = is_odd[1:] > is_odd[:-1]  # One byte of each run is enough.
    return np.flatnonzero(is_odd)


def _cells_of(opening: Ints, ends: Ints, n_rows: int, width: int) -> Ints:
    """`ends.searchsorted(opening)`, but quicker if every row has quotes in the same columns."""
    if len(opening) and len(ends) == n_rows * width and len(opening) % n_rows == 0:
        columns = ends[:width].searchsorted(opening[: len(opening) // n_rows]).clip(max=width - 1)
        cells: Ints = (np.arange(0, len(ends), width)[:, None] + columns).ravel()
        if (np.where(cells > 0, ends[cells - 1] + 1, 0) == opening).all():
            return cells
    return ends.searchsorted(opening)


def split_lines(data: bytes, delimiter: str, width: int) -> SplitLines | None:
    """None unless each line has `width` cells, and any quotation marks enclose whole cells."""
    if delimiter in ' "\n' or not delimiter.isascii() or not 0 < len(data) < 1 << 31:
        return None
    text = np.frombuffer(data + bytes(_PADDING), np.uint8)
    is_end = text == _NEWLINE
    n_rows = int(np.count_nonzero(is_end))
    is_end |= text == ord(delimiter)
    ends = np.flatnonzero(is_end)
    quotes = np.flatnonzero(text == _QUOTE) if b'"' in data else ends[:0]
    opening, closing = quotes[::2], quotes[1::2]
    if len(opening) != len(closing):
        return None
    doubled = np.flatnonzero(opening[1:] == closing[:-1] + 1)
    opening, closing = np.delete(opening, doubled + 1), np.delete(closing, doubled)
    if not (is_end[closing + 1].all() and (is_end[opening - 1] | (opening == 0)).all()):
        return None
    quoted = _cells_of(opening, ends, n_rows, width)
    if (ends[quoted] < closing).any():  # Delimiters inside quotation marks end no cell.
        inner = ends.searchsorted(closing) - quoted
        earlier = np.cumsum(inner) - inner
        ends = np.delete(ends, np.repeat(quoted - earlier, inner) + np.arange(inner.sum()))
        quoted -= earlier
    if len(ends) != n_rows * width or (text[ends[width - 1 :: width]] != _NEWLINE).any():
        return None
    starts, lengths = np.empty(len(ends), np.int32), ends.astype(np.int32)
    starts[0] = 0
    np.add(lengths[:-1], 1, out=starts[1:])
    lengths -= starts
    starts[quoted] += 1
    lengths[quoted] -= 2
    shape = (n_rows, width)
    return SplitLines(text, is_end, starts.reshape(shape), lengths.reshape(shape), len(doubled) > 0)
