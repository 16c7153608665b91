"""Turn one field of many lines into values: plain numbers in numpy, the rest once for each text."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from procsurvey.arrays import Floats, Ints, Mask, Values, factorise
from procsurvey.data.coded_text import CodedText, word_array
from procsurvey.datastep.text.blocks import Block

FEW_LINES = 200
"""Python is quicker than numpy's many calls for fewer lines than this."""
_PACKED_WIDTH = 7
"""A field of up to this many bytes fits in an integer key, with its length."""
_WIDEST_NUMBER = 32
_EXACT_BELOW = 2.0**53
_POWERS = np.array([float(10**n) for n in range(_WIDEST_NUMBER + 1)])
_EXACT_POWERS = 22
_BLANK, _MINUS, _POINT, _ZERO = b" -.0"


def distinct_texts(block: Block, starts: Ints, ends: Ints) -> CodedText:
    """The text of a field in each line, coded. Its blanks are kept."""
    lengths = ends - starts
    if len(starts) < FEW_LINES or (width := int(lengths.max())) > _PACKED_WIDTH:
        return CodedText.of(block.texts(starts, ends))
    keys = lengths.astype(np.int64)
    for offset in range(width):
        keys <<= 8
        keys |= block.array.take(starts + offset, mode="clip") * (offset < lengths)
    codes, distinct = factorise(keys, (width + 1) << 8 * width)
    packed = (key.to_bytes(width + 1, "big") for key in distinct.tolist())
    return CodedText(codes, word_array(key[1 : key[0] + 1].decode("latin-1") for key in packed))


def plain_numbers(block: Block, starts: Ints, ends: Ints, decimals: int) -> tuple[Floats, Mask]:
    """Read fields such as ` -12.50`, and blank ones. Returns the values, and which are such.

    A field with no point has `decimals` implied.
    """
    lengths = ends - starts
    if lengths.max() > 2:
        return _parse_numbers(block.array, starts, lengths, decimals)
    keys = lengths << 16
    keys |= block.array.take(starts).astype(np.uint16) << 8 | block.array.take(
        starts + 1, mode="clip"
    )
    values = _short_numbers(decimals).take(keys)
    return values, values != np.inf


@lru_cache(4)
def _short_numbers(decimals: int) -> Floats:
    """The value of every field of up to two bytes, or infinity, by its length and those bytes."""
    pairs = np.arange(1 << 16, dtype=">u2").view(np.uint8)
    starts, lengths = np.tile(np.arange(0, 1 << 17, 2), 3), np.arange(3).repeat(1 << 16)
    values, is_plain = _parse_numbers(pairs, starts, lengths, decimals)
    return np.where(is_plain, values, np.inf)


def _parse_numbers(data: Values, starts: Ints, lengths: Ints, decimals: int) -> tuple[Floats, Mask]:
    """Work through the bytes of all the fields together, from left to right.

    The digits make a whole number below 2⁵³ and the power of ten is exact, so one division gives
    the nearest float, as Python's `float` does.
    """
    shortest, width = int(lengths.min()), min(int(lengths.max()), _WIDEST_NUMBER)
    is_plain, lengths = lengths <= width, lengths.astype(np.uint8)
    digits: Values = np.zeros(len(starts), np.uint32 if width < 10 else np.float64)
    n_decimals = np.zeros(len(starts), np.uint8)
    has_begun, has_ended, has_digit, has_point, is_negative = np.zeros((5, len(starts)), bool)
    for offset in range(width):
        byte = data[offset:].take(starts, mode="clip")
        if offset >= shortest:
            byte = (byte - _BLANK) * (offset < lengths) + _BLANK
        digit = byte - _ZERO
        is_digit, is_blank, is_point = digit < 10, byte == _BLANK, byte == _POINT
        is_minus = (byte == _MINUS) & ~has_begun
        is_plain &= is_blank | ((is_digit | is_minus | (is_point & ~has_point)) & ~has_ended)
        digits *= is_digit.view(np.uint8) * np.uint8(9) + np.uint8(1)
        digits += digit * is_digit
        n_decimals += is_digit & has_point
        has_ended |= is_blank & has_begun
        has_begun |= ~is_blank
        has_digit |= is_digit
        has_point |= is_point
        is_negative |= is_minus
    values = digits.astype(np.float64)
    is_plain &= (values < _EXACT_BELOW) & (n_decimals <= _EXACT_POWERS) & (has_digit | ~is_negative)
    if has_point.any():
        values /= _POWERS.take(n_decimals)
    if decimals:
        values = np.where(has_point, values, values / 10.0**decimals)
    if is_negative.any():
        np.negative(values, out=values, where=is_negative)
    if not has_digit.all():
        values[np.flatnonzero(~has_digit)] = np.nan
    return values, is_plain
