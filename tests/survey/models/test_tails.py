"""The tail probabilities of F and chi-square, against scipy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from procsurvey.survey.models.tails import f_tail


@pytest.mark.parametrize(("most_df", "rtol"), [(1e3, 1e-10), (1e7, 1e-7), (1e10, 1e-6)])
def test_f_tails_agree_with_scipy(most_df, rtol):
    rng = np.random.default_rng(1)
    top, bottom = np.exp(rng.uniform(-3, np.log([[1e3], [most_df]]), (2, 3000)))
    top[::2], bottom[::2] = np.ceil(top[::2]), np.ceil(bottom[::2])
    f = np.exp(rng.normal(0, 3 / np.sqrt(top + 1)))
    assert_allclose(f_tail(f, top, bottom), stats.f.sf(f, top, bottom), rtol, atol=1e-200)


def test_an_infinite_denominator_df_gives_the_chi_square():
    rng = np.random.default_rng(2)
    top = np.exp(rng.uniform(-3, 8, 3000))
    f = np.exp(rng.normal(0, 3 / np.sqrt(top + 1)))
    assert_allclose(f_tail(f, top, np.inf), stats.chi2.sf(f * top, top), 1e-10, atol=1e-200)


@pytest.mark.parametrize("df", [1, 2, 15, 80, 4000, 400_000])
def test_the_square_of_t_gives_its_two_tails(df):
    t = np.geomspace(1e-9, 30, 200)
    assert_allclose(f_tail(t**2, 1, df), 2 * stats.t.sf(t, df), 1e-8)


@pytest.mark.parametrize("repeats", [1, 1000])
def test_ends_and_missing_values_are_alike_in_short_and_long_arrays(repeats):
    cases = [
        (0, 2, 9, 1),
        (0, 2, np.inf, 1),
        (np.inf, 2, 9, 0),
        (np.inf, 2, np.inf, 0),
        (np.nan, 2, 9, np.nan),
        (1, np.nan, 9, np.nan),
        (1, 2, np.nan, np.nan),
        (1, 0, 9, np.nan),
        (1, 0, np.inf, np.nan),
        (1, 2, 0, np.nan),
        (-1, 2, 9, np.nan),
        (-1, 2, np.inf, np.nan),
    ]
    f, top, bottom, expected = np.array(cases * repeats).T
    assert_array_equal(f_tail(f, top, bottom), expected)
