"""ENCODING= for the files that ODS and PROC PRINTTO write."""

from pathlib import Path

import pytest
from helpers import error_of

import procsurvey

PRINT = "data a; s = '서울'; put s; run; proc print; run;"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("codec", ["euc-kr", "utf-16"])
@pytest.mark.parametrize(
    "opening",
    [
        "ods csv file='r.txt' encoding='{}';",
        "filename r 'r.txt' encoding='{}'; ods csvall file=r;",
        "filename r 'r.txt' encoding='big5'; ods listing file=r encoding='{}';",
        "filename r 'r.txt' encoding='{}'; proc printto print=r; run;",
        "filename r 'r.txt' encoding='{}'; proc printto log=r; run;",
    ],
)
def test_a_report_is_in_the_encoding_that_was_named(opening, codec):
    procsurvey.run(opening.format(codec) + PRINT + opening.format(codec) + PRINT)
    text = Path("r.txt").read_bytes().decode(codec)
    assert "서울" in text and "\ufeff" not in text


@pytest.mark.parametrize("kind", ["csv", "listing"])
def test_text_that_the_encoding_lacks_is_an_error_and_spares_the_old_file(kind):
    Path("r.txt").write_text("old")
    assert "'서' cannot be written" in error_of(
        f"ods {kind} file='r.txt' encoding=wlatin1; {PRINT}"
    )
    assert Path("r.txt").read_text() == "old"


def test_an_unknown_encoding_is_an_error():
    assert "not a known encoding" in error_of("ods csv file='r.txt' encoding=klingon;")
