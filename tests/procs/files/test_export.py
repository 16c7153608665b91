"""What PROC EXPORT writes to text files and workbooks."""

import csv
import gzip
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from helpers import error_of, log_of
from sample_data import SAMPLE

import procsurvey
from procsurvey.data.formats import FormatCatalog
from procsurvey.data.writers import Sheet, write_csv, write_excel
from procsurvey.data.writers.parquet import write_parquet

DATA = {"a": pd.DataFrame({"y": [1.5, 2.0], "g": ["x", "=1+1"]})}


def run(program):
    return procsurvey.run(program, data=DATA)


@pytest.mark.parametrize("name", ["t.csv", "t.tsv", "t.csv.gz", "t.xlsx", "t.parquet"])
def test_export_and_import_keep_the_data(name):
    frame = pd.DataFrame(
        {
            "y": [1 / 3, np.nan],
            "t": ['a,"b"', "é"],
            "day": pd.to_datetime(["2020-02-29", None]).as_unit("us"),
            "at": pd.to_datetime(["2020-02-29 10:00:01", "1999-01-01 00:00:00"]).as_unit("us"),
        }
    )
    program = f"proc export data=a outfile='{name}'; proc import datafile='{name}' out=b; run;"
    result = procsurvey.run(program, data={"a": frame})
    pd.testing.assert_frame_equal(result.datasets["b"], frame, check_dtype=False, rtol=1e-15)
    assert log_of(result, "WARNING") == []


def test_export_writes_labels_and_formatted_values():
    write_parquet(Path("s.parquet"), SAMPLE, FormatCatalog())
    run("proc export data='s' outfile='t.gz' dbms=dlm label; delimiter=';'; run;")
    lines = gzip.decompress(Path("t.gz").read_bytes()).decode().splitlines()
    assert lines == ["Net pay (€);home town", "1.50;Bern", ";", ".A;Zug", "_;Zug"]


def test_a_workbook_keeps_its_other_sheets():
    export = "proc export data=a outfile='t.xlsx' {}; sheet='{}'; run;"
    run(export.format("", "One") + export.format("", "Two") + export.format("replace", "one"))
    workbook = openpyxl.load_workbook("t.xlsx")
    assert workbook.sheetnames == ["one", "Two"]
    assert (workbook["Two"]["B3"].value, workbook["Two"]["B3"].data_type) == ("=1+1", "s")
    assert list(run("libname x xlsx 't.xlsx'; proc copy in=x out=work;").datasets["two"].y) == [
        1.5,
        2,
    ]
    workbook.save("t.xlsx")
    assert "saved by another program" in error_of(export.format("replace", "One"), data=DATA)


def test_text_never_becomes_a_formula():
    texts = ["=1+1", "+A1", "-1+A1", "@SUM(1)", "\t=1", "{=1}", "a\r=1"]
    sheets = [Sheet("=T/1", ["=h"], [[text] for text in texts] + [["-1,200.5"], [-2.0]])] * 2
    write_csv(Path("t.csv"), sheets)
    with Path("t.csv").open(newline="") as file:
        cells = [cell for row in csv.reader(file) for cell in row]
    assert [cell for cell in cells if cell.strip()[0] in "=+-@"] == ["-1,200.5", "-2"] * 2
    write_excel(Path("t.xlsx"), sheets)
    workbook = openpyxl.load_workbook("t.xlsx")
    assert workbook.sheetnames == ["=T 1", "=T 1 2"]
    assert [cell.data_type for cell in workbook.active["A"]] == ["s"] * 9 + ["n"]


def test_an_xls_name_does_not_touch_another_workbook():
    export = "data {0}; x = 1; proc export data={0} outfile='r.{1}' replace; run;"
    procsurvey.run(export.format("a", "xlsx"))
    before = Path("r.xlsx").read_bytes()
    assert "is another file" in error_of(export.format("a", "xls"))
    assert Path("r.xlsx").read_bytes() == before
    Path("r.xlsx").unlink()
    for name in "aba":
        assert procsurvey.run(export.format(name, "xls")).exit_code == 0
    assert openpyxl.load_workbook("r.xlsx").sheetnames == ["A", "B"]
    Path("r.xls").write_text("old")
    assert (
        "keeps its old content" in log_of(procsurvey.run(export.format("a", "xls")), "WARNING")[0]
    )
