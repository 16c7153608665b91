"""Tell from a program's text, without running it, which variables it is likely to use."""

from __future__ import annotations

import re

_EVERY_VARIABLE = re.compile(r"(?<!ods )\b_(all|numeric)_\b|\w\s*--\s*[a-z_]|%inc")
_NUMBERED_RANGE = re.compile(r"\b([a-z_]\w*?)\d+\s*-\s*\1[\d&]")
_PREFIX = re.compile(r"\b([a-z_]\w*)[:&]")


class Mentions:
    """The names that a program spells out, or covers by a list such as `x1-x9` or `x:`.

    This is only a forecast. A macro can build any name, and a step can use variables that it does
    not name, so nothing but speed may depend on it.
    """

    def __init__(self, text: str) -> None:
        text = text.lower()
        self._words = frozenset(re.findall(r"\w+", text))
        prefixes = {*_NUMBERED_RANGE.findall(text), *_PREFIX.findall(text)}
        self._prefixes = ("",) if _EVERY_VARIABLE.search(text) else tuple(prefixes)

    def __contains__(self, name: object) -> bool:
        key = str(name).lower()
        return key in self._words or key.startswith(self._prefixes)
