"""Macro quoting. A masked character moves to a private-use code point, and means nothing."""

from __future__ import annotations

import re

_SHIFT = 0x10FE00
_SPECIAL = " ;,()'\"+-*/<>=^~¬|#"
_MASK = {ord(character): ord(character) + _SHIFT for character in _SPECIAL}
_MASK_TRIGGERS = _MASK | {ord(character): ord(character) + _SHIFT for character in "&%"}
_UNMASK = {code + _SHIFT: code for code in range(256)}
_MNEMONIC = re.compile(r"\b(?=(?:and|or|not|eq|ne|le|lt|ge|gt|in)\b).", re.IGNORECASE | re.ASCII)
_ARGUMENT_MARK = re.compile(r"""'[^']*'|"[^"]*"|[(),]""")

UNKNOWN = chr(_SHIFT - 1)
"""Stands for text that only running the program would give. Only `check` and `parse` use it."""


def mask(text: str, triggers: bool = False) -> str:
    """Hide punctuation and operators from the macro processor; with `triggers`, & and % too."""
    return _mask_mnemonics(text).translate(_MASK_TRIGGERS if triggers else _MASK)


def mask_resolved(text: str) -> str:
    """Mask what %STR hides in its references' values: commas and words such as OR, not signs."""
    return _mask_mnemonics(text).replace(",", chr(ord(",") + _SHIFT))


def _mask_mnemonics(text: str) -> str:
    return _MNEMONIC.sub(lambda first: chr(ord(first[0]) + _SHIFT), text)


def unmask(text: str) -> str:
    return text if text.isascii() else text.translate(_UNMASK)


def split_arguments(text: str) -> list[str]:
    """The trimmed parts between commas that are not masked, quoted or in parentheses."""
    if not any(mark in text for mark in "'\"()"):
        return [part.strip() for part in text.split(",")]
    parts, start, depth = [], 0, 0
    for mark in _ARGUMENT_MARK.finditer(text):
        depth += (mark[0] == "(") - (mark[0] == ")")
        if mark[0] == "," and depth <= 0:
            parts.append(text[start : mark.start()].strip())
            start = mark.end()
    return [*parts, text[start:].strip()]
