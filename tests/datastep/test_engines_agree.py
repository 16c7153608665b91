"""Random programs must give the same data and log on columns as row by row, to the last bit."""

import pytest
from datastep.random_programs import random_program
from datastep.stepping import BY_ROWS, run_one_way, tiny


@pytest.mark.parametrize("first", range(0, 200, 50))
def test_random_programs(first):
    n_finished = 0
    for seed in range(first, first + 50):
        source = random_program(seed)
        expected = run_one_way(source, BY_ROWS)
        n_finished += not expected.messages("ERROR")
        for settings in (None, tiny(2 + seed % 15)):
            assert run_one_way(source, settings).everything() == expected.everything(), source
    assert n_finished > 40
