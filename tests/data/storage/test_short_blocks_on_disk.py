"""Short blocks that are past the budget go to disk together."""

import numpy as np
import pytest

from procsurvey.data.storage.columns import open_reader
from procsurvey.data.storage.pieces import as_values
from procsurvey.data.storage.work_columns import WorkColumn


@pytest.mark.parametrize("seed", range(10))
def test_every_value_comes_back_at_any_moment(tiny_storage, monkeypatch, seed):
    def grow(self, size, overdraws=False):
        return rng.random() < (0.9 if overdraws else 0.1)

    rng, column, expected = np.random.default_rng(seed), WorkColumn(), np.zeros(0)
    monkeypatch.setattr("procsurvey.data.storage.budget.Reservation.grow", grow)
    for _ in range(80):
        block = rng.integers(0, 99, rng.integers(1, 9)) * rng.choice([1.0, 1.0, 1.0, 0.5, 1000])
        column.append(block)
        expected = np.append(expected, block)
        block[:] = -1
        for rows in (slice(0, len(expected)), np.sort(rng.integers(0, len(expected), 7))):
            np.testing.assert_array_equal(as_values(open_reader([column])(rows)[0]), expected[rows])
    assert list(tiny_storage.iterdir()) and len(column._blocks) < 80
