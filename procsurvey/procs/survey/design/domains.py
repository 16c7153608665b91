"""Form the domains that a DOMAIN statement asks for."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from math import prod
from typing import Any

import numpy as np

from procsurvey.arrays import Ints
from procsurvey.data.dataset import Dataset, Variable
from procsurvey.data.levels import Crossing, crossing_of
from procsurvey.errors import ScriptError, did_you_mean
from procsurvey.language import options as opt
from procsurvey.language.nodes import String
from procsurvey.language.survey.design import Domain
from procsurvey.limits import DOMAIN_CELLS, LIST_LENGTH
from procsurvey.procs.survey.design.survey import Survey
from procsurvey.report.columns import level_column
from procsurvey.report.table import Column
from procsurvey.runtime.variables import resolve
from procsurvey.survey.engine.design import Groups


@dataclass(frozen=True)
class Request:
    """One crossing of domain variables, with the levels to show and its statement's options."""

    variables: tuple[Variable, ...]
    levels: tuple[tuple[String, ...] | None, ...]
    settings: opt.Settings


def requests_of(statement: Domain, settings: opt.Settings, data: Dataset) -> list[Request]:
    """The crossings in a DOMAIN statement. A list such as x1-x3 gives one for each variable."""
    found = []
    for written in statement.requests:
        choices = [resolve([each.variable], data) for each in written.crossed]
        LIST_LENGTH.check(prod(map(len, choices)), statement.span)
        levels = tuple(each.levels for each in written.crossed)
        found += [Request(variables, levels, settings) for variables in product(*choices)]
    for request in (each for each in found if len(set(each.variables)) < len(each.variables)):
        names = "*".join(variable.name for variable in request.variables)
        raise ScriptError(f"{names} crosses a variable with itself", statement.span)
    return found


@dataclass(frozen=True, eq=False)
class Domains:
    """The domains of one request in one BY group; with no variables, the whole sample.

    `groups` gives each row's domain, and `shown` lists the domains that are printed.
    """

    crossing: Crossing
    groups: Groups
    shown: Ints
    settings: opt.Settings

    @classmethod
    def whole(cls, survey: Survey) -> Domains:
        crossing = crossing_of((), survey.data.n_rows)
        return cls(crossing, survey.sample.whole, np.zeros(1, np.intp), opt.Settings())

    @classmethod
    def of(cls, survey: Survey, request: Request, order: str = "internal") -> Domains:
        factors = [survey.levels(variable, order) for variable in request.variables]
        crossing = crossing_of(factors, survey.data.n_rows)
        DOMAIN_CELLS.check(crossing.count, hint="group the values with a format")
        shown = np.ones(crossing.count, bool)
        for factor, members, listed in zip(factors, crossing.members, request.levels, strict=True):
            labels = [label.strip() for label in factor.labels] if listed else []
            for level in (level for level in listed or () if level.value.strip() not in labels):
                hint = did_you_mean(level.value, labels) or "levels are formatted values"
                message = f"{factor.variable.name} has no level '{level.value}'"
                survey.step.warn(message, level.span, hint)
            if listed:
                shown &= np.isin(labels, [level.value.strip() for level in listed])[members]
        groups = Groups(crossing.codes, crossing.count)
        domains = cls(crossing, groups, np.flatnonzero(shown), request.settings)
        if not crossing.count:
            survey.step.warn(f"no observation is in any domain of {domains.label}")
        return domains

    @cached_property
    def label(self) -> str:
        """The variables' names, as in `a*b`; empty for the whole sample."""
        return "*".join(factor.variable.name for factor in self.crossing.factors)

    @property
    def description(self) -> str:
        """As `label`, but with each variable's label where it has one."""
        variables = (factor.variable for factor in self.crossing.factors)
        return "*".join(variable.label or variable.name for variable in variables)

    def columns(self, groups: Ints, **layout: Any) -> list[Column]:
        """A table column for each domain variable, with its level in each of `groups`."""
        pairs = zip(self.crossing.factors, self.crossing.members, strict=True)
        return [level_column(factor, members[groups], **layout) for factor, members in pairs]
