"""A file read a block at a time, by columns, gives what INPUT gives line by line."""

import gzip
import random
from unittest import mock

import pytest
from datastep.stepping import BY_ROWS, run_one_way, tiny

FIELDS = [
    *"1 22 -3 0.25 -.5 . 007 1e3 -0 12345678901234567 0.1234567890123 - 1.2.3 .a ab é".split(),
    *["", " ", " 4 ", "1 2", '"5"', '"a,b"', '"a""b"', '""', "'c,d'", "o'b", '"e', ' "f" ', "\t"],
]
STYLES = [
    "x y",
    "x s $ y",
    "s :$3. x ? y ??",
    "x :comma8. y :5.2",
    "x 1-2 s $ 3-5 y 4-14",
    "@2 x 2.1 s $char2. +1 y 1.",
    "x / s $",
    "x @@",
]
OPTIONS = ["missover", "truncover", "flowover", "pad lrecl=20", "missover lrecl=9"]
EXTRAS = ["", "", "firstobs=3 obs=20", "end=last", "expandtabs", "termstr=crlf", "termstr=lf"]
ENDINGS = ["", "e = _error_;", "if _n_ = 9 then stop;", "done = last;"]


def random_case(seed, path):
    chance = random.Random(seed)
    delimiter, option = chance.choice(
        [(" ", ""), (",", "dsd"), (",", "dsd"), (",", "dlm=',;'"), ("||", "dsd dlmstr='||'")]
    )
    fields = chance.sample(FIELDS, chance.randint(2, 12))
    fewest, ending = chance.choice([0, 6]), chance.choice(["\n", "\n", "\r\n", "\r"])
    lines = [delimiter.join(chance.choices(fields, k=chance.randint(fewest, 7))) for _ in range(30)]
    text = ending.join(lines) + chance.choice(["", ending, ending + "\x1a", "\n"])
    data = text.encode(chance.choice(["utf-8", "utf-8", "cp1252", "utf-8-sig", "utf-16"]))
    path.write_bytes(gzip.compress(data) if chance.random() < 0.1 else data)
    options = f"{option} {chance.choice(OPTIONS)} {chance.choice(EXTRAS)}"
    rest = f"input {chance.choice(STYLES)}; {chance.choice(ENDINGS)}"
    return f"data a; infile '{path}' {options}; {rest} run;"


def found(source, settings):
    data, messages = run_one_way(source, settings).everything()
    if "stop" in source:  # A chunk may warn of a cut character in a line beyond the last one read.
        messages[1] = [text for text in messages[1] if "cut a character" not in text]
    return repr(data), messages


@pytest.mark.parametrize("first", range(0, 400, 100))
def test_random_files(first, tmp_path):
    for seed in range(first, first + 100):
        source = random_case(seed, tmp_path / "raw.txt")
        expected = found(source, BY_ROWS)
        assert found(source, None) == expected, seed
        assert found(source, tiny(2 + seed % 5)) == expected, seed


def test_numbers_are_the_nearest_floats(tmp_path):
    chance, path = random.Random(1), tmp_path / "raw.txt"
    texts = [
        f"{chance.uniform(-1, 1) * 10 ** chance.randrange(12):.{n % 18}f}" for n in range(3000)
    ]
    path.write_text("\n".join(texts))
    outcome = run_one_way(f"data a; infile '{path}'; input x; run;")
    assert outcome.columns()["x"] == [*map(float, texts)]


@pytest.mark.parametrize("style", ["x s $", "x 1-3 s $ 5-6", "x @; input s $"])
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_large_file_is_never_read_whole(tmp_path, style, encoding):
    path = tmp_path / "raw.txt"
    path.write_bytes("".join(f"{n} é \r\n" for n in range(100, 400)).encode(encoding))
    with mock.patch("procsurvey.datastep.text.lines.read_text", side_effect=AssertionError):
        outcome = run_one_way(f"data a; infile '{path}'; input {style}; run;", tiny())
    assert outcome.rows() == [(n, "é") for n in range(100, 400)]
