"""What several commands share: their flags, a session set up by those, and standard output."""

from __future__ import annotations

import argparse
import sys
from typing import TYPE_CHECKING

from procsurvey.errors import Source
from procsurvey.limits import change_limit, find_limit, using_limits
from procsurvey.version import SAS_RELEASES

if TYPE_CHECKING:
    from procsurvey.runtime.context import Context


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name or not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


def add_session_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `make_context` applies."""
    for flag, form, meaning in (
        ("--set", "NAME=VALUE", "define a macro variable"),
        ("--data", "NAME=FILE", "load a file as a WORK data set"),
        ("--lib", "NAME=FOLDER", "assign a library, overriding the program's LIBNAME"),
        ("--map-path", "FROM=TO", "look under TO for paths that the program has under FROM"),
        ("--limit", "NAME=VALUE", "raise a limit, by the name that its error gives"),
    ):
        parser.add_argument(
            flag, type=_pair, action="append", default=[], metavar=form, help=meaning
        )
    parser.add_argument(
        "--sas", choices=SAS_RELEASES, help="follow this SAS release's domain df and SURVEYSELECT"
    )
    parser.add_argument(
        "--encoding", metavar="NAME", help="of the program, and of files that do not declare one"
    )


def add_running_flags(parser: argparse.ArgumentParser) -> None:
    """Add the flags of a command that runs a program, which `run_program` applies."""
    add_session_flags(parser)
    parser.add_argument(
        "--domain-df",
        choices=("nonempty", "design"),
        help="a SURVEYMEANS domain's df: over its non-empty strata (default), or as in SAS 9.4",
    )


def read_program(arguments: argparse.Namespace) -> Source:
    from procsurvey.data.files.text import codec_of
    from procsurvey.language.decoding import read_source

    with using_limits(_limits(arguments)):
        return read_source(arguments.program, arguments.encoding and codec_of(arguments.encoding))


def _limits(arguments: argparse.Namespace) -> dict[str, int]:
    changed: dict[str, int] = {}
    with using_limits(changed):
        for name, text in arguments.limit:
            change_limit((limit := find_limit(name)).name, limit.parse(text))
    return changed


def make_context(arguments: argparse.Namespace) -> Context:
    """A new session's state, with the flags' macro variables, libraries, paths and limits."""
    from procsurvey.runtime.context import Context

    context = Context()
    context.options.limits.update(_limits(arguments))
    context.configure(arguments.sas, arguments.encoding)
    for name, value in arguments.set:
        context.macros.set_global(name, value)
    for source, target in arguments.map_path:
        context.libraries.paths.map(source, target)
    for name, folder in arguments.lib:
        context.libraries.override(name, folder)
    return context


def run_program(source: Source, arguments: argparse.Namespace, context: Context) -> None:
    """Load the data of `--data` and run a program, with its log on standard error."""
    from procsurvey import progress
    from procsurvey.log import Entry
    from procsurvey.session import execute, load_data

    context.options.domain_df = arguments.domain_df or context.options.domain_df
    context.options.explain = getattr(arguments, "explain", False)

    def show(entry: Entry) -> None:
        if entry.level != "NOTE" or context.options.notes:
            print(entry.render(context.options.page.linesize), file=sys.stderr)

    for entry in context.log.entries:
        show(entry)
    context.log.listener = show
    progress.terminal.set(sys.stderr if sys.stderr.isatty() else None)
    for name, path in arguments.data:
        load_data(name, path, context)
    context.whole_program = source.text
    execute(source, context)


def print_results(text: str) -> None:
    """Write to standard output in UTF-8, whatever the locale, as the HTML and JSON declare."""
    sys.stdout.flush()
    remaining = memoryview(text.encode("utf-8", "replace"))
    while remaining:
        remaining = remaining[sys.stdout.buffer.write(remaining) :]
