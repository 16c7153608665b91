"""A data set that is saved as Parquet opens whole, and its file is replaced safely."""

import json
import stat
from pathlib import Path

import pandas as pd
import pyarrow.parquet as pq
import pytest
from sample_data import SAMPLE

from procsurvey.data.dataset import Variable
from procsurvey.data.files.atomic import replacing
from procsurvey.data.formats import FormatCatalog
from procsurvey.data.writers.parquet import write_parquet
from procsurvey.errors import ScriptError


@pytest.mark.parametrize("committed", [False, True])
def test_a_saved_data_set_keeps_everything(load, committed):
    """version1.parquet must open for ever: never write it again."""
    path = Path(__file__).with_name("version1.parquet") if committed else Path("t.parquet")
    if not committed:
        write_parquet(path, SAMPLE, FormatCatalog())
    dataset = load(path).dataset
    assert (dataset.label, dataset.variables) == ("Homes", SAMPLE.variables)
    assert dataset.values("pay").tobytes() == SAMPLE.values("pay").tobytes()
    assert list(dataset.values("home town")) == ["Bern", "", "Zug", "Zug"]
    assert list(pd.read_parquet(path)["Pay"].isna()) == [False, True, True, True]


def test_a_later_version_is_refused(load):
    write_parquet(Path("t.parquet"), SAMPLE, FormatCatalog())
    later = {"procsurvey": json.dumps({"version": 2})}
    pq.write_table(pq.read_table("t.parquet").replace_schema_metadata(later), "t.parquet")
    with pytest.raises(ScriptError, match="format version 2"):
        load("t.parquet")


def test_a_saved_file_that_another_tool_changed(load):
    write_parquet(Path("t.parquet"), SAMPLE, FormatCatalog())
    table = pq.read_table("t.parquet").select(["Pay"]).append_column("z", [["long"] * 4])
    pq.write_table(table, "t.parquet")
    assert load("t.parquet").dataset.variables == (SAMPLE.variables[0], Variable("z", True, 4))


def test_an_interrupted_write_leaves_the_old_file_and_no_litter():
    Path("old").write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(Path("old")) as partial:
        partial.write_text("new")
        raise KeyboardInterrupt
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"old": "old"}


def test_replacing_keeps_links_and_permissions(capfd):
    Path("old").touch(0o640)
    Path("link").symlink_to("old")
    for target in ("link", "/dev/stdout", "/dev/null"):
        with replacing(Path(target)) as partial:
            partial.write_text("new")
    assert Path("link").is_symlink() and Path("old").read_text() == "new"
    assert stat.S_IMODE(Path("old").stat().st_mode) == 0o640
    assert capfd.readouterr().out == "new"
