"""Read CSV and other delimited text, a block of lines at a time."""

from __future__ import annotations

import csv
import io
import re
import sys
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from procsurvey.arrays import Ints
from procsurvey.data.dataset import Dataset
from procsurvey.data.files.apostrophes import unguarded
from procsurvey.data.readers import arrow
from procsurvey.data.readers.options import ReadOptions
from procsurvey.data.readers.snapshot import FileSnapshot
from procsurvey.data.readers.tables import spellings
from procsurvey.data.readers.tables.cells import TableFacts
from procsurvey.data.readers.tables.grid import Block, CellBlock, Grid
from procsurvey.data.readers.tables.layout import SAMPLE_ROWS, Layout, Row, find_layout
from procsurvey.data.readers.tables.quoting import Quoting, find_quoting
from procsurvey.data.readers.tables.split_lines import split_lines
from procsurvey.data.readers.tables.text_blocks import PIECE_BYTES, TextFile
from procsurvey.errors import ScriptError
from procsurvey.log import Log
from procsurvey.threads import in_two_threads

T = TypeVar("T")

BLOCK_BYTES = 1 << 22
LATE_FROM_BYTES = 1 << 23
"""Every column of a smaller file is converted at once."""
_BYTES_PER_COLUMN = 1 << 13
"""A block of a wide table is larger, so that each column still has many cells in it."""
_DELIMITERS = {",": "commas", "\t": "tabs", ";": "semicolons", "|": "bars"}
_DECLARED = re.compile(rb'"?sep=([^\n"])"?\n', re.IGNORECASE)
_NOT_A_TABLE = re.compile(rb"\s*(<!doctype|<html|<\?xml|%PDF|\{\s*\"|\[\s*\{)", re.IGNORECASE)
_LONGEST_CELL = 1 << 30
_QUOTING_LINES = 5000


def read_delimited(file: FileSnapshot, how: ReadOptions, log: Log) -> Dataset:
    """Read a delimited text file whole, finding its delimiter, headings and types."""
    text = TextFile(file, how, log)
    head = b"".join(islice(_lines(text), SAMPLE_ROWS))
    if _NOT_A_TABLE.match(head):
        raise text.not_a_table()
    declared = _DECLARED.match(head)
    delimiter = how.delimiter or (declared and declared[1].decode("latin-1"))
    if file.size < LATE_FROM_BYTES:
        how = replace(how, likely_used=None)
    with _long_cells():
        delimiter = delimiter or _find_delimiter(head, how, text.name, log)
        return _read(text, 2 if declared else 1, delimiter, how, log)


@contextmanager
def _long_cells() -> Iterator[None]:
    before = csv.field_size_limit(_LONGEST_CELL)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _unlikely_columns(headings: Sequence[str], likely: Container[str] | None) -> frozenset[int]:
    """The columns whose conversion is put off, if they are enough to repay the checking.

    A program that names no column must use them without names, as when it only saves them.
    """
    if likely is None:
        return frozenset()
    found = {at for at, text in enumerate(headings) if text.isidentifier() and text not in likely}
    return frozenset(found if len(headings) / 2 <= len(found) < len(headings) else ())


def _read(text: TextFile, first_line: int, delimiter: str, how: ReadOptions, log: Log) -> Dataset:
    source, top = text.name, max(how.name_row or 0, how.data_row or 0)
    rows = _rows(_lines(text, first_line), first_line, delimiter, source)
    sample = list(islice(rows, top + SAMPLE_ROWS))
    layout = find_layout(sample, how, source, log)
    if not how.has_names:
        first = next(at for at, cells in sample if at >= (how.data_row or 1) and cells)
        layout = replace(layout, data_row=first)
    width = len(layout.headings)
    if width == 1 and any(d in layout.headings[0] for d in _DELIMITERS):
        message = f"{source} has one column, though its heading looks like several"
        log.warning(message, hint="check DELIMITER=, and that whole lines are not in quotes")
    cells = (cell.strip() for at, row in sample if at >= layout.data_row for cell in row)
    mark = spellings.evident_mark({cell for cell in cells if "." in cell or "," in cell})
    # A name in quotation marks may go on for several lines.
    starts = (at for at, _ in chain(sample, rows) if at >= layout.data_row)
    body = _Body(text, delimiter, replace(layout, data_row=next(starts, sys.maxsize)))
    facts = TableFacts(source, log, body.place, mark, delimiter, how.guessing_rows)
    grid = Grid(width, body.converted, facts, _unlikely_columns(layout.headings, how.likely_used))
    body.report_short_lines(log)
    if mark == ",":
        log.note(f"The numbers in {source} are written with decimal commas.")
    quoting = Quoting()
    if body.has_quotes:
        heading, first_rows = (
            b"".join(islice(_lines(text, line), _QUOTING_LINES)) if line else b""
            for line in (layout.name_row, layout.data_row)
        )
        quoting = find_quoting(heading, first_rows, delimiter, width, grid.distinct_cells)
    return grid.dataset([*map(unguarded, layout.headings)], replace(facts, quoting=quoting))


def _lines(text: TextFile, first: int = 1) -> Iterator[bytes]:
    return islice(chain.from_iterable(map(io.BytesIO, text.blocks(PIECE_BYTES))), first - 1, None)


class _Body:
    """The rows of data in a file.

    A block in which each line is one whole row is split by numpy, two blocks at a time. Any other
    is split by Python's `csv`, which goes on into the next block if a quoted value does.
    """

    def __init__(self, text: TextFile, delimiter: str, layout: Layout) -> None:
        self._text, self._delimiter, self._first_line = text, delimiter, layout.data_row
        self._width = len(layout.headings)
        named = (at + 1 for at, heading in enumerate(layout.headings) if heading.strip())
        self._n_named = max(named, default=self._width)
        """A delimiter after the last heading names no column."""
        self._not_blank = re.compile(rb'[^\s"%s]' % re.escape(delimiter.encode()))
        self.has_quotes = False
        self._start_pass()

    def _start_pass(self) -> None:
        self._edges = [0]
        self._line_numbers: list[range | Ints] = []
        """For each block, the line on which each of its rows starts."""
        self._first_short: tuple[int, int] | None = None
        """The first line with too few values, and how many it has."""
        self._n_short = self._last_filled = 0

    def place(self, row: int) -> str:
        at = bisect_right(self._edges, row) - 1
        return f"line {self._line_numbers[at][row - self._edges[at]]}"

    def converted(self, convert: Callable[[Block], T]) -> Iterator[T]:
        """Go through the file, and yield what a function makes of each block of rows."""
        self._start_pass()

        def attempt(data: bytes) -> tuple[bytes, range | Ints, T | None]:
            block, lines = self._split_quickly(data)
            return data, lines, None if block is None else convert(block)

        blocks = self._blocks()
        # The first block goes alone, since it shows which columns are text.
        attempts = chain(map(attempt, islice(blocks, 1)), in_two_threads(attempt, blocks))
        line = self._first_line
        for data, places, result in attempts:
            if result is not None:
                if self._not_blank.search(data):
                    self._last_filled = line
                if isinstance(places, range):
                    self._note_lines(range(line, line + len(places)))
                    line += len(places)
                else:
                    self._note_lines(line + places)
                    line += data.count(b"\n")
                yield result
                continue
            lines = _Lines(data, (later for later, _, _ in attempts))
            rows = self._data_rows(lines, line)
            while some := _take(rows, 1 + 500_000 // self._width):
                self._note_lines(np.array([number for number, _ in some]))
                columns = zip(*(cells for _, cells in some), strict=True)
                yield convert(CellBlock([*map(arrow.from_texts, columns)]))
            line += lines.count

    def _split_quickly(self, data: bytes) -> tuple[Block | None, range | Ints]:
        """The cells, if numpy can find them, and the place of each row among the lines."""
        if (block := split_lines(data, self._delimiter, self._width)) is not None:
            return block, range(block.n_rows)
        if self._width == 1 or not (b"\n\n" in data or data.startswith(b"\n")):
            return None, range(0)
        lines = data.split(b"\n")
        without_blanks = b"\n".join([*filter(None, lines), b""])
        places = np.flatnonzero([*map(len, lines)])
        return split_lines(without_blanks, self._delimiter, self._width), places

    def _blocks(self) -> Iterator[bytes]:
        n_skipped = self._first_line - 1
        for data in self._text.blocks(max(BLOCK_BYTES, self._width * _BYTES_PER_COLUMN)):
            start = 0
            while n_skipped and start < len(data):
                start, n_skipped = data.index(b"\n", start) + 1, n_skipped - 1
            if data := data[start:]:
                self.has_quotes = self.has_quotes or b'"' in data
                yield data

    def _note_lines(self, numbers: range | Ints) -> None:
        self._line_numbers.append(numbers)
        self._edges.append(self._edges[-1] + len(numbers))

    def _data_rows(self, lines: _Lines, first_line: int) -> Iterator[Row]:
        """The rows up to one that ends a block, each with a cell for every column.

        A blank line is no row, except in a table of one column, where it is a missing value.
        """
        width, source = self._width, self._text.name
        for line, cells in _rows(lines, first_line, self._delimiter, source):
            if any(cell.strip() for cell in cells[width:]):
                raise ScriptError(
                    f"line {line} of {source} has {len(cells)} values for {width} columns",
                    hint="a value that holds the delimiter, such as 1,234, needs quotation marks",
                )
            if is_filled := any(cell.strip() for cell in cells):
                self._last_filled = line
                if len(cells) < self._n_named:
                    self._first_short = self._first_short or (line, len(cells))
                    self._n_short += 1
            if is_filled or len(cells) > 1 or width == 1:
                yield line, (cells + [""] * (width - len(cells)))[:width]
            if lines.is_at_end_of_block:
                return

    def report_short_lines(self, log: Log) -> None:
        if self._first_short is None:
            return
        line, count = self._first_short
        message = (
            f"line {line} of {self._text.name} has values for only {count} of the "
            f"{self._n_named} columns"
        )
        if line == self._last_filled:
            hint = "the file is truncated, or ends with a note that should be removed"
            raise ScriptError(message, hint=hint)
        more = f", and {self._n_short - 1:,} more lines are short too" if self._n_short > 1 else ""
        hint = (
            "check that the file is whole, and that no value in the middle of a line was left out"
        )
        log.warning(f"{message}{more}; the values at the end are taken as missing", hint=hint)


def _take(rows: Iterator[Row], count: int) -> list[Row]:
    with _long_cells():  # A second pass comes after `read_delimited` has returned.
        return list(islice(rows, count))


class _Lines:
    """The lines of a block, and then of as many later blocks as are needed."""

    def __init__(self, first: bytes, later: Iterable[bytes]) -> None:
        self._blocks = chain([first], later)
        self.count, self.is_at_end_of_block = 0, False

    def __iter__(self) -> Iterator[bytes]:
        for data in self._blocks:
            left = len(data)
            for line in io.BytesIO(data):
                left -= len(line)
                self.count, self.is_at_end_of_block = self.count + 1, not left
                yield line


def _rows(lines: Iterable[bytes], first_line: int, delimiter: str, source: str) -> Iterator[Row]:
    """Split lines with Python's `csv`. Yields each record with the line on which it starts."""
    is_over = False
    record: list[str] = []

    def decoded() -> Iterator[str]:
        nonlocal is_over
        for line in map(bytes.decode, lines):
            record.append(line.strip(" \n") + "\n" if delimiter == " " else line)
            yield record[-1]
        is_over = True

    start = first_line
    for cells in csv.reader(decoded(), delimiter=delimiter, skipinitialspace=True):
        if is_over:
            raise ScriptError(
                f"the quotation mark on line {start} of {source} is never closed",
                hint="the file may be truncated",
            )
        if len(record) > 1 and _swallows_rows(record, len(cells), delimiter):
            raise ScriptError(
                f"a quotation mark on line {start} of {source} runs on to line "
                f"{start + len(record) - 1}, over what look like rows of data",
                hint="remove or double the stray quotation mark",
            )
        yield start, cells
        start += len(record)
        record.clear()


def _swallows_rows(lines: Sequence[str], width: int, delimiter: str) -> bool:
    """Whether a record of several lines is badly quoted, or each line looks like a whole row."""
    try:
        next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return width > 2 and {line.count(delimiter) for line in lines} == {width - 1}


def _find_delimiter(data: bytes, how: ReadOptions, source: str, log: Log) -> str:
    """Choose the delimiter from the first lines.

    The one that splits most lines into one number of cells, and then into most cells.
    """
    usual = how.usual_delimiter or ("\t" if ".tsv" in source.lower() else ",")
    lines = [line.decode() for line in islice(io.BytesIO(data), SAMPLE_ROWS) if line.strip()]

    def score(delimiter: str) -> tuple[int, int, bool]:
        widths = [len(cells) for cells in csv.reader(lines, delimiter=delimiter)]
        width, count = Counter(widths or [1]).most_common(1)[0]
        # A lone column of decimal commas splits evenly too, except for its heading.
        has_heading = any(
            len(cells) == width and not spellings.is_number(delimiter.join(cells))
            for cells in csv.reader(lines, delimiter=delimiter)
        )
        splits = width > 1 and (has_heading or widths[0] == width)
        return count * splits, width * splits, delimiter == usual

    best = max([usual, *_DELIMITERS], key=score)
    if best != usual:
        log.note(f"The columns of {source} are separated by {_DELIMITERS[best]}.")
    return best
