"""Orthonormal coordinates for a model's columns, in which every fit is well conditioned.

X'WX is never inverted. The rows are reduced to a triangular factor about their first row, so
that neither an offset such as a year nor a difference of scale costs accuracy.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from procsurvey.arrays import Floats, Mask, blocks
from procsurvey.errors import ScriptError

_ALIASED = 1e-7
"""A column is aliased if earlier columns leave less than this share of its spread unexplained."""
_ROUNDING = 1e-13
_FACTOR_ROWS = 4096


class Moments:
    """The weighted sums of products of some columns, accumulated a few rows at a time.

    The first column is the constant 1. The others are shifted by their first row, the `origin`.
    """

    def __init__(self, width: int) -> None:
        self.n = 0
        self.origin = np.zeros(width)
        self.factor = np.zeros((width, width))
        """R, with R'R = Σ |w| a a', where a is a row less the origin."""
        self.excess = np.zeros((width, width))
        """How much too large R'R is, if linear calibration made some weights negative."""

    def add(self, columns: Floats, weights: Floats) -> None:
        if not self.n:
            self.origin[1:] = columns[1:, 0]
        self.n += len(weights)
        width, roots = len(columns), np.sqrt(np.abs(weights))
        for part in blocks(len(weights), _FACTOR_ROWS):
            stacked = np.empty((width, width + part.stop - part.start))
            stacked[:, :width] = self.factor.T
            scaled = np.subtract(columns[:, part], self.origin[:, None], out=stacked[:, width:])
            scaled *= roots[part]
            self.factor = np.asarray(np.linalg.qr(stacked.T, mode="r"))
            if weights[part].min() < 0:
                negative = scaled[:, weights[part] < 0]
                self.excess += 2 * negative @ negative.T

    @cached_property
    def _shifted(self) -> Floats:
        return self.factor.T @ self.factor - self.excess

    @property
    def weight(self) -> float:
        return float(self._shifted[0, 0])

    @property
    def means(self) -> Floats:
        means: Floats = self.origin + self._shifted[0] / self.weight
        return means

    @property
    def squares(self) -> Floats:
        """Each column's sum of squares about its mean."""
        squares: Floats = np.diag(self._shifted) - self._shifted[0] ** 2 / self.weight
        return squares

    @cached_property
    def loadings(self) -> Floats:
        """The matrix that turns the shifted columns back into the original ones."""
        loadings = np.eye(len(self.origin))
        loadings[0] += self.origin
        return loadings

    @property
    def products(self) -> Floats:
        """X'WX."""
        return self.loadings.T @ self._shifted @ self.loadings


def independent(vectors: Floats, floors: Floats) -> tuple[Floats, Mask]:
    """Orthonormalise the rows by Gram-Schmidt. Returns the result and a mask of the rows kept.

    A row is dropped if its part that is independent of earlier rows is no longer than its floor.
    """
    found, kept = np.zeros_like(vectors), np.zeros(len(vectors), bool)
    for at, vector in enumerate(vectors):
        earlier = found[:at]
        for _ in range(2):  # Once is not enough for a vector that is nearly dependent.
            vector = vector - earlier.dot(vector).dot(earlier)
        if (length := math.sqrt(vector.dot(vector))) > floors[at]:
            found[at], kept[at] = vector / length, True
    return found[kept], kept


@dataclass(frozen=True, eq=False)
class Basis:
    """Orthonormal columns z (Σ |w| z z' = I) that span a model's columns, with coefficients γ.

    As in a sweep from left to right, a column that depends on earlier ones gets the coefficient 0.
    """

    origin: Floats
    rotation: Floats
    """z = rotation @ (row − origin)."""
    directions: Floats
    """rotation @ R'."""
    back: Floats
    """The matrix that gives the model's own coefficients: β = back @ γ."""
    hermite: Floats
    """(X'WX)⁻ X'WX, whose rows span the estimable functions."""
    doubtful: Mask
    """Marks the columns whose coefficient is set to 0 though they are only nearly dependent."""

    @classmethod
    def of(cls, moments: Moments, width: int, intercept: bool) -> Basis:
        """Build the basis of the first `width` columns, less the constant if no `intercept`."""
        if not np.isfinite(moments.products).all():
            raise ScriptError("the model's values are too large to square", hint="rescale them")
        factor, raw = moments.factor, moments.loadings[:, 1 - intercept : width]
        # An intercept takes up the shift, which can then be undone in the coefficients.
        loadings = np.eye(len(factor))[:, :width] if intercept else raw
        columns = factor @ loadings
        spreads = np.linalg.norm(columns[1:], axis=0)
        rounding = _ROUNDING * np.linalg.norm(factor @ raw, axis=0)
        directions, kept = independent(columns.T, _ALIASED * spreads + rounding)
        triangle = directions @ columns
        doubtful = np.linalg.norm(columns - directions.T @ triangle, axis=0) > 100 * rounding
        back = np.zeros((len(kept), len(triangle)))
        back[kept] = np.linalg.inv(np.triu(triangle[:, kept]))
        rotation = (loadings @ back).T
        hermite, lengths = back @ triangle, np.linalg.norm(columns, axis=0)
        hermite[np.abs(hermite) * lengths[:, None] < 1e-10 * lengths] = 0
        if intercept:
            origin = moments.origin[:width]
            back[0] -= origin @ back
            hermite[0] += origin - origin @ hermite
        hermite[:, kept] = np.eye(len(kept))[:, kept]
        return cls(moments.origin, rotation, directions, back, hermite, doubtful)

    @property
    def rank(self) -> int:
        return len(self.rotation)

    def coordinates(self, columns: Floats) -> Floats:
        """Compute z for some rows, from their values as columns by rows."""
        return self.rotation @ (columns - self.origin[:, None])
