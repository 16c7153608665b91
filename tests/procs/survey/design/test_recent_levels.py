"""Levels that are remembered from an earlier step never outlive a change to the data."""

from designs import DESIGN, sample

import procsurvey
from procsurvey.procs.survey.design import recent_levels


def test_each_step_prints_what_it_would_alone(monkeypatch):
    changes = ["", "", "if _n_ = 5 then d = .a;", "if _n_ = 5 then d = .b;", "s = mod(s, 2);"]
    program = "".join(
        f"data a; set a; {change} run; proc surveymeans {options}; {DESIGN} var y; domain d; {form}"
        for change in changes
        for options, form in (("", ""), ("missing", ""), ("order=freq", ""), ("", "format d 4.1;"))
    )
    data = {"a": sample(2, gaps=0.1)}
    plain = procsurvey.run(program, data=data).listing
    monkeypatch.setattr(recent_levels, "_ROWS", range(10**6))
    assert procsurvey.run(program, data=data).listing == plain
