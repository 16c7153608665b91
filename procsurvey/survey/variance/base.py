"""The two families of variance method, and what a new method must supply."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from procsurvey.arrays import Floats, Mask, blocks
from procsurvey.progress import track
from procsurvey.survey.engine.design import Design, Units
from procsurvey.survey.engine.totals import CellTotals

BLOCK_SIZE = 1 << 22
"""How many numbers a working array may hold. Larger jobs are done in blocks of this size."""


class Method:
    """A way to estimate variances under a design. Subclass `Linearisation` or `Replication`."""

    fixed_df: float | None = None
    """The degrees of freedom, if they are not counted from PSUs and strata."""
    drops_empty_psus = False
    """Whether a PSU in which a variable is always missing is left out of n_h."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.units: Units = design.psus
        """The units within which rows are totalled: the finest that the method tells apart."""


class Linearisation(Method, ABC):
    """A method whose variance is a quadratic form in the unit totals of linearised scores.

    Scores are estimates by units. `counted` marks the units in n_h; None means all.
    """

    @abstractmethod
    def variance(self, scores: Floats, counted: Mask | None) -> Floats:
        """The variance of each estimate."""

    @abstractmethod
    def covariance(self, left: Floats, right: Floats, counted: Mask | None) -> Floats:
        """The covariance of each estimate in `left` with each in `right`."""


class Replication(Method, ABC):
    """A method whose variance is the spread of replicate estimates: V = Σ c_r (θ_r − θ)²."""

    coefficients: Floats
    """Each replicate's coefficient, c_r."""
    centres_on_replicates = False
    """Whether the mean of the θ_r takes the place of θ."""
    averages = True
    """Whether V is a mean over the replicates, and not a sum as for the jackknife."""
    has_negative_weights = False
    """Whether any weight that `totals` has met so far was negative."""

    @property
    def count(self) -> int:
        return len(self.coefficients)

    @abstractmethod
    def weights(self, replicates: slice) -> Floats:
        """The weights of some replicates, as replicates by rows."""

    @abstractmethod
    def totals(self, term_totals: Sequence[CellTotals], replicates: slice) -> list[Floats]:
        """Total each term in some replicates, as bins (see `Layout.bins`) by replicates."""

    def contrasts(self, deviations: Floats) -> Floats:
        """Turn θ_r − θ, along the last axis, into the terms whose squares add up to V.

        A replicate whose estimate does not exist is skipped; if none exists, nor does V.
        """
        usable = np.isfinite(deviations)
        n_usable = usable.sum(axis=-1, keepdims=True)
        n_usable = np.where(n_usable > 0, n_usable, np.nan)
        deviations = np.where(usable, deviations, 0.0)
        if self.centres_on_replicates:
            deviations -= usable * deviations.sum(axis=-1, keepdims=True) / n_usable
        terms: Floats = deviations * np.sqrt(self.coefficients * self.inflation(n_usable))
        return terms

    def inflation(self, n_usable: Floats) -> Floats:
        """The factor that makes up for skipped replicates.

        If V is a mean over R replicates, of which R' are usable, it is R / R'. Otherwise it is 1.
        """
        return (self.count if self.averages else n_usable) / n_usable

    def variance(self, deviations: Floats) -> Floats:
        """Compute V from θ_r − θ, with the replicates along the last axis."""
        squares: Floats = np.square(self.contrasts(deviations)).sum(axis=-1)
        return squares

    def covariance(self, deviations: Floats) -> Floats:
        """The covariance matrix of some estimates, from θ_r − θ as estimates by replicates."""
        terms = self.contrasts(deviations)
        return terms @ terms.T


class GeneratedReplicates(Replication):
    """A method that makes its own replicates, by multiplying each PSU's weights by a factor."""

    @abstractmethod
    def factors(self, replicates: slice) -> Floats:
        """The factors of some replicates, as replicates by PSUs. Every call gives the same."""

    def weights(self, replicates: slice) -> Floats:
        return self.factors(replicates).take(self.units.of_row, axis=1) * self.design.weights

    def totals(self, term_totals: Sequence[CellTotals], replicates: slice) -> list[Floats]:
        first, count = replicates.start, replicates.stop - replicates.start
        matrices = [self._matrix(cell_totals) for cell_totals in term_totals]
        results = [np.empty((matrix.shape[0], count)) for matrix in matrices]
        parts = list(blocks(count, BLOCK_SIZE // self.units.count))
        for part in track(parts, "Replicates", len(parts)):
            factors = self.factors(slice(first + part.start, first + part.stop)).T
            self.has_negative_weights |= bool(factors.min() < 0)
            for cell_totals, matrix, result in zip(term_totals, matrices, results, strict=True):
                result[:, part] = matrix @ (
                    (factors > 0) * 1.0 if cell_totals.counts_rows else factors
                )
        return results

    def _matrix(self, cell_totals: CellTotals) -> Any:
        """The totals as a matrix of bins by PSUs, which is sparse if most cells are empty."""
        bins, layout = cell_totals.layout.bins[0], cell_totals.layout
        shape = (bins.count, self.units.count)
        if shape[0] * shape[1] > 4 * layout.count + (1 << 20):
            from scipy.sparse import csr_array

            return csr_array((cell_totals.values, (bins.codes, layout.unit)), shape)
        dense = np.zeros(shape)
        dense[bins.codes, layout.unit] = cell_totals.values
        return dense
