from unittest import mock

import numpy as np
import pytest
from datastep.stepping import run, table
from helpers import error_of
from hypothesis import given
from hypothesis import strategies as st

from procsurvey.data.dataset import Dataset
from procsurvey.data.storage.columns import ArrayColumn
from procsurvey.language.decoding import decode
from procsurvey.runtime.context import Context
from procsurvey.session import execute

A = table("a", "k x", "1 10", "1 11", "2 20", "4 40")
B = table("b", "k y", "1 5", "3 6", "4 7", "4 8")


def test_set_replaces_its_input_and_concatenates():
    outcome = run(A + B + "data a; set a(in=first) b end=e indsname=d; f = first; l = e; n = d;")
    assert outcome.rows()[3:5] == [(4, 40, None, 1, 0, "WORK.A"), (1, None, 5, 0, 0, "WORK.B")]
    assert outcome.columns()["l"] == [0] * 7 + [1]
    assert outcome.ways[-1]


def test_a_variable_of_one_data_set_is_retained_through_the_next():
    outcome = run(A + B + "data c; set a b; if x = . then x = y; keep x;")
    assert outcome.columns()["x"] == [10, 11, 20, 40, 5, 5, 5, 5]


def test_lists_of_data_sets_and_the_last_one():
    made = "".join(f"data d{n}; x = {n}; run;" for n in (1, 2, 3))
    assert run(made + "data e; set d1-d2 d:(where=(x > 1)); data f; set;").columns() == {
        "x": [1, 2, 2, 3]
    }


def test_interleaving_and_by_flags():
    step = "data c; set a b; by k; f = first.k; l = last.k; keep k x f l;"
    assert run(A + B + step).rows() == [
        *[(1, 10, 1, 0), (1, 11, 0, 0), (1, None, 0, 1), (2, 20, 1, 1), (3, None, 1, 1)],
        *[(4, 40, 1, 0), (4, None, 0, 0), (4, None, 0, 1)],
    ]


def test_by_flags_nest_and_take_descending_notsorted_and_groupformat():
    data = table("a", "g $ h", "b 1", "b 2", "a 2", "a 2")
    assert run(data + "data b; set a; by descending g h; f = first.h;").columns()["f"] == [
        1,
        1,
        1,
        0,
    ]
    assert run(data + "data b; set a; by g notsorted; if last.g;").rows() == [("b", 2), ("a", 2)]
    grouped = table("a", "x", "1.1", "1.2", "2") + "data b; set a; by x groupformat; format x 1.;"
    assert run(grouped + "if first.x;").columns() == {"x": [1.1, 2]}
    assert "not sorted in ascending order of g" in error_of(data + "data b; set a; by g; run;")


def test_match_merge():
    outcome = run(A + B + "data c; merge a(in=p) b(in=q); by k; both = p and q;")
    assert outcome.rows() == [
        *[(1, 10, 5, 1), (1, 11, 5, 1), (2, 20, None, 0), (3, None, 6, 0)],
        *[(4, 40, 7, 1), (4, 40, 8, 1)],
    ]
    assert outcome.ways[-1]
    assert not outcome.noted("repeats of BY values")


def test_a_change_to_the_one_side_of_a_merge_carries_through_its_group():
    doubled = run(A + B + "data c; merge a b; by k; y = 2 * y;")
    assert doubled.columns()["y"] == [10, 20, None, 12, 14, 16]
    capped = run(A + B + "data c; merge a b; by k; if y < 6 then y = 0;")
    assert capped.columns()["y"] == [0, 0, 0, 6, 7, 8]
    assert capped.ways[-1]


def test_merge_without_by():
    source = A + table("b", "k y", "9 5") + "data c; merge a b; run;"
    assert run(source).rows()[:2] == [(9, 10, 5), (1, 11, None)]
    assert "No BY statement" in error_of("options mergenoby=error;" + source)


def literal_merge(tables):
    """Match-merging as SAS's manual tells it, one observation at a time."""
    rows = []
    for key in sorted({k for lines in tables for k, _ in lines}):
        waiting = [[value for k, value in lines if k == key] for lines in tables]
        own, shared = [None] * len(tables), None
        while any(waiting):
            for place, values in enumerate(waiting):
                if values:
                    own[place] = shared = values.pop(0)
            rows.append((key, shared, *own))
    return rows


@given(st.lists(st.lists(st.tuples(st.integers(1, 4), st.integers(0, 9))), min_size=3, max_size=3))
def test_many_to_many_merge_matches_the_literal_rule(tables):
    tables = [sorted(lines, key=lambda line: line[0]) for lines in tables]
    source = "".join(
        table(f"t{n}", f"k shared own{n}", *(f"{k} {v} {v}" for k, v in lines))
        for n, lines in enumerate(tables)
    )
    outcome = run(source + "data all; merge t0-t2; by k; run;")
    assert outcome.rows() == literal_merge(tables)
    repeats = [sum(sum(k == key for k, _ in t) > 1 for t in tables) for key in range(5)]
    assert outcome.noted("more than one data set with repeats of BY values") == (max(repeats) > 1)


def test_one_row_read_once_stays_on_every_row():
    step = "data tot; t = 81; u = 'k'; data c; if _n_ = 1 then set tot; set a; share = x / t; run;"
    assert run(A + step).rows()[1] == (81, "k", 1, 11, 11 / 81)


def test_nobs_and_point():
    step = "data c; do p = n to 1 by -2; set a nobs=n point=p; output; end; stop; run;"
    assert run(A + step).rows() == [(4, 40), (1, 11)]
    count = "data _null_; if 0 then set a nobs=n; put n=; stop; run;"
    assert run(A + count).messages("TEXT") == ["n=4"]


def test_reading_a_group_within_a_loop():
    step = "data c; do until (last.k); set a; by k; s = sum(s, x); end; drop x; run;"
    assert run(A + step).rows() == [(1, 21), (2, 20), (4, 40)]


def test_a_pass_that_reads_nothing_ends_the_step():
    outcome = run(A + "data c; if _n_ = 1 then set a; run;")
    assert outcome.rows() == [(1, 10), (1, 10)]
    assert outcome.noted("DATA STEP stopped due to looping.")


def test_where_comes_before_by_groups_and_end():
    step = "data c; set a end=e; by k; where x ne 10; where also x < 40; f = first.k; l = e;"
    assert run(A + step).rows() == [(1, 11, 1, 0), (2, 20, 1, 1)]


def test_empty_inputs():
    outcome = run(A + "data c; set a(obs=0); by k; y = first.k; data d; merge c c; by k; run;")
    assert outcome.columns() == {"k": [], "x": [], "y": []}


def test_lengths_and_types_that_clash():
    made = "data a; s = 'ab'; data b; s = 'abcd'; data n; s = 1; run;"
    outcome = run(made + "data c; set a b; run;")
    assert outcome.columns() == {"s": ["ab", "ab"]}
    assert "Multiple lengths" in outcome.messages("WARNING")[0]
    assert run(made + "data c; length s $ 4; set a b;").columns() == {"s": ["ab", "abcd"]}
    assert "both character and numeric" in error_of(made + "data c; set a n; run;")


@pytest.mark.parametrize("extra", ["", "count + 1;"])
def test_untouched_columns_are_shared_and_dropped_ones_are_not_read(extra):
    context, column = Context(), np.arange(4.0)
    context.libraries.work["a"] = Dataset.of([("x", column), ("y", column + 1), ("z", column + 2)])
    source = decode(f"data b(drop=z); set a; y = y + 1; {extra} run;", "<test>")
    _, changed, dropped = context.libraries.work["a"].storage
    with mock.patch.object(ArrayColumn, "reader", side_effect=ArrayColumn.reader) as reader:
        execute(source, context)
    read = {column for call in reader.call_args_list for column in call.args[0]}
    assert changed in read and dropped not in read
    assert np.shares_memory(context.libraries.work["b"].values("x"), column)
    assert context.libraries.work["a"].values("y").tolist() == [1, 2, 3, 4]
