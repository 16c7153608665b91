import csv
import gzip
import io
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from procsurvey.data.files.text import text_of
from procsurvey.data.formats import FormatCatalog
from procsurvey.data.readers import arrow, read_file
from procsurvey.data.readers.arrow import from_texts
from procsurvey.data.readers.tables.cells import TableFacts, plain_numbers, typed_from_words
from procsurvey.errors import ScriptError
from procsurvey.log import Log

CLEAN = "psu,town,y\n1,Zürich,1234.5\n2,Genève,\n3,Bern,-0.25\n"
VALUES = {"psu": [1, 2, 3], "town": ["Zürich", "Genève", "Bern"], "y": [1234.5, None, -0.25]}
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode(), mtime=0),
    "crlf and ctrl-z": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "european thousands": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "declared delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "money": CLEAN.replace("1234.5", '"$1,234.50"').replace("-0.25", "−$0.25"),
    "spaced thousands": CLEAN.replace("1234", "1\u00a0234"),
    "title": "Household survey\n\n" + CLEAN,
    "padded title": "Household survey,,\nWave 2,,\n,,\n" + CLEAN,
    "title with a comma": "Wave 2, 2020\n" + CLEAN.replace(",", ";").replace(".", ","),
    "blank lines": CLEAN.replace("\n2", "\n\n  \n2") + "\n\n",
    "padding": CLEAN.replace(",", " , "),
    "padded quotes": CLEAN.replace("Bern", ' "Bern"'),
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "NA": CLEAN.replace("ve,", "ve,NA"),
    "dot": CLEAN.replace("ve,", "ve,."),
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(table, name):
    loaded = table(SAVED[name])
    assert loaded.columns == VALUES
    assert loaded.log.exit_code == 0
    assert [variable.format for variable in loaded.dataset.variables] == [None] * 3


@pytest.mark.parametrize(
    ("text", "values", "level", "words"),
    [
        ("a,y\n1,2\n2,refused\n3,4\n", ["2", "refused", "4"], "WARNING", "'refused' (line 3)"),
        ("a,y\n\n,\n1,2\n2,x\n3,4\n", ["", "2", "x", "4"], "WARNING", "'x' (line 5)"),
        ("a,y\n1,007\n2,7\n", ["007", "7"], "WARNING", "both 007 and 7"),
        ("a,y\n1,007\n2,012\n", [7, 12], "WARNING", ""),
        ("y\n9007199254740993\nNA\n", ["9007199254740993", ""], "NOTE", "too long"),
        ("a,y\n1,Inf\n2,1e999\n3,1e+20\n", [None, None, 1e20], "WARNING", "infinite"),
        ("a,y\n1,NA\n2,EU\n3,.\n", ["NA", "EU", ""], "WARNING", "NA is kept"),
        ("a;y\n1;1.234\n2;5\n", [1.234, 5], "WARNING", "read with a decimal point"),
        ("a;y\n1;1,234\n2;5\n", [1.234, 5], "WARNING", "read with a decimal comma"),
        ("a;y\n1,5;1.234\n2;5\n", [1234, 5], "WARNING", ""),
        ('a,y\n1,"1,234"\n', [1234], "NOTE", "thousands separator"),
        ("y\n1,5\n2,25\n", None, "ERROR", "line 2 of t.csv has 2 values for 1 columns"),
        ('a,y\n1.5,"1,2"\n', [1.2], "WARNING", "read with a decimal comma"),
        ("a,y\n1,12.5%\n", [0.125], "NOTE", "divided by 100"),
        ("a,y\n1,01/02/1960\n", [1], "WARNING", "month first"),
        ("a,y\n1,01/02/1960\n2,13/01/1960\n", [31, 12], "WARNING", ""),
        ("a,y\n1,1960-01-02\n2,NA\n", [1, None], "WARNING", ""),
        ("a,y\n1,02JAN1960:00:00:01\n", [86401], "WARNING", ""),
        ("a,y\n1,1:30 PM\n", [48600], "WARNING", ""),
        ("a,y\n1\n2,3\n", [None, 3], "WARNING", "line 2 of t.csv has values for only 1"),
        ("a,y\nx,1\nTotal,1\n", [1, 1], "WARNING", "looks like a total"),
        ('a,y\n1,"two\nlines, here"\n2,5" x\n', ["two\nlines, here", '5" x'], "WARNING", ""),
        ("a,y\n1,2\n3", None, "ERROR", "line 3 of t.csv has values for only 1"),
        ('a,y\n1,"x\n2,y\n', None, "ERROR", "line 2 of t.csv is never closed"),
        ('a,y\n1,"x\n2,y\n3,"z\n', None, "ERROR", "runs on to line 4"),
        ("a,y\n1,2,000\n2,3\n", None, "ERROR", "line 2 of t.csv has 3 values"),
        ('"a" "y"\n"1" 5 6\n', None, "ERROR", "3 values"),
        ("<!DOCTYPE html><html>", None, "ERROR", "no kind of data file"),
        ("", None, "ERROR", "is empty"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], None, "ERROR", "truncated"),
        (CLEAN.encode("utf-16")[:-3], None, "ERROR", "truncated"),
    ],
)
def test_what_is_doubtful_is_named(table, text, values, level, words):
    if level == "ERROR":
        with pytest.raises(ScriptError, match=words):
            table(text, usual_delimiter=" " if text[:2] == '"a' else None)
        return
    loaded = table(text)
    assert loaded.columns["y"] == values
    assert words in loaded.said(level) if words else loaded.said(level) == ""


def test_headings_become_distinct_sas_names(table):
    loaded = table(",a b, a_b ,2nd,y,Y\n1,2,3,4,5,6\n")
    assert loaded.dataset.names == ["VAR1", "VAR2", "a_b", "_2nd", "y", "VAR6"]
    assert "repeated" in loaded.said("WARNING")


def test_an_unnamed_first_column_is_not_a_title(table):
    assert table(",y\nx,a\nz,b\n").columns == {"VAR1": ["x", "z"], "y": ["a", "b"]}


def test_numbers_as_headings_are_pointed_out(table):
    assert "only numbers" in table("1,2\n3,4\n").said("WARNING")


def test_guessing_rows_settle_the_type(table):
    loaded = table("y\n1\n2\nx\n", guessing_rows=2)
    assert loaded.columns == {"y": [1, 2, None]}
    assert "'x' (line 4)" in loaded.said("WARNING")


def test_a_stray_byte_does_not_spoil_utf8():
    assert text_of("Genève Zürich ".encode() + b"\xe9!", "t", None, None) == (
        "Genève Zürich é!",
        "utf-8",
    )


@given(
    st.lists(
        st.tuples(
            st.floats(allow_nan=False, allow_infinity=False),
            st.text('ab,;"é\t 1', max_size=6).map(lambda text: f"x{text}x"),
        ),
        min_size=1,
        max_size=8,
    ),
    st.sampled_from(",;\t"),
)
def test_what_the_csv_module_writes_is_read_exactly(rows, delimiter):
    rows = [(0.5, "x"), *rows]
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([("y", "t"), *rows])
    dataset = _read_bytes(text.getvalue().encode())
    assert list(zip(*dataset.read(["y", "t"]), strict=True)) == rows


@given(st.text('a1,;". \t\n-%$:/', max_size=40))
def test_any_text_is_read_or_refused(text):
    try:
        dataset = _read_bytes(text.encode())
    except ScriptError as error:
        assert "t.csv" in error.message
    else:
        assert all(len(cells) == dataset.n_rows for _, cells in dataset.columns())


@given(
    st.lists(
        st.sampled_from(["", ".", "NA", "1", "0.5", "0,5", "1.234", "1,234", "-2e3", "07", "7"])
    ),
    st.sampled_from([(".", ","), (",", ";"), (None, "\t")]),
)
def test_the_quick_way_agrees_with_the_careful_one(texts, style):
    log, cells = Log(), from_texts(texts)
    facts = TableFacts("t", log, str, *style)
    quick = plain_numbers(cells, facts)
    if quick is not None:
        np.testing.assert_array_equal(
            quick, typed_from_words("y", *arrow.coded(cells), facts, 0)[1]
        )
        assert log.entries == []


def _read_bytes(data):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "t.csv").write_bytes(data)
        return read_file(Path(folder, "t.csv"), FormatCatalog(), Log())
