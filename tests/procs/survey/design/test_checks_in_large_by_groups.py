"""Replicate weights are checked on some of the rows of a large BY group."""

import numpy as np
import pandas as pd
import pytest
from helpers import log_of
from scipy.linalg import hadamard

import procsurvey


@pytest.mark.parametrize(
    ("fay", "scale", "expected"),
    [("(fay=0.5)", 1, None), ("(fay=0.5)", 1.1, "another scale"), ("", 1, "vary less")],
)
def test_faults_are_still_found(fay, scale, expected):
    rng, n = np.random.default_rng(3), 12_000
    signs = hadamard(64)[:, rng.integers(1, 64, n)] * rng.choice([-1, 1], n)
    weights = rng.uniform(1, 9, n)
    frame = pd.DataFrame(
        {"g": np.arange(n) // 6000, "y": rng.normal(size=n), "w": weights}
        | {f"r{k + 1}": scale * weights * (1 + row / 2) for k, row in enumerate(signs)}
    )
    program = f"proc surveymeans varmethod=brr{fay}; by g; weight w; repweights r1-r64; var y;"
    warnings = log_of(procsurvey.run(program, data={"a": frame}), "WARNING")
    assert [expected in each for each in warnings] == [True] if expected else warnings == []
