import gzip

import pytest
from datastep.stepping import run, table
from helpers import error_of
from hypothesis import given
from hypothesis import strategies as st


@pytest.fixture
def read(tmp_path):
    """Run an INPUT statement over a file."""

    def reader(content, fields, options=""):
        path = tmp_path / "raw.dat"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return run(f"data a; infile '{path}' {options}; input {fields}; run;")

    return reader


def test_list_input_flows_over_lines():
    outcome = run(table("a", "x s $ @@", "1 a 2", "", "b\t3 . . toolongvalue"))
    assert outcome.rows() == [(1, "a"), (2, "b"), (3, ""), (None, "toolongv")]
    assert outcome.noted("SAS went to a new line")
    assert not outcome.noted("LOST CARD")


def test_an_unfinished_observation_is_a_lost_card():
    outcome = run(table("a", "x y", "1 2 9", "3"))
    assert outcome.rows() == [(1, 2)]
    assert outcome.noted("LOST CARD")


def test_invalid_data_is_noted_unless_silenced():
    outcome = run(table("a", "x y ?? z", "1 a 3", "4 5 six"))
    assert outcome.rows() == [(1, None, 3), (4, 5, None)]
    assert [m for m in outcome.messages("NOTE") if "Invalid" in m] == [
        "Invalid data for z in line 3 5-7: 'six'."
    ]
    assert run(table("a", "x", *["no"] * 30)).noted("In all, 30 values were invalid")


def test_special_missing_values():
    assert run("missing r;" + table("a", "x @@", ".a r R ._")).columns() == {
        "x": [".A", ".R", ".R", "._"]
    }


def test_modifiers_and_declared_informats():
    source = """data a; informat d date9.; length long $ 12;
        input name & $12. pay :comma9. d long; datalines;
Ann B. Cole  $1,200 02JAN1960 abcdefghijklmnop
;"""
    assert run(source).rows() == [(1, "abcdefghijkl", "Ann B. Cole", 1200)]


def test_column_and_formatted_input():
    fields = "id 1-2 s $ 3-6 r 7-9 .1 @3 raw $char3. +4 (q1-q2) (1.) far 30-31"
    assert run(table("a", fields, "01 ab 12345", " 2.   1.5 7")).rows() == [
        (1, "ab", 12.3, " ab", 4, 5, None),
        (2, "", 1.5, ".", None, 7, None),
    ]


def test_line_pointers_and_holding():
    assert run(table("a", "x / y", "1 9", "2", "3", "4")).rows() == [(1, 2), (3, 4)]
    assert run(table("a", "#3 z #1 x", *"123456")).rows() == [(3, 1), (6, 4)]
    assert run(table("a", "@'b=' b p @p c 1.", "a=1 b=2 3")).rows() == [(2, 3, 1)]
    source = """data a; input kind $ @; if kind = 'skip' then delete; array v{2};
        do i = 1 to 2; input v{i} @; end; line = _infile_; drop i; datalines;
skip 1 2
keep 3 4 5
;"""
    assert run(source).rows() == [("keep", 3, 4, "keep 3 4 5")]


def test_semicolons_in_the_data():
    source = "data a; infile cards4 dlm=';'; input x y; cards4;\n1;2\n;;;;\n"
    assert run(source).rows() == [(1, 2)]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_columns_count_bytes(encoding, read):
    line = "Orléans".encode(encoding).ljust(9) + b"116\n"
    assert read(line, "town $ 1-9 pop").rows() == [("Orléans", 116)]
    assert read(line, "town $ 1-9 pop 10-12").rows() == [("Orléans", 116)]
    program = b"data a; input town $ 1-9 pop; datalines;\n" + line + b";"
    assert run(program).rows() == [("Orléans", 116)]


def test_dsd(read):
    content = 'h\n1,"a,""b""",3\n,,\n4, it\'s ,\n'
    assert read(content, "x s $ y", "dsd firstobs=2").rows() == [
        *[(1, 'a,"b"', 3), (None, "", None), (4, "it's", None)]
    ]
    assert read("1\t\t3\n", "x y z", "dsd dlm='09'x").rows() == [(1, None, 3)]
    assert read("1||2\n", "x y", "dlm='|'").rows() == [(1, 2)]
    assert read("1<>a<b\n", "x s $", "dlmstr='<>'").rows() == [(1, "a<b")]
    assert read("°¦2\n", "s $ y", "dsd dlm='¦'").rows() == [("°", 2)]


@pytest.mark.parametrize(
    ("options", "rows"),
    [
        ("", [(1, 456)]),
        ("missover", [(1, None), (4, 567)]),
        ("truncover", [(1, 23), (4, 567)]),
        ("pad lrecl=10", [(1, 23), (4, 567)]),
        ("truncover lrecl=2", [(1, 2), (4, 5)]),
        ("truncover obs=1", [(1, 23)]),
    ],
)
def test_short_lines(options, rows, read):
    assert read("123\r\n4567\r\n", "x 1. y 3.", options).rows() == rows


def test_files(tmp_path, read):
    assert read(gzip.compress(b"1\n2", mtime=0), "x").noted("2 records were read from the infile")
    source = f"filename raw '{tmp_path}/raw.dat'; data a; infile raw end=e; input x; last = e;"
    assert run(source).rows() == [(1, 0), (2, 1)]
    assert "STOPOVER" in error_of(source.replace("end=e; input x", "stopover; input x y"))
    assert "absent.dat" in error_of(f"data a; infile '{tmp_path}/absent.dat'; input x; run;")


def test_a_wrong_delimiter_and_blank_lines_are_named(read):
    assert "semicolons" in read("1;2\n3;4\n", "x y", "dsd truncover").messages("WARNING")[0]
    assert "tabs" in read("1\t2\n3\t4\n", "x y", "truncover").messages("WARNING")[0]
    outcome = read("1\n\n", "x", "truncover")
    assert outcome.rows() == [(1,), (None,)]
    assert outcome.noted("Blank lines were read as missing values: there were 1.")


def test_a_default_length_shortens_what_is_read():
    source = table("a", "x", "0.1").replace("input", "length default=3; input")
    assert run(source).rows() == [(float.fromhex("0x1.999p-4"),)]


def test_tabs_under_column_input_draw_a_warning():
    assert "tabs" in run(table("a", "x 1 y 3", "1\t2")).messages("WARNING")[0]


LINES = st.lists(st.text(" \t,\"'.12aé", max_size=9), max_size=5)
STYLES = ["x y", "x s $ y", "x 1-2 s $ 3-12", "@2 x 2.1 s $char2.", "x :2. s :$1."]
OPTIONS = ["", "dsd", "missover", "dsd truncover", "truncover dlm=', '", "dlm=','"]


@given(LINES, st.sampled_from(STYLES), st.sampled_from(OPTIONS))
def test_reading_by_variable_agrees_with_reading_by_line(lines, fields, options):
    source = table("a", fields, *lines).replace("input", f"infile cards {options}; input")
    run(source)
