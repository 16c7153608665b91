"""OPTIONS NOLABEL hides the labels of variables from procedures, and loses none."""

import pytest

import procsurvey

DATA = """data d; do x = 1 to 12; g = x > 6; y = mod(x, 3) = 0; output; end; {} run;"""
LABELS = "label x='Xeno' g='Gamma' y='Ypsilon';"


@pytest.mark.parametrize(
    "step",
    [
        "proc print data=d label; by g;",
        "proc print data=d label; label x='Other';",
        "proc means data=d; class g; var x y; ods output summary=o; proc print data=o label;",
        "proc freq data=d; tables g g*y;",
        "proc transpose data=d out=t; proc print data=t;",
        "proc surveymeans data=d; var x; domain g; ods output domain=o; proc print data=o;",
        "proc surveyfreq data=d; tables g*y;",
        "proc surveyreg data=d; class g; model x = g;",
        "proc surveylogistic data=d; model y = x; freq x;",
    ],
)
def test_output_is_that_of_unlabelled_data(step):
    def listing(labels, option):
        return procsurvey.run(f"{DATA.format(labels)} options {option}; {step} run;").listing

    assert listing(LABELS, "nolabel") == listing("", "nolabel")
    assert "Other" not in listing(LABELS, "nolabel")


def test_export_writes_names(tmp_path):
    path = tmp_path / "d.csv"
    export = f"proc export data=d outfile='{path}' dbms=csv label; run;"
    procsurvey.run(f"{DATA.format(LABELS)} options nolabel; {export}")
    assert path.read_text().splitlines()[0].replace('"', "") == "x,g,y"


@pytest.mark.parametrize(
    "step",
    [
        "proc sort data=d; by y;",
        "data d; set d;",
        "proc append base=e data=d;",
        "proc surveyselect data=d out=e n=3 seed=1 noprint;",
    ],
)
def test_steps_that_copy_variables_keep_their_labels(step):
    source = f"{DATA.format(LABELS)} options nolabel; {step} run; options label; proc print label;"
    assert "Xeno" in procsurvey.run(source).listing


def test_getoption_gives_the_setting():
    assert (
        "is NOLABEL" in procsurvey.run("options nolabel; %put is %sysfunc(getoption(label));").log
    )
