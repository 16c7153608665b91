"""Tell from a program's text, without running it, which variables it is likely to use."""

from __future__ import annotations

import re
from functools import cached_property

_EVERY_VARIABLE = re.compile(r"(?<!ods )\b_(all|numeric)_\b|\w\s*--\s*[a-z_]|%inc")
_NUMBERED_RANGE = re.compile(r"\b([a-z_]\w*?)\d+\s*-\s*\1[\d&]")
_PREFIX = re.compile(r"\b([a-z_]\w*)[:&]")


class Mentions:
    """The names that a program spells out, or covers by a list such as `x1-x9` or `x:`.

    This is only a forecast. A macro can build any name, and a step can use variables that it does
    not name, so nothing but speed may depend on it.
    """

    def __init__(self, text: str) -> None:
        self._text = text

    @cached_property
    def _words_and_prefixes(self) -> tuple[frozenset[str], tuple[str, ...]]:
        """Found at the first question, since most imports are too small to ask any."""
        text = self._text.lower()
        prefixes = {*_NUMBERED_RANGE.findall(text), *_PREFIX.findall(text)}
        words = frozenset(re.findall(r"\w+", text))
        return words, ("",) if _EVERY_VARIABLE.search(text) else tuple(prefixes)

    def __contains__(self, name: object) -> bool:
        key, (words, prefixes) = str(name).lower(), self._words_and_prefixes
        return key in words or key.startswith(prefixes)
