"""Columns of a file whose rows are records of one length, as in sas7bdat and XPORT."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate
from typing import Protocol

import numpy as np

from procsurvey.arrays import Floats, Ints, Values, blocks
from procsurvey.data.dataset import Dataset, FormatSpec
from procsurvey.data.readers.decoder import Decoder
from procsurvey.data.readers.sas.cell_coder import CellCoder
from procsurvey.data.readers.snapshot import FileSnapshot
from procsurvey.data.storage.columns import (
    Reader,
    Rows,
    chunk_rows,
    count,
    shifted,
    span,
    split,
)
from procsurvey.data.storage.pieces import Piece, joined
from procsurvey.errors import ScriptError
from procsurvey.threads import in_two_threads

BLOCK_BYTES = 1 << 22
"""The most that is read from a file at a time."""


@dataclass(frozen=True, slots=True)
class Field:
    """Where a variable lies within a record."""

    offset: int
    width: int
    is_character: bool

    @property
    def padded_width(self) -> int:
        """The width in whole words of 8 bytes, which numpy copies fastest."""
        return -(-self.width // 8) * 8


@dataclass(frozen=True, slots=True)
class Extent:
    """A stretch of a file: equally spaced pages, each of which has the same number of records."""

    start: int
    """The offset of the first record."""
    n_pages: int
    page_size: int
    rows_per_page: int


Block = tuple[Values, Ints | None]
"""Some records as an array of pages by records by bytes, and which of them are asked for, counting
through the pages, or None for all. Each record has 8 more bytes after it that may be read."""


class RecordLayout(Protocol):
    """Where a file's records are."""

    @property
    def n_rows(self) -> int: ...

    def blocks(self, rows: Rows, needed: int) -> Iterator[Block]:
        """Read some records, or at least the first `needed` bytes of each.

        A block may be overwritten by the next.
        """


class PlainLayout:
    """Records that are not compressed."""

    def __init__(self, file: FileSnapshot, extents: Sequence[Extent], length: int) -> None:
        self._file, self._extents, self._length = file, extents, length
        self._edges = [*accumulate((e.n_pages * e.rows_per_page for e in extents), initial=0)]
        self.n_rows = self._edges[-1]

    def blocks(self, rows: Rows, needed: int) -> Iterator[Block]:
        buffer, length = np.empty(0, np.uint8), self._length
        for at, inside in split(rows, self._edges):
            extent = self._extents[at]
            per_page, page_size = extent.rows_per_page, extent.page_size
            for first, n_rows, chosen in _whole_pages(inside, extent):
                page, skipped = divmod(first, per_page)
                shape = (-(-n_rows // per_page), min(n_rows, per_page))
                size = (shape[0] - 1) * page_size + shape[1] * length
                buffer = buffer if len(buffer) >= size + 8 else np.empty(size + 8, np.uint8)
                self._file.read_into(
                    extent.start + page * page_size + skipped * length, buffer[:size]
                )
                yield (
                    np.ndarray((*shape, length + 8), np.uint8, buffer, 0, (page_size, length, 1)),
                    chosen,
                )
        self._file.check()


@dataclass(frozen=True, eq=False)
class Records:
    """The Source for a file of records. Its keys are places in `fields`."""

    layout: RecordLayout
    fields: Sequence[Field]
    to_numbers: Callable[[Values, int], Floats]
    """Decodes numbers of a width, given as 8 bytes each with zeros at the end. May reuse them."""
    decoder: Decoder

    @property
    def n_rows(self) -> int:
        return self.layout.n_rows

    @property
    def has_remarks(self) -> bool:
        return self.decoder.has_remarks

    def reader(self, keys: Sequence[int]) -> Reader:
        fields = [self.fields[key] for key in keys]
        coders = {at: CellCoder(self.decoder) for at, f in enumerate(fields) if f.is_character}
        size = chunk_rows(sum(field.padded_width // 8 for field in fields))

        def coded(chunk: list[Values]) -> list[Piece]:
            return [coders[at].code(c) if at in coders else c for at, c in enumerate(chunk)]

        def read(rows: Rows) -> list[Piece]:
            parts = [
                shifted(part, rows.start) if isinstance(rows, slice) else rows[part]
                for part in blocks(count(rows), size)
            ]
            each = in_two_threads if len(parts) > 2 else map
            return joined(map(coded, each(partial(self._chunk, fields), parts)), count(rows))

        return read

    def first_texts(self) -> list[bytes]:
        """The distinct character values of the first rows, undecoded."""
        fields = [field for field in self.fields if field.is_character]
        length = sum(field.width for field in self.fields)
        n_rows = min(self.n_rows, max(BLOCK_BYTES // length, 1)) if fields else 0
        columns = self._chunk(fields, slice(0, n_rows)) if n_rows else []
        beyond_ascii = (cells for cells in columns if cells.view(np.uint8).max() > 127)
        return [cell for cells in beyond_ascii for cell in dict.fromkeys(cells.tolist())]

    def _chunk(self, fields: Sequence[Field], rows: Rows) -> list[Values]:
        """Numbers as float64, and text as it is in the file."""
        kinds = [np.dtype("u8" if f.width <= 8 else f"V{f.padded_width}") for f in fields]
        columns = [np.empty(count(rows), kind) for kind in kinds]
        done = 0
        for records, chosen in self.layout.blocks(rows, max(f.offset + f.width for f in fields)):
            shape = records.shape[:2]
            place = slice(done, done + (shape[0] * shape[1] if chosen is None else len(chosen)))
            pages = None if chosen is None else np.divmod(chosen, shape[1])
            for field, column in zip(fields, columns, strict=True):
                cells = records[..., field.offset : field.offset + column.itemsize].view(
                    column.dtype
                )
                if pages is None:
                    column[place].reshape(cells.shape)[:] = cells
                else:
                    column[place] = cells[..., 0][pages]
            done = place.stop
        return [self._decoded(field, cells) for field, cells in zip(fields, columns, strict=True)]

    def _decoded(self, field: Field, cells: Values) -> Values:
        if extra := field.padded_width - field.width:
            last_words = cells.view("<u8").reshape(len(cells), -1)[:, -1]
            last_words &= np.uint64((1 << 8 * (8 - extra)) - 1)
        if field.is_character:
            return cells.view(f"S{field.padded_width}")
        return self.to_numbers(cells, field.width)


def _whole_pages(rows: Rows, extent: Extent) -> Iterator[tuple[int, int, Ints | None]]:
    """Cover some rows of an extent with blocks that are whole pages, or lie within one page.

    Yields each block's first row, its number of rows, and those asked for, or None for all.
    """
    covered, per_page = span(rows), extent.rows_per_page
    step = max(BLOCK_BYTES // extent.page_size, 1) * per_page
    first_page = min(-(-covered.start // per_page) * per_page, covered.stop)
    last_page = max(covered.stop // per_page * per_page, first_page)
    edges = sorted({covered.start, *range(first_page, last_page, step), last_page, covered.stop})
    for at, inside in split(rows, edges):
        yield edges[at], edges[at + 1] - edges[at], None if isinstance(inside, slice) else inside


def with_decoded_labels(dataset: Dataset, decoder: Decoder) -> Dataset:
    """Decode the names and labels, which so far have one character for each byte."""
    texts = (text for variable in dataset.variables for text in (variable.name, variable.label))
    known = decoder.passed([dataset.label, *texts])
    if all(text == decoded for text, decoded in known.items()):
        return dataset
    variables = (replace(v, name=known[v.name], label=known[v.label]) for v in dataset.variables)
    return replace(dataset, variables=tuple(variables), label=known[dataset.label])


def format_spec(text: str | None) -> FormatSpec | None:
    """A file's format or informat; None if there is none, or if it makes no sense."""
    try:
        spec = FormatSpec.parse(text or "")
    except ScriptError:
        return None
    return spec if spec.width or spec.name not in ("", "$") else None
