"""Codes of one or two characters give the detector almost nothing to go by."""

from pathlib import Path

import pytest
from helpers import log_of

import procsurvey


@pytest.mark.parametrize(
    "step", ["proc import datafile='t.csv' out=a;", "data a; infile 't.csv'; input s $;"]
)
@pytest.mark.parametrize(
    ("codes", "codec", "is_doubtful"),
    [
        *(("A型 B型 O型", codec, True) for codec in ("cp932", "gbk", "big5", "euc_jp")),
        ("A型 B型 O型", "iso2022_jp", True),
        ("A群 B群", "cp932", True),
        ("A형 B형", "cp949", True),
        ("1а 1б 2в", "cp1251", True),
        ("1º 2ª 25° 3€ 2ème", "cp1252", False),
        ("Pää Hää", "cp1252", False),
    ],
)
@pytest.mark.parametrize("is_large", [False, True])
def test_a_doubtful_guess_names_the_flag(
    step, codes, codec, is_doubtful, is_large, tmp_path, monkeypatch
):
    if is_large:
        monkeypatch.setattr("procsurvey.data.readers.tables.text_blocks.DECODED_WHOLE", 0)
    monkeypatch.chdir(tmp_path)
    Path("t.csv").write_bytes("\n".join(["s", *codes.split()]).encode(codec))
    result = procsurvey.run(step)
    assert bool(log_of(result, "WARNING")) == is_doubtful
    assert "--encoding" in result.log
    assert procsurvey.run(step, encoding=codec).datasets["a"].s.tolist()[-1] == codes.split()[-1]


def test_lone_letters_after_digits_stay_western(tmp_path):
    (tmp_path / "t.csv").write_bytes("s\n2è\n3é\n".encode("cp1252"))
    result = procsurvey.run(f"proc import datafile='{tmp_path}/t.csv' out=a;")
    assert result.datasets["a"].s.tolist() == ["2è", "3é"] and "--encoding" in result.log
