"""Read Parquet files, a column or a chunk at a time."""

from __future__ import annotations

import os
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from procsurvey.arrays import CHUNK_ROWS, Values
from procsurvey.data import value_labels
from procsurvey.data.coded_text import CodedText
from procsurvey.data.dataset import Dataset, Variable
from procsurvey.data.formats import FormatCatalog, time_kind
from procsurvey.data.readers import arrow, values
from procsurvey.data.readers.decoder import Decoder
from procsurvey.data.readers.names import kept_label, noted_names
from procsurvey.data.readers.options import ReadOptions
from procsurvey.data.readers.parquet import times
from procsurvey.data.readers.parquet.pandas_index import with_range_index
from procsurvey.data.readers.snapshot import FileSnapshot
from procsurvey.data.saved import SavedMetadata, read_description
from procsurvey.data.storage.columns import Reader, Rows, chunk_rows, count
from procsurvey.data.storage.file_columns import onward_reader
from procsurvey.data.storage.pieces import Piece
from procsurvey.data.storage.work_columns import Vocabulary
from procsurvey.errors import ScriptError
from procsurvey.log import Log
from procsurvey.threads import in_two_threads

# Without a buffer, a reader holds each column's whole row group.
_BUFFER = 1 << 16


@dataclass(frozen=True, eq=False)
class _Parquet:
    """The Source for a Parquet file. Its keys are the positions of the file's fields."""

    file: FileSnapshot
    source: Any
    metadata: Any
    leaves: dict[int, int]
    """The Parquet column of each field that is not nested."""
    periods: Mapping[int, str]
    """The frequency of each field of pandas periods."""
    decoder: Decoder
    """For columns of bytes, and for text that is not the UTF-8 that Parquet requires."""
    as_text: frozenset[int] = frozenset()
    is_saved: bool = False
    """Whether a NaN's bits tell which missing value it is."""

    @property
    def n_rows(self) -> int:
        return int(self.metadata.num_rows)

    @cached_property
    def _edges(self) -> list[int]:
        """The first row of each row group, and the number of rows."""
        groups = map(self.metadata.row_group, range(self.metadata.num_row_groups))
        edges = [*accumulate((group.num_rows for group in groups), initial=0)]
        if edges[-1] != self.n_rows:
            raise self.file.damaged("some of its rows are not there")
        return edges

    @property
    def has_remarks(self) -> bool:
        return self.decoder.has_remarks

    def reader(self, keys: Sequence[int]) -> Reader:
        together = self._onward(keys)

        def read(rows: Rows) -> list[Piece]:
            if count(rows) <= max(2 * CHUNK_ROWS, self.n_rows // 4) or len(keys) == 1:
                return together(rows)
            return [*in_two_threads(lambda key: self._onward([key])(rows)[0], keys)]

        return read

    def _onward(self, keys: Sequence[int]) -> Reader:
        vocabularies = {key: Vocabulary() for key in keys if key in self.as_text}
        usual = chunk_rows(len(keys))

        def chunks(first_group: int, size: int) -> Iterator[list[Piece]]:
            for batch in self.batches(keys, first_group, size):
                with _guarded(self.file):
                    chunk = [
                        self._text(array, vocabularies[key])
                        if key in vocabularies
                        else self._numbers(key, array)
                        for key, array in zip(keys, batch, strict=True)
                    ]
                yield chunk

        def chunks_from(row: int, size: int) -> tuple[int, Iterator[list[Piece]]]:
            group = bisect_right(self._edges, row) - 1
            return self._edges[group], chunks(group, size if usual // 2 <= size <= usual else usual)

        return onward_reader(chunks_from)

    def batches(
        self, keys: Sequence[int], first_group: int = 0, size: int | None = None
    ) -> Iterator[list[arrow.Array]]:
        """Arrow's own arrays, some rows at a time."""
        leaves, done = [self.leaves[key] for key in keys], self._edges[first_group]
        groups = range(first_group, self.metadata.num_row_groups)
        with _guarded(self.file):
            for batch in self._reader().iter_batches(
                size or chunk_rows(len(keys)), groups, leaves, False
            ):
                self.file.check()
                done += batch.num_rows
                yield batch.columns
        if done != self.n_rows:
            raise self.file.damaged("some of its rows are not there")

    def _reader(self) -> Any:
        """Open Arrow's lower-level reader, which takes columns by position so any name is safe."""
        return pq.ParquetFile(
            self.source,
            metadata=self.metadata,
            buffer_size=_BUFFER,
            pre_buffer=False,
            coerce_int96_timestamp_unit=times.INT96_UNIT,
        ).reader

    def _text(self, array: arrow.Array, vocabulary: Vocabulary) -> Piece:
        if vocabulary.is_full and (cells := arrow.fixed_width(array)) is not None:
            return cells
        codes, words = _words(array, self.decoder)
        if (shared := vocabulary.codes_of([*words, ""])) is None:
            return CodedText.from_codes(codes, [*words, ""])
        return CodedText(shared.take(codes), vocabulary.words)

    def _numbers(self, key: int, array: arrow.Array) -> Values:
        if key in self.periods:
            return times.periods(array, self.periods[key])
        if pa.types.is_dictionary(array.type):
            array = array.dictionary_decode()
        if pa.types.is_null(array.type):
            return np.full(len(array), np.nan)
        if pa.types.is_temporal(array.type):
            return times.times(array)
        if pa.types.is_decimal(array.type):
            # By way of text, since the direct cast is not correctly rounded.
            array = array.cast(pa.string()).cast(pa.float64())
        numbers = arrow.numbers(array)
        if not pa.types.is_floating(array.type):
            return numbers
        lost = np.isinf(numbers) if self.is_saved else ~np.isfinite(numbers)
        return np.where(lost, np.nan, numbers) if lost.any() else numbers


@contextmanager
def _guarded(file: FileSnapshot) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
        raise file.damaged(" ".join(str(error).split())[:200]) from None
    file.check()


def _words(array: arrow.Array, decoder: Decoder) -> tuple[Any, list[str]]:
    if not pa.types.is_dictionary(array.type) and not _is_text(array.type):
        array = array.cast(pa.string())
    codes, distinct = arrow.coded(array)
    if "string" in str(distinct.type):
        with suppress(UnicodeDecodeError):
            return codes, [(word or "").rstrip(" ") for word in distinct.to_pylist()]
    cells = [cell or b"" for cell in distinct.cast(pa.large_binary()).to_pylist()]
    return codes, [*map(decoder.texts(cells).__getitem__, cells)]


def _is_text(kind: Any) -> bool:
    if pa.types.is_dictionary(kind):
        return _is_text(kind.value_type)
    return any(word in str(kind) for word in ("string", "binary")) and not kind.num_fields


def _is_number(kind: Any) -> bool:
    if pa.types.is_dictionary(kind):
        return _is_number(kind.value_type)
    tests = ("integer", "floating", "decimal", "boolean", "temporal", "null")
    return any(getattr(pa.types, f"is_{test}")(kind) for test in tests)


def _count_leaves(kind: Any) -> int:
    kind = getattr(kind, "storage_type", kind)
    return sum(_count_leaves(kind.field(at).type) for at in range(kind.num_fields)) or 1


def _open(file: FileSnapshot) -> Any:
    if file.is_copy:
        return pa.BufferReader(file.content or file.read(0, file.size))
    source = pa.OSFile(str(file.path))
    if not os.path.samestat(file.path.stat(), file.status):
        raise ScriptError(f"{file.path} was replaced while it was being opened")
    return source


def read_parquet(file: FileSnapshot, how: ReadOptions, formats: FormatCatalog, log: Log) -> Dataset:
    """Open a Parquet file, with the attributes that were saved in it if they still hold."""
    with _guarded(file):
        source = _open(file)
        parquet = pq.ParquetFile(source, coerce_int96_timestamp_unit=times.INT96_UNIT)
        schema = parquet.schema_arrow
    fields, leaves, periods, leaf = {}, {}, {}, 0
    for at, field in enumerate(schema):
        if (reason := _why_left_out(field)) is None:
            fields[at], leaves[at] = field, leaf
            if frequency := times.period_frequency(field):
                periods[at] = frequency
        elif reason:
            log.note(f"{field.name} in {file.path} was left out: {reason}.")
        leaf += _count_leaves(field.type)
    decoder = how.decoder(file.path, formats)
    storage = _Parquet(file, source, parquet.metadata, leaves, periods, decoder)
    saved = read_description(schema.metadata or {}, file.path)
    if saved and _is_as_saved(storage, fields, saved):
        variables = saved.variables
    else:
        variables = _inferred(storage, fields, saved, log)
    if saved:
        variables = value_labels.restore(variables, saved.value_labels, formats, file.path, log)
    texts = frozenset(key for key, v in zip(fields, variables, strict=True) if v.is_character)
    storage = replace(storage, as_text=texts, is_saved=saved is not None)
    label = saved.label if saved else ""
    dataset = Dataset.of_file(
        str(file.path), dict(zip(fields, variables, strict=True)), storage, label
    )
    return with_range_index(dataset, schema.metadata or {}, log)


def _why_left_out(field: Any) -> str | None:
    """Say why a field is not read: None if it is, and "" for pandas's row numbers."""
    if field.name.startswith("__index_level_"):
        return "" if pa.types.is_integer(field.type) else "it is an index with no name"
    if times.period_frequency(field) is not None:
        return None if times.time_format(field) else "SAS has no such periods"
    is_known = _is_text(field.type) or _is_number(field.type)
    return None if is_known else f"SAS has no type {field.type}"


def _is_as_saved(storage: _Parquet, fields: dict[int, Any], saved: SavedMetadata) -> bool:
    """Whether a file is as procsurvey saved it, so that its metadata can be trusted.

    Other tools carry a file's metadata along while they change its columns, rows and values.

    Measuring the text costs a pass over it, which a file is spared if it is laid out as
    only procsurvey does it: by Zstandard, with a dictionary for text and none for numbers.
    """
    types = [pa.string() if variable.is_character else pa.float64() for variable in saved.variables]
    described = [*zip((variable.name for variable in saved.variables), types, strict=True)]
    if (described, saved.n_rows) != ([(f.name, f.type) for f in fields.values()], storage.n_rows):
        return False
    if pa.string() not in types or not storage.n_rows:
        return True
    group = storage.metadata.row_group(0)
    chunks = (group.column(leaf) for leaf in storage.leaves.values())
    return pa.float64() in types and all(
        (chunk.compression, chunk.has_dictionary_page) == ("ZSTD", kind == pa.string())
        for chunk, kind in zip(chunks, types, strict=True)
    )


def _inferred(
    storage: _Parquet, fields: dict[int, Any], saved: SavedMetadata | None, log: Log
) -> tuple[Variable, ...]:
    """The variables of a file that another program wrote, or may have rewritten."""
    path = storage.file.path
    known = {variable.name: variable for variable in saved.variables} if saved else {}
    names = [field.name for field in fields.values()]
    if list(known) != names:
        names = noted_names(names, path, log)
    groups = [storage.metadata.row_group(at) for at in range(storage.metadata.num_row_groups)]
    variables = {}
    for (key, field), name in zip(fields.items(), names, strict=True):
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        shown, is_text = times.time_format(field), _is_text(kind)
        is_whole = pa.types.is_integer(kind) or (pa.types.is_decimal(kind) and kind.scale <= 0)
        if pa.types.is_floating(kind) and _largest(storage, key, groups) == np.inf:
            values.warn_infinite(name, path, log)
        elif is_whole and kind.bit_width > 32 and _largest(storage, key, groups) >= values.EXACT:
            values.note_long_integers(name, path, log)
            is_text = True
        variable = Variable(name, is_text, 1 if is_text else 8, kept_label(field.name, name), shown)
        if name in known and known[name].is_character == is_text:
            is_other_unit = shown and time_kind(shown) != time_kind(known[name].format)
            variable = replace(known[name], format=shown) if is_other_unit else known[name]
        variables[key] = variable
    return tuple((variables | _measured(storage, variables)).values())


def _largest(storage: _Parquet, key: int, groups: Sequence[Any]) -> float:
    """The largest magnitude in a column, from the file's statistics if it has them."""
    largest = 0.0
    for group in groups:
        figures = group.column(storage.leaves[key]).statistics
        if figures is not None and figures.has_min_max and not isinstance(figures.max, bytes):
            largest = max(largest, abs(float(figures.min)), abs(float(figures.max)))
        elif figures is None or figures.num_values:
            parts = (batch[0].cast(pa.float64(), safe=False) for batch in storage.batches([key]))
            return max((np.fmax.reduce(abs(arrow.numbers(p)), initial=0) for p in parts), default=0)
    return largest


def _measured(storage: _Parquet, variables: dict[int, Variable]) -> dict[int, Variable]:
    """The character variables with lengths that fit their values, which Parquet does not record."""
    keys = [key for key, variable in variables.items() if variable.is_character]
    if not keys:
        return {}
    import pyarrow.compute as pc

    lengths = {key: variables[key].length for key in keys}
    orders: dict[int, dict[str, None]] = {key: {} for key in keys}
    for batch in storage.batches(keys):
        for key, array in zip(keys, batch, strict=True):
            if arrow.is_valid_text(array):
                longest = pc.max(pc.utf8_length(array)).as_py() or 0
            else:
                words = _words(array, storage.decoder)[1]
                longest = max(map(len, words), default=0)
                if pa.types.is_dictionary(array.type) and array.type.ordered:
                    orders[key] |= dict.fromkeys(words)
            lengths[key] = max(lengths[key], longest)
    return {
        key: replace(
            variables[key],
            length=lengths[key],
            categories=tuple(orders[key]) or variables[key].categories,
        )
        for key in keys
    }
