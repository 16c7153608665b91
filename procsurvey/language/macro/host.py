"""What the macro processor needs from the session around it."""

from __future__ import annotations

from typing import Protocol

from procsurvey.errors import Source, Span
from procsurvey.language.macro.table import MacroTable
from procsurvey.log import Log


class Host(Protocol):
    """The session as the macro processor sees it: its log, options, files and functions."""

    @property
    def log(self) -> Log: ...

    @property
    def table(self) -> MacroTable: ...

    @property
    def mprint(self) -> bool: ...

    @property
    def in_operator(self) -> tuple[bool, str]:
        """The system options MINOPERATOR and MINDELIMITER=."""

    def include(self, target: str, is_path: bool, member: str | None, options: str) -> Source:
        """The program at a path or a fileref, or a member of the folder that a fileref names.

        `options` is the text after the statement's slash.
        """

    def call_function(self, name: str, arguments: list[str], format: str | None, span: Span) -> str:
        """The result of a DATA step function, for %SYSFUNC."""

    def warn(self, message: str, span: Span, hint: str | None = None) -> None:
        """Log a warning, unless it has been given for this place already."""

    def write(self, text: str, span: Span) -> None:
        """Take a line from %PUT."""

    def unresolved(self, name: str, span: Span) -> str | None:
        """Report a reference to no variable. Gives text to use for it, or None to leave it."""

    def unassign(self, keyword: str, name: str) -> None:
        """Forget what a LIBNAME or FILENAME that is lost to an error would have assigned anew."""

    def choose_branch(self, span: Span) -> bool:
        """Choose the outcome of an %IF whose condition holds `quoting.UNKNOWN`."""
