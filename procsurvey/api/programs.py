"""Run programs from Python."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from os import PathLike, fspath
from typing import TYPE_CHECKING

from procsurvey.api.result import ProgramError, Result
from procsurvey.data.files.overwriting import OverwriteRules
from procsurvey.errors import ScriptError
from procsurvey.language.decoding import decode, read_source
from procsurvey.log import Log
from procsurvey.runtime.context import Context
from procsurvey.session import execute, load_data, reported

if TYPE_CHECKING:
    import pandas as pd

    Data = Mapping[str, pd.DataFrame | str | PathLike[str]]


class Session:
    """Keeps data sets, formats, macros, libraries and options from one run to the next.

    With `plots`, procedures draw their plots for HTML without being told by ODS GRAPHICS ON.
    `map_paths` redirects the paths in programs, as `--map-path` does. `sas` is the release to
    follow, "9.1" or "9.4". `encoding` is that of program files, and of data that declare none.
    """

    def __init__(
        self,
        *,
        plots: bool = False,
        map_paths: Mapping[str, str | PathLike[str]] | None = None,
        sas: str | None = None,
        encoding: str | None = None,
    ) -> None:
        self._context = Context()
        try:
            self._context.configure(sas, encoding)
        except ScriptError as error:
            raise ValueError(error.message) from None
        self._context.output.plots_by_default = plots
        for source, target in (map_paths or {}).items():
            self._context.libraries.paths.map(source, fspath(target))

    def run(
        self,
        source: str,
        *,
        data: Data | None = None,
        macros: Mapping[str, object] | None = None,
        check: bool = True,
    ) -> Result:
        """Run program text. The arguments are those of `procsurvey.run`."""
        if not isinstance(source, str):
            raise TypeError("run takes the text of a program; run_file takes a path")
        context = self._context
        return run_action(
            context, lambda: execute(decode(source, "<program>"), context), data, macros, check
        )

    def run_file(
        self,
        path: str | PathLike[str],
        *,
        data: Data | None = None,
        macros: Mapping[str, object] | None = None,
        check: bool = True,
    ) -> Result:
        """Run a program file."""
        context = self._context
        encoding = context.libraries.paths.usual_encoding
        return run_action(
            context,
            lambda: execute(read_source(fspath(path), encoding), context),
            data,
            macros,
            check,
        )


def run_action(
    context: Context,
    action: Callable[[], None],
    data: Data | None,
    macros: Mapping[str, object] | None,
    check: bool,
) -> Result:
    """Call `action` in a session with a fresh log and listing, and return the result."""
    log = context.log = Log()
    context.output.shown = []
    context.libraries.paths.rules = OverwriteRules()
    with reported(context, None):
        for name, value in (macros or {}).items():
            context.macros.set_global(name, str(value))
        for name, frame in (data or {}).items():
            load_data(name, frame, context)
        action()
    with reported(context, None):
        context.libraries.work.copy_from_files()
    work = {
        name: held for name, held in context.libraries.work.items() if not context.is_stale(name)
    }
    result = Result(context.output.shown, log.entries, work, log.exit_code)
    errors = [entry.render() for entry in log.entries if entry.level == "ERROR"]
    if check and errors:
        raise ProgramError("\n".join(errors[:5]), result)
    return result


def run(
    source: str,
    *,
    data: Data | None = None,
    macros: Mapping[str, object] | None = None,
    check: bool = True,
    sas: str | None = None,
    encoding: str | None = None,
) -> Result:
    """Run program text in a new session.

    `data` gives WORK data sets as DataFrames or paths, and `macros` gives macro variables.
    An error in the log raises `ProgramError`, unless `check` is false.
    `sas` and `encoding` are those of `Session`.
    """
    session = Session(sas=sas, encoding=encoding)
    return session.run(source, data=data, macros=macros, check=check)


def run_file(
    path: str | PathLike[str],
    *,
    data: Data | None = None,
    macros: Mapping[str, object] | None = None,
    check: bool = True,
    sas: str | None = None,
    encoding: str | None = None,
) -> Result:
    """As `run`, for a program file."""
    session = Session(sas=sas, encoding=encoding)
    return session.run_file(path, data=data, macros=macros, check=check)
