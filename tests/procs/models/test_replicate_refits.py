"""Refits under many replicates at once, against R survey and against fits made one by one."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from procs.models.modelling import DESIGN, R_FIGURES, coefficients, people, run

import procsurvey
from procsurvey import threads
from procsurvey.survey.models import logistic_replicates, products

_LOGISTIC = "class a / param=ref; model {} = x a / link={} gconv=1e-22 maxiter=100;"
MODELS = {
    "linear": ("surveyreg", "class a b; model y = x a b a*b / solution;"),
    "glogit": ("surveylogistic", _LOGISTIC.format("grade", "glogit")),
}
for link in ("logit", "probit", "cloglog"):
    MODELS[link] = ("surveylogistic", _LOGISTIC.format("yes(desc)", link))
    MODELS[f"cumulative {link}"] = ("surveylogistic", _LOGISTIC.format("grade", link))

LEFT_OUT = "{} replicate(s){} gave a singular fit or did not converge"


def supplied(model, d, replicates, statements="", options=""):
    """Run a model with these replicate weights, each of which has the coefficient 0.4."""
    proc, effects = MODELS[model]
    columns = {f"s{at}": np.asarray(each, float) for at, each in enumerate(replicates, 1)}
    design = f"weight w; repweights s1-s{len(columns)} / jkcoefs=0.4 {options};"
    return run(proc, f"{effects} {statements}", data=d.assign(**columns), design=design)


def one_by_one(model, d, replicates):
    """The standard errors from a separate fit under each weight."""
    proc, effects = MODELS[model]
    stacked = pd.concat(d.assign(w=each, number=at) for at, each in enumerate([d.w, *replicates]))
    result = run(proc, effects, data=stacked, design="weight w; by number;")
    table = result.tables["ParameterEstimates"]
    full, *others = table.Estimate.to_numpy().reshape(len(replicates) + 1, -1)
    return np.sqrt(0.4 * np.square(others - full).sum(axis=0))[full != 0]


def dropping(d):
    """Ten replicates, in each of which about a fifth of the PSUs have no weight."""
    return [d[f"r{at}"] * (d[f"r{at}"] / d.w > 0.55) for at in range(1, 11)]


def without_a_fit(model, d):
    """Replicates under which the model is singular or its likelihood has no maximum."""
    kept = [d.a != 1, d.a != 3, d.w < 0, d.index.isin(d.index[d.dom == 2][:3])]
    if model != "linear":
        response = d.grade if "grade" in MODELS[model][1] else d.yes
        is_lowest = response == response.min()
        kept.append((d.a != 2) | is_lowest)  # Quasi-complete separation.
        kept.append(response.rank(method="dense") - 1 == d.x // (10 / response.nunique()))
        kept += [response != level for level in response.unique()]
    return [d.w * each for each in kept]


def words(result):
    return " ".join(str(result.log).split())


@pytest.mark.parametrize("model", MODELS)
def test_replicates_with_zero_weights_agree_with_r_survey(model):
    result = supplied(model, people(), dropping(people()), "domain dom;")
    table = result.tables["ParameterEstimates"]
    table["Domain"] = table.Domain.fillna("")
    for name, domain in (("dropping", ""), ("dropping_domain", "dom=2")):
        found = table[(table.Domain == domain) & (table.Estimate != 0)]
        expected = R_FIGURES[f"{model} {name}"]
        # R's cumulative models are fitted by a general optimiser, to fewer digits.
        rtol = 1e-5 if "cumulative" in model else 1e-6
        assert_allclose(found.Estimate, expected["estimates"], rtol, atol=rtol / 10)
        assert_allclose(found.StdErr, expected["errors"], rtol)
    assert "singular fit" not in words(result)


@pytest.mark.parametrize("model", MODELS)
def test_replicates_without_a_fit_are_left_out_and_spoil_no_other(model):
    d = people()
    good, bad = dropping(d), without_a_fit(model, d)
    mixed = [*good[:3], *bad[:2], *good[3:], *bad[2:]]
    result, clean = (supplied(model, d, each, "domain dom;") for each in (mixed, good))
    assert_allclose(coefficients(result), coefficients(clean), rtol=1e-9)
    assert result.exit_code == 1
    places = "".join(f", {len(bad)} replicate(s) (domain dom={level})" for level in (1, 2))
    assert LEFT_OUT.format(len(bad), places) in words(result)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("spread", [0.01, 0.5, 2.5])
def test_replicates_near_and_far_agree_with_separate_fits(model, spread):
    d, rng = people(), np.random.default_rng(int(100 * spread))
    d.loc[rng.random(len(d)) < 0.1, "x"] = np.nan
    replicates = [d.w * rng.lognormal(0, spread, len(d)) * scale for scale in (1, 1, 1, 40, 0.02)]
    found = coefficients(supplied(model, d, replicates))[1]
    assert_allclose(found, one_by_one(model, d, replicates), rtol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_a_replicate_that_is_all_but_separated_counts(model):
    d = people()
    response = d.grade if "grade" in MODELS[model][1] else d.yes
    replicates = [d.r1, d.w * np.where((d.a == 2) & (response > response.min()), 1e-3, 1)]
    result = supplied(model, d, replicates)
    assert "singular fit" not in words(result)
    assert_allclose(coefficients(result)[1], one_by_one(model, d, replicates), rtol=1e-6)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("values", [3, 1000])
def test_a_jackknife_agrees_with_separate_fits_whether_or_not_rows_repeat(model, values):
    d = people(x=lambda d: np.floor(d.x * values / 10) / values)
    deleted = d.groupby("psu").h.first().items()
    replicates = [d.w * (d.psu != psu) * np.where(d.h == h, 4 / 3, 1) for psu, h in deleted]
    expected = one_by_one(model, d, replicates)
    generated = run(*MODELS[model], "varmethod=jk", data=d)
    assert_allclose(coefficients(generated)[1], expected * np.sqrt(0.75 / 0.4), rtol=1e-6)
    assert_allclose(coefficients(supplied(model, d, replicates))[1], expected, rtol=1e-6)


@pytest.mark.parametrize("model", ["linear", "logit", "cumulative probit", "glogit"])
def test_a_jackknife_leaves_out_the_replicate_that_lacks_a_class_level(model):
    d = people(a=lambda d: np.where(d.psu == 5, 0, d.a))
    assert LEFT_OUT.format(1, "") in words(run(*MODELS[model], "varmethod=jk", data=d))


def test_events_and_trials_agree_with_a_row_for_each_trial():
    d = people(x=lambda d: d.x // 4)
    weights = ["w", *(f"r{at}" for at in range(1, 11))]
    d[weights] = d.groupby("psu")[weights].transform("first")
    counts = d.groupby(["psu", "x", "a", *weights]).yes.agg(events="sum", trials="size")
    design = "weight w; repweights r1-r10;"
    by_rows = run(*MODELS["logit"], data=d, design=design)
    statements = _LOGISTIC.format("events/trials", "logit")
    grouped = run("surveylogistic", statements, data=counts.reset_index(), design=design)
    assert_allclose(coefficients(grouped), coefficients(by_rows), rtol=1e-8)


@pytest.mark.parametrize("model", MODELS)
def test_a_missing_replicate_weight_is_refused_by_name(model):
    d = people()
    with pytest.raises(procsurvey.ProgramError, match="s2 is missing at observation 8"):
        supplied(model, d, [d.r1, d.r2.mask(d.index == 7), d.r3])


def test_a_fit_cut_short_has_the_replicate_variance_of_its_optimum():
    short, full = (
        run("surveylogistic", f"model yes = x a / {options};", "varmethod=jk", design=DESIGN)
        for options in ("maxiter=1", "gconv=1e-22")
    )
    assert "convergence was not attained in 1 iterations" in words(short)
    assert_allclose(coefficients(short)[1], coefficients(full)[1], rtol=1e-8)


@pytest.mark.parametrize("model", [name for name in MODELS if name != "linear"])
def test_figures_depend_on_neither_batches_nor_threads(model, monkeypatch):
    d = people()
    replicates = [*dropping(d), *without_a_fit(model, d)]

    def figures():
        result = supplied(model, d, replicates, "domain dom;")
        return np.append(coefficients(result), result.tables["GlobalTests"].FValue)

    whole = figures()
    monkeypatch.setattr(logistic_replicates, "_BATCH", 250)
    monkeypatch.setattr(logistic_replicates, "_TILE", 1)
    monkeypatch.setattr(products, "_TILE", 1)
    threaded = figures()
    assert_allclose(threaded, whole, rtol=1e-9)
    monkeypatch.setattr(
        logistic_replicates,
        "in_two_threads",
        lambda *both, threaded: threads.in_two_threads(*both, False),
    )
    assert_array_equal(figures(), threaded)


@pytest.mark.parametrize(
    ("name", "size"),
    [
        ("models.linear._WEIGHTS_AT_A_TIME", 200),
        ("models.linear._WORTH_THREADS", 0),
        ("models.linear._DIRECT_PRODUCTS", 0),
        ("models.linear.BLOCK_SIZE", 200),
    ],
)
def test_regressions_do_not_depend_on_how_the_weights_are_read(name, size, monkeypatch):
    d = people(x=lambda d: d.x.mask(d.index % 9 == 0), dom=lambda d: d.dom.mask(d.index < 40))
    replicates = [*dropping(d), *without_a_fit("linear", d)]
    expected = coefficients(supplied("linear", d, replicates, "domain dom;"))
    monkeypatch.setattr("procsurvey.survey.variance.supplied_weights._EXCERPT", 300)
    monkeypatch.setattr(f"procsurvey.survey.{name}", size)
    assert_allclose(coefficients(supplied("linear", d, replicates, "domain dom;")), expected, 1e-9)


def test_as_many_rows_as_coefficients_fit_exactly_however_ill_conditioned():
    d = people(x=lambda d: 2000 + d.x / 100, dom=lambda d: d.index.isin([0, 50, 100]) * 1)
    d["b1"], d["b2"] = d.index % 100 // 50, 1 - d.index % 100 // 50
    design = "weight w; repweights r1-r10;"
    result = run("surveyreg", "model y = x b1 b2 / noint; domain dom;", data=d, design=design)
    table = result.tables["ParameterEstimates"].query("Domain == 'dom=1'")
    assert (table.Estimate != 0).all() and (table.StdErr == 0).all() and table.Probt.isna().all()
