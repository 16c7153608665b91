"""Lines of raw data, held a block at a time as bytes with the place of each line."""

from __future__ import annotations

import codecs
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from procsurvey.arrays import Ints
from procsurvey.charsets import wide_encoding
from procsurvey.data.files.packed import ZIP_MARKS, unpacked
from procsurvey.errors import ScriptError

BLOCK_BYTES = 1 << 23
_LINE_FEED, _RETURN, _BLANK = b"\n\r "


@dataclass(frozen=True)
class Block:
    """Line i is `data[starts[i] : ends[i]]`. At least one byte follows each line."""

    data: bytes
    starts: Ints
    ends: Ints

    @classmethod
    def of(cls, lines: Sequence[str]) -> Block:
        """Make a block from lines that have one Latin-1 character for each byte."""
        lengths = np.fromiter(map(len, lines), np.intp, len(lines))
        ends = np.cumsum(lengths + 1) - 1
        return cls(("\n".join(lines) + "\n").encode("latin-1"), ends - lengths, ends)

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, lines: slice) -> Block:
        """Some lines, of which there must be at least one."""
        starts, ends = self.starts[lines], self.ends[lines]
        if len(starts) == len(self):
            return self
        return Block(self.data[starts[0] : ends[-1] + 1], starts - starts[0], ends - starts[0])

    @cached_property
    def array(self) -> NDArray[np.uint8]:
        return np.frombuffer(self.data, np.uint8)

    @cached_property
    def _text(self) -> str:
        return self.data.decode("latin-1")

    def texts(self, starts: Ints, ends: Ints) -> list[str]:
        text = self._text
        return [text[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]

    def blank_lines(self) -> Ints:
        """The lines that hold nothing but blanks."""
        lines: Ints = np.arange(len(self))
        for offset in range(16):
            places = self.starts[lines] + offset
            is_blank = self.array.take(places, mode="clip") == _BLANK
            lines = lines[is_blank | (places >= self.ends[lines])]
            if not len(lines):
                break
        rest = zip(self.starts[lines].tolist(), self.ends[lines].tolist(), strict=True)
        blank: Ints = lines[np.array([not self.data[a:b].strip(b" ") for a, b in rest], bool)]
        return blank


class Lines:
    """The lines that an INFILE statement selects, cut to `most_columns`.

    `blocks` is called once here to measure them, and again for each pass over them.
    """

    def __init__(
        self, blocks: Callable[[], Iterator[Block]], first: int, last: int | None, most_columns: int
    ) -> None:
        self._blocks, self._first, self._last, self._most = blocks, first, last, most_columns
        self.count, self.shortest, longest = 0, most_columns, 0
        blank: list[Ints] = [np.arange(0)]
        for block in self._selected():
            lengths = block.ends - block.starts
            self.shortest = min(self.shortest, int(lengths.min()))
            longest = max(longest, int(lengths.max()))
            blank.append(self._cut(block).blank_lines() + self.count)
            self.count += len(block)
        self.longest, self.is_cut = min(longest, most_columns), longest > most_columns
        self.blank = np.concatenate(blank)
        """The numbers of the blank lines, counted from 0."""

    def _selected(self) -> Iterator[Block]:
        n_before = 0
        for block in self._blocks():
            stop = len(block) if self._last is None else min(self._last - n_before, len(block))
            if (start := max(self._first - 1 - n_before, 0)) < stop:
                yield block[start:stop]
            n_before += len(block)
            if self._last is not None and n_before >= self._last:
                return

    def _cut(self, block: Block) -> Block:
        if (block.ends - block.starts).max() <= self._most:
            return block
        return Block(block.data, block.starts, np.minimum(block.ends, block.starts + self._most))

    def blocks(self) -> Generator[Block, None, None]:
        """Every line again."""
        n_lines = 0
        for block in self._selected():
            if (n_lines := n_lines + len(block)) > self.count:
                break
            yield self._cut(block)
        if n_lines != self.count:
            raise ScriptError("the INFILE's file changed while it was being read")


class NotPlain(Exception):
    """The file cannot be read a block at a time, and must be decoded whole."""


def file_stretches(path: Path) -> Iterator[bytes]:
    """A file's bytes, unpacked, in stretches of whole lines. May raise NotPlain."""
    with path.open("rb") as outer, unpacked(outer, path) as inner:
        file = inner[1] if inner else outer
        data = file.read(BLOCK_BYTES)
        if data.startswith((*ZIP_MARKS, codecs.BOM_UTF8 * 2)) or wide_encoding(data):
            raise NotPlain
        while data:
            if not data.endswith(b"\n"):
                data += (rest := file.readline(BLOCK_BYTES))
                if len(rest) == BLOCK_BYTES:
                    raise NotPlain
            coming = file.read(BLOCK_BYTES)
            if len(coming) < 8:
                data, coming = data + coming, b""
            if not coming and b"\x1a" in data[-4:]:
                data = data.rstrip(b"\r\n").rstrip(b"\x1a")
            if data and not data.endswith((b"\n", b"\r")):
                data += b"\r\n"
            if data:
                yield data
            data = coming


def block_of(data: bytes, line_ending: str | None) -> Block:
    """Find the lines of a stretch. `line_ending` is TERMSTR=; mixed endings then raise NotPlain."""
    array = np.frombuffer(data, np.uint8)
    feeds = ends = np.flatnonzero(array == _LINE_FEED)
    n_returns = 0
    if b"\r" in data:
        ends = feeds - (array[feeds - 1] == _RETURN)
        n_returns = int((feeds - ends).sum())
        if n_returns < np.count_nonzero(array == _RETURN):
            if line_ending is not None:
                raise NotPlain
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            return block_of(data, None)
    if line_ending not in (None, "lf") and n_returns < len(feeds):
        raise NotPlain
    return Block(data, np.append(0, feeds[:-1] + 1), ends)
