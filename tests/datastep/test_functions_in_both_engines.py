"""A function gives the same bits and notes on columns as row by row, whatever its neighbours."""

import itertools

import numpy as np
import pytest
from datastep.stepping import BY_ROWS, run_one_way

from procsurvey.data.dataset import Dataset

AWKWARD = [0.0, -0.0, 1, -1, 0.1, 2.5, 1e-300, np.nan]


def assert_alike(call, *values):
    columns = np.array([*itertools.product(*values)], float).T
    data = {"a": Dataset.of([(name, x.copy()) for name, x in zip("xyz", columns, strict=False)])}
    source = f"data b; set a; call streaminit(4); r = {call}; run;"
    fast, plain = (run_one_way(source, settings, data) for settings in (None, BY_ROWS))
    assert [*map(repr, fast.columns()["r"])] == [*map(repr, plain.columns()["r"])]
    assert fast.messages("NOTE") == plain.messages("NOTE")


@pytest.mark.parametrize("call", ["divide(x, y)", "floorz(x)", "max(x, y)", "min(x, y, x)"])
def test_signed_zeros(call):
    assert_alike(call, AWKWARD, AWKWARD)


@pytest.mark.parametrize("name", ["tinv", "probt", "cinv", "probchi"])
def test_a_noncentrality_of_zero_among_others(name):
    assert_alike(f"{name}(x, y, z)", [0.1, 0.5, 0.975], [1, 7], [0, 1.5])


def test_counts_whose_parameters_are_tiny_and_huge():
    assert_alike("rand('poisson', x)", [0, 0.5, 120, 499, 500, 3000, 1e7], range(8))
    assert_alike("rand('binomial', x, y)", [0, 0.3, 0.995, 1], [0, 4, 900, 5000], range(4))
