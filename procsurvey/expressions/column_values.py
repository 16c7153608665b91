"""What a term gives on many rows: an array, coded text, or one value that all the rows share.

While an expression is evaluated, the words of coded text may repeat and have trailing blanks.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from procsurvey.arrays import Ints, Mask, Values
from procsurvey.data.coded_text import CodedText, word_array
from procsurvey.expressions.terms import Kind

Column = Values | CodedText
COLUMN_TYPES = (np.ndarray, CodedText)


def column_of(values: Sequence[Any], kind: Kind) -> Column:
    """Make a column from one Python value for each row."""
    if kind == "c":
        return CodedText.of(values)
    return np.fromiter(values, bool if kind == "b" else np.float64, len(values))


def as_column(value: Any, n_rows: int) -> Any:
    """A column as it is, or a single value repeated."""
    if isinstance(value, COLUMN_TYPES):
        return value
    return CodedText.repeated(value, n_rows) if isinstance(value, str) else np.full(n_rows, value)


def as_list(column: Column) -> list[Any]:
    values: list[Any] = (column.to_array() if isinstance(column, CodedText) else column).tolist()
    return values


def at_rows(value: Any, rows: Ints | Mask | slice) -> Any:
    """Some rows of a column, or a single value as it is."""
    return value[rows] if isinstance(value, COLUMN_TYPES) else value


def at_row(value: Any, row: int) -> Any:
    """One row's value, as a Python float or str."""
    if isinstance(value, CodedText):
        return value.words[value.codes[row]]
    return value.item(row) if isinstance(value, np.ndarray) else value


def concatenated(columns: Sequence[Any]) -> Any:
    if isinstance(columns[0], CodedText):
        return CodedText.concatenate(columns)
    return np.concatenate(columns)


def copy_of(value: Any, n_rows: int) -> Column:
    """A column that its holder may change with `put`."""
    if isinstance(value, CodedText):
        return CodedText(value.codes.astype(np.int32), value.words)
    column: Column = value.copy() if isinstance(value, np.ndarray) else as_column(value, n_rows)
    return column


def put(column: Column, rows: Ints | slice, value: Any) -> Column:
    """Change some rows of a column in place. Use the result, since text may gain words."""
    if not isinstance(column, CodedText):
        column[rows] = value
        return column
    if isinstance(value, str):
        if column.words[-1] != value:
            column = CodedText(column.codes, np.append(column.words, word_array([value])))
        column.codes[rows] = len(column.words) - 1
    elif value.words is column.words:
        column.codes[rows] = value.codes
    else:
        value = _with_few_words(value)
        column.codes[rows] = value.codes + len(column.words)
        column = CodedText(column.codes, np.concatenate([column.words, value.words]))
    return column.compacted() if len(column.words) > 2 * len(column) else column


def assembled(parts: Sequence[tuple[Ints | slice, Any]], n_rows: int) -> Column:
    """Make a column from one or more pairs of rows and their values, which cover every row."""
    first = parts[0][1]
    if not isinstance(first, str | CodedText):
        numbers = np.empty(n_rows)
        for rows, value in parts:
            numbers[rows] = value
        return numbers
    codes, n_words = np.empty(n_rows, np.int32), 0
    words: list[Values] = []
    for rows, value in parts:
        text = CodedText.repeated(value, 1) if isinstance(value, str) else _with_few_words(value)
        if not words or text.words is not words[-1]:
            words.append(text.words)
            n_words += len(text.words)
        codes[rows] = text.codes + (n_words - len(text.words))
    return CodedText(codes, np.concatenate(words))


def _with_few_words(text: CodedText) -> CodedText:
    """Drop the unused words, if there may be enough of them to repay the work."""
    return text.compacted() if 4 * len(text.words) > len(text) else text


def differs(left: Any, right: Any, n_rows: int) -> Mask:
    """The rows in which two values differ. Numbers go by their bits, to tell missing ones apart."""
    if isinstance(left, str | CodedText):
        left, right = (as_column(text, n_rows).to_array() for text in (left, right))
    else:
        left, right = (np.asarray(x, np.float64).view(np.int64) for x in (left, right))
    result: Mask = as_column(left != right, n_rows)
    return result
