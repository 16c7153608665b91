"""The quick test of two rows never changes which groups seem to lie in one PSU."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from procsurvey.procs.survey.design.one_psu import _inferred
from procsurvey.survey.engine.design import Design, Groups, Units
from procsurvey.survey.engine.sample import Sample
from procsurvey.survey.variance import inferred_psus, supplied_weights


@pytest.mark.parametrize("excerpt", [1 << 20, 400])
@pytest.mark.parametrize("seed", range(10))
def test_two_rows_clear_only_the_groups_that_all_rows_would(seed, excerpt, monkeypatch):
    monkeypatch.setattr(supplied_weights, "_EXCERPT", excerpt)
    rng, n, count = np.random.default_rng(seed), 300, 12
    psu, weights = rng.integers(0, 20, n), rng.lognormal(0, 1, n)
    factors = rng.poisson(1, (count, 20)) * 1.0
    factors[:, :3] = 1  # Certainty PSUs, whose weights differ only by rounding.
    noise = rng.lognormal(0, np.where(psu < 3, 1e-13, seed / 20), (count, n))
    replicates = factors[:, psu] * weights * noise
    groups = Groups(np.where(rng.random(n) < 0.9, psu, rng.integers(-1, 30, n)), 32)

    def columns(names):
        yield [replicates[int(name)] for name in names]

    design = Design(weights, Units.nested(Groups.whole(n), None), np.zeros(1))
    names = [str(at) for at in range(count)]
    method = supplied_weights.SuppliedReplicates(design, columns, names, np.ones(count), print)
    counts = Sample(method, columns).sample_counts(groups, rng.random(n) < 0.8 if seed else None)
    asked = (counts.n > 0) & (rng.random(32) < 0.9)
    expected = inferred_psus.in_one_psu(method, groups, counts.present, asked)
    assert expected.any() and (asked & ~expected).any()
    assert_array_equal(_inferred(method, counts, asked), expected)
