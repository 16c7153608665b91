"""Decode the text in a binary file, whose values may be read long after it was opened."""

from __future__ import annotations

import threading
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress

from procsurvey.charsets import detection, extends_ascii
from procsurvey.charsets.detection import WESTERN, DetectedEncoding
from procsurvey.charsets.names import ANY, find_codec
from procsurvey.data.files.text import report_guess
from procsurvey.log import Log

PASS_THROUGH = "ISO-8859-1"
"""Makes pyreadstat give a character for each byte, so that all text is decoded by one rule."""

_PADDING = b" \x00"
_OPTIONS = "the data set option ENCODING= or LIBNAME's INENCODING="
_MOST_CHECKED = 400


class Decoder:
    """Decodes the text of one file, and warns if its encoding is in doubt.

    ENCODING= counts first, then what the file declares, then `--encoding`, then a guess.

    The guess waits for the first text that is not ASCII. It then goes by that text and by
    `more_text`, so that it does not rest on one short label.
    """

    def __init__(
        self,
        name: object,
        current_log: Callable[[], Log],
        named: str | None = None,
        declared: str | None = None,
        usual: str | None = None,
    ) -> None:
        self.more_text: Callable[[], Iterable[bytes]] = tuple
        self._name, self._current_log, self._usual = str(name), current_log, usual
        self.has_remarks = False
        """Whether it has put anything in the log."""
        self._lock, self._topics_reported = threading.Lock(), set[str]()
        self._checked_words: dict[bytes, None] = {}
        self._is_named = named not in (None, ANY)
        self._stated = None if named == ANY else named or declared
        self._codec = find_codec(self._stated) if self._stated else None
        """Of the text that is not taken as UTF-8; None until that is known."""
        if self._stated and self._codec is None:
            self._codec = usual or "ascii"
            outcome = f"read as {usual}" if usual else "kept as escapes, such as \\xb0"
            remark = f"declares the encoding {declared}, which procsurvey cannot decode"
            self._report("bad bytes", f"{remark}; bytes that are not ASCII are {outcome}")
        elif self._codec in ("utf-8", "ascii"):
            self._codec = None
        elif self._codec == "iso8859-1":
            self._codec = WESTERN
        # SAS passes bytes through unchecked, so UTF-8 turns up in files that declare Latin-1.
        self._tries_utf8 = self._codec in (None, WESTERN)
        self._is_settled = self._stated == "utf-8"
        self.keeps_ascii = self._codec is None or extends_ascii(self._codec)

    def text(self, cell: bytes) -> str:
        return self.texts([cell])[cell]

    def texts(self, cells: Collection[bytes]) -> dict[bytes, str]:
        """Decode cells and remove their padding. Give all that are at hand, for a better guess."""
        if self.keeps_ascii and b"".join(cells).isascii():
            return {cell: cell.rstrip(_PADDING).decode() for cell in cells}
        with self._lock:
            if self._tries_utf8 and self._is_settled:
                with suppress(UnicodeDecodeError):
                    return {cell: cell.rstrip(_PADDING).decode() for cell in cells}
            self._consider(cells)
            return {cell: self._decoded(cell.rstrip(_PADDING)) for cell in cells}

    def passed(self, texts: Iterable[str]) -> dict[str, str]:
        """As `texts`, for what pyreadstat gives under `PASS_THROUGH`."""
        cells = {text: text.encode("latin-1") for text in set(texts)}
        known = self.texts(cells.values())
        return {text: known[cell] for text, cell in cells.items()}

    def _consider(self, cells: Collection[bytes]) -> None:
        if self._codec is None:
            self._choose(_words([*sorted(cells), *(() if self._is_settled else self.more_text())]))
        elif self._codec == WESTERN and not self._is_named and (self._stated or not self._usual):
            self._check_western(cells)
        elif not self._tries_utf8 and not self._is_settled and (words := _words(cells)):
            self._is_settled = True
            if detection.is_all_utf8(words):
                self._report("UTF-8", f"was read as {self._codec}, but looks like UTF-8")

    def _choose(self, words: list[bytes]) -> None:
        others = [word for word in words if detection.as_utf8(word) is None]
        if self._is_settled and not others:
            return
        found = detection.detect(words, self._usual)
        if others and (self._is_settled or found.codec == "utf-8"):
            found = detection.detect(others, self._usual)
            found = DetectedEncoding(
                found.codec, found.remark, found.is_doubtful or found.codec != WESTERN
            )
        else:
            self._tries_utf8 = found.codec in ("utf-8", WESTERN)
        if others and self._stated == "utf-8":
            remark = (
                f"is said to be UTF-8, but has other text, read as {detection.title(found.codec)}"
            )
            found = DetectedEncoding(found.codec, remark, is_doubtful=found.codec != self._usual)
        self._is_settled = True
        self._codec = None if found.codec == "utf-8" else found.codec
        self._checked_words = dict.fromkeys(words)
        if found.is_doubtful:
            self._topics_reported.add("not Western")
        hint = f"name its encoding with --encoding NAME, {_OPTIONS}"
        self.has_remarks |= bool(found.remark)
        report_guess(found, self._name, hint, self._current_log())

    def _check_western(self, cells: Collection[bytes]) -> None:
        """Warn if text that is being read as cp1252 looks like another encoding.

        Any bytes decode as cp1252, so only their look can show that it is wrong.
        """
        if len(self._checked_words) >= _MOST_CHECKED or "not Western" in self._topics_reported:
            return
        new = [
            w
            for w in _words(cells)
            if w not in self._checked_words and detection.as_utf8(w) is None
        ]
        self._checked_words |= dict.fromkeys(new)
        if new and (found := detection.detect(list(self._checked_words))).codec not in (
            WESTERN,
            "utf-8",
        ):
            why = "as it declares" if self._stated else "going by its first text"
            self._report(
                "not Western",
                f"was read as {WESTERN}, {why}, but {detection.western(new[0])[:20]!r} looks like "
                f"{detection.title(found.codec)}",
            )

    def _decoded(self, cell: bytes) -> str:
        codec = self._codec or WESTERN
        if self._tries_utf8 and detection.as_utf8(cell) is not None:
            codec = "utf-8"
        try:
            return detection.western(cell) if codec == WESTERN else cell.decode(codec)
        except UnicodeDecodeError as error:
            # Escapes keep such values different from one another.
            text = cell.decode(codec, "backslashreplace")
            if error.end == len(cell) and error.reason.startswith(("incomplete", "unexpected end")):
                self._report("cut", f"has text that ends in half a character, as in {text[-30:]}")
            else:
                self._report("bad bytes", f"has bytes that are not {codec} text, as in {text[:40]}")
            return text

    def _report(self, topic: str, remark: str) -> None:
        if topic not in self._topics_reported:
            self._topics_reported.add(topic)
            self.has_remarks = True
            hint = f"if it is in another encoding, name that with {_OPTIONS}"
            self._current_log().warning(f"{self._name} {remark}", hint=hint)


def _words(cells: Iterable[bytes]) -> list[bytes]:
    return detection.sample_of(detection.words_in(b"\n".join(cells)))
