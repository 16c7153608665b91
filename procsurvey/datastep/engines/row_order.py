"""Put what a batch did statement by statement into the order of its iterations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from procsurvey.arrays import Ints


def in_row_order(events: Sequence[Ints], n_rows: int) -> tuple[Ints, list[Ints | slice]]:
    """Order events by row, then by number. `events[i]` has the rows of event i.

    Returns where each row's events begin, with their total at the end, and each event's places.
    """
    if events and all(len(rows) == n_rows for rows in events):
        count = len(events)
        starts: Ints = np.arange(0, (n_rows + 1) * count, count)
        return starts, [slice(at, None, count) for at in range(count)]
    indexes = [slice(None) if len(rows) == n_rows else rows for rows in events]
    starts = np.zeros(n_rows + 1, np.intp)
    counts = starts[1:]
    for rows in indexes:
        counts[rows] += 1
    np.cumsum(starts, out=starts)
    coming = starts[:-1].copy()
    places: list[Ints | slice] = []
    for rows in indexes:
        places.append(at := coming.copy() if isinstance(rows, slice) else coming[rows])
        coming[rows] = at + 1
    return starts, places
