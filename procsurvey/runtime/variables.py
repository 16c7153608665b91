"""Expand variable lists against the variables that exist."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from procsurvey.data.dataset import Dataset, Variable
from procsurvey.errors import ScriptError, did_you_mean
from procsurvey.language.nodes import Name, NumberedRange, PositionalRange, Prefix, VariableItem

# The values of `is_character` that each kind of list admits.
_KINDS = {"all": (False, True), "numeric": (False,), "character": (True,), "char": (True,)}


def expand(items: Iterable[VariableItem], known: Sequence[Variable]) -> list[Name]:
    """The names that a list stands for. Those written out, or numbered, need not be known."""
    names: list[Name] = []
    for item in items:
        if isinstance(item, NumberedRange):
            names += item.names()
            continue
        if isinstance(item, Prefix):
            found = [v for v in known if v.name.lower().startswith(item.prefix.key)]
        elif isinstance(item, PositionalRange):
            found = _between(item, known)
        elif item.key[:1] == item.key[-1:] == "_" and item.key[1:-1] in _KINDS:
            found = [v for v in known if v.is_character in _KINDS[item.key[1:-1]]]
        else:
            names.append(item)
            continue
        names += [Name(variable.name, span=item.span) for variable in found]
    return names


def _between(item: PositionalRange, known: Sequence[Variable]) -> list[Variable]:
    keys = [variable.name.lower() for variable in known]
    for end in (item.first, item.last):
        if end.key not in keys:
            hint = did_you_mean(end.text, (variable.name for variable in known))
            raise ScriptError(f"variable {end.text} does not exist", end.span, hint)
    first, last = keys.index(item.first.key), keys.index(item.last.key)
    if first > last:
        raise ScriptError(f"{item.first.text} comes after {item.last.text}", item.span)
    kind = item.kind.key if item.kind else "all"
    if kind not in _KINDS:
        raise ScriptError("a range is written a--b, a-NUMERIC-b or a-CHARACTER-b", item.span)
    return [v for v in known[first : last + 1] if v.is_character in _KINDS[kind]]


def resolve(items: Iterable[VariableItem], dataset: Dataset) -> list[Variable]:
    """The variables of a list, each once; all must be in the data set."""
    found: list[Variable] = []
    for item in items:
        names = expand([item], dataset.variables)
        if not names and isinstance(item, Prefix):
            message = f"no variable of {dataset.name} begins with {item.prefix.text}"
            raise ScriptError(message, item.span)
        found += [dataset.variable(name.text, name.span) for name in names]
    return list(dict.fromkeys(found))


def resolve_numeric(items: Iterable[VariableItem], dataset: Dataset, role: str) -> list[Variable]:
    """As `resolve`, for a statement named by `role` that cannot take text."""
    items = tuple(items)
    for item in items:
        for variable in resolve([item], dataset):
            if variable.is_character:
                message = f"{variable.name} is a character variable, but {role} needs a number"
                raise ScriptError(message, item.span)
    return resolve(items, dataset)
