import numpy as np
import pytest
from scipy import stats

from fieldcast.verify.diagnostics import EventTable, SpreadTable
from fieldcast.verify.significance import block_bootstrap, permutation_test


def test_under_a_true_null_the_test_rejects_as_often_as_it_says():
    rng = np.random.default_rng(0)
    p = np.array(
        [
            permutation_test(np.subtract(*rng.gamma(2, size=(2, 26))), seed=rng, resamples=399)
            for _ in range(2000)
        ]
    )
    assert np.mean(p <= 0.05) == pytest.approx(0.05, abs=0.012)
    assert np.mean(p <= 0.2) == pytest.approx(0.2, abs=0.025)


def test_few_dates_give_the_exact_value():
    differences = np.random.default_rng(1).normal(0.5, 1, 9)
    exact = stats.permutation_test((differences,), np.mean, permutation_type="samples").pvalue
    assert permutation_test(differences) == pytest.approx(exact)


def test_a_clear_difference_is_found_and_none_is_not():
    assert permutation_test(np.random.default_rng(2).normal(1, 1, 40), seed=0) < 0.001
    assert permutation_test(np.zeros(40), seed=0) == 1


def test_blocks_keep_more_of_a_persistent_series_uncertainty():
    rng = np.random.default_rng(3)
    series = np.convolve(rng.standard_normal(1003), np.ones(4) / 2, "valid")
    counts = block_bootstrap(1000, seed=rng)
    assert (counts.sum(axis=1) == 1000).all()
    # The mean's true standard error is twice that of independent dates.
    assert np.std(counts @ series / 1000) == pytest.approx(2 / np.sqrt(1000), rel=0.2)


def test_reliable_probabilities_lie_on_the_diagonal_with_the_known_roc_area():
    rng, table = np.random.default_rng(4), EventTable()
    for _ in range(4):
        chance = rng.random(20_000)
        table.add(chance, rng.random(20_000) < chance, np.ones(20_000))
    curve = table.reliability()
    np.testing.assert_allclose(curve["frequency"], curve["probability"], atol=0.02)
    assert table.roc_area() == pytest.approx(5 / 6, abs=0.005)


def test_an_event_that_never_happens_has_no_roc_area():
    table = EventTable()
    table.add(np.array([0.1, 0.7]), np.zeros(2), np.ones(2))
    assert np.isnan(table.roc_area())


def test_honest_spread_equals_the_error_in_every_group():
    rng, table = np.random.default_rng(5), SpreadTable()
    spread = rng.lognormal(size=80_000)
    table.add(spread, spread * rng.standard_normal(80_000), np.ones(80_000))
    curve = table.curve()
    assert len(curve) == 8
    np.testing.assert_allclose(curve["rmse"], curve["spread"], rtol=0.06)
