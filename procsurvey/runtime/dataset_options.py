"""Apply data set options, in SAS's order: KEEP= and DROP=, RENAME=, WHERE=, FIRSTOBS=, OBS=."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Protocol

from procsurvey.arrays import Ints
from procsurvey.data.dataset import Dataset
from procsurvey.data.formats import FormatCatalog
from procsurvey.errors import ScriptError, did_you_mean
from procsurvey.language.datasets import DatasetRef
from procsurvey.language.expressions import Expression
from procsurvey.language.nodes import Name, Renaming
from procsurvey.log import Log
from procsurvey.runtime.options import SystemOptions
from procsurvey.runtime.variables import expand


class OptionsContext(Protocol):
    """The parts of a Context that data set options need."""

    log: Log
    options: SystemOptions
    formats: FormatCatalog


def apply_options(
    dataset: Dataset,
    ref: DatasetRef | None,
    context: OptionsContext,
    *,
    reading: bool,
    conditions: Sequence[Expression] = (),
) -> Dataset:
    """Return a view of a data set under the options of a reference to it.

    `conditions` come from WHERE statements, and hold together with WHERE=.
    """
    return with_row_numbers(dataset, ref, context, reading=reading, conditions=conditions)[0]


def with_row_numbers(
    dataset: Dataset,
    ref: DatasetRef | None,
    context: OptionsContext,
    *,
    reading: bool,
    conditions: Sequence[Expression] = (),
) -> tuple[Dataset, Ints | range]:
    """As `apply_options`, and also return the original position of each row that is kept."""
    rows: Ints | range = range(dataset.n_rows)
    ref = ref or DatasetRef("")
    severity = context.options.unknown_on_input if reading else context.options.unknown_on_output

    def present(names: Iterable[Name], option: str) -> set[str]:
        for name in (names := list(names)):
            if name.text not in dataset:
                message = f"variable {name.text} in {option}= is not in {dataset.name}"
                hint = did_you_mean(name.text, dataset.names)
                context.log.at_severity(severity, message, name.span, hint)
        return {name.key for name in names if name.text in dataset}

    if ref.keep is not None or ref.drop:
        kept = {name.lower() for name in dataset.names}
        if ref.keep is not None:
            kept = present(expand(ref.keep, dataset.variables), "KEEP")
        kept -= present(expand(ref.drop, dataset.variables), "DROP")
        dataset = dataset.select(name for name in dataset.names if name.lower() in kept)
    known = present((pair.old for pair in ref.rename), "RENAME")
    dataset = rename(dataset, [pair for pair in ref.rename if pair.old.key in known])
    for condition in [*([ref.where] if ref.where is not None else []), *conditions]:
        from procsurvey.expressions.where import matching_rows

        matching = matching_rows(condition, dataset, context.formats, context.log)
        dataset = dataset.subset(matching)
        rows = matching if isinstance(rows, range) else rows[matching]
    if ref.label is not None:
        dataset = replace(dataset, label=ref.label)
    if not reading:
        if ref.obs is not None or ref.first_obs is not None:
            raise ScriptError("OBS= and FIRSTOBS= work only on input data sets", ref.span)
        return dataset, rows
    first = ref.first_obs or context.options.first_obs
    last = next(n for n in (ref.obs, context.options.obs, dataset.n_rows) if n is not None)
    return dataset.take(slice(first - 1, last)), rows[first - 1 : last]


def rename(dataset: Dataset, pairs: Sequence[Renaming]) -> Dataset:
    """Rename variables all at once, refusing a name that is already in use."""
    if not pairs:
        return dataset
    changes = {
        pair.old.text: replace(dataset.variable(pair.old.text, pair.span), name=pair.new.text)
        for pair in pairs
    }
    renamed = dataset.redefine(changes)
    keys = [name.lower() for name in renamed.names]
    for pair in pairs if len(set(keys)) < len(keys) else ():
        if keys.count(pair.new.key) > 1:
            message = f"{dataset.name} already has a variable named {pair.new.text}"
            raise ScriptError(message, pair.span)
    return renamed
