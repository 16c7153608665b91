"""The sums of products of some columns under many sets of weights at once."""

from __future__ import annotations

from functools import cache

import numpy as np

from procsurvey.arrays import Floats, Ints, blocks

_TILE = 1 << 17
"""How many numbers are formed at a time: few enough to stay in the processor's cache."""
_LEAST_ROWS, _MOST_ROWS = 64, 1024


def weighted_products(columns: Floats, weights: Floats) -> Floats:
    """Compute Σ w z z' for each row w of `weights`, as sets by columns by columns.

    With many sets, the product of each pair of columns is formed once and shared by all.
    """
    (width, n_rows), n_sets = columns.shape, len(weights)
    if 2 * n_sets < width:
        sums = np.zeros((n_sets * width, width))
        for rows in blocks(n_rows, max(_TILE // len(sums), _LEAST_ROWS)):
            z = columns[:, rows]
            sums += (weights[:, None, rows] * z).reshape(len(sums), -1) @ z.T
        return sums.reshape(n_sets, width, width)
    n_pairs = width * (width + 1) // 2
    size = min(max(_TILE // n_pairs, _LEAST_ROWS), _MOST_ROWS, n_rows)
    sums, buffer = np.zeros((n_sets, n_pairs)), np.empty((n_pairs, size))
    for rows in blocks(n_rows, size):
        z, pairs = columns[:, rows], buffer[:, : rows.stop - rows.start]
        for at in range(width):
            first = at * (at + 1) // 2
            np.multiply(z[: at + 1], z[at], out=pairs[first : first + at + 1])
        sums += weights[:, rows] @ pairs.T
    return sums[:, places_of_pairs(width)]


@cache
def places_of_pairs(width: int) -> Ints:
    """The place of each entry of a symmetric matrix in its lower triangle, read by rows."""
    row, column = np.indices((width, width))
    later = np.maximum(row, column)
    return np.asarray(later * (later + 1) // 2 + np.minimum(row, column))
