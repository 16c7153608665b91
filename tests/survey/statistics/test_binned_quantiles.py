"""Replicate quantiles from bins of values, against those from every row's sorted weights."""

import numpy as np
import pytest
from designs import DESIGN, means, quantile, sample
from numpy.testing import assert_allclose

from procsurvey.data import dataset
from procsurvey.survey.statistics import binned_quantiles, quantiles

POSTSTRATA = "poststrata half / pstotal=(900 1100);"
SUPPLIED = "weight w; repweights r1-r12"


def with_replicates(seed):
    frame, random = sample(seed, psus=(2, 2), rows=(20, 60), gaps=0.1), np.random.default_rng(seed)
    frame["half"] = np.arange(len(frame)) % 2
    frame["tied"] = frame.x.round().mask(frame.d == 3)
    frame["smooth"] = frame.y + random.random(len(frame))
    frame["none"] = np.nan
    for r in range(1, 13):
        frame[f"r{r}"] = frame.w * random.choice([0, 0.5, 1, 2.5], len(frame))
        frame[f"n{r}"] = frame.w * random.choice([-1, 1, 1, 3], len(frame))
    return frame


def use_bins(monkeypatch, reach, most_totals):
    monkeypatch.setattr(quantiles, "_DIRECT_WEIGHTS", 0)
    monkeypatch.setattr(binned_quantiles, "_REACH", reach)
    monkeypatch.setattr(binned_quantiles, "_MOST_TOTALS", most_totals)
    monkeypatch.setattr(dataset, "chunk_rows", lambda n_columns: 97)


@pytest.mark.parametrize("naive", ["", "naiveqvar"])
@pytest.mark.parametrize(
    ("seed", "method", "design"),
    [
        (1, "jk({})", SUPPLIED + ";"),
        (2, "bootstrap({})", SUPPLIED + ";" + POSTSTRATA),
        (3, "jk({})", "weight w; repweights n1-n12 / negative;"),
        (4, "jk({})", DESIGN),
        (5, "jk({})", DESIGN + POSTSTRATA),
        (6, "brr({})", DESIGN),
        (7, "brr(fay {})", DESIGN + POSTSTRATA),
        (8, "bootstrap(seed=1 reps=20 {})", "strata s; weight w;"),
        (9, "bootstrap(seed=1 reps=20 mh=3 {})", DESIGN),
    ],
)
def test_bins_give_the_same_standard_errors(monkeypatch, seed, method, design, naive):
    method = method.format(naive).replace("()", "")
    options = f"mean percentile=(0 1 25 50 90 100) varmethod={method}"
    arguments = with_replicates(seed), options, design + "var smooth tied none; domain d s*c;"
    direct = means(*arguments)
    for reach, most_totals in ((0, 3000), (6, 10**6)):
        use_bins(monkeypatch, reach, most_totals)
        binned = means(*arguments)
        for name in ("Statistics", "Domain", "Quantiles", "DomainQuantiles"):
            assert_allclose(binned.tables[name].StdErr, direct.tables[name].StdErr, atol=1e-9)


def test_bins_agree_with_the_definition(monkeypatch):
    use_bins(monkeypatch, 0, 50)
    frame = with_replicates(10).dropna(subset="smooth").query("w > 0")
    found = means(frame, "q1 varmethod=bootstrap(naiveqvar)", SUPPLIED + "; var smooth;")
    replicates = [quantile(frame.smooth, frame[f"r{r}"], 0.25) for r in range(1, 13)]
    deviations = np.array(replicates) - quantile(frame.smooth, frame.w, 0.25)
    assert_allclose(found.tables["Quantiles"].StdErr, np.sqrt(np.mean(deviations**2)))
