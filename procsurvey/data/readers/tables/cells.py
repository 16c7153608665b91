"""Decide whether a column of text cells holds numbers, dates or words, and convert it."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from procsurvey.arrays import CHUNK_ROWS, Floats, Ints, Mask, blocks
from procsurvey.data.coded_text import CodedText
from procsurvey.data.dataset import Variable
from procsurvey.data.files.apostrophes import unguarded
from procsurvey.data.readers import arrow, values
from procsurvey.data.readers.tables import spellings
from procsurvey.data.readers.tables.quoting import Quoting
from procsurvey.data.readers.tables.spellings import Mark
from procsurvey.data.storage.pieces import Piece, joined
from procsurvey.data.storage.work_columns import MOST_WORDS
from procsurvey.errors import some_of
from procsurvey.log import Log
from procsurvey.threads import in_two_threads

_MARKS: tuple[Mark, ...] = (".", ",")
_SWAPPED_MARKS = np.frombuffer(bytes.maketrans(b".,", b",."), np.uint8)
_ABSENT = {*spellings.BLANKS, *spellings.MISSING_WORDS}
_DOUBTFUL = ("NA", "#N/A", "<NA>", "NaN", "NULL", "\\N")
"""Words that stay values in a character variable, though they may be meant as missing."""


@dataclass(frozen=True)
class TableFacts:
    """What is known of a whole table, and bears on the type of each of its columns."""

    source: str
    log: Log
    place: Callable[[int], str]
    """Where a row of data is in the file, as in `line 12`."""
    mark: Mark | None
    """The decimal mark that the table evidently uses."""
    delimiter: str = ","
    guessing_rows: int | None = None
    quoting: Quoting | None = None
    """None for a worksheet."""
    verbatim: frozenset[int] = frozenset()
    """The columns of a worksheet that are known to be text."""


_Typed = tuple[Variable, Piece]


def typed_from_words(
    name: str, codes: Ints, distinct: arrow.Array, facts: TableFacts, position: int
) -> _Typed:
    """Choose a type for the cells `distinct[codes]` and convert them. A code of -1 is empty."""
    if position in facts.verbatim:
        variable, coded = values.text_column(name, [*distinct.to_pylist(), ""])
        return variable, coded[codes]
    words = _trimmed(distinct)
    if facts.quoting is not None and pc.any(pc.starts_with(words, "'")).as_py():
        texts = words.to_pylist()
        if (plain := [*map(unguarded, texts)]) != texts:
            words = pc.coalesce(arrow.from_texts(plain).cast(words.type), words)
            facts.log.note(
                f"{name} in {facts.source} has an apostrophe before text that looks like a "
                "formula. It is there for spreadsheets, and was removed."
            )
    return _Column(name, position, codes, words, facts).typed()


def _trimmed(words: arrow.Array) -> arrow.Array:
    """The words without blanks around them. They are copied only if some have any."""
    for part in (words[rows] for rows in blocks(len(words))):
        if not pc.utf8_trim_whitespace(part).equals(part):
            return pc.utf8_trim_whitespace(words)
    return words


def plain_mark(facts: TableFacts) -> Mark | None:
    """The decimal mark, if numbers can be read with it and need no explanation."""
    mark = facts.mark or (None if facts.delimiter == ";" else ".")
    return None if (mark, facts.delimiter) == (",", ",") else mark


def plain_numbers(cells: arrow.Array, facts: TableFacts) -> Floats | None:
    """Convert a column that is all numbers with nothing to explain, or else return None.

    The result is what `typed_from_words` would give, only sooner.
    """
    if cells.null_count == len(cells):
        return np.full(len(cells), np.nan)
    if (mark := plain_mark(facts)) is None:
        return None
    offsets = arrow.offsets(cells)
    text = np.frombuffer(cells.buffers()[2], np.uint8)
    present = ~arrow.nulls(cells)
    is_word = present & (text[offsets[1:] - 1] - np.uint8(ord("0")) > 9)
    if is_word.any():
        words = cells.filter(arrow.from_mask(is_word))
        if any(set(part.unique().to_pylist()) - _ABSENT for part in (words[:10], words)):
            return None
    starts = offsets[:-1][np.diff(offsets) > 1]
    if (text[starts[text[starts] == ord("0")] + 1] != ord(mark)).any():
        return None  # Leading zeros.
    text = _SWAPPED_MARKS[text] if mark == "," else text
    buffers = [np.packbits(present & ~is_word, bitorder="little"), offsets, text]
    cleaned = pa.Array.from_buffers(cells.type, len(cells), [*map(pa.py_buffer, buffers)])
    try:
        # A cast that fails goes through every cell first, so try a few.
        cleaned[:100].cast(pa.float64())
        numbers = arrow.numbers(cleaned.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None
    return numbers if np.fmax.reduce(np.abs(numbers), initial=0) < values.EXACT else None


def _matches(words: arrow.Array, pattern: str) -> Mask:
    def match(rows: slice) -> Mask:
        return arrow.raw(pc.match_substring_regex(words[rows], pattern))

    if len(words) <= CHUNK_ROWS:
        return match(slice(None))
    return np.concatenate([*in_two_threads(match, blocks(len(words)))])


def _numbers_by_mark(words: arrow.Array) -> dict[Mark, Mask]:
    """Which words are numbers, under each decimal mark."""
    text = arrow.contents(words)[0]
    parts = (text[part].tobytes() for part in blocks(len(text), 1 << 20))
    if any(b"." in part or b"," in part for part in parts):
        return {mark: _matches(words, spellings.number_pattern(mark)) for mark in _MARKS}
    return dict.fromkeys(_MARKS, _matches(words, spellings.number_pattern(".")))


def _places(words: arrow.Array, among: Iterable[str]) -> Ints:
    """Where each word is among some others, or -1."""
    sought = [text.encode() for text in among]
    edges = np.cumsum([0, *map(len, sought)], dtype=np.int32)
    buffers = [None, pa.py_buffer(edges), pa.py_buffer(b"".join(sought))]
    value_set = pa.Array.from_buffers(pa.string(), len(sought), buffers).cast(words.type)
    found = pc.index_in(words, value_set=value_set)
    return np.where(arrow.nulls(found), -1, arrow.raw(found))


def _missing_values(kinds: Ints) -> Floats:
    """The missing value that each word spells, or the plain one; and one more for an empty cell."""
    return np.array([*spellings.MISSING.values(), np.nan]).take(np.append(kinds, -1))


@dataclass(frozen=True)
class _Column:
    """Chooses the type of one column from its distinct cells, `words`.

    Whatever is found for those is carried to the rows by `codes`.
    """

    name: str
    position: int
    codes: Ints
    words: arrow.Array
    facts: TableFacts

    def typed(self) -> _Typed:
        if self.facts.quoting and self.position in self.facts.quoting.as_text:
            self.facts.log.note(f"{self._title} is in quotation marks, and so is read as text.")
            return self._text()
        by_mark = _numbers_by_mark(self.words)
        mark, doubtful = self._mark(by_mark["."], by_mark[","])
        is_number = by_mark[mark]
        kinds_of_missing = _places(self.words, spellings.MISSING)
        is_stray = ~is_number & (kinds_of_missing < 0)
        if is_stray.any() and not is_number.any():
            return self._times(is_stray, kinds_of_missing) or self._text()
        if is_stray.any() and not self._accepts_strays(is_number, is_stray, mark):
            return self._text()
        numbers = _missing_values(kinds_of_missing)
        numbers[:-1][is_number] = self._numbers(is_number, mark)
        if self._holds_identifiers(numbers[:-1]):
            return self._text(missing_words=True)
        if doubtful.any():
            self._explain_mark(doubtful, mark)
        if np.isinf(numbers).any():
            values.warn_infinite(self.name, self.facts.source, self.facts.log)
            numbers[np.isinf(numbers)] = np.nan
        return Variable(self.name), numbers[self.codes]

    @property
    def _title(self) -> str:
        return f"{self.name} in {self.facts.source}"

    def _chosen(self, which: Mask) -> arrow.Array:
        return self.words.filter(arrow.from_mask(which))

    def _texts(self, which: Mask) -> list[str]:
        return list(self._chosen(which).to_pylist())

    def _rows(self, which: Mask) -> Ints:
        return np.flatnonzero(np.append(which, False)[self.codes])

    def _example(self, which: Mask) -> str:
        row = int(self._rows(which)[0])
        return f"{self.words[int(self.codes[row])].as_py()[:40]!r} ({self.facts.place(row)})"

    def _mark(self, with_point: Mask, with_comma: Mask) -> tuple[Mark, Mask]:
        """The decimal mark, and the cells like 1,234 that it could only be guessed for."""
        usual, delimiter = self.facts.mark, self.facts.delimiter
        none = np.zeros(len(with_point), bool)
        if not (with_point.any() or with_comma.any()):
            return ".", none
        has_comma = with_comma & _matches(self.words, ",")
        point, comma = (with_point & ~with_comma).sum(), (with_comma & ~with_point).sum()
        if comma > point:
            # Among decimal points, 1,2 is more likely a list of answers.
            return ",", none if usual == "," or delimiter == ";" else has_comma
        if point or usual == ".":
            return ".", none
        has_either = with_comma & _matches(self.words, "[.,]")
        if usual == ",":
            return ",", has_either if delimiter == "," else none
        if delimiter == ";":
            return "," if has_comma.any() else ".", has_either
        return ".", has_comma

    def _explain_mark(self, doubtful: Mask, mark: Mark) -> None:
        is_usual = mark == "." and self.facts.delimiter == ","
        meaning = "a decimal comma" if mark == "," else "a decimal point"
        if mark == "." and self.facts.delimiter != ";":
            meaning = "a thousands separator"
        message = f"{self._title} has values such as {self._example(doubtful)}, read with {meaning}"
        if is_usual:
            self.facts.log.note(f"{message}.")
        else:
            hint = "if that is wrong, save the file with decimal points and no thousands separators"
            self.facts.log.warning(message, hint=hint)

    def _numbers(self, is_number: Mask, mark: Mark) -> Floats:
        words = self._chosen(is_number)
        is_percentage = _matches(words, "%")
        noise = ("," if mark == "." else ".") + spellings.SPACERS + spellings.CURRENCIES
        words = pc.replace_substring_regex(words, f"[{noise}%+]", "")
        words = pc.replace_substring(pc.replace_substring(words, ",", "."), "−", "-")
        numbers = arrow.numbers(words.cast(pa.float64()))
        if is_percentage.any():
            self.facts.log.note(f"{self._title} has percentages, which are divided by 100.")
        return np.where(is_percentage, numbers / 100, numbers)

    def _accepts_strays(self, is_number: Mask, is_stray: Mask, mark: Mark) -> bool:
        """Whether words among numbers become missing. Either way the user is told."""
        strays, numbers = self._rows(is_stray), self._rows(is_number)
        found = self._example(is_stray) + f" and {len(strays) - 1:,} more" * (len(strays) > 1)
        guessed = self.facts.guessing_rows
        if guessed is not None and numbers[0] < guessed <= strays[0]:
            self.facts.log.warning(
                f"{self._title} is numeric, going by GUESSINGROWS={guessed}, so what is not a "
                f"number is read as missing: {found}",
                hint="GUESSINGROWS=MAX keeps them, in a character variable",
            )
            return True
        if len(numbers) >= len(strays) or is_number.sum() > 2 * is_stray.sum():
            informat = "COMMA32." if mark == "." else "COMMAX32."
            self.facts.log.warning(
                f"{self._title} has words among its numbers: {found}. It is read as a character "
                "variable, and would be analysed as categorical",
                hint=f"mend the file, or make a number with INPUT({self.name}, ?? {informat})",
            )
        return False

    def _holds_identifiers(self, numbers: Floats) -> bool:
        """Whether different strings of digits would become one number."""
        is_digits = _matches(self.words, "^[+-]?[0-9]+$")
        if (np.abs(numbers[is_digits]) >= values.EXACT).any():
            values.note_long_integers(self.name, self.facts.source, self.facts.log)
            return True
        if not (is_digits & _matches(self.words, "^0[0-9]")).any():
            return False
        spelt: dict[int, str] = {}
        for text in self._texts(is_digits):
            if text.isdigit() and (other := spelt.setdefault(int(text), text)) != text:
                self.facts.log.warning(
                    f"{self._title} has both {other} and {text}; to keep them apart it is read "
                    "as a character variable, and would be analysed as categorical",
                    hint=f"if they are the same, make a number with INPUT({self.name}, 32.)",
                )
                return True
        return False

    def _times(self, is_stray: Mask, kinds_of_missing: Ints) -> _Typed | None:
        # One cell that is no time spares making a str of each of the others.
        if spellings.read_times([self.words[int(is_stray.argmax())].as_py()]) is None:
            return None
        if (found := spellings.read_times(self._texts(is_stray))) is None:
            return None
        kind, times, is_ambiguous = found
        numbers = _missing_values(kinds_of_missing)
        numbers[:-1][is_stray] = times
        if is_ambiguous:
            self.facts.log.warning(
                f"{self._title} has dates such as {self._example(is_stray)}, read month first",
                hint="if the day comes first, save the dates as YYYY-MM-DD or use INFILE and INPUT",
            )
        return Variable(self.name, format=values.TIME_FORMATS[kind]), numbers[self.codes]

    def _text(self, missing_words: bool = False) -> _Typed:
        is_kept = _places(self.words, spellings.MISSING if missing_words else spellings.BLANKS) < 0
        if doubtful := sorted(set(self._texts(is_kept & (_places(self.words, _DOUBTFUL) >= 0)))):
            self.facts.log.warning(
                f"{self._title} is text, so {some_of(doubtful)} is kept as a value, as in SAS",
                hint=f"if it is missing: IF {self.name} = '{doubtful[0]}' THEN {self.name} = '';",
            )
        variable = Variable(self.name, True, self._length(is_kept))
        codes = np.where(np.append(is_kept, False)[self.codes], self.codes, -1)
        if len(self.words) <= MOST_WORDS:
            return variable, CodedText.from_codes(codes, [*self.words.to_pylist(), ""])
        parts = ([self._many_texts(codes[rows])] for rows in blocks(len(codes)))
        return variable, joined(parts, len(codes))[0]

    def _many_texts(self, codes: Ints) -> Piece:
        cells = self.words.take(arrow.from_numbers(codes, codes < 0))
        if (fixed := arrow.fixed_width(cells)) is not None:
            return fixed
        return CodedText.of([cell or "" for cell in cells.to_pylist()])

    def _length(self, is_kept: Mask) -> int:
        """The length of the character variable.

        SAS's PROC IMPORT measures a value as it is written, with its quotation marks.
        """
        longest = int(arrow.raw(pc.utf8_length(self.words)).max(initial=1, where=is_kept))
        if (quoting := self.facts.quoting) is None:
            return longest
        delimiter, is_quoted = self.facts.delimiter, self.position in quoting.always
        marked = self._chosen(_matches(self.words, f'["\\n\\x{{{ord(delimiter):x}}}]'))
        lengths = arrow.raw(pc.utf8_length(marked)) + arrow.raw(pc.count_substring(marked, '"')) + 2
        return int(lengths.max(initial=longest + 2 * is_quoted))
