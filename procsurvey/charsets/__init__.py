"""Encodings and line ends, for both programs and data files. Start at `decode_text` here.

- `names.py`: Python's codec for each of the names that SAS and SPSS give to encodings.
- `detection.py`: choosing an encoding for text that declares none.
- `spelling.py`: whether decoded words look like real text, which `detection.py` goes by.

Throughout, `named` is the encoding that ENCODING= gives for one file, and `usual` the one that
`--encoding` gives for all.
"""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator

from procsurvey.charsets import detection
from procsurvey.charsets.detection import DetectedEncoding
from procsurvey.charsets.names import ANY, codec_or_any

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_STRAY = re.compile("[\udc80-\udcff]")


def wide_encoding(data: bytes) -> str | None:
    """UTF-16 or UTF-32, if the bytes are in one of them."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Programs and tables are mostly ASCII, so unmarked UTF-16 has a zero in every other byte.
    sample = data[:4096]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) <= len(sample) / 40:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode_text(data: bytes, named: str | None, usual: str | None) -> tuple[str, DetectedEncoding]:
    """Decode a file's bytes, and say which encoding was used.

    A byte-order mark counts first, then ENCODING=, then `--encoding`, then detection.

    Raises UnicodeDecodeError if the encoding is certain and the bytes do not follow it.
    """
    if marked := "utf-8" if data.startswith(codecs.BOM_UTF8) else wide_encoding(data):
        return data.decode(marked), DetectedEncoding(marked)
    if named is not None and (named := codec_or_any(named)) != ANY:
        return _strictly(data, named), _as_named(data, named)
    if usual is not None and usual.startswith(("utf-16", "utf-32")):
        usual = None  # A file in one of these has a mark, or has been found out above.
    if usual is not None and not extends_ascii(usual):
        return _strictly(data, usual), DetectedEncoding(usual)
    try:
        text = data.decode()
    except UnicodeDecodeError as error:
        is_cut = error.reason == "unexpected end of data"
        if is_cut and any(map(detection.is_plainly_utf8, detection.words_in(data[: error.start]))):
            raise
        return _not_utf8(data, error.start, usual)
    if text.isascii():
        return _shifted(data) or (text, DetectedEncoding("utf-8"))
    found = detection.detect(_until_plain(detection.words_in(data)), usual)
    return text if found.codec == "utf-8" else data.decode(found.codec, "backslashreplace"), found


def _shifted(data: bytes) -> tuple[str, DetectedEncoding] | None:
    """Decode ISO 2022 text, which uses only ASCII's bytes and shifts by escape sequences."""
    if b"\x1b$" not in data:
        return None
    codec = "iso2022_kr" if b"\x1b$)C" in data else "iso2022_jp_ext"
    remark = f"has escape sequences, and was read as {codec}"
    return data.decode(codec, "backslashreplace"), DetectedEncoding(codec, remark, True)


def _strictly(data: bytes, codec: str) -> str:
    return detection.western(data) if codec == detection.WESTERN else data.decode(codec)


def _as_named(data: bytes, codec: str) -> DetectedEncoding:
    """The encoding that ENCODING= names, with a warning if the bytes look like UTF-8 instead."""
    if not codec.startswith("utf") and detection.is_all_utf8(
        detection.sample_of(detection.words_in(data))
    ):
        return DetectedEncoding(
            codec, f"was read as {codec}, as ENCODING= says, but looks like UTF-8", True
        )
    return DetectedEncoding(codec)


def _until_plain(words: Iterator[bytes]) -> list[bytes]:
    """Take words up to the first that is plainly UTF-8, as that one settles the encoding."""
    seen = []
    for word in words:
        seen.append(word)
        if detection.is_plainly_utf8(word):
            break
    return seen


def _not_utf8(data: bytes, first_fault: int, usual: str | None) -> tuple[str, DetectedEncoding]:
    """Decode bytes that are not valid UTF-8. `first_fault` is the offset of the first bad one."""
    line = max(data.rfind(end, 0, first_fault) for end in (b"\n", b"\r")) + 1
    before, after = detection.words_in(data[:line]), detection.words_in(data, line)
    words = list(dict.fromkeys([*detection.sample_of(before), *detection.sample_of(after)]))
    found = detection.detect(words, usual)
    if found.codec == "utf-8":
        text = data.decode("utf-8", "surrogateescape")
        return _STRAY.sub(lambda byte: detection.WESTERN_TABLE[ord(byte[0]) & 0xFF], text), found
    try:
        return _strictly(data, found.codec), found
    except UnicodeDecodeError as error:
        place = data.count(b"\n", 0, error.start) + 1
        remark = (
            f"was read as {detection.title(found.codec)}, but line {place:,} has bytes that are "
            "not such text; they are kept as escapes, such as \\xb0"
        )
        return data.decode(found.codec, "backslashreplace"), DetectedEncoding(
            found.codec, remark, True
        )


def extends_ascii(codec: str) -> bool:
    """Whether ASCII's bytes always stand for ASCII's characters."""
    is_stateful = codec.startswith(("iso2022", "hz", "utf-7"))
    return not is_stateful and b"a0".decode(codec, "replace") == "a0"


def plain_newlines(text: str) -> str:
    if "\r" not in text:
        return text
    # A file converted to CRLF twice has two returns on each line.
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
