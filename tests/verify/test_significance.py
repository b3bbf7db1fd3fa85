import numpy as np
import pytest
from scipy import fft, stats

from fieldcast.verify.diagnostics import EventTable, SpreadTable
from fieldcast.verify.significance import (
    block_bootstrap,
    days_within,
    mean_test,
    permutation_test,
    ratio_interval,
)
from tests.verify.weather import persistent


@pytest.mark.parametrize("days", [26, 100])
@pytest.mark.parametrize(
    ("correlation", "most"), [(0, 0.06), (0.3, 0.065), (0.45, 0.07), (0.7, 0.09)]
)
def test_the_cosine_test_holds_its_level_when_differences_persist(days, correlation, most):
    test = mean_test(persistent(np.random.default_rng(0), (10_000, days), correlation))
    alarms, (low, high) = test.p_value < 0.05, test.interval()
    assert 0.04 < alarms.mean() < most
    assert (alarms == ((low > 0) | (high < 0))).all()


def test_the_cosine_test_finds_a_real_difference():
    differences = 1.2 + persistent(np.random.default_rng(1), (2000, 26), 0.3)
    assert np.mean(mean_test(differences).p_value < 0.05) > 0.8


def test_it_is_a_t_test_on_the_cosine_transform():
    values = np.random.default_rng(2).normal(0.2, 1, 100)
    mean, *waves = fft.dct(values, norm="ortho")[:9]
    t = mean / np.sqrt(np.mean(np.square(waves)))
    assert mean_test(values).p_value == pytest.approx(2 * stats.t.sf(abs(t), 8))


def test_overlapping_spans_need_their_dependence_length():
    daily = np.random.default_rng(3).standard_normal((4000, 229))
    totals = np.lib.stride_tricks.sliding_window_view(daily, 30, axis=1).sum(axis=2)
    assert np.mean(mean_test(totals).p_value < 0.05) > 0.12
    assert np.mean(mean_test(totals, dependence_length=30).p_value < 0.05) < 0.075
    weekly = np.datetime64("2020-01-01T00") + np.arange(20) * np.timedelta64(7, "D")
    assert [days_within(weekly, np.timedelta64(d, "D")) for d in (0, 7, 8, 28)] == [1, 1, 2, 4]


def test_too_few_days_give_no_verdict_and_no_difference_is_none():
    assert np.isnan([mean_test(np.ones(5)).p_value, *mean_test([]).interval()]).all()
    assert np.isnan(mean_test(np.arange(20.0), dependence_length=10).p_value)
    assert np.isnan(mean_test([1, 2, 1, *[np.nan] * 20]).p_value)
    assert mean_test(np.zeros(26)).p_value == 1


def test_the_interval_of_a_ratio_covers_it_and_agrees_with_the_test():
    rng = np.random.default_rng(4)
    hardness = np.exp(0.4 * persistent(rng, (4000, 26), 0.45))
    own, reference = (k * hardness * rng.gamma(9, 1 / 9, hardness.shape) for k in (0.8, 1))
    low, high = ratio_interval(own, reference)
    assert np.mean((low < 0.8) & (high > 0.8)) == pytest.approx(0.95, abs=0.02)
    assert ((mean_test(own - reference).p_value < 0.05) == ((high < 1) | (low > 1))).all()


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
