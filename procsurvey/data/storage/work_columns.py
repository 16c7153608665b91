"""Columns that steps write: compact blocks of rows, in memory or past the budget on disk."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Self

import numpy as np

from procsurvey.arrays import CHUNK_ROWS, Ints, Values, blocks
from procsurvey.data.coded_text import CodedText, word_array
from procsurvey.data.storage import pieces
from procsurvey.data.storage.budget import Reservation
from procsurvey.data.storage.columns import (
    Column,
    Reader,
    Rows,
    chunk_rows,
    count,
    open_reader,
    shifted,
    span,
    split,
)
from procsurvey.data.storage.pieces import Piece
from procsurvey.data.storage.work_folder import WorkFile

SMALL_ROWS = 1000
"""A data set of no more rows than this is held as plain arrays, outside the budget."""
MOST_WORDS = 32_767
"""A column with more distinct values than this is held as bytes."""
_MOST_CHARACTERS = 1 << 21
_BLOCK_BYTES = 1 << 23


class Vocabulary:
    """The distinct values of one text column, which grow as its chunks come."""

    def __init__(self) -> None:
        self._codes: dict[str, int] = {}
        self._characters = 0
        self.words = word_array(())
        """A new array takes its place when words are added; the old codes stay valid."""
        self.is_full = False

    def codes_of(self, words: Sequence[str]) -> Ints | None:
        """The code of each word, adding those that are new. None once there are too many."""
        if self.is_full:
            return None
        new = [word for word in dict.fromkeys(words) if word not in self._codes]
        self._characters += sum(map(len, new))
        total = len(self._codes) + len(new)
        if total > MOST_WORDS or self._characters > _MOST_CHARACTERS:
            self.is_full = True
            return None
        if new:
            self._codes.update(zip(new, range(len(self._codes), total), strict=True))
            self.words = np.append(self.words, word_array(new))
        kind = pieces.whole_type(total)
        return np.fromiter(map(self._codes.__getitem__, words), kind, len(words))


@dataclass(frozen=True, slots=True)
class _OnDisk:
    """Where a block is in its column's temporary file."""

    start: int
    dtype: np.dtype[Any]


class WorkColumn(Column):
    """A column that is written once, by `append`, and only then read."""

    def __init__(self) -> None:
        self.n_rows = 0
        self._edges = [0]
        self._blocks: list[Values | _OnDisk] = []
        self._reservation = Reservation()
        self._waiting: list[Values] = []
        """The last blocks, if they are past the budget but too short to be worth writing yet."""
        self._overdraft = Reservation()
        self._file: WorkFile | None = None
        self._vocabulary: Vocabulary | None = None
        """Blocks of integers are codes into it, if there is one."""
        self._last_words: Values | None = None
        self._last_codes: Ints | None = None

    def append(self, piece: Piece) -> None:
        """Add rows at the end. They are copied, so the caller may use the array again."""
        for rows in blocks(len(piece), CHUNK_ROWS):
            block = piece[rows]
            if isinstance(block, CodedText) or block.dtype == object:
                self._append_text(CodedText.of(block))
            else:
                narrow = pieces.narrowed(block)
                self._keep(narrow, is_shared=narrow is block)

    def _append_text(self, text: CodedText) -> None:
        self._vocabulary = self._vocabulary or Vocabulary()
        if text.words is not self._last_words:
            text = text.compacted() if len(text.words) > min(len(text), MOST_WORDS) else text
            self._last_codes = self._vocabulary.codes_of(text.words.tolist())
            self._last_words = None if self._last_codes is None else text.words
        if self._last_codes is not None:
            self._keep(self._last_codes.take(text.codes))
            return
        longest = max(map(len, text.words.tolist()))
        for rows in blocks(len(text), _BLOCK_BYTES // max(longest, 1)):
            self._keep(pieces.as_bytes(text[rows]))

    def _keep(self, block: Values, is_shared: bool = False) -> None:
        if self._waiting and self._waiting[0].dtype != block.dtype:
            self._write_waiting()
        is_due = False
        if self._waiting or not self._reservation.grow(block.nbytes):
            n_rows = len(block) + sum(map(len, self._waiting))
            is_due = n_rows >= CHUNK_ROWS or not self._overdraft.grow(block.nbytes, overdraws=True)
            block = block.copy() if is_shared and not is_due else block
            self._waiting.append(block)
        elif is_shared:
            block = block.copy()
        self._blocks.append(block)
        self.n_rows += len(block)
        self._edges.append(self.n_rows)
        if is_due:
            self._write_waiting()

    def _write_waiting(self) -> None:
        """Move the last blocks to disk as one, since each write and each later read has a cost."""
        count, self._file = len(self._waiting), self._file or WorkFile()
        block = np.concatenate(self._waiting) if count > 1 else self._waiting[0]
        self._blocks[-count:] = [_OnDisk(self._file.append(block), block.dtype)]
        self._edges[-count:] = [self.n_rows]
        self._waiting, self._overdraft = [], Reservation()

    @classmethod
    def reader(cls, columns: Sequence[Self]) -> Reader:
        def read(rows: Rows) -> list[Piece]:
            found: list[Piece] = []
            # Columns that were written together have the same blocks, and share the arithmetic.
            for edges, alike in groupby(columns, lambda column: column._edges):
                parts = split(rows, edges)
                shared = list(parts if isinstance(rows, slice) else map(_native, parts))
                found += [column._read(shared, count(rows)) for column in alike]
            return found

        return read

    def _read(self, parts: Sequence[tuple[int, Rows]], n_rows: int) -> Piece:
        return pieces.joined(([self._read_block(*part)] for part in parts), n_rows)[0]

    def _read_block(self, at: int, rows: Rows) -> Piece:
        block = self._blocks[at]
        if isinstance(block, _OnDisk):
            assert self._file is not None
            covered = span(rows)
            start = block.start + covered.start * block.dtype.itemsize
            block = self._file.read(start, block.dtype, count(covered))
            rows = shifted(rows, -covered.start)
        values = block[rows] if isinstance(rows, slice) else block.take(rows, mode="wrap")
        if self._vocabulary is None or values.dtype.kind == "S":
            return values
        return CodedText(values, self._vocabulary.words)


def _native(part: tuple[int, Rows]) -> tuple[int, Rows]:
    """A block's positions in the type to which numpy would convert them for each column."""
    return part[0], np.asarray(part[1], np.intp)


def copied_to_work(columns: Sequence[Column]) -> list[WorkColumn]:
    """Copies that depend on nothing else, made in one pass over columns of one length."""
    copies = [WorkColumn() for _ in columns]
    read = open_reader(columns)
    for rows in blocks(columns[0].n_rows, chunk_rows(len(columns))) if columns else ():
        for copy, piece in zip(copies, read(rows), strict=True):
            copy.append(piece)
    return copies
