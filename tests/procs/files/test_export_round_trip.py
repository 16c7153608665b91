"""What PROC EXPORT writes, PROC IMPORT reads back."""

import csv
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import log_of
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import procsurvey
from procsurvey.data import missing
from procsurvey.data.dataset import Dataset, FormatSpec, Variable
from procsurvey.language.datasets import DatasetRef
from procsurvey.language.decoding import decode
from procsurvey.runtime.context import Context
from procsurvey.session import execute

NUMBERS = st.one_of(
    st.floats(-1e15, 1e15, allow_subnormal=False),
    st.integers(-5, 5).map(float),
    st.sampled_from([1e300, -1e-300, *map(missing.special, "...._AZ")]),
)
WORDS = ["-1 INAPPLICABLE", "=1+1", "'=1+1", "''@a", "'tis", "'-1", "+", "-", "a,b", "a;b", "a|b"]


WORDS += ["a\tb", 'say "no"', '"', "two\nlines", "서울", "Zürich", "Total", "#1", "@", "x y", "A"]


CODES = ["007", "01234", "NA", "1E5", "+41", "NULL", ".A", "_"]
OTHERS = st.sampled_from([*CODES, "", "", "7", "1.5", "-1"])


@st.composite
def data_sets(draw):
    """Each character variable has a word or a code: `1` and `2` alone come back as numbers."""
    n_rows, columns = draw(st.integers(1, 5)), []
    for at in range(draw(st.integers(1, 4))):
        kind = draw(st.sampled_from(["number", "words", "codes", "DATE", "DATETIME", "TIME"]))
        variable, first = Variable(f"v{at}"), NUMBERS
        rest = first
        if kind in ("words", "codes"):
            variable = Variable(f"v{at}", True, 20)
            first = st.sampled_from(WORDS if kind == "words" else CODES[:-2])
            rest = first | OTHERS
        elif kind != "number":
            variable = Variable(f"v{at}", format=FormatSpec(kind, 9 if kind == "DATE" else 20))
            unit = 86400 if kind == "DATETIME" and draw(st.booleans()) else 1
            first = st.integers(-40_000, 400_000).map(lambda n, unit=unit: float(n * unit))
            rest = first | st.just(np.nan)
        cells = [draw(first), *draw(st.lists(rest, min_size=n_rows - 1, max_size=n_rows - 1))]
        columns.append((variable, draw(st.permutations(cells))))
    return Dataset.of(columns)


def cells_of(dataset):
    return {
        variable.name: [x if x == x else f"missing {missing.tag_of(x)}" for x in column.tolist()]
        for variable, column in dataset.columns()
    }


@pytest.mark.parametrize("kind", ["csv", "tab", "dlm", "xlsx"])
@settings(max_examples=100, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(dataset=data_sets())
def test_a_data_set_comes_back_the_same(kind, dataset):
    Path(f"t.{kind}").unlink(missing_ok=True)
    writer, reader = Context(), Context()
    writer.save(DatasetRef("a"), dataset)
    execute(decode(f"proc export data=a outfile='t.{kind}' dbms={kind}; run;", "p"), writer)
    execute(decode(f"proc import datafile='t.{kind}' out=b dbms={kind}; run;", "p"), reader)
    assert reader.log.exit_code < 2, reader.log.entries
    assert cells_of(reader.fetch(DatasetRef("b"))) == cells_of(dataset)


def test_text_that_looks_like_a_formula_stays_text_for_a_spreadsheet():
    texts = ["=1+1", "-1 INAPPLICABLE", "@SUM(A1)", " +cmd", "'=2", "＝1"]
    program = """data a; set a; label t = '=head'; run;
        proc export data=a outfile='t.csv' label; proc export data=a outfile='t.xlsx'; run;"""
    result = procsurvey.run(program, data={"a": pd.DataFrame({"t": texts})})
    assert "apostrophe" in " ".join(log_of(result, "NOTE"))
    lines = Path("t.csv").read_text(encoding="utf-8").splitlines()
    assert [row[0] for row in csv.reader(lines)] == [f"'{text}" for text in ["=head", *texts]]
    cells = [row[0] for row in openpyxl.load_workbook("t.xlsx").active.iter_rows(min_row=2)]
    assert [(cell.value, cell.data_type) for cell in cells] == [(text, "s") for text in texts]


def test_special_missing_values_and_codes_in_a_text_file():
    procsurvey.run("""data a; input x zip $ code $; datalines;
        ._ 007 1
        .A 12 2
        . . 3
        ;
        proc export data=a outfile='t.csv'; run;""")
    assert Path("t.csv").read_text() == 'x,zip,code\n_,"007",1\n.A,"12",2\n,"",3\n'


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx"])
def test_rows_with_no_values_are_kept(name):
    result = procsurvey.run(f"""data a; do x = ., 1, ., 3, .; y = x; output; end; run;
        proc export data=a outfile='{name}'; run;
        proc export data=a(obs=0) outfile='{name}' replace; sheet='none'; run;
        proc export data=a outfile='{name}' replace; run;
        proc import datafile='{name}' out=b; run;""")
    pd.testing.assert_frame_equal(result.datasets["b"], result.datasets["a"])


def test_negative_percentages_and_text_like_them_keep_their_types(tmp_path):
    program = f"""data d; format p percent8.1 n negparen8.; p = -.125; n = -1234;
        t = '5%'; u = '$3'; run;
        proc export data=d outfile='{tmp_path}/a.csv'; run;
        proc import datafile='{tmp_path}/a.csv' out=e; run;"""
    row = procsurvey.run(program, check=False).datasets["e"].iloc[0].tolist()
    assert row == [-0.125, -1234, "5%", "$3"]
