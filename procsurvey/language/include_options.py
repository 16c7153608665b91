"""The options after the slash of %INCLUDE."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from procsurvey.charsets.names import codec_or_any
from procsurvey.errors import ScriptError, Source

_OPTION = re.compile(r"""([^\s=]+)(?:\s*=\s*("[^"]*"|'[^']*'|\S*))?""")
# These steer the log, or buffers that procsurvey does not have: it never cuts a line short.
_COSMETIC = frozenset("source2 nosource2 lrecl blksize blk nolrecl termstr ignoredoseof".split())


@dataclass(frozen=True, slots=True)
class IncludeOptions:
    """The options of one %INCLUDE. `unknown` has those that procsurvey does not follow."""

    encoding: str | None
    last_column: int | None
    """The last column to read, from S2=."""
    unknown: tuple[str, ...]

    def warnings(self, source: Source) -> Iterator[str]:
        """Yield a warning for each option that is not followed, and might matter to this file."""
        for option in self.unknown:
            yield f"%INCLUDE does not follow the option {option}, given for {source.name}"
        last = self.last_column
        if last and any(line[last:].strip() for line in source.text.split("\n")):
            yield f"S2={last} is not followed: the whole of each line of {source.name} is read"


def include_options(text: str) -> IncludeOptions:
    encoding, last_column, unknown = None, None, []
    for match in _OPTION.finditer(text):
        name, value = match[1].lower(), (match[2] or "").strip("'\"")
        if name == "encoding":
            if not value:
                raise ScriptError("ENCODING= needs the name of an encoding")
            encoding = codec_or_any(value)
        elif name == "s2" and (value.isdecimal() or value.lower() == "max"):
            last_column = int(value[:9]) if value.isdecimal() else None
        elif name not in _COSMETIC and (name, value.lower()) != ("recfm", "v"):
            unknown.append(match[0].upper())
    return IncludeOptions(encoding, last_column, tuple(unknown))
