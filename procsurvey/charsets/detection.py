"""Choose the encoding of text that does not declare one, from its words that are not ASCII."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

from procsurvey.charsets import spelling
from procsurvey.charsets.names import find_codec

WESTERN = "cp1252"
# As Windows does, keep the five bytes that cp1252 leaves undefined, and so keep values apart.
WESTERN_TABLE = "".join(bytes([b]).decode(WESTERN, "ignore") or chr(b) for b in range(256))

_DOUBLE_BYTE = {
    "cp949": "Korean",
    "gb18030": "simplified Chinese",
    "cp950": "traditional Chinese",
    "cp932": "Japanese",
    "euc_jp": "Japanese",
}
_SCRIPTS = {
    **_DOUBLE_BYTE,
    **dict.fromkeys(("cp1251", "koi8-r", "cp866", "iso8859-5"), "Cyrillic"),
    **dict.fromkeys(("cp1250", "iso8859-2"), "Central European"),
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp1255": "Hebrew",
    "cp1256": "Arabic",
    "cp1257": "Baltic",
    "cp874": "Thai",
    "cp850": "Western European, from DOS",
    "mac-roman": "Western European, from an old Mac",
    WESTERN: "Western European",
}
_OTHER_WESTERN = ("cp850", "mac-roman")
_DETECTOR_NAMES = {"cp950": "big5", "euc_jp": "euc-jp"}
_DETECTED = {"big5hkscs": "cp950", "euc_jis_2004": "euc_jp", "gbk": "gb18030"}

# Later bytes of a character can be those of ASCII's letters, digits and brackets.
_WORD = re.compile(rb"[0-9@-~\x80-\xff]+")
# The characters with which Western SAS draws tables, in a listing or in OPTIONS FORMCHAR=.
_RULES = re.compile(rb"\x82\x83\x84\x85\x86|\x83{6}")
_NUMBER_AND_LETTER = re.compile(rb"[0-9]+[\x80-\xff]")
_BLOCK = 1 << 14
_MOST_BLOCKS = 64
_MOST_WORDS = 400


@dataclass(frozen=True, slots=True)
class DetectedEncoding:
    """The encoding chosen for a file, with any remark for the log.

    The remark is a warning if the choice `is_doubtful`, and otherwise a note.
    """

    codec: str
    remark: str = ""
    """What to tell the user, as the rest of a sentence that begins with the file's name."""
    is_doubtful: bool = False

    @property
    def column_codec(self) -> str:
        """The codec in which column INPUT counts bytes. UTF-16 and UTF-32 count as UTF-8."""
        return "utf-8" if self.codec.startswith(("utf", "iso2022")) else self.codec


def western(data: bytes) -> str:
    """Decode as cp1252, keeping the five bytes that it leaves undefined."""
    return codecs.charmap_decode(data, "strict", WESTERN_TABLE)[0]


def words_in(data: bytes, start: int = 0) -> Iterator[bytes]:
    """Yield the words that are not ASCII, from the first blocks of the data that have any."""
    n_blocks = 0
    while start < len(data) and n_blocks < _MOST_BLOCKS:
        end = data.find(b"\n", start + _BLOCK, start + 4 * _BLOCK)
        if end < 0:
            rest = _WORD.match(data, start + _BLOCK)
            end = rest.end() if rest else start + _BLOCK
        if not (block := data[start:end]).isascii():
            n_blocks += 1
            yield from (word for word in dict.fromkeys(_WORD.findall(block)) if not word.isascii())
        start = end


def sample_of(words: Iterable[bytes]) -> list[bytes]:
    """Take the first few hundred distinct words, which are enough to judge an encoding by."""
    return list(dict.fromkeys(islice(words, 10 * _MOST_WORDS)))[:_MOST_WORDS]


def as_utf8(word: bytes) -> str | None:
    """Decode a word as UTF-8, or return None.

    A last character that a field's width cut in half is dropped, if the rest is plainly UTF-8.
    """
    try:
        return word.decode()
    except UnicodeDecodeError as error:
        whole = word[: error.start]
        is_cut = error.reason == "unexpected end of data" and not whole.isascii()
        return whole.decode() if is_cut and spelling.is_plainly_utf8(whole.decode()) else None


def is_plainly_utf8(word: bytes) -> bool:
    return spelling.is_plainly_utf8(as_utf8(word) or "")


def is_all_utf8(words: Sequence[bytes]) -> bool:
    return any(map(is_plainly_utf8, words)) and all(map(as_utf8, words))


def detect(words: Sequence[bytes], usual: str | None = None) -> DetectedEncoding:
    """Choose an encoding from a sample of words.

    `usual`, from `--encoding`, is chosen unless the words are plainly UTF-8 or cannot be in it.
    """
    others = [word for word in words if as_utf8(word) is None]
    if not others:
        return _utf8_or(usual, words)
    n_plain = sum(map(is_plainly_utf8, words))
    if n_plain >= len(others):
        return _mostly_utf8(others)
    if usual is None:
        return _legacy(words, n_plain)
    if all(_fits(word, usual) for word in words):
        return DetectedEncoding(usual)
    return instead_of(usual, _legacy(words, n_plain))


def instead_of(usual: str, found: DetectedEncoding) -> DetectedEncoding:
    """Add to `found` a warning that it was used in place of what `--encoding` names."""
    remark = f"is not all {usual} text, as --encoding says, and was read as {title(found.codec)}"
    return replace(found, remark=remark, is_doubtful=True)


def title(codec: str) -> str:
    """Name a codec with its script, for a message: "cp1251 (Cyrillic)"."""
    return f"{codec} ({_SCRIPTS[codec]})" if codec in _SCRIPTS else codec


def _fits(word: bytes, codec: str) -> bool:
    """Whether the word decodes with this codec, allowing for a last character that was cut."""
    try:
        codecs.getincrementaldecoder(codec)().decode(word, final=codec == "utf-8")
    except UnicodeError:
        return codec == WESTERN
    return True


def _is_whole(word: bytes, codec: str) -> bool:
    return "\ufffd" not in word.decode(codec, "replace")


def _utf8_or(usual: str | None, words: Sequence[bytes]) -> DetectedEncoding:
    """Choose between UTF-8 and `usual`, for words that are all valid UTF-8."""
    texts = [as_utf8(word) or "" for word in words]
    if usual is not None and usual != "utf-8" and words:
        could_be_usual = usual in (*_DOUBLE_BYTE, "gbk") and all(_is_whole(w, usual) for w in words)
        if could_be_usual and not any(map(spelling.is_plainly_utf8, texts)):
            remark = f"was read as {usual}, as --encoding says, but in UTF-8 it has {texts[0]!r}"
            return DetectedEncoding(usual, remark, all(map(spelling.is_likely_utf8, texts)))
        return DetectedEncoding(
            "utf-8", f"is plainly UTF-8, and was read as that and not as {usual}"
        )
    if usual is None and words and not any(map(spelling.is_likely_utf8, texts)):
        remark = f"was read as UTF-8, but {texts[0]!r} may be Chinese or Korean in another encoding"
        return DetectedEncoding("utf-8", remark, is_doubtful=True)
    return DetectedEncoding("utf-8")


def _mostly_utf8(others: Sequence[bytes]) -> DetectedEncoding:
    """Choose UTF-8, with a warning unless the `others` that are not UTF-8 look Western.

    Windows's bytes, such as a curly quote, are often pasted into UTF-8.
    """
    odd = [text for text in map(western, others) if not spelling.is_western(text)]
    if not odd:
        return DetectedEncoding("utf-8")
    remark = f"is UTF-8 in part, and the rest was read as {WESTERN}, giving {odd[0][:20]!r}"
    return DetectedEncoding("utf-8", remark, is_doubtful=True)


def _legacy(words: Sequence[bytes], n_utf8: int) -> DetectedEncoding:
    """Choose a code page for words that are not UTF-8, and word the remark for the log."""
    codec, is_doubtful = _legacy_codec(words)
    if n_utf8 and codec == WESTERN:
        garbled = western(next(filter(is_plainly_utf8, words)))[:20]
        return DetectedEncoding(
            codec, f"is UTF-8 in part, but was read as {codec}, giving {garbled!r}", True
        )
    if not is_doubtful:
        return DetectedEncoding(codec, f"is not UTF-8, and was read as Windows Latin-1 ({codec})")
    shown = " ".join(word.decode(codec, "replace") for word in words[:3])[:30]
    remark = f"is not UTF-8; going by a guess it was read as {title(codec)}, giving {shown!r}"
    return DetectedEncoding(codec, remark, is_doubtful=True)


def _legacy_codec(words: Sequence[bytes]) -> tuple[str, bool]:
    """Return a code page, and whether it is in doubt. Only ordinary Western text is not."""
    if any(_RULES.search(word) for word in words):
        return WESTERN, False
    texts = [western(word) for word in words]
    n_odd = sum(not spelling.is_western(text) for text in texts)
    if not n_odd and spelling.is_one_language(texts, WESTERN):
        return WESTERN, False
    if all(map(_NUMBER_AND_LETTER.fullmatch, words)):
        return WESTERN, True  # As in "2è": one letter gives a detector nothing to go by.
    is_mostly_odd = 2 * n_odd >= len(words)
    latin = [codec for codec in spelling.OTHER_LATIN if _could_be_latin_page(words, texts, codec)]
    others = [c for c in _SCRIPTS if c not in (WESTERN, *spelling.OTHER_LATIN)]
    others = others if is_mostly_odd else [*_OTHER_WESTERN] if 4 * n_odd >= len(words) else []
    codec = _detect(words, [WESTERN, *latin, *others]) if latin or others else WESTERN
    if is_mostly_odd and codec not in _DOUBLE_BYTE:
        codec = _despite_cut_characters(words) or codec
    return codec, codec != WESTERN or is_mostly_odd or (n_odd > 0 and bool(latin))


def _could_be_latin_page(words: Sequence[bytes], texts: list[str], codec: str) -> bool:
    """Whether another Latin code page gives other letters, and those of one language."""
    theirs = [word.decode(codec, "replace") for word in words]
    changed = {b for a, b in zip("".join(texts), "".join(theirs), strict=True) if a != b}
    return "".join(changed).isalpha() and spelling.is_one_language(theirs, codec)


def _despite_cut_characters(words: Sequence[bytes]) -> str | None:
    """Detect a double-byte encoding from the whole words alone, if nearly all are whole.

    One character cut in half makes the detector rule out the right encoding.
    """
    for codec in _DOUBLE_BYTE:
        whole = [word for word in words if _is_whole(word, codec)]
        is_nearly_all = 0.7 * len(words) <= len(whole) < len(words)
        if is_nearly_all and _detect(whole, list(_SCRIPTS)) == codec:
            return codec
    return None


def _detect(words: Sequence[bytes], candidates: Sequence[str]) -> str:
    """Ask chardet to choose among the candidates."""
    import chardet

    names = [_DETECTOR_NAMES.get(codec, codec) for codec in candidates]
    found = chardet.detect(b" ".join(words) + b" ", include_encodings=names)["encoding"]
    codec = find_codec(found or WESTERN) or WESTERN
    codec = _DETECTED.get(codec, codec)
    return codec if codec in candidates else WESTERN
