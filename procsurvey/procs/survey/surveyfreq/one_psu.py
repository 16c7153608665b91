"""The layers, rows and columns of a table that lie inside one PSU.

Sparse tables have many such rows and columns. The warning names only those that would have given
a misleading standard error, limit or test.
"""

from __future__ import annotations

import numpy as np

from procsurvey.arrays import Mask
from procsurvey.procs.survey.design.one_psu import find_in_one_psu, in_one_psu
from procsurvey.procs.survey.surveyfreq.crosstab import COLUMN, ROW, Axes, Crosstab
from procsurvey.survey.engine.sample_counts import SampleCounts

_NOUNS: dict[Axes, str] = {(): "layer", (ROW,): "table row", (COLUMN,): "table column"}


class OnePsuParts:
    """The finder of a table's layers, rows and columns that lie inside one PSU.

    Its masks are layers by levels. The axes () stand for whole layers, which have one level.
    """

    def __init__(self, crosstab: Crosstab) -> None:
        self.crosstab = crosstab
        self._found: dict[Axes, Mask] = {}
        self._named: dict[Axes, Mask] = {}

    def _sample_counts(self, axes: Axes) -> SampleCounts:
        crosstab = self.crosstab
        return crosstab.survey.sample.sample_counts(crosstab.groups(axes), crosstab.present)

    def of(self, axes: Axes) -> Mask:
        """Which rows, columns or layers lie inside one PSU."""
        if axes not in self._found:
            found = find_in_one_psu(self.crosstab.survey, self._sample_counts(axes))
            self._found[axes] = found.reshape(self.crosstab.layers.count, -1)
            self._named[axes] = np.zeros_like(self._found[axes])
        return self._found[axes]

    def has_layer(self, layer: int) -> bool:
        return bool(self.of(())[layer, 0])

    def report(
        self, axes: Axes, layers: int | slice = slice(None), levels: Mask | bool = True
    ) -> None:
        """Have the warning name those of these rows or columns that lie inside one PSU."""
        found = self.of(axes)[layers] & ~self.of(())[layers] & levels
        self._named[axes][layers] |= found

    def rules_out_tests(self, layer: int) -> bool:
        """Whether a layer cannot be tested.

        A test of association needs two rows, and two columns, that show their variance.
        """
        if self.has_layer(layer) or not self.crosstab.is_two_way:
            return self.has_layer(layer)
        for axis in (ROW, COLUMN):
            counts = self.crosstab.counts[self.crosstab.place((axis,))][layer].ravel()
            one_psu = self.of((axis,))[layer]
            if one_psu.any() and np.count_nonzero((counts > 0) & ~one_psu) < 2:
                self.report((axis,), layer)
                return True
        return False

    def warn(self) -> None:
        """Add the parts that were reported to the step's warning, once the tables are made."""
        for axes, named in (self._named | {(): self.of(())}).items():
            if named.any():
                names, shown = self.crosstab.group_names(axes), np.flatnonzero(named)
                survey, sample_counts = self.crosstab.survey, self._sample_counts(axes)
                table = f"the table of {self.crosstab.name}"
                in_one_psu(survey, sample_counts, names.__getitem__, shown, _NOUNS[axes], table)
