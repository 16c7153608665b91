"""Build LALR parsers from the grammar files, caching them where only this user can write."""

from __future__ import annotations

import contextlib
import hashlib
import os
import re
import stat
import sys
from functools import cache
from importlib import resources
from pathlib import Path

import lark

_KEYWORD = re.compile(r"\(?([a-z|]+)\)?\\b")
"""The form of a keyword's terminal: /domain\\b/i, or with synonyms /(strata|stratum)\\b/i."""
_ANY_DIGIT = re.compile(r"0-9|\{\d*,?\d*\}")
"""Where a regular expression has digits that single none out: in a full range, or in a count."""


@cache
def load_parser(files: tuple[str, ...], start: str) -> lark.Lark:
    """A parser for one start rule of the grammar that these files make together.

    Its contextual lexer offers a keyword only where the rule can take it, which is how SAS does
    without reserved words.
    """
    folder = resources.files("procsurvey.grammar")
    text = "\n".join((folder / f"{name}.lark").read_text(encoding="utf-8") for name in files)
    stamp = f"{lark.__version__} {sys.version_info[:2]} {start} {text}"
    directory = private_cache()
    path = directory and directory / hashlib.sha256(stamp.encode()).hexdigest()[:32]
    if path is not None:
        # A damaged pickle can raise anything; the remedy is always to build afresh.
        with contextlib.suppress(Exception), path.open("rb") as file:
            if _is_private(os.fstat(file.fileno())):
                return lark.Lark.load(file)
    parser = lark.Lark(text, start=start, parser="lalr", propagate_positions=True)
    if path is not None:
        with contextlib.suppress(OSError):
            _store(parser, path)
    return parser


@cache
def treats_digits_alike(parser: lark.Lark) -> bool:
    """Whether no terminal names a particular digit, so that changing one never changes a parse."""
    patterns = (terminal.pattern for terminal in parser.terminals)
    texts = (_ANY_DIGIT.sub("", p.value) if p.type == "re" else p.value for p in patterns)
    return not any(character.isdigit() for text in texts for character in text)


def opening_keywords(files: tuple[str, ...], start: str) -> list[tuple[str, tuple[str, ...]]]:
    """The keywords with which the start rule can open, in the order of the grammar.

    Each is given as the name of the rule that has it, and its spellings with the main one first.
    """
    parser = load_parser(files, start)
    openers: dict[str, dict[str, None]] = {}
    for rule in parser.rules:
        if rule.expansion:
            openers.setdefault(str(rule.origin.name), {})[str(rule.expansion[0].name)] = None
    found = []
    names = [start]
    for name in names:
        for first in openers[name]:
            if first not in openers:
                if keyword := _KEYWORD.fullmatch(parser.get_terminal(first).pattern.value):
                    found.append((name, tuple(keyword[1].split("|"))))
            elif first not in names:
                names.append(first)
    return found


def private_cache() -> Path | None:
    """The cache folder, or None unless it is certain that no other user can alter it.

    The cache holds pickles, and loading a pickle runs code.
    """
    if not hasattr(os, "geteuid"):
        return None
    try:
        home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        if not home.is_absolute():
            return None
        folder = home.resolve() / "procsurvey"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        safe = _is_private(folder.lstat()) and all(_is_trusted(up.stat()) for up in folder.parents)
    except (OSError, RuntimeError):
        return None
    return folder if safe else None


def _is_private(status: os.stat_result) -> bool:
    return status.st_uid == os.geteuid() and not status.st_mode & 0o022


def _is_trusted(status: os.stat_result) -> bool:
    """Others cannot swap an entry of this folder: they may not write, or it is sticky."""
    guarded = not status.st_mode & 0o022 or bool(status.st_mode & stat.S_ISVTX)
    return status.st_uid in (0, os.geteuid()) and guarded


def _store(parser: lark.Lark, path: Path) -> None:
    partial = path.with_suffix(f".{os.getpid()}")
    with os.fdopen(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
        parser.save(file)
    partial.replace(path)
