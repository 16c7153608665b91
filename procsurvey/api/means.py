"""PROC SURVEYMEANS as a Python function."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from procsurvey.api.programs import run_action
from procsurvey.api.result import Result
from procsurvey.data.ordering import key_ranks
from procsurvey.errors import ScriptError
from procsurvey.language.common import By, ByKey
from procsurvey.language.datasets import DatasetRef
from procsurvey.language.nodes import Name, Number, Option
from procsurvey.language.procedures import ProcStep
from procsurvey.language.statement import Statement
from procsurvey.language.survey.design import (
    Domain,
    DomainRequest,
    DomainVariable,
    PostStrata,
    Strata,
)
from procsurvey.language.survey.surveymeans import BUILDERS, SYNTAX, Ratio
from procsurvey.procs.survey.surveymeans import plan
from procsurvey.runtime.context import Context
from procsurvey.runtime.inputs import Input
from procsurvey.runtime.variables import resolve
from procsurvey.session import load_data, run_plan

if TYPE_CHECKING:
    import pandas as pd

    PerStratum: TypeAlias = float | Mapping[Any, float] | pd.Series | pd.DataFrame

Names = str | Sequence[str]


def surveymeans(
    frame: pd.DataFrame,
    *,
    var: Names = (),
    classes: Names = (),
    strata: Names = (),
    cluster: Names = (),
    weight: str | None = None,
    repweights: Names = (),
    by: Names = (),
    domain: str | Sequence[Names] = (),
    ratio: str | Sequence[str | tuple[str, str]] = (),
    poststrata: Names = (),
    pstotal: PerStratum | None = None,
    total: PerStratum | None = None,
    rate: PerStratum | None = None,
    statistics: Names = (),
    percentile: float | Sequence[float] = (),
    varmethod: str | None = None,
    alpha: float | None = None,
    missing: bool = False,
    nomcar: bool = False,
    explain: bool = False,
    check: bool = True,
    sas: str | None = None,
) -> Result:
    """Run PROC SURVEYMEANS on a DataFrame, which is left as it was.

    An argument that names variables takes a column's name, a list of them, or the text that
    would follow the keyword in SAS: `"y1-y10"`, `"sex*age / diffmeans"`, `"rent / income"`.
    `statistics` takes the PROC statement's keywords, and `varmethod` text like `"brr(fay=0.5)"`.
    `total`, `rate` and `pstotal` take a mapping by level, or a DataFrame laid out as in SAS.
    The rows need not be sorted for `by`. `sas` is the release to follow, "9.1" or "9.4".
    """
    context = Context()

    def analyse() -> None:
        context.configure(sas, None)
        load_data("frame", frame, context)
        names = context.fetch(DatasetRef("frame")).names
        # Loading may have made the names fit for SAS; the caller knows the original ones.
        build = _NodeBuilder(context, dict(zip(map(str, frame.columns), names, strict=True)))
        lists: dict[str, Any] = {"var": var, "class": classes, "strata": strata, "cluster": cluster}
        lists |= {"weight": weight, "repweights": repweights, "poststrata": poststrata}
        statements = {
            word: build.list_statement(word, items) for word, items in lists.items() if _each(items)
        }
        groups = build.sorted_by(by)
        options = [Option(Name("data"), value=Name("frame"))]
        for word, given in (("total", total), ("rate", rate)):
            options += build.per_level(word, given, statements.get("strata"), groups)
        if post := statements.get("poststrata"):
            added = build.per_level("pstotal", pstotal, post, groups)
            statements["poststrata"] = replace(post, options=(*post.options, *added))
        elif pstotal is not None:
            raise ScriptError("pstotal needs poststrata")
        options += _options(" ".join(_each(statistics)), "statistics")
        options += _options(f"varmethod={varmethod}", "varmethod") if varmethod else ()
        options += (
            [Option(Name("alpha"), value=_number(alpha, "alpha"))] if alpha is not None else []
        )
        if percents := tuple(_number(p, "percentile") for p in _each(percentile)):
            options.append(Option(Name("percentile"), group=percents))
        flags = {"missing": missing, "nomcar": nomcar, "explain": explain}
        options += [Option(Name(word)) for word, is_on in flags.items() if is_on]
        rest = [*build.ratios(ratio), *build.domains(domain), *([("by", groups)] if groups else [])]
        step = ProcStep("surveymeans", tuple(options), (*statements.items(), *rest))
        run_plan(plan(step), step.name, context)

    return run_action(context, analyse, None, None, check)


def _each(items: object) -> list[Any]:
    """An argument as a list. None and "" are empty; a column's name may be any scalar, even 0."""
    if isinstance(items, str):
        return [items] if items else []
    if isinstance(items, Iterable):
        return list(items)
    return [] if items is None else [items]


def _number(value: object, argument: str) -> Number:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ScriptError(f"{argument} needs a finite number, not {value!r}")
    return Number(float(value))


def _options(text: str, argument: str) -> tuple[Option, ...]:
    """Parse an argument's text as options of the PROC statement."""
    statement = Statement.from_text(f"proc surveymeans {text}", f"<{argument}>")
    found: tuple[Option, ...] = SYNTAX.parse("proc", statement).options
    return found


@dataclass(frozen=True)
class _NodeBuilder:
    """The maker of the nodes that the parser would give, from the arguments of `surveymeans`.

    Text is parsed as one statement, and never run. `columns` maps the frame's names to SAS's.
    """

    context: Context
    columns: Mapping[str, str]

    def _parse(self, keyword: str, text: str) -> Any:
        return SYNTAX.parse(keyword, Statement.from_text(f"{keyword} {text}", f"<{keyword}>"))

    def _name(self, item: object) -> Name:
        return Name(self.columns.get(str(item), str(item)))

    def list_statement(self, keyword: str, items: Names) -> Any:
        """The node of a statement that lists variables, such as `Strata` for "strata"."""
        if isinstance(items, str) and items not in self.columns:
            return self._parse(keyword, items)
        return BUILDERS[f"{keyword}_statement"](
            None, tuple(map(self._name, _each(items))), span=None
        )

    def ratios(self, given: str | Sequence[str | tuple[str, str]]) -> list[tuple[str, Ratio]]:
        items = _each(given)
        if len(items) == 2 and all(
            isinstance(item, str) and item in self.columns for item in items
        ):
            items = [items]
        if any(not isinstance(item, str) and len(_each(item)) != 2 for item in items):
            raise ScriptError("a ratio is a pair of names, or text such as 'rent / income'")
        return [
            (
                "ratio",
                self._parse("ratio", item)
                if isinstance(item, str)
                else Ratio("", *((self._name(side),) for side in item)),
            )
            for item in items
        ]

    def domains(self, given: str | Sequence[Names]) -> list[tuple[str, Domain]]:
        def statement(item: Names) -> Any:
            if isinstance(item, str) and item not in self.columns:
                return self._parse("domain", item)
            crossed = tuple(DomainVariable(self._name(name)) for name in _each(item))
            return Domain((DomainRequest(crossed),))

        return [("domain", statement(item)) for item in _each(given)]

    def sorted_by(self, given: Names) -> By | None:
        """Sort the rows by these variables, and return their BY statement."""
        if not _each(given):
            return None
        if isinstance(given, str) and given not in self.columns:
            by: By = self._parse("by", given)
        else:
            by = By(tuple(ByKey(self._name(name)) for name in _each(given)))
        data = self.context.libraries.work["frame"]
        ranks = list(key_ranks(data, Input(None, by=by).by_variables(data)))
        self.context.libraries.work["frame"] = data.take(np.lexsort(ranks[::-1]))
        return by

    def per_level(
        self,
        option: str,
        given: PerStratum | None,
        levels: Strata | PostStrata | None,
        by: By | None,
    ) -> list[Option]:
        """Make the option TOTAL=, RATE= or PSTOTAL=. Values by level go in a data set."""
        import pandas as pd

        if given is None:
            return []
        if isinstance(given, Mapping | pd.Series):
            given = self._as_data_set(option, pd.Series(given), levels, by)
        if not isinstance(given, Iterable | PathLike):
            return [Option(Name(option), value=_number(given, option))]
        if isinstance(given, list | tuple):
            raise ScriptError(f"{option} cannot be a list", hint="give a dict by level")
        load_data(option, given, self.context)
        return [Option(Name(option), value=Name(option))]

    def _as_data_set(
        self, option: str, series: pd.Series, levels: Strata | PostStrata | None, by: By | None
    ) -> pd.DataFrame:
        """Lay out values by level as the data set that SAS would be given.

        If the index names its variables, they may come in any order.
        """
        data = self.context.libraries.work["frame"]
        names = [v.name for v in resolve(levels.variables if levels else (), data)]
        names = [*(v.name for v, _ in Input(None, by=by).by_variables(data)), *names]
        names = list(dict.fromkeys(names))
        if series.index.nlevels != len(names):
            expected = f"({', '.join(names)})" if names else "strata"
            raise ScriptError(f"the keys of {option} need to be levels of {expected}")
        own = [self._name(name).key for name in series.index.names]
        if sorted(own) == sorted(name.lower() for name in names):
            names = own
        return series.rename_axis(names).reset_index(name=f"_{option}_")
