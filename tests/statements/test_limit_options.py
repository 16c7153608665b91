"""OPTIONS and --limit change a limit, for one session alone."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import error_of, log_of

import procsurvey
from procsurvey.cli import main
from procsurvey.errors import ScriptError
from procsurvey.limits import LIMITS

WHILE = "%macro m; %let i=0; %do %while(&i < 21000); %let i=%eval(&i+1); %end; %put &i; %mend; %m"
RECURSIVE = "%macro m(n); %if &n > 0 %then %m(%eval(&n - 1)); %else %put end; %mend; %m(450)"


@pytest.mark.parametrize("limit", LIMITS.values(), ids=LIMITS)
def test_every_limit_has_an_option_that_its_error_names(limit):
    with pytest.raises(ScriptError, match=f"OPTIONS {limit.name.upper()}=n, or --limit"):
        limit.check(limit.default + 1)
    assert procsurvey.run(f"options {limit.name}=max;").exit_code == 0


@pytest.mark.parametrize(
    ("name", "source"),
    [
        ("maxmacrowhile", WHILE),
        ("maxmacrodepth", RECURSIVE),
        ("maxnesting", f"data a; x = {'(' * 450}1{')' * 450}; run;"),
        ("maxblocks", f"data a; {'do i = 1 to 1;' * 450} x = 1; {'end;' * 450} run;"),
        ("maxmacrovalue", f"%let a={'x' * 70000};"),
    ],
    ids=lambda text: text[:15],
)
def test_a_raised_limit_lets_the_program_run(name, source):
    assert f"OPTIONS {name.upper()}=n" in error_of(source)
    assert procsurvey.run(f"options {name}=max; {source}").exit_code == 0


def test_a_limit_lasts_for_its_session_and_reaches_no_other():
    strict, usual = procsurvey.Session(), procsurvey.Session()
    strict.run("options maxarray=2;")

    def exit_codes(session):
        return {session.run("data a; array v{3}; run;", check=False).exit_code for _ in range(20)}

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(exit_codes, [strict, usual])) == [{2}, {0}]


@pytest.mark.parametrize("option", ["maxloop", "maxloop=1.5", "maxloop=many", "maxblocks=501"])
def test_a_bad_value_is_refused(option):
    assert "needs a whole number" in error_of(f"options {option};")


def test_a_value_may_have_an_exponent():
    result = procsurvey.run("options maxloop=1e3; data a; do i=1 to 1001; end; run;", check=False)
    assert "limit of 1,000 passes" in log_of(result, "ERROR")[0]


@pytest.mark.parametrize("command", ["run", "check", "parse"])
def test_the_flag(command, tmp_path, capsys):
    path = tmp_path / "p.sas"
    path.write_text("%macro m; %do i=1 %to 5; %end; %mend; %m")
    assert main([command, str(path), "--limit", "MaxMacroLoop=5"]) == 0
    assert main([command, str(path), "--limit", "maxmacroloop=4"]) == 2
    assert main([command, str(path), "--limit", "maxmacrolop=4"]) == 2
    assert "did you mean maxmacroloop?" in "".join(capsys.readouterr())
