"""`procsurvey parse`. The work is done in `migration.parse`."""

from __future__ import annotations

import argparse

from procsurvey.cli.shared import add_session_flags, make_context, print_results, read_program

SUMMARY = "print the syntax tree of each step, macros expanded, without reading any data"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Options and inputs are not checked: `procsurvey check` does that."
    add_session_flags(parser)
    parser.add_argument("program", help="a .sas file, or - for standard input")
    parser.add_argument(
        "--format", choices=("text", "json"), default="text", help="default: an indented tree"
    )


def perform(arguments: argparse.Namespace) -> int:
    from procsurvey.migration.parse import parse_program

    source = read_program(arguments)
    text, code = parse_program(source, lambda: make_context(arguments), arguments.format)
    print_results(text)
    return code
