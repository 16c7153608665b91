"""Tables of an unclustered sample from pools of rows, against the same from single rows."""

import numpy as np
import pytest
from designs import level, literal, one, sample
from numpy.testing import assert_allclose

import procsurvey
from procsurvey.survey.engine import estimate, pooled_rows

TABLES = """tables k d*k u*d*k / row col cl deff wchisq wllchisq chisq(secondorder) varwt;
    tables u*v / risk or;"""


def unclustered(seed):
    frame = sample(seed, rows=(10, 25), gaps=0.1)
    frame.loc[0, "s"] = 9  # A stratum with one row.
    random = np.random.default_rng(seed)
    u, v = random.integers(2, size=(2, len(frame)))
    return frame.assign(c=random.permutation(len(frame)), u=u, v=v)


def run(frame, options, statements):
    program = f"proc surveyfreq data=a {options}; {statements} run;"
    return procsurvey.run(program, data={"a": frame}, check=False)


@pytest.mark.parametrize("expanded", [False, True])
@pytest.mark.parametrize(
    ("seed", "options", "design"),
    [
        (1, "", "strata s; cluster c; weight w;"),
        (2, "nomcar", "strata s; weight w;"),
        (3, "missing rate=0.2", "weight w;"),
        (4, "", "strata s;"),
    ],
)
def test_pools_give_the_same_tables(monkeypatch, seed, options, design, expanded):
    frame = unclustered(seed)
    plain = run(frame, options, design + TABLES)
    monkeypatch.setattr(pooled_rows, "_LEAST_ROWS", 0)
    if expanded:
        monkeypatch.setattr(estimate, "_DIRECT_SHARES", 0)
        monkeypatch.setattr(estimate, "_DIRECT_COVARIANCE", 0)
    pooled = run(frame, options, design + TABLES)
    assert pooled.exit_code == plain.exit_code < 2
    assert pooled.tables.keys() == plain.tables.keys()
    for name, table in plain.tables.items():
        numbers = table.select_dtypes("number")
        assert_allclose(pooled.tables[name][numbers.columns], numbers, rtol=1e-8, atol=1e-9)


def test_pools_agree_with_the_formula(monkeypatch):
    monkeypatch.setattr(pooled_rows, "_LEAST_ROWS", 0)
    frame = unclustered(5)
    table = run(frame, "", "strata s; weight w; tables k;").tables["OneWay"]
    variances = [literal(frame, level("k", k), one)[1] for k in "abc"]
    assert_allclose(table.StdErr[:3], 100 * np.sqrt(variances))


def test_a_count_that_the_strata_fix_has_no_variance(monkeypatch):
    monkeypatch.setattr(pooled_rows, "_LEAST_ROWS", 0)
    frame = unclustered(6).assign(w=lambda frame: frame.s * 2.5)
    table = run(frame, "", "strata s; weight w; tables s;").tables["OneWay"]
    assert (table.StdDev == 0).all()
