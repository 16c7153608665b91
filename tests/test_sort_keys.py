"""Every way of ordering integer keys agrees with a plain stable sort."""

import numpy as np
import pytest

from procsurvey import arrays


@pytest.mark.parametrize("kind", [np.int32, np.int64])
@pytest.mark.parametrize("size", [200, 60_000, 70_000, 1 << 24, (1 << 24) + 1, 1 << 30])
@pytest.mark.parametrize("many", [0, 10**9])
def test_ties_keep_their_order(kind, size, many, monkeypatch):
    monkeypatch.setattr(arrays, "_MANY_KEYS", many)
    rng = np.random.default_rng(size)
    keys = rng.choice([0, size - 1, *rng.integers(0, size, 900)], 5000).astype(kind)
    order, ordered = arrays.sort_keys(keys, size)
    assert order.tolist() == sorted(range(len(keys)), key=keys.__getitem__)
    assert ordered.tolist() == sorted(keys.tolist())
