"""Find the values of list input in a whole block of lines at once."""

from __future__ import annotations

from functools import cached_property, reduce

import numpy as np

from procsurvey.arrays import Ints, Mask, blocks
from procsurvey.datastep.text.blocks import Block
from procsurvey.datastep.text.records import Records

_QUOTE, _APOSTROPHE, _BLANK = b"\"' "
_TILE = 1 << 14


class SplitLines:
    """The first `most` values of each line of a block. `counts` tells how many a line has.

    Lines with unusual quotation marks are left to `Records.words`, which has the full rules.
    """

    def __init__(self, block: Block, records: Records, most: int) -> None:
        self._block, self._is_dsd, self._most = block, records.node.dsd, most
        self._width = len(records.delimiters[0])
        is_delimiter = _delimiters(block, records.delimiters)
        self._odd: Ints = np.arange(0)
        if self._is_dsd:
            self._marks: Ints = np.flatnonzero(is_delimiter)[:: self._width]
            if b'"' in block.data or b"'" in block.data:
                self._heed_quotes(is_delimiter)
        else:
            is_delimiter[block.ends] = is_delimiter[block.starts - 1] = True
            edges = np.flatnonzero(np.diff(is_delimiter, prepend=True))
            self._marks, self._word_ends = edges[::2].copy(), edges[1::2].copy()
        self._first = self._marks.searchsorted(block.starts)
        self.counts = self._marks.searchsorted(block.ends) - self._first
        if self._is_dsd:
            self.counts += block.ends > block.starts
        odd_lines = (
            block.texts(block.starts[self._odd], block.ends[self._odd]) if len(self._odd) else []
        )
        self._odd_spans = np.zeros((len(odd_lines), most, 2), np.intp)
        for at, line in enumerate(odd_lines):
            spans = records.words(line, most)
            self._odd_spans[at, : len(spans)], self.counts[self._odd[at]] = spans, len(spans)
        self._fewest = int(self.counts.min())

    def _heed_quotes(self, is_delimiter: Mask) -> None:
        """Drop the delimiters within double quotes, and find the lines that are not so simple."""
        block, data = self._block, self._block.array
        marks = np.flatnonzero((data == _QUOTE) | (data == _APOSTROPHE))
        lines = block.starts.searchsorted(marks, "right") - 1
        is_inside = (lines >= 0) & (marks < block.ends[lines])
        marks, lines = marks[is_inside], lines[is_inside]
        opens_value = (marks == block.starts[lines]) | is_delimiter[marks - 1]
        is_double = data[marks] == _QUOTE
        is_odd = np.zeros(len(block), bool)
        is_odd[lines[~is_double & (opens_value | (data[marks - 1] == _BLANK))]] = True
        marks, lines, opens_value = marks[is_double], lines[is_double], opens_value[is_double]
        counts = np.bincount(lines, minlength=len(block))
        is_closing = (np.arange(len(marks)) - (np.cumsum(counts) - counts)[lines]) % 2 == 1
        ends_value = (marks + 1 == block.ends[lines]) | is_delimiter[marks + 1]
        is_doubled = data[np.where(is_closing, marks + 1, marks - 1)] == _QUOTE
        is_odd[lines[~(np.where(is_closing, ends_value, opens_value) | is_doubled)]] = True
        is_odd |= counts % 2 == 1
        self._odd = np.flatnonzero(is_odd)
        # Each quoted stretch holds a run of the delimiters, and few hold any.
        bounds = self._marks.searchsorted(marks[~is_odd[lines]])
        if len(bounds) and (bounds[::2] < bounds[1::2]).any():
            is_quoted = np.cumsum(np.bincount(bounds, minlength=len(self._marks) + 1)[:-1]) % 2
            self._marks = self._marks[is_quoted == 0]

    def _by_place(self, positions: Ints) -> Ints:
        """Arrange each line's first positions as a column, a few lines at a time for the cache."""
        table = np.empty((self._most, len(self._block)), np.intp)
        places = np.arange(self._most)[:, None]
        for lines in blocks(len(self._block), _TILE // self._most):
            table[:, lines] = positions.take(self._first[lines] + places, mode="clip")
        return table

    @cached_property
    def _tables(self) -> list[Ints]:
        return [
            *map(self._by_place, [self._marks] if self._is_dsd else [self._marks, self._word_ends])
        ]

    def field(self, place: int) -> tuple[Ints, Ints]:
        """Where the value at this place starts and ends in each line. A missing one is empty."""
        block = self._block
        if not len(self._marks):
            starts, ends = block.starts, block.ends
        elif self._is_dsd:
            (marks,) = self._tables
            starts = marks[place - 1] + self._width if place else block.starts
            ends = marks[place]
            if place + 1 >= self._fewest:
                ends = np.where(place + 1 < self.counts, ends, block.ends)
        else:
            starts, ends = (table[place] for table in self._tables)
        if place >= self._fewest or len(self._odd):
            is_present = place < self.counts
            starts, ends = (np.where(is_present, bound, block.ends) for bound in (starts, ends))
            starts[self._odd], ends[self._odd] = (
                self._odd_spans[:, place].T + block.starts[self._odd]
            )
        return starts, ends


def _delimiters(block: Block, delimiters: list[str]) -> Mask:
    """The bytes that are part of a delimiter."""
    first, *others = (delimiter.encode("latin-1") for delimiter in delimiters)
    if len(first) > 1:
        changed = np.frombuffer(block.data.replace(first, b"\n" * len(first)), np.uint8)
        return np.asarray(changed != block.array, bool)
    return np.asarray(reduce(np.logical_or, (block.array == m[0] for m in (first, *others))), bool)
