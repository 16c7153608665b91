"""Saved replicate weights give back their standard errors, and unsuitable ones are warned of."""

import re

import numpy as np
import pandas as pd
import pytest
from designs import DESIGN, means, sample
from helpers import log_of
from numpy.testing import assert_allclose

import procsurvey

ANALYSIS = "var y; ratio y / x;"
POSTSTRATA = "poststrata k / pstotal=(300 200 250);"
PAIRED = sample(5, strata=7, psus=(2, 2), rows=(6, 10))


def advice_of(result):
    """The PROC option and the statements that the log gives for the saved weights."""
    (text,) = (m for m in log_of(result, "NOTE") + log_of(result, "WARNING") if "RepWt_1-" in m)
    return re.search("(VARMETHOD=.*?);(.*;)", text).groups()


def figures(result):
    names = ("Statistics", "Ratio", "Quantiles")
    return np.concatenate([result.tables[n].select_dtypes(float).to_numpy().ravel() for n in names])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("adjustment", ["", POSTSTRATA])
@pytest.mark.parametrize(
    ("psus", "method", "warned"),
    [
        ((3, 3), "jk(", False),
        ((2, 5), "jk(outjkcoefs=c center=replicates", False),
        ((3, 3), "jk(fpc", True),
        ((2, 5), "jk(fpc outjkcoefs=c", False),
        ((2, 2), "brr(", False),
        ((2, 2), "brr(fay=0.3 naiveqvar", False),
        ((2, 5), "boot(seed=1 reps=30", False),
        ((3, 3), "boot(seed=1 reps=30 type=naive", True),
        ((3, 3), "boot(seed=1 reps=30 type=naive outjkcoefs=c", False),
        ((3, 5), "boot(seed=1 reps=30 type=mirror", True),
        ((2, 4), "jrr(form=1 outjkcoefs=c", False),
        ((2, 2), "jrr(form=2 outjkcoefs=c", False),
        ((2, 2), "jrr(form=3", True),
        ((4, 6), "randomgroups(groups=4 seed=1", True),
        ((4, 6), "randomgroups(groups=4 seed=1 outjkcoefs=c", False),
    ],
)
def test_the_logged_statements_give_back_every_figure(psus, method, warned, adjustment, seed):
    frame, keywords = sample(seed, strata=5, psus=psus, rows=(5, 9)), "mean sum clm df median"
    options = f"{keywords} total=20 varmethod={method} outweights=o)"
    made = means(frame, options, DESIGN + adjustment + ANALYSIS)
    assert made.exit_code == warned
    option, statements = advice_of(made)
    coefficients = {"c": made.datasets["c"]} if "outjkcoefs" in method else {}
    reused = means(
        made.datasets["o"], f"{keywords} {option}", statements + ANALYSIS, **coefficients
    )
    assert reused.exit_code == 0, reused.log
    assert_allclose(figures(reused), figures(made), rtol=1e-9)


@pytest.mark.parametrize("form", ["4", "7", "all"])
def test_jrr_forms_without_coefficients_come_back_as_form_3_and_say_so(form):
    frame = sample(1, strata=12, psus=(2, 2))
    made = means(frame, f"varmethod=jrr(form={form} outweights=o)")
    assert "cannot give back" in log_of(made, "WARNING")[0]
    option, statements = advice_of(made)
    reused, third = (
        means(made.datasets["o"], option, statements + "var y;"),
        means(frame, "varmethod=jrr(form=3)"),
    )
    assert_allclose(reused.tables["Statistics"].StdErr, third.tables["Statistics"].StdErr)


def test_negative_weights_are_saved_with_the_option_that_reads_them():
    made = means(PAIRED, "varmethod=boot(seed=1 mh=4 outweights=o)")
    option, statements = advice_of(made)
    reused = means(made.datasets["o"], option, statements + "var y;")
    assert_allclose(reused.tables["Statistics"].StdErr, made.tables["Statistics"].StdErr)


def saved(method, adjustment="", frame=PAIRED):
    return means(
        frame, f"varmethod={method} outweights=o)", DESIGN + adjustment + "var y;"
    ).datasets["o"]


def warnings_of(frame, method, weight="w", options=""):
    statements = f"weight {weight}; repweights RepWt_: {options}; var y;"
    return log_of(means(frame, f"sum varmethod={method}", statements), "WARNING")


SCHEMES = [
    ("brr(", "brr", ""),
    ("brr(fay=0.5", "brr(fay=0.5)", ""),
    ("jk(", "jk", "/ jkcoefs=0.5"),
    ("boot(seed=1 reps=50", "boot", ""),
]


@pytest.mark.parametrize(("made", "read", "options"), SCHEMES)
@pytest.mark.parametrize("mistake", ["factors", "doubled", "normalised", "trimmed"])
def test_replicate_weights_on_another_scale(made, read, options, mistake):
    frame = saved(made)
    names = list(frame.filter(like="RepWt_"))
    assert not warnings_of(frame, read, options=options)
    if mistake == "factors":
        frame[names] = frame[names].div(frame.w, axis=0)
    else:
        scale = {"doubled": 2, "normalised": 1 / frame.w.mean(), "trimmed": 0.5}[mistake]
        frame["w"] = frame.w * scale
    (warning,) = warnings_of(frame, read, options=options)
    assert "on another scale than the weight w" in warning


@pytest.mark.parametrize("rows", [1, 2, 3])
def test_a_few_rows_that_share_an_offset_by_chance_are_on_no_other_scale(rows):
    random = np.random.default_rng(rows)
    factors = [random.permutation([1.5] * 44 + [0.5] * 36) for _ in range(rows)]
    frame = pd.DataFrame(50 * np.array(factors)).add_prefix("RepWt_").assign(w=50, y=range(rows))
    assert not any("another scale" in each for each in warnings_of(frame, "brr(fay=0.5)"))


@pytest.mark.parametrize(("made", "read", "options"), SCHEMES[:3])
def test_balanced_replicates_show_even_a_small_change_of_scale(made, read, options):
    frame = saved(made).assign(w=lambda rows: 1.03 * rows.w)
    assert "another scale" in warnings_of(frame, read, options=options)[0]


@pytest.mark.parametrize(("made", "read", "options"), SCHEMES)
@pytest.mark.parametrize("adjustment", [POSTSTRATA, "poststrata k / pspct=(.33 .33 .34);"])
def test_adjusted_replicate_weights_need_the_adjusted_weight(made, read, options, adjustment):
    frame = saved(made, adjustment)
    assert not warnings_of(frame, read, "_PSWt_", options)
    (warning,) = warnings_of(frame, read, "w", options)
    assert "adjusted along with _PSWt_" in warning
    if adjustment == POSTSTRATA:
        (warning,) = warnings_of(frame.drop(columns="_PSWt_"), read, "w", options)
        assert "another scale" in warning
    again = f"weight w; repweights RepWt_: {options}; var y;" + adjustment
    assert means(frame, f"varmethod={read}", again).exit_code == 0


@pytest.mark.parametrize(
    "step",
    [
        "surveyfreq data=a varmethod=brr; tables k;",
        "surveyreg data=a varmethod=brr; model y = x;",
        "surveylogistic data=a varmethod=brr; model high = x;",
        "surveymeans data=a varmethod=brr; var y; by high;",
    ],
)
def test_every_procedure_warns_once_of_the_scale(step):
    frame = saved("brr(").assign(w=lambda rows: rows.w * 12, high=lambda rows: rows.index % 2)
    program = f"proc {step} weight w; repweights RepWt_:; run;"
    warnings = log_of(procsurvey.run(program, data={"a": frame.sort_values("high")}), "WARNING")
    assert sum("another scale" in warning for warning in warnings) == 1


@pytest.mark.parametrize(
    ("made", "read", "times"),
    [("brr(", "jk", "2.6"), ("brr(fay=0.5", "brr", "0.5"), ("jk(", "jk", "1.4")],
)
def test_default_coefficients_that_do_not_suit_the_weights(made, read, times):
    """The factor is √(R − 1) for R = 8, 1 − FAY, and √(2(R − 1)/R) for R = 14."""
    (warning,) = warnings_of(saved(made), read)
    assert f"seem to be {times} times what they should be" in warning


def test_coefficients_that_the_user_chose_are_only_noted():
    result = means(saved("jk("), "", "weight w; repweights RepWt_: / jkcoefs=1; var y;")
    assert result.exit_code == 0 and "1.4 times" in " ".join(log_of(result, "NOTE"))


def test_replicate_weights_that_are_all_the_same():
    frame = PAIRED.assign(RepWt_1=PAIRED.w, RepWt_2=PAIRED.w, RepWt_3=PAIRED.w)
    result = means(frame, "mean t clm", "weight w; repweights RepWt_:; var y;")
    (warning,) = log_of(result, "WARNING")
    assert "all the same" in warning
    assert result.tables["Statistics"][["T", "LowerCLMean"]].isna().all(axis=None)


def test_a_list_that_takes_in_the_weight_or_another_variable():
    frame = saved("brr(")
    (warning,) = warnings_of(frame.rename(columns={"w": "RepWt_0"}), "brr", "RepWt_0")
    assert "includes the full-sample weight RepWt_0" in warning
    assert "RepWt_year add up to" in warnings_of(frame.assign(RepWt_year=2020), "brr")[-1]


@pytest.mark.parametrize("seed", range(8))
def test_sound_weights_of_other_makers_are_not_warned_of(seed):
    """Paired jackknives with idle replicates, and successive differences, in whole numbers."""
    random = np.random.default_rng(seed)
    frame = sample(seed, strata=3 + 3 * seed, psus=(2, 2)).assign(w=lambda rows: 20 * rows.w)
    zones = np.arange(1, frame.s.max() + 1 + seed % 3)
    paired = np.where(frame.s.to_numpy()[:, None] == zones, 2.0 * (frame[["c"]] == 1), 1.0)
    differences = random.choice([0.293, 1, 1, 1.707], (len(frame), 80))
    for factors, coefficient in ((paired, 1), (differences, 0.05)):
        weights = pd.DataFrame((factors * frame[["w"]].to_numpy()).round()).add_prefix("RepWt_")
        assert not warnings_of(frame.join(weights), "jk", options=f"/ jkcoefs={coefficient}")
