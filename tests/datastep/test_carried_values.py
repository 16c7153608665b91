"""Steps whose rows depend on earlier ones run on columns, and equal a literal loop to the bit."""

import math
import random
from unittest import mock

import numpy as np
import pytest
from datastep.stepping import BY_ROWS, run_one_way, tiny

from procsurvey.data.dataset import Dataset
from procsurvey.datastep.engines.batches import Batches

N_ROWS = 3000


def visits():
    chance = random.Random(1)
    ids = sorted(chance.randrange(600) for _ in range(N_ROWS))
    amounts = [chance.choice([math.nan, *[chance.lognormvariate(0, 8)] * 5]) for _ in ids]
    return Dataset.of([("id", np.array(ids, float)), ("x", np.array(amounts))])


def run_step(body, settings=None):
    """The outcome of a step, and how many of its iterations and loop passes ran in batches."""
    counts, original = [], Batches.run

    def counting(*arguments):
        counts.append(original(*arguments))
        return counts[-1]

    with mock.patch.object(Batches, "run", counting):
        outcome = run_one_way(f"data b; {body} run;", settings, {"a": visits()})
    assert not outcome.messages("ERROR")
    return outcome, sum(counts)


def add(total, x):
    return total if x is None else x if total is None else total + x


def extreme(choose):
    return lambda old, x: choose((v for v in (old, x) if v is not None), default=None)


def latest(old, x):
    return old if x is None else x


@pytest.mark.parametrize("by_group", [False, True])
@pytest.mark.parametrize(
    ("statements", "start", "update"),
    [
        ("r + x;", 0, add),
        ("r = sum(r, x);", None, add),
        ("r = r + x;", 0, lambda r, x: None if None in (r, x) else r + x),
        ("if x > 1 then r = r - x + 0.1;", 0, lambda r, x: r - x + 0.1 if x and x > 1 else r),
        ("if x > 1 then r + 1;", 0, lambda r, x: r + bool(x and x > 1)),
        ("r = max(r, x);", None, extreme(max)),
        ("r = min(x, r);", None, extreme(min)),
        ("if x > r then r = x;", None, extreme(max)),
        ("if x ne . and (r = . or x < r) then r = x;", None, extreme(min)),
        ("if x ne . then r = x;", None, latest),
        ("if x = . then x = r; r = x;", None, latest),
        ("r = coalesce(x, r);", None, latest),
    ],
)
def test_accumulators(statements, start, update, by_group):
    first = "." if start is None else start
    reset = f"if first.id then r = {first};" if by_group else ""
    expected, r, last = [], start, None
    for key, x in zip(*(column.tolist() for _, column in visits().columns()), strict=True):
        r = update(start if by_group and key != last else r, x if x == x else None)
        expected.append(r)
        last = key
    body = f"set a; by id; retain r {first}; {reset} {statements}"
    outcome, n_in_batches = run_step(body)
    assert outcome.columns()["r"] == expected
    assert n_in_batches == N_ROWS
    assert run_step(body, tiny(50))[0].columns()["r"] == expected


def test_any_recurrence_within_by_groups_runs_in_lockstep():
    expected, balance, last = [], 0.0, None
    for key in visits().values("id").tolist():
        balance, last = (1.0 if key != last else balance) * 1.05 + 0.1, key
        expected.append(balance)
    body = "set a; by id; retain r; if first.id then r = 1; r = r * 1.05 + 0.1;"
    outcome, n_in_batches = run_step(body)
    assert outcome.columns()["r"] == expected
    assert n_in_batches == N_ROWS


@pytest.mark.parametrize(
    "body",
    [
        "set a; by id; gap = x - lag(x); d = dif2(x); if first.id then n + 1; if last.id;",
        "set a; length s $ 3; s = cats(mod(id, 7)); if s ne lag(s) then runs + 1;",
        "set a end=last; total + x; if last then do; put total=; output; end;",
        "if _n_ = 1 then set a(rename=(x=first) obs=1); set a; share = x / first;",
        "set a; by id; array v{30}; retain v:; if first.id then n = 0; n + 1; v{n} = x;",
        "set a; if _n_ > 2990 then stop;",
        "set a; u = ranuni(1); if x > 1 then z = rannor(1);",
        "set a; call streaminit(4); z = rand('normal', x); u = rand('uniform');",
        "set a; call streaminit(4); k = rand('poisson', 3); m = rand('binomial', 0.3, k + 1);",
        "set a; call streaminit(4); g = rand('gamma', 2); t = rand('t', 4); w = rand('weib', 2);",
        "call streaminit(4); do i = 1 to 3000; s + rand('normal'); output; end;",
        "do i = 1 to 3000; p = ceil(ranuni(1) * 3000); set a point=p; output; end; stop;",
        "do x = 0.1 to 300 by 0.1; do j = 1 to 3; n + x; output; end; end;",
    ],
)
def test_everyday_steps_run_in_batches_and_equal_the_row_engine(body):
    expected = run_step(body, BY_ROWS)[0].everything()
    outcome, n_in_batches = run_step(body)
    assert outcome.everything() == expected
    assert n_in_batches >= 0.85 * N_ROWS
    assert run_step(body, tiny(50))[0].everything() == expected


def test_an_error_is_met_at_its_own_row():
    source = "data b; set a; array v{2000} _temporary_; n + 1; y = v{n}; run;"
    (message,) = run_one_way(source, data={"a": visits()}).messages("ERROR")
    assert "it is 2001" in message
    assert "(_N_=2001)" in message


def test_a_long_array_is_looked_up_in_batches():
    fill = "if _n_ = 1 then do i = 0 to 599; n{i} = i * 2; c{i} = put(i, 3. -l); end;"
    body = f"array n{{0:599}} _temporary_; array c{{0:599}} $ 4 _temporary_; {fill} set a;"
    outcome, n_batched = run_step(f"{body} y = n{{id}}; t = c{{id}} || '|';")
    columns = outcome.columns()
    assert columns["y"] == [2 * key for key in columns["id"]]
    assert columns["t"] == [f"{key:<4.0f}|" for key in columns["id"]]
    assert n_batched > 0.9 * N_ROWS


@pytest.mark.parametrize("settings", [None, tiny(40)])
def test_a_look_up_sees_what_earlier_rows_put_in_the_array(settings):
    body = "array n{0:19} _temporary_ (0:19); set a; y = n{mod(id, 20)};"
    outcome, _ = run_step(f"{body} if mod(_n_, 7) = 0 then n{{3}} = x;", settings)
    columns, held, expected = outcome.columns(), list(range(20)), []
    for number, (key, x) in enumerate(zip(columns["id"], columns["x"], strict=True), 1):
        expected.append(held[int(key) % 20])
        if number % 7 == 0:
            held[3] = x
    assert columns["y"] == expected


def test_guesses_that_never_settle_are_not_tried_again_and_again():
    with mock.patch.object(Batches, "run", autospec=True, side_effect=Batches.run) as spy:
        run_one_way("data b; set a; retain b 1; b = b * 0.9999 + id; run;", None, {"a": visits()})
    assert spy.call_count <= 2


@pytest.mark.parametrize("settings", [None, BY_ROWS])
def test_min_and_max_never_give_a_negative_zero(settings):
    calls = "max(p,m) max(m,p) min(p,m) min(m,p) max(m,p,m) min(m,m,p)".split()
    steps = "".join(f"y{at} = atan2({call}, -1);" for at, call in enumerate(calls))
    outcome, _ = run_step(f"set a; p = id * 0; m = p * -1; {steps} keep y:;", settings)
    assert set(outcome.rows()) == {(math.pi,) * 6}
