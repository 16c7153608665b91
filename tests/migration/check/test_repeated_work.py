"""`check` plans a step once, however often it meets it, and still finds all that differs."""

import json

import pytest

from procsurvey.cli import main
from procsurvey.migration.check import planning

COUNT = "data _null_; set homes; call symputx('n', size); run;\n"


@pytest.fixture
def problems(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def problems(source):
        (tmp_path / "p.sas").write_text(source)
        main(["check", "p.sas", "--format", "json"])
        (program,) = json.loads(capsys.readouterr().out)["programs"]
        return [(problem["line"], problem["message"]) for problem in program["problems"]]

    return problems


def test_a_step_in_an_included_macro_is_planned_once(problems, tmp_path, monkeypatch):
    planned, plan = [], planning.plan_with_stand_ins
    monkeypatch.setattr(
        planning, "plan_with_stand_ins", lambda item: planned.append(item) or plan(item)
    )
    branches = "".join(f"%if &n > {i} %then %put {i};" for i in range(6))
    loop = "%do i = 1 %to 20; proc print data=homes; run; %end;"
    (tmp_path / "m.sas").write_text(f"%macro m; {branches} {loop} %mend;")
    problems(COUNT + "%include 'm.sas'; %m")
    assert [item.procedure for item in planned] == [None, "print"]


def test_a_number_that_is_wrong_in_one_iteration_is_found(problems):
    found = problems(
        "%macro m; %do i = 9 %to 0 %by -1;"
        "proc surveymeans data=a&i alpha=0.&i; var x; run; %end; %mend; %m"
    )
    assert sum("ALPHA" in message for _, message in found) == 1
    assert sum("the data set WORK.A" in message for _, message in found) == 9


def test_a_step_is_planned_again_under_another_limit(problems):
    found = problems(
        "%macro m; %do most = 9 %to 1 %by -8; options maxarray=&most;"
        "data a; array x{5} (5*0); run; %end; %mend; %m"
    )
    assert any("limit of 1 elements" in message for _, message in found)


def test_a_repeated_step_needs_what_has_become_unknown(problems):
    found = problems(
        COUNT
        + "%macro m; %if &n %then %do; libname l '.'; %end; proc print data=l.a; run; %mend; %m"
    )
    assert any("the library L" in message for _, message in found)
