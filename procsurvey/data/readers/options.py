"""The options that a program or the command line gives for reading a file."""

from __future__ import annotations

from collections.abc import Container
from dataclasses import dataclass
from pathlib import Path

from procsurvey.data.formats import FormatCatalog
from procsurvey.data.readers.decoder import Decoder


@dataclass(frozen=True, slots=True)
class ReadOptions:
    """What the user has said about a file. Rows count from 1."""

    member: str | None = None
    """A sheet, or a member of a transport file."""
    cells: str | None = None
    """A range of a sheet, such as A3:F90."""
    has_names: bool = True
    name_row: int | None = None
    data_row: int | None = None
    guessing_rows: int | None = None
    delimiter: str | None = None
    usual_delimiter: str | None = None
    """The one that DBMS= implies, which gives way if the file plainly has another."""
    encoding: str | None = None
    """From ENCODING= or INENCODING=. It overrides what the file declares."""
    usual_encoding: str | None = None
    """From `--encoding`. It takes the place of a guess."""
    likely_used: Container[str] | None = None
    """The names of the variables that the program is likely to use; None for all of them."""

    def decoder(self, path: Path, formats: FormatCatalog, declared: str | None = None) -> Decoder:
        """Make the Decoder for a file's text.

        Values may be read in a later run of the session, so it warns in the log of the time.
        """
        return Decoder(path, formats.current_log, self.encoding, declared, self.usual_encoding)
