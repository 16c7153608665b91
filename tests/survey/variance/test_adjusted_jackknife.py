"""The jackknife of adjusted weights in blocks of replicates, against all replicates at once."""

import numpy as np
import pandas as pd
import pytest
from designs import DESIGN, means, replicate_weights, sample
from helpers import error_of
from numpy.testing import assert_allclose

from procsurvey.survey.engine import replicate_totals
from procsurvey.survey.variance import adjusted_jackknife

POSTSTRATA = "poststrata band / pstotal=(300 350 250);"
TOTALS = pd.DataFrame(
    {
        "Variable": ["band", "band", "band", "u"],
        "Level": ["0", "1", "2", ""],
        "_TOTAL_": [300, 350, 250, 1300],
    }
)


def with_auxiliaries(seed):
    frame = sample(seed, strata=5, rows=(4, 9), gaps=0.1)
    return frame.assign(band=frame.index % 3, u=frame.index % 4, one=frame.index == 7)


def in_blocks(monkeypatch, tile=8, most_kept=0):
    monkeypatch.setattr(replicate_totals, "_MOST_HELD", 0)
    monkeypatch.setattr(adjusted_jackknife, "_TILE", tile)
    monkeypatch.setattr(adjusted_jackknife, "_MOST_KEPT", most_kept)


@pytest.mark.parametrize("design", [DESIGN, "strata s; weight w;", "weight w;"])
@pytest.mark.parametrize(
    ("seed", "method", "adjustment"),
    [
        (1, "jk", POSTSTRATA),
        (2, "jk(center=replicates)", POSTSTRATA),
        (3, "jk(fpc) rate=0.1", "calibrate band u / totals=t method=raking;"),
    ],
)
def test_blocks_give_the_same_tables_and_notes(monkeypatch, design, seed, method, adjustment):
    analysis = "class band; var y k; ratio y / x; ratio k / k; domain d one s*c / diffmeans;"
    options = f"mean sum geomean varmethod={method}"
    arguments = with_auxiliaries(seed), options, design + adjustment + analysis
    whole = means(*arguments, t=TOTALS)
    for tile, most_kept in ((8, 0), (4000, 10**6)):
        in_blocks(monkeypatch, tile, most_kept)
        found = means(*arguments, t=TOTALS)
        assert found.log.count("give no estimate") == whole.log.count("give no estimate") > 0
        for name, table in whole.tables.items():
            for column in table.filter(regex="Std").columns:
                assert_allclose(found.tables[name][column], table[column], rtol=1e-7, atol=1e-7)


def test_blocks_agree_with_the_saved_replicate_weights(monkeypatch):
    in_blocks(monkeypatch)
    frame = with_auxiliaries(4).dropna().query("w > 0")
    result = means(frame, "varmethod=jk(outweights=w)", f"weight w; var y; domain d; {POSTSTRATA}")
    table, n = result.tables["Domain"], len(frame)
    for row in table.itertuples():
        weights = replicate_weights(result) * (frame.d == row.d).to_numpy()
        deviations = weights @ frame.y / weights.sum(axis=1) - row.Mean
        assert_allclose(row.StdErr, np.sqrt((n - 1) / n * np.square(deviations).sum()))


def test_a_replicate_that_empties_a_poststratum_is_refused(monkeypatch):
    in_blocks(monkeypatch)
    program = f"""proc surveymeans data=a varmethod=jk; {DESIGN} var y;
        poststrata one / pstotal=(800 9); run;"""
    frame = with_auxiliaries(5).assign(w=0.1)
    assert "no weight in the poststratum one=1" in error_of(program, data={"a": frame})
