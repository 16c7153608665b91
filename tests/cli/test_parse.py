"""`procsurvey parse`."""

import io
import json
import re
from pathlib import Path

import pytest

from procsurvey.cli import main
from procsurvey.examples import examples
from procsurvey.procs import PROCEDURES


@pytest.fixture
def parse(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def call(program, *flags):
        Path("p.sas").write_text(program, encoding="utf-8")
        code = main(["parse", "p.sas", *flags])
        return code, capsys.readouterr().out

    return call


@pytest.fixture
def steps(parse):
    def call(program, *flags, exit_code=0):
        code, text = parse(program, "--format", "json", *flags)
        whole = json.loads(text)
        assert (code, whole["exit_code"], whole["program"]) == (exit_code, exit_code, "p.sas"), text
        return whole["steps"]

    return call


def nodes(value, *types):
    """The nodes within a value, of these types or of any."""
    if isinstance(value, dict):
        if "type" in value and (not types or value["type"] in types):
            yield value
        value = list(value.values())
    for part in value if isinstance(value, list) else ():
        yield from nodes(part, *types)


def names(value):
    return [node["text"] for node in nodes(value, "Name")]


def types(found):
    return [node["type"] for node in found]


def test_the_manual_shows_real_output(parse):
    page = (Path(__file__).parents[2] / "docs/language.md").read_text(encoding="utf-8")
    section = page.partition("## The syntax tree")[2]
    program, shown = re.findall(r"```text\n(.*?)```", section, re.DOTALL)[:2]
    assert parse(program) == (0, shown)


def test_json_has_the_design_nodes_with_their_lines(steps):
    (step,) = steps(
        """proc surveymeans data=a varmethod=brr(fay=0.3);
        stratum s; cluster c;
        weight w; ratio y / x;
        domain a*b('1');"""
    )
    found = nodes(step, "VarMethod", "Strata", "Cluster", "Weight", "Ratio", "Domain")
    assert [(node["type"], node["line"], names(node)) for node in found] == [
        ("VarMethod", 1, []),
        ("Strata", 2, ["s"]),
        ("Cluster", 2, ["c"]),
        ("Weight", 3, ["w"]),
        ("Ratio", 3, ["y", "x"]),
        ("Domain", 4, ["a", "b"]),
    ]
    assert next(nodes(step, "Number"))["value"] == 0.3


def test_a_data_step_shows_its_blocks_and_the_precedence_of_operators(parse):
    program = "data b; set a;\nif x > 1 then y = 1 + x * 2; else drop y;\nnote = 'it''s';"
    assert parse(program)[1].splitlines() == [
        "DataStep  (line 1)",
        "  outputs: DatasetRef b",
        "  body:",
        "    Set",
        "      sources: DatasetRef a",
        "    If  (line 2)",
        "      branches: Branch",
        "        condition: Comparison >",
        "          operands: Name x, Number 1",
        "        then:",
        "          Assignment",
        "            target: Name y",
        "            value: Operation +",
        "              operands:",
        "                Number 1",
        "                Operation *",
        "                  operands: Name x, Number 2",
        "      otherwise:",
        "        Drop",
        "          variables: Name y",
        "    Assignment  (line 3)",
        "      target: Name note",
        "      value: String 'it''s'",
    ]


def test_every_procedure_parses(steps):
    found = steps("".join(f"proc {name}; run;" for name in PROCEDURES))
    assert [step["name"] for step in found] == list(PROCEDURES)


@pytest.mark.parametrize("name", examples())
def test_every_node_of_the_examples_has_a_line(steps, name):
    program = examples()[name]
    lines = {node["line"] for node in nodes(steps(program))}
    assert lines and lines <= set(range(1, program.count("\n") + 2))


def test_macros_are_expanded_and_the_call_is_named(steps):
    program = '%macro m(v);\nproc print; var &v &more; run;\n%mend;\n%m(a)\ntitle "&more";'
    step, title = steps(program, "--set", "more=b")
    assert (step["line"], step["called_from_line"], names(step)) == (2, 4, ["a", "b"])
    assert (title["type"], title["text"]) == ("GlobalStatement", 'title "b"')


def test_an_included_file_is_found_by_its_mapped_path_and_named(steps, tmp_path):
    (tmp_path / "part.sas").write_bytes("\ndata a; s = 'é'; run;".encode("cp850"))
    program = "filename f 'C:\\old\\part.sas'; %include f;"
    _, step = steps(program, "--map-path", f"C:\\old={tmp_path}", "--encoding", "cp850")[-2:]
    assert (step["line"], Path(step["source_file"]).name) == (2, "part.sas")
    assert next(nodes(step, "String"))["value"] == "é"


def test_errors_stand_in_place_and_the_rest_is_printed(steps, parse):
    program = "data a; x = ; run;\nproc iml; quit;\nproc sgplot; run;\n%nosuch(1)\nproc print;"
    found = steps(program, exit_code=2)
    assert types(found) == ["Error", "Error", "SkippedStep", "Error", "ProcStep"]
    assert [node["line"] for node in found] == [1, 2, 3, 4, 5]
    text = parse(program)[1]
    assert text.index("ERROR: syntax error") < text.index("PROC IML") < text.index("ProcStep")


def test_a_step_that_only_planning_refuses_is_shown(steps):
    assert types(steps("proc surveyreg nosuch; run;")) == ["ProcStep"]


def test_a_value_from_data_is_marked(steps):
    program = "data a; call symputx('n', 5); run;\nproc surveymeans total=&n; run;"
    _, note, step = steps(program)
    assert (note["type"], note["line"]) == ("Note", 2) and "value of &n is not known" in note[
        "message"
    ]
    assert step["options"][0]["value"]["type"] == "Number"
    error = steps("proc surveyreg; model &m;", exit_code=2)[-1]
    assert error["message"] == "this cannot be parsed without the value of &m"


def test_an_exit_that_depends_on_data_hides_no_step(steps):
    program = "%macro m; data a; run; %if &syserr %then %abort; proc print; run; %mend; %m"
    found = steps(program)
    assert types(found) == ["DataStep", "Note", "ProcStep"]
    assert "taken to be false" in found[1]["message"]


def test_no_data_is_read_and_no_file_written(steps, tmp_path):
    program = """libname o '.'; filename t temp; ods html file='r.html';
        data o.a; set o.absent; infile 'absent.txt'; input x; run;
        proc export data=o.a outfile='a.csv'; run; proc printto log='p.log'; run;"""
    assert len(steps(program, "--data", "b=absent.csv")) == 6
    assert [path.name for path in tmp_path.iterdir()] == ["p.sas"]


def test_standard_input(monkeypatch, capsys):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"proc print; run;")))
    assert (main(["parse", "-"]), capsys.readouterr().out) == (0, "ProcStep print  (line 1)\n")


@pytest.mark.parametrize("form", ["text", "json"])
def test_deep_nesting_is_printed_or_refused(parse, form):
    deepest = "(a or a and a = a || a + a * " * 199 + "z" + ")" * 199
    code, text = parse(f"data a; x = {deepest};", "--format", form)
    assert (code, text.count("Parenthesised")) == (0, 199)
    for opening in ("data a; x = ", "proc freq; tables "):
        code, text = parse(f"{opening}{'(' * 3000}a{')' * 3000};", "--format", form)
        assert code == 2 and "levels of nesting" in text
