"""A domain or BY group inside one PSU gets one warning, no test, and limits only for a total."""

import numpy as np
import pytest
from designs import DESIGN, means, sample
from helpers import log_of
from numpy.testing import assert_allclose

import procsurvey
from procsurvey.survey.variance import supplied_weights

FRAME = sample(3, strata=6, psus=(2, 2), rows=(6, 9))
FRAME["town"] = np.where((FRAME.s == 2) & (FRAME.c == 1), 1.0, np.where(FRAME.x > 3, 2.0, 3.0))
GENERATED = ["jk", "brr", "brr(fay=0.5)", "boot(seed=1 reps=40)", "jrr"]
EVERYTHING = "var y; ratio y / x; domain town / diffmeans cldiff adjust=bon;"
KEYWORDS = "mean t clm uclm sum clsum median geomean gmclm"


def check_only_town_1_is_untested(result):
    (warning,) = log_of(result, "WARNING")
    assert "only one PSU has data for the domain town=1." in warning
    for name, columns in {
        "Domain": ["T", "Probt", "LowerCLMean", "UpperCLMean", "UCLM"],
        "DomainRatio": ["T", "Probt", "LowerCL", "UpperCL"],
        "DomainQuantiles": ["LowerCL", "UpperCL"],
        "DomainGeoMeans": ["LowerCLGM", "UpperCLGM"],
        "DomainDiffs": ["tValue", "Probt", "AdjP", "LowerCL", "AdjUpperCL"],
    }.items():
        table = result.tables[name]
        assert table[table.town == 1][columns].isna().all(axis=None), name
        assert table[table.town > 1][columns].notna().all(axis=None), name


@pytest.mark.parametrize("method", ["taylor", *GENERATED])
def test_no_statistic_is_tested_and_the_step_warns_once(method):
    result = means(FRAME, f"{KEYWORDS} alpha=0.3 varmethod={method}", DESIGN + EVERYTHING)
    check_only_town_1_is_untested(result)


@pytest.mark.parametrize("method", ["taylor", "jk", "brr(fay=0.5)"])
def test_poststrata_do_not_hide_it_though_the_standard_error_is_not_zero(method):
    statements = DESIGN + EVERYTHING + "poststrata k / pstotal=(100 200 300);"
    result = means(FRAME, f"{KEYWORDS} alpha=0.3 varmethod={method}", statements)
    assert result.tables["Domain"].StdErr[0] > 1e-6 or method == "taylor"
    check_only_town_1_is_untested(result)


@pytest.mark.parametrize("calibrated", ["", "poststrata k / pstotal=(150 150 150);"])
@pytest.mark.parametrize("excerpt", [1 << 21, 200])
@pytest.mark.parametrize(
    ("made", "read"),
    [("jk(", "jk"), ("brr(", "brr"), ("brr(fay=0.5", "brr(fay=0.5)"), ("boot(seed=1", "boot")],
)
def test_it_is_found_from_rounded_replicate_weights(made, read, calibrated, excerpt, monkeypatch):
    monkeypatch.setattr(supplied_weights, "_EXCERPT", excerpt)
    saving = means(FRAME, f"varmethod={made} outweights=o)", DESIGN + calibrated + "var y;")
    saved = saving.datasets["o"].round(2).drop(columns=["s", "c"])
    coefficients = "/ jkcoefs=0.5" * (read == "jk")
    design = f"weight {'_PSWt_' if calibrated else 'w'}; repweights RepWt_: {coefficients};"
    check_only_town_1_is_untested(means(saved, f"{KEYWORDS} varmethod={read}", design + EVERYTHING))


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("made", ["jk(", "boot(seed=2 reps=60"])
def test_replicate_weights_show_the_same_domains_as_the_psus_do(seed, made):
    frame = sample(seed, gaps=0.2).assign(e=lambda rows: rows.index % 25)
    saving = means(frame, f"varmethod={made} outweights=o)")
    saved = saving.datasets["o"]
    statements = "weight w; repweights RepWt_:; var y; domain e;"
    table = means(saved, "clm", statements).tables["Domain"].set_index("e")
    psus = saved.dropna(subset="y").drop_duplicates(["e", "s", "c"]).groupby("e").size()
    assert (table.LowerCLMean[psus.index].isna() == (psus == 1)).all()


def test_a_total_keeps_its_standard_error_which_is_the_total_itself():
    result = means(FRAME, "sum clsum", DESIGN + "var y; domain town;")
    row = result.tables["Domain"].iloc[0]
    assert_allclose(row.StdDev, row.Sum)
    assert row.LowerCLSum < 0 and "town=1" in log_of(result, "WARNING")[0]


def test_one_warning_names_the_domains_of_every_request_and_by_group():
    frame = FRAME.assign(g=FRAME.s > 3, u=FRAME.c * FRAME.s.isin([1, 5])).sort_values("g")
    (warning,) = log_of(means(frame, "", DESIGN + "by g; var x y; domain town u;"), "WARNING")
    assert warning.count("the domain") == 5
    assert "town=1 of the BY group g=0" in warning and "u=2 of the BY group g=1" in warning


@pytest.mark.parametrize("design", [DESIGN, "weight w; repweights RepWt_:;"])
def test_a_by_group_in_one_psu(design):
    saved = means(FRAME, "varmethod=brr(fay=0.5 outweights=o)").datasets["o"].sort_values("town")
    method = "" if design == DESIGN else "varmethod=brr(fay=0.5)"
    result = means(saved, method, design + "by town; var y;")
    assert "has data for the BY group town=1." in log_of(result, "WARNING")[0]
    assert result.tables["Statistics"].LowerCLMean.isna().tolist() == [True, False, False]


def test_missing_values_can_leave_a_variable_in_one_psu():
    frame = FRAME.assign(y=FRAME.y.where(FRAME.town == 1))
    result = means(frame, "nomcar", DESIGN + "var x y;")
    assert "has data for y in the whole sample." in log_of(result, "WARNING")[0]
    assert result.tables["Statistics"].LowerCLMean.isna().tolist() == [False, True]


def test_a_variable_is_named_only_where_its_missing_values_are_the_cause():
    frame = FRAME.assign(y=FRAME.y.where(FRAME.town == 1), x=FRAME.x.mask(FRAME.index == 0))
    (warning,) = log_of(means(frame, "", DESIGN + "var x; domain town;"), "WARNING")
    assert "has data for the domain town=1." in warning
    program = f"proc surveyfreq data=a; {DESIGN} tables y; run;"
    log = log_of(procsurvey.run(program, data={"a": frame}), "WARNING")
    assert "has data for the table of y in the whole sample." in log[0]


def test_a_ratio_whose_parts_are_zero_outside_one_psu():
    frame = FRAME.assign(y=FRAME.y * (FRAME.town == 1), x=FRAME.x * (FRAME.town == 1))
    result = means(frame, "", DESIGN + "ratio y / x;")
    assert np.isnan(result.tables["Ratio"].LowerCL[0]) and result.exit_code == 1


def test_a_domain_in_one_psu_strata_has_no_limits_even_for_its_total():
    frame = FRAME[(FRAME.s > 2) | (FRAME.c == 1)].assign(low=lambda rows: rows.s <= 2)
    result = means(
        frame, "mean clm sum clsum", DESIGN + "var y; domain low;", "options domaindf=design;"
    )
    assert "only strata with one PSU each have data for the domain low=1" in result.log
    assert result.tables["Domain"][["LowerCLMean", "LowerCLSum"]].isna().sum().tolist() == [1, 1]


@pytest.mark.parametrize(
    ("options", "statements"),
    [
        ("", "domain town('2' '3');"),
        ("nobs sumwgt min", "domain town;"),
        ("total=2", "domain town;"),
    ],
)
def test_no_warning_where_no_misleading_figure_is_printed(options, statements):
    assert means(FRAME.assign(w=1), options, DESIGN + "var y;" + statements).exit_code == 0


@pytest.mark.parametrize(("psus", "warned"), [(2, False), (9, True)])
def test_under_stages_a_psu_that_was_certain_to_be_drawn_has_a_variance(psus, warned):
    statements = "strata s; stages c(total=m) _n_(total=n); var y; domain town;"
    result = means(FRAME.assign(m=psus, n=50), "", statements)
    row = result.tables["Domain"].iloc[0]
    assert row.StdErr > 0 and np.isnan(row.LowerCLMean) == warned == bool(result.exit_code)
