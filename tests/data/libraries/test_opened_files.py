"""What is kept of a file between steps, and what WORK shows once the file has changed."""

import os
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import procsurvey
from procsurvey.data.readers import snapshot
from procsurvey.data.readers.sas import sas7bdat
from procsurvey.data.readers.sas.records import Records

MEAN = "libname here '.'; proc means data=here.t mean; var x; output out=m mean=mean; run;"


def write(offset=0, name="t.sas7bdat"):
    x = np.arange(3000.0) + offset
    pyreadstat.write_sas7bdat(pd.DataFrame({"x": x, "y": -x}), name)


@pytest.fixture
def settled(monkeypatch):
    """Trust the times of a file that has only just been written."""
    monkeypatch.setattr("procsurvey.data.libraries.opened_files.SETTLING_SECONDS", 0)


def test_an_unchanged_file_is_opened_and_decoded_once(lazy, settled):
    write()
    session = procsurvey.Session()
    with (
        mock.patch.object(sas7bdat, "map_pages", side_effect=sas7bdat.map_pages) as opened,
        mock.patch.object(Records, "reader", autospec=True, side_effect=Records.reader) as read,
    ):
        for _ in range(2):
            assert session.run(MEAN * 3).datasets["m"]["mean"][0] == 1499.5
    assert opened.call_count == 1
    assert [call.args[1] for call in read.call_args_list] == [[0]]


@pytest.mark.parametrize("is_settled", [False, True])
def test_a_changed_file_is_read_afresh(lazy, request, is_settled):
    if is_settled:
        request.getfixturevalue("settled")
    session = procsurvey.Session()
    for offset in range(3):
        write(offset)
        os.utime("t.sas7bdat", (1000 + offset * is_settled,) * 2)
        assert session.run(MEAN).datasets["m"]["mean"][0] == 1499.5 + offset


def test_each_run_hears_what_is_odd_about_a_file(settled):
    pd.DataFrame({"x": [1, np.inf]}).to_parquet("t.parquet")
    session = procsurvey.Session()
    for _ in range(2):
        assert session.run(MEAN * 2).log.count("infinite values") == 1


@pytest.mark.parametrize("step", ["data here.s; x = 0; run;", "proc delete data=here.s; run;"])
def test_work_outlasts_the_saved_data_set_that_it_shows(lazy, settled, step):
    program = f"""libname here '.'; data here.s; do x = 1 to 3000; y = -x; output; end; run;
        proc sort data=here.s out=w; by descending x; run; {step}"""
    assert procsurvey.run(program).datasets["w"].y.tolist() == list(range(-3000, 0))


def test_a_file_can_be_overwritten_between_runs(lazy):
    write()
    session = procsurvey.Session()
    session.run("""libname here '.'; proc sort data=here.t out=w; by descending x; run;
        proc copy in=here out=work; run;""")
    Path("t.sas7bdat").write_bytes(b"something else")
    assert session.run("").datasets["w"].y.tolist() == list(range(-2999, 1))
    assert "has changed" in session.run("proc means data=t; run;", check=False).log


def test_reading_many_files_keeps_few_open(lazy, monkeypatch):
    monkeypatch.setattr("procsurvey.data.libraries.work.MOST_OPEN_FILES", 0)
    session, before = procsurvey.Session(), snapshot.count_open_files()
    for number in range(30):
        write(number, f"t{number}.sas7bdat")
        session.run(f"libname here '.'; proc append base=w data=here.t{number}; run;")
    assert snapshot.count_open_files() <= before + 16
    expected = np.concatenate([np.arange(3000.0) + number for number in range(30)])
    np.testing.assert_array_equal(session.run("").datasets["w"].x, expected)
