"""A sample's design: strata, PSUs, weights and sampling rates."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from procsurvey.arrays import Floats, Ints, Values, cross, look_up, run_starts, sort_keys


@dataclass(frozen=True, eq=False)
class Groups:
    """A division of the rows into `count` groups, such as domains or levels of a variable.

    `codes` gives each row's group, or -1 for a row that is in none.
    """

    codes: Ints
    count: int

    @classmethod
    def whole(cls, n_rows: int) -> Groups:
        """One group that holds every row."""
        return cls(np.broadcast_to(np.int32(0), n_rows), 1)

    def sum(self, values: Values | float = 1.0) -> Floats:
        """The sum of a row variable in each group; by default, the number of rows."""
        if self.count == 1 and isinstance(values, float):
            return np.array([values * np.count_nonzero(self.codes == 0)])
        if self.count == 1 and isinstance(values, np.ndarray) and values.dtype == bool:
            return np.array([float(np.count_nonzero(values & (self.codes == 0)))])
        sums = np.zeros(self.count + 1)
        np.add.at(sums, self.codes, np.asarray(values, np.float64))
        return sums[:-1]


@dataclass(frozen=True, eq=False)
class Units:
    """Sampling units, such as PSUs, with the unit of each row and the stratum of each unit.

    They are numbered so that those of a stratum are adjacent and strata ascend.
    """

    of_row: Ints
    stratum: Ints
    n_strata: int

    @classmethod
    def nested(cls, strata: Groups, labels: Groups | None) -> Units:
        """Make a unit of each label within each stratum, or of each row if there are no labels."""
        if labels is not None:
            keys = strata.codes.astype(np.int64) * labels.count + labels.codes
            if (keys[1:] >= keys[:-1]).all():  # Files are often in this order, which needs no sort.
                is_first = run_starts(keys)
                numbers = np.cumsum(is_first, dtype=np.int32)
                numbers -= 1
                return cls(numbers, strata.codes[is_first], strata.count)
            del keys
            of_row, stratum, _ = cross(strata.codes, strata.count, labels.codes, labels.count)
            return cls(of_row, stratum, strata.count)
        numbers = np.arange(len(strata.codes), dtype=np.int32)
        if strata.count == 1:
            return cls(numbers, strata.codes, 1)
        order, stratum = sort_keys(strata.codes, strata.count)
        of_row = np.empty_like(numbers)
        of_row[order] = numbers
        return cls(of_row, stratum, strata.count)

    @property
    def count(self) -> int:
        return len(self.stratum)

    @cached_property
    def are_rows_in_order(self) -> bool:
        """Whether unit i is just row i."""
        rows = self.of_row
        return self.count == len(rows) and bool((rows[1:] > rows[:-1]).all())

    @property
    def row_strata(self) -> Ints:
        """The stratum of each row."""
        return self.stratum if self.are_rows_in_order else look_up(self.stratum, self.of_row)

    @cached_property
    def starts(self) -> Ints:
        """The first unit of each stratum."""
        return np.searchsorted(self.stratum, np.arange(self.n_strata, dtype=self.stratum.dtype))

    @cached_property
    def sizes(self) -> Ints:
        """The number of units in each stratum, n_h."""
        sizes: Ints = np.append(self.starts[1:], self.count) - self.starts
        return sizes


@dataclass(frozen=True, eq=False)
class Design:
    """The weights, PSUs and strata of a sample's valid rows.

    `rates` holds each stratum's sampling rate f_h, which is 0 with no finite population correction.
    """

    weights: Floats
    psus: Units
    rates: Floats

    @property
    def n_rows(self) -> int:
        return len(self.weights)

    @property
    def is_clustered(self) -> bool:
        return self.psus.count < self.n_rows
