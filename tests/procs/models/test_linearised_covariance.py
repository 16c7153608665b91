"""Each way of totalling a model's scores gives the textbook's covariance."""

import gc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from procs.models.modelling import coefficients, logistic, people, reg, run, sandwich, taylor

from procsurvey.survey.engine.sample import Sample
from procsurvey.survey.models import covariance, rows


def with_gaps(seed, is_clustered):
    """Rows in no order, with missing values, a one-PSU stratum, and a domain that skips strata."""
    rng = np.random.default_rng(seed)
    d = people().sample(frac=1, random_state=seed).reset_index(drop=True)
    d["psu"] = d.psu if is_clustered else d.index
    d.loc[0, "h"] = 7
    d.loc[1:, "x"] = d.x.mask(rng.random(len(d)) < 0.15)
    d["dom"] = d.dom.mask(d.h < 3, 1).mask(rng.random(len(d)) < 0.1)
    return d


@pytest.mark.parametrize("is_clustered", [False, True])
@pytest.mark.parametrize("nomcar", ["", "nomcar"])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_domain_agrees_with_the_textbook(seed, nomcar, is_clustered, monkeypatch):
    monkeypatch.setattr(rows, "BLOCK_SIZE", 2000)
    d = with_gaps(seed, is_clustered)
    design = "strata h / nocollapse; cluster psu; weight w;"
    result = reg("model y = x a / vadjust=none; domain dom;", nomcar, data=d, design=design)
    d = d if nomcar else d.dropna(subset="x")
    w = (d.w * (d.dom == 2) * d.x.notna()).to_numpy()
    x, y = np.column_stack([np.ones(len(d)), d.x.fillna(0), d.a]), d.y.to_numpy()
    bread = np.linalg.inv(x.T * w @ x)
    beta = bread @ (x.T * w @ y)
    errors = np.sqrt(np.diag(bread @ taylor(d, x * (w * (y - x @ beta))[:, None]) @ bread))
    assert_allclose(coefficients(result, "dom=2"), [beta, errors], rtol=1e-9)


@pytest.mark.parametrize("is_clustered", [False, True])
@pytest.mark.parametrize(
    ("proc", "model"),
    [
        ("surveyreg", "y = x a / solution"),
        ("surveylogistic", "yes = x a / link=probit"),
        ("surveylogistic", "grade = x a"),
        ("surveylogistic", "grade = x a / link=glogit"),
    ],
)
def test_the_listing_is_that_of_the_general_engine(proc, model, is_clustered, monkeypatch):
    def numbers():
        statements = f"class a; model {model}; domain dom;"
        result = run(proc, statements, "rate=0.2 explain", data=with_gaps(3, is_clustered))
        assert "Explain" in result.tables
        tables = (table.select_dtypes("number") for table in result.tables.values())
        return np.concatenate([table.to_numpy().ravel() for table in tables])

    direct = numbers()
    monkeypatch.setattr(covariance, "_MOST_TOTALS", 0)
    assert_allclose(direct, numbers(), rtol=1e-8, atol=1e-12)


def test_strata_whose_scores_lie_far_apart_cost_no_accuracy():
    d = people(psu=lambda d: d.index, w=1.0, y=lambda d: d.y + 1e7 * d.h)
    found = coefficients(reg("model y = ;", data=d))[1]
    assert_allclose(found, np.sqrt(np.diag(sandwich(d, [np.ones(len(d))])[1])), rtol=1e-7)


@pytest.mark.parametrize("design", ["strata h; cluster psu; weight w;", "strata h; weight w;"])
def test_the_order_of_rows_does_not_change_the_variances_of_a_separated_fit(design):
    d = people(yes=lambda d: d.yes * (d.a != 3))
    first, second = (
        logistic("class a / param=ref; model yes = x a;", data=each, design=design)
        for each in (d, d[::-1])
    )
    assert "quasi-complete separation" in str(first.log)
    assert_allclose(coefficients(first), coefficients(second), rtol=1e-5)


@pytest.mark.parametrize("proc", ["surveyreg", "surveylogistic"])
def test_no_sample_outlives_its_by_group_for_want_of_a_garbage_collection(proc):
    def n_samples():
        return sum(type(each) is Sample for each in gc.get_objects())

    gc.disable()
    try:
        before = n_samples()
        run(proc, "model yes = x b; by h;", design="weight w; repweights r1-r10;")
        assert n_samples() <= before
    finally:
        gc.enable()


def test_no_likelihood_ratio_test_is_made_with_a_variance_that_is_only_rounding():
    d = people(r1=lambda d: d.w * 0.7, r2=lambda d: d.w * 1.3)
    d["r3"] = d.w * (d.yes == 0)
    result = logistic("model yes = x a;", data=d, design="weight w; repweights r1-r3;")
    assert np.isnan(result.tables["GlobalTests"].FValue[0])
