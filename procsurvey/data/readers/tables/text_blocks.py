"""Read a text file of any size and encoding as blocks of whole lines of UTF-8."""

from __future__ import annotations

import codecs
from collections.abc import Iterable, Iterator

import numpy as np

from procsurvey.arrays import blocks
from procsurvey.charsets import decode_text, detection, extends_ascii, wide_encoding
from procsurvey.charsets.names import ANY, codec_or_any
from procsurvey.data.files.text import ENCODING_HINT, report_guess, text_of, undecodable
from procsurvey.data.readers.options import ReadOptions
from procsurvey.data.readers.snapshot import FileSnapshot
from procsurvey.errors import ScriptError
from procsurvey.log import Log

DECODED_WHOLE = 1 << 23
"""A file up to this size is decoded at once. For a larger one, an excerpt shows the encoding."""
PIECE_BYTES = 1 << 18
_EXCERPT_PIECES = 64
_HEAD = 4096
_STRAY_BYTES = {0xDC00 + byte: detection.WESTERN_TABLE[byte] for byte in range(128, 256)}


class TextFile:
    """A text file whose encoding is known, and that can be gone through any number of times."""

    def __init__(self, file: FileSnapshot, how: ReadOptions, log: Log) -> None:
        self.name, self._file, self._log = str(file.path), file, log
        self._whole: bytes | None = None
        self._codec: str | None = None
        """None if the bytes are UTF-8 already."""
        self._is_certain = self._has_warned = False
        head = file.read(0, min(_HEAD, file.size))
        if b"\x00" in head and not wide_encoding(head) and not how.encoding:
            raise self.not_a_table()  # A guess at its encoding would only mislead.
        if file.size <= DECODED_WHOLE:
            data = file.read(0, file.size)
            self._whole = text_of(data, self.name, how.encoding, log, how.usual_encoding)[
                0
            ].encode()
        else:
            self._choose_codec(head, how)

    def not_a_table(self) -> ScriptError:
        hint = "the kinds are CSV, Parquet, sas7bdat, XPORT, Excel, Stata and SPSS"
        return ScriptError(f"{self.name} is damaged, or is no kind of data file", hint=hint)

    def blocks(self, size: int) -> Iterator[bytes]:
        """Blocks of about `size` bytes. Every line ends with a plain newline.

        A byte-order mark is left out, as are blank lines and Ctrl-Z at the end of the file.
        """
        rest, is_first = b"", True
        for piece in self._utf8(size):
            if b"\x00" in piece:
                raise self.not_a_table()
            while is_first and piece.startswith(codecs.BOM_UTF8):
                piece = piece[len(codecs.BOM_UTF8) :]
            is_first &= not piece
            # The last line with text on it is held back, in case it is the last of the file.
            end = len(piece.rstrip(b"\r\n\x1a"))
            if cut := max(piece.rfind(b"\n", 0, end), piece.rfind(b"\r", 0, end)) + 1:
                yield _plain_newlines(b"".join([rest, memoryview(piece)[:cut]]))
                rest = b""
            rest += piece[cut:]
        if last := rest.rstrip(b"\r\n").rstrip(b"\x1a").rstrip(b"\r\n"):
            yield _plain_newlines(last) + b"\n"

    def _utf8(self, size: int) -> Iterator[bytes]:
        if (whole := self._whole) is not None:
            return (whole[part] for part in blocks(len(whole), size))
        pieces = self._file.pieces(size)
        return pieces if self._codec is None else self._transcoded(pieces, self._codec)

    def _choose_codec(self, head: bytes, how: ReadOptions) -> None:
        """Follow the rules of `decode_text`, but show it only an excerpt."""
        marked = "utf-8" if head.startswith(codecs.BOM_UTF8) else wide_encoding(head)
        named = how.encoding and codec_or_any(how.encoding)
        usual = how.usual_encoding or "utf-8"
        is_foreign = not extends_ascii(usual) and not usual.startswith(("utf-16", "utf-32"))
        self._codec = marked or (named if named != ANY else None) or (usual if is_foreign else None)
        self._is_certain = self._codec is not None
        if self._codec is not None and (self._codec != named or not extends_ascii(self._codec)):
            return
        if all(
            piece.isascii() and b"\x1b" not in piece for piece in self._file.pieces(PIECE_BYTES)
        ):
            self._codec = None
            return
        excerpt, is_utf8 = self._excerpt()
        if _is_plain_ascii(excerpt):
            self._codec = None
            return
        try:
            found = decode_text(excerpt, how.encoding, how.usual_encoding)[1]
        except UnicodeDecodeError:  # Going through the file will tell where.
            self._codec, self._is_certain = self._codec or "utf-8", True
            return
        report_guess(found, self.name, ENCODING_HINT, self._log)
        self._codec = None if is_utf8 and found.codec == "utf-8" else found.codec
        self._has_warned = found.is_doubtful or found.codec == "utf-8"

    def _excerpt(self) -> tuple[bytes, bool]:
        """The first lines beyond ASCII, and the first that are not UTF-8; and whether all is UTF-8.

        The lines that are passed over stay as blank ones, so that line numbers hold.
        """
        kept: list[bytes] = []
        room, is_utf8, n_passed = _EXCERPT_PIECES, True, 0
        for piece in whole_lines(self._file.pieces(PIECE_BYTES)):
            is_ascii = _is_plain_ascii(piece)
            if is_utf8 and not is_ascii and not _is_utf8(piece):
                room, is_utf8 = _EXCERPT_PIECES, False
            if room and not is_ascii:
                kept += [b"\n" * n_passed, piece]
                room, n_passed = room - 1, 0
            elif room or is_utf8:
                n_passed += int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))
            else:
                break
        return b"".join(kept), is_utf8

    def _transcoded(self, pieces: Iterable[bytes], codec: str) -> Iterator[bytes]:
        decoder, done = codecs.getincrementaldecoder(codec)(), 0
        for piece in pieces:
            done += len(piece)
            state, is_last = decoder.getstate(), done == self._file.size
            try:
                if codec == detection.WESTERN:
                    text = detection.western(piece)
                else:
                    text = decoder.decode(piece, is_last)
            except UnicodeDecodeError as error:
                self._report_bad_bytes(error, done - len(error.object) + error.start)
                decoder.setstate(state)
                decoder.errors = "surrogateescape" if codec == "utf-8" else "backslashreplace"
                text = decoder.decode(piece, is_last).translate(_STRAY_BYTES)
                decoder.errors = "strict"
            yield text.encode()

    def _report_bad_bytes(self, error: UnicodeDecodeError, place: int) -> None:
        if self._is_certain:
            raise undecodable(self.name, error.encoding, place) from None
        if not self._has_warned:
            self._has_warned = True
            self._log.warning(
                f"{self.name} was read as {detection.title(self._codec or '')}, but from byte "
                f"{place + 1:,} on it has bytes that are not such text; they are kept as escapes, "
                "such as \\xb0",
                hint=ENCODING_HINT,
            )


def whole_lines(pieces: Iterable[bytes]) -> Iterator[bytes]:
    """The same bytes, cut only after line ends."""
    rest = b""
    for piece in pieces:
        if cut := piece.rfind(b"\n") + 1 or piece.rstrip(b"\r").rfind(b"\r") + 1:
            yield b"".join([rest, memoryview(piece)[:cut]])
            rest = b""
        rest += piece[cut:]
    yield rest


def _is_plain_ascii(data: bytes) -> bool:
    """Whether bytes are ASCII, without the escape sequences by which ISO 2022 shifts out of it."""
    return data.isascii() and not (b"\x1b" in data and b"\x1b$" in data)


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeDecodeError:
        return False
    return True


def _plain_newlines(data: bytes) -> bytes:
    """As `charsets.plain_newlines`, for bytes."""
    if b"\r" not in data:
        return data
    if b"\r" not in (plain := data.replace(b"\r\n", b"\n")):
        return plain
    return data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
