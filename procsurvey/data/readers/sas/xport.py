"""Read SAS transport (XPORT) files of versions 5 and 8.

The layout is public: SAS technical paper TS-140. pyreadstat reads only a file's first member,
and takes a truncated file for a shorter one.
"""

from __future__ import annotations

import struct
from dataclasses import replace
from functools import partial
from itertools import accumulate

import numpy as np

from procsurvey.arrays import Floats, Values, blocks
from procsurvey.charsets import detection
from procsurvey.data import missing
from procsurvey.data.dataset import Dataset, Variable
from procsurvey.data.formats import FormatCatalog
from procsurvey.data.readers.decoder import Decoder
from procsurvey.data.readers.options import ReadOptions
from procsurvey.data.readers.sas.records import (
    Extent,
    Field,
    PlainLayout,
    Records,
    format_spec,
    with_decoded_labels,
)
from procsurvey.data.readers.snapshot import SMALL_FILE, FileSnapshot
from procsurvey.errors import ScriptError, some_of
from procsurvey.threads import in_two_threads

_CARD = 80
_HEADER = b"HEADER RECORD*******"
_NAMESTR = struct.Struct(">h2xh2x8s40s8shh4x8shh4x32s")
_MISSING = np.zeros(256)
_MISSING[[ord(tag) for tag in missing.TAGS]] = [missing.special(tag) for tag in missing.TAGS]
_SCALES = np.ldexp(
    np.repeat([1.0, -1.0], 128), 4 * (np.arange(256, dtype=np.int32) % 128 - 64) - 56
)
"""What a number's fraction is multiplied by, for each value of its first byte."""


def xport_members(file: FileSnapshot) -> dict[str, tuple[int, int]]:
    """Where each member starts and ends, by name."""
    if file.size % _CARD or not file.read(0, _CARD).startswith(_HEADER + b"LIB"):
        raise file.damaged("a transport file is a header and whole records of 80 bytes")
    parts = blocks(file.size, _CARD << 14)
    found = (in_two_threads if file.size > SMALL_FILE else map)(
        partial(_member_starts, file), parts
    )
    starts = [start for some in found for start in some]
    file.check()
    if not starts:
        raise file.damaged("it has no data sets")
    members = {}
    for start, end in zip(starts, [*starts[1:], file.size], strict=True):
        is_long = file.read(start, _CARD).startswith(_HEADER + b"MEMBV8")
        name = _passed(file.read(start + 2 * _CARD + 8, 32 if is_long else 8))
        members[detection.as_utf8(name.encode("latin-1")) or name] = (start, end)
    return members


def _member_starts(file: FileSnapshot, part: slice) -> list[int]:
    """Search part of a file for the headers of members, since none records its size."""
    data = np.empty(part.stop - part.start, np.uint8)
    file.read_into(part.start, data)
    first_words = data.view(np.uint64)[:: _CARD // 8]
    headers = np.flatnonzero(first_words == np.frombuffer(_HEADER, np.uint64, 1))
    is_member = data.view(f"S{_CARD}")[headers].astype("S24") == _HEADER + b"MEMB"
    return list((part.start + _CARD * headers[is_member]).tolist())


def read_xport(file: FileSnapshot, how: ReadOptions, formats: FormatCatalog) -> Dataset:
    """Open the member of a transport file that `how` names, or its only one."""
    members, member = xport_members(file), how.member
    names = [name for name in members if member is None or name.lower() == member.lower()]
    if len(names) != 1:
        hint = f"use LIBNAME x XPORT '{file.path}'; and name one, as in x.{next(iter(members))}"
        raise ScriptError(f"{file.path} holds the data sets {some_of(members)}", hint=hint)
    try:
        return _read_member(file, *members[names[0]], how.decoder(file.path, formats))
    except (ValueError, IndexError, struct.error):
        raise file.damaged("its list of variables cannot be read") from None


def _read_member(file: FileSnapshot, start: int, end: int, decoder: Decoder) -> Dataset:
    head = file.read(start, 5 * _CARD)
    size, count = int(head[74:78]), int(head[4 * _CARD + 53 : 4 * _CARD + 58])
    is_long = head.startswith(_HEADER + b"MEMBV8")
    at = start + len(head)
    entries = file.read(at, size * count)
    at += _whole_cards(len(entries))
    variables = [_variable(entries, n * size, is_long) for n in range(count)]
    # The file gives each variable's position too, but not always that in its own records.
    *offsets, length = accumulate((variable.length for variable in variables), initial=0)
    fields = [Field(o, v.length, v.is_character) for o, v in zip(offsets, variables, strict=True)]
    if file.read(at, _CARD).startswith(_HEADER + b"LABELV"):
        at = _read_long_labels(file, at, variables)
    header = file.read(at, _CARD)
    if not header.startswith(_HEADER + b"OBS"):
        raise ValueError
    first = at + _CARD
    n_rows = _count_rows(file, first, end, length, header) if fields else 0
    layout = PlainLayout(file, [Extent(first, n_rows, length, 1)], length)
    storage = Records(layout, fields, _numbers, decoder)
    label = _passed(head[3 * _CARD + 32 : 3 * _CARD + 72])
    decoder.more_text = storage.first_texts
    dataset = Dataset.of_file(str(file.path), dict(enumerate(variables)), storage, label)
    return with_decoded_labels(dataset, decoder)


def _passed(data: bytes) -> str:
    """Trim a name or label, and keep one character for each byte until the encoding is known."""
    return data.rstrip(b" \x00").decode("latin-1")


def _whole_cards(length: int) -> int:
    return -(-length // _CARD) * _CARD


def _variable(data: bytes, at: int, is_long: bool) -> Variable:
    kind, width, name, label, *specs, long_name = _NAMESTR.unpack_from(data, at)
    if width < 1 or (kind != 2 and width > 8):
        raise ValueError
    shown, read = (
        format_spec(f"{_passed(stem)}{size or ''}.{places or ''}")
        for stem, size, places in (specs[:3], specs[3:])
    )
    name = (_passed(long_name) if is_long else "") or _passed(name)
    return Variable(name, kind == 2, width, _passed(label), shown, read)


def _read_long_labels(file: FileSnapshot, at: int, variables: list[Variable]) -> int:
    """Apply the labels and formats that did not fit before, and return where they end."""
    header = file.read(at, _CARD)
    n_texts = 4 if header.startswith(_HEADER + b"LABELV9") else 2
    count, first = int(header[48:].split()[0][:15]), at + _CARD
    at = first
    for _ in range(count):
        number, *sizes = struct.unpack(f">{n_texts + 1}H", file.read(at, 2 * n_texts + 2))
        at += 2 * n_texts + 2
        texts = []
        for size in sizes:
            texts.append(_passed(file.read(at, size)))
            at += size
        old = variables[number - 1]
        shown, read = map(format_spec, texts[2:] or ["", ""])
        variables[number - 1] = replace(
            old, label=texts[1], format=shown or old.format, informat=read or old.informat
        )
    return first + _whole_cards(at - first)


def _count_rows(file: FileSnapshot, start: int, end: int, length: int, header: bytes) -> int:
    """Count a member's observations.

    Version 5 has no count; its last record is filled up with fewer than 80 blanks.
    """
    n_rows = (end - start) // length
    rest = end - start - n_rows * length
    if rest >= _CARD or file.read(end - rest, rest).strip(b" \x00"):
        raise file.damaged(f"it ends in the middle of observation {n_rows + 1:,}")
    declared = header[48:63].strip()
    if header.startswith(_HEADER + b"OBSV8") and declared.isdigit() and int(declared):
        if int(declared) > n_rows:
            raise file.damaged(f"it has {n_rows:,} of its {int(declared):,} observations")
        return int(declared)
    while n_rows and rest + length < _CARD and not file.read(end - rest - length, length).strip():
        n_rows, rest = n_rows - 1, rest + length
    return n_rows


def _numbers(cells: Values, width: int) -> Floats:
    """Decode numbers of 2 to 8 bytes.

    IBM's floating point: a sign, a power of 16 in excess 64, and a fraction of 56 bits.

    A fraction of zero is a missing value if the first byte is its tag, and otherwise is zero.
    """
    bits = cells.view(">i8").astype(np.int64)
    first = cells.view(np.uint8)[::8].astype(np.intp)
    bits &= (1 << 56) - 1
    numbers: Floats = _SCALES.take(first)
    numbers *= bits
    special = np.flatnonzero(bits == 0)
    numbers[special] = _MISSING.take(first[special])
    return numbers
