"""Reading, writing, renaming and deleting the members of a library."""

from pathlib import Path

import pandas as pd
import pyreadstat
import pytest
from sample_data import SAMPLE

import procsurvey
from procsurvey.data.formats import FormatCatalog
from procsurvey.data.libraries import Libraries
from procsurvey.log import Log

DATA = {"a": pd.DataFrame({"y": [1.5, 2.0], "g": ["x", "=1+1"]})}


def run(program):
    return procsurvey.run(program, data=DATA)


def test_members_identity_rename_and_delete():
    libraries = Libraries()
    libraries.override("one", ".")
    libraries.override("two", str(Path.cwd()))
    libraries.write("one", "Homes", SAMPLE, FormatCatalog(), Log())
    assert libraries.identity("one", "homes") == libraries.identity("TWO", "HOMES")
    assert libraries.identity("one", "homes") == libraries.path_identity("Homes.sas7bdat")
    libraries.rename("two", "homes", "flats")
    assert libraries.members("one") == ["flats"]
    libraries.delete("one", "flats", Log())
    assert not libraries.has("one", "flats")


def test_concatenation_reads_the_first_match_and_writes_to_the_first_folder():
    for folder, value in (("one", 1), ("two", 2)):
        Path(folder).mkdir()
        pd.DataFrame({"y": [value]}).to_parquet(f"{folder}/both.parquet")
    pd.DataFrame({"y": [3]}).to_parquet("two/only.parquet")
    result = run("""libname b 'two'; libname all v9 ('one', b);
        proc copy in=work out=all; run; proc copy in=all out=work; exclude a; run;""")
    assert (result.datasets["both"].y[0], result.datasets["only"].y[0]) == (1, 3)
    assert Path("one/a.parquet").exists()


@pytest.mark.parametrize(
    "program",
    [
        "libname x xport 'h.ssp'; proc copy in=x out=work; select h1:; run;",
        "filename x 'H.SSP' lrecl=80; proc xcopy in=x out=work import; run;",
        "filename x 'h.ssp'; libname x xport; proc copy in=x out=work memtype=data; run;",
    ],
)
def test_copying_from_a_transport_file(program):
    pyreadstat.write_xport(DATA["a"], "h.ssp", table_name="H181", file_format_version=5)
    assert list(run(program).datasets["h181"].y) == [1.5, 2]
