"""Group the rows of PROC MEANS by BY group and by each type, a subset of the CLASS variables."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import combinations
from math import comb

import numpy as np

from procsurvey.arrays import Floats, Ints, Mask, Values, cross
from procsurvey.data.dataset import Dataset, Variable
from procsurvey.data.levels import Levels, crossing_of
from procsurvey.data.missing import is_missing
from procsurvey.data.ordering import key_ranks, stable_order
from procsurvey.errors import ScriptError
from procsurvey.language.nodes import VariableItem
from procsurvey.language.options import Settings
from procsurvey.language.requests import expand_requests
from procsurvey.limits import CLASS_TYPES
from procsurvey.procs.base.means.classes import class_levels
from procsurvey.procs.base.means.statistics import Sample
from procsurvey.procs.base.means.syntax import Request
from procsurvey.runtime.context import Context
from procsurvey.runtime.inputs import ByRuns
from procsurvey.runtime.variables import resolve, resolve_numeric

Type = tuple[int, ...]
"""One _TYPE_, as the positions of the CLASS variables that it groups by (the active ones)."""


@dataclass(frozen=True, eq=False)
class Cells:
    """The combinations of BY group and CLASS levels that occur in one _TYPE_, in that order."""

    codes: Ints
    """The cell of each row that is used."""
    by_group: Ints
    levels: dict[int, Ints]
    """For each active CLASS variable, its level in each cell."""
    frequency: Floats

    def __len__(self) -> int:
        return len(self.by_group)


class Summary:
    """The data of one step, with its variables resolved and its rows classified.

    It uses the rows that have every CLASS value (unless MISSING is given) and a FREQ of at least 1.
    """

    def __init__(self, request: Request, data: Dataset, context: Context) -> None:
        self.request, self.settings, self.formats = request, request.settings, context.formats
        classes = {v: c.settings for c in request.classes for v in resolve(c.variables, data)}
        weight = resolve_numeric(request.weight, data, "WEIGHT")
        freq = resolve_numeric(request.freq, data, "FREQ")
        by = [variable for variable, _ in request.source.by_variables(data)]
        self.ids = [v for v in resolve(request.ids, data) if v not in (*by, *classes)]
        others = [*by, *classes, *self.ids, *weight, *freq]
        if request.variables is None:
            self.variables = [v for v in data.variables if not v.is_character and v not in others]
        else:
            self.variables = resolve_numeric(request.variables, data, "VAR")
        listed = (v for out in request.outputs for s in out.statistics for v in s.variables)
        needed = (*others, *self.variables, *resolve_numeric(listed, data, "OUTPUT"))
        self.data = data = data.select(variable.name for variable in needed).loaded()
        self.runs = ByRuns.of(request.source, data, context)

        counts = np.floor(data.values(freq[0].name)) if freq else None
        used = np.ones(data.n_rows, bool) if counts is None else counts >= 1
        for variable, settings in classes.items():
            if "missing" not in settings and "missing" not in self.settings:
                used &= ~is_missing(data.values(variable.name))
        self._used: Mask | slice = slice(None) if used.all() else used
        self._by_codes = self.runs.codes()[self._used]
        self._counts = None if counts is None else counts[self._used]
        self._weights = self.values(weight[0]) if weight else None
        self.classes = [self._levels(*pair) for pair in classes.items()]

    def values(self, variable: Variable) -> Values:
        return self.data.values(variable.name)[self._used]

    def _levels(self, variable: Variable, settings: Settings) -> Levels:
        inherited = {"order": self.settings.get("order", "internal")}
        settings, values = Settings(inherited | settings.values), self.values(variable)
        return class_levels(variable, values, settings, self._by_codes, self._counts, self.formats)

    def type_number(self, active: Type) -> int:
        """_TYPE_: a bit for each CLASS variable, the last being the lowest."""
        return sum(1 << (len(self.classes) - 1 - at) for at in active)

    def types(self, *, printing: bool) -> list[Type]:
        count, request = len(self.classes), self.request
        is_chosen = request.types or request.ways
        is_all = "printalltypes" in self.settings or not printing
        if not is_chosen and ("nway" in self.settings or not is_all):
            return [tuple(range(count))]
        for way in request.ways:
            if way.value not in range(count + 1):
                raise ScriptError(f"WAYS needs whole numbers from 0 to {count}", way.span)
        ways: Iterable[int] = (
            {int(w.value) for w in request.ways} if is_chosen else range(count + 1)
        )
        CLASS_TYPES.check(sum(comb(count, way) for way in ways), hint="use NWAY, TYPES or WAYS")
        found = {tuple(sorted(set(t))) for t in expand_requests(request.types, self._positions)}
        found.update(active for way in ways for active in combinations(range(count), way))
        descending = "descendtypes" in self.settings and not printing
        return sorted(found, key=self.type_number, reverse=descending)

    def _positions(self, item: VariableItem) -> list[int]:
        classes = [levels.variable for levels in self.classes]
        named = resolve([item], self.data)
        for variable in named:
            if variable not in classes:
                raise ScriptError(f"{variable.name} in TYPES is not a CLASS variable", item.span)
        return [classes.index(variable) for variable in named]

    def cells(self, active: Type) -> Cells:
        crossing = crossing_of([self.classes[at] for at in active], len(self._by_codes))
        codes, by_group, inner = cross(
            self._by_codes, len(self.runs), crossing.codes, crossing.count
        )
        levels = {at: member[inner] for at, member in zip(active, crossing.members, strict=True)}
        frequency = np.bincount(codes, self._counts, len(by_group)).astype(np.float64)
        return Cells(codes.astype(np.intp), by_group, levels, frequency)

    def sample(self, variable: Variable, cells: Cells) -> Sample:
        """One variable's values by cell.

        A missing weight drops its row, and a negative one counts as zero, as in SAS.
        """
        x, weights, counts = self.values(variable), self._weights, self._counts
        absent = np.isnan(x)
        present = ~absent
        if weights is not None:
            usable = weights > 0 if "exclnpwgt" in self.settings else ~np.isnan(weights)
            absent, present = absent & usable, present & usable
        nmiss = np.bincount(
            cells.codes[absent], None if counts is None else counts[absent], len(cells)
        )
        rows = slice(None) if present.all() else present
        return Sample(
            x[rows],
            cells.codes[rows],
            len(cells),
            None if weights is None else np.maximum(weights[rows], 0),
            None if counts is None else counts[rows],
            nmiss.astype(np.float64),
            self.settings.get("vardef", "df"),
            int(self.settings.get("qntldef", 5)),
        )

    def id_values(self, cells: Cells) -> list[Values]:
        """The ID values of each cell's row that has the greatest, or under IDMIN the least."""
        if not self.ids:
            return []
        keys = [(variable, "idmin" not in self.settings) for variable in self.ids]
        ranks = [rank[self._used] for rank in key_ranks(self.data, keys)]
        order = stable_order([cells.codes, *ranks])[0]
        rows = order[np.searchsorted(cells.codes[order], np.arange(len(cells)))]
        return [self.values(variable)[rows] for variable in self.ids]
