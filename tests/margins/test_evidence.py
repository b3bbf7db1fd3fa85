"""What a margin learns from beyond its window: the hour of a run, and how poor the ensemble is."""

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.data.quantity import Quantity
from tests import synthetic


def scores(archive, methods, **asked):
    return fc.backtest(archive, methods, scheduler="serial", cache=False, **asked)


@pytest.mark.parametrize("method", ["emos-mean", "bma", "local", "auto"])
def test_runs_of_two_hours_each_lose_their_own_bias(method):
    forecast, observed = synthetic.arrays(sites := synthetic.scattered(15), dates=90)
    times = np.datetime64("2020-01-01T00") + np.timedelta64(12, "h") * np.arange(90)
    observed += np.tile([-3, 3], 45)[:, None]
    archive = fc.Archive.from_arrays(
        forecast,
        observed,
        times=times,
        issued=times - np.timedelta64(1, "D"),
        sites=sites,
        quantity=synthetic.TEMPERATURE,
    )
    results = scores(archive, method, start="2020-02-01", scores="rmse")
    # The noise is 2; with one bias for both hours the error would be 3.6.
    assert results.scores.rmse[method] < 2.4


def test_caution_fades_once_a_long_record_shows_the_ensemble_to_be_poor():
    rng = np.random.default_rng(0)
    weather = 10 + 5 * rng.standard_normal((365, 1, 2))
    forecast = weather + 0.6 + 0.15 * rng.standard_normal((365, 50, 2))
    observed = weather[:, 0] + 1.1 * rng.standard_normal((365, 2))
    archive = synthetic.daily(forecast, observed, synthetic.scattered(2))
    crps = scores(archive, ["local", "local[cautious=false]"], start="2020-07", scores="crps")
    cautious, bold = crps.scores.crps
    assert cautious < 1.02 * bold


@pytest.mark.parametrize("method", ["emos-censored", "auto"])
def test_the_tail_score_is_nothing_far_beyond_all_forecasts_and_observations(method):
    forecast, observed = synthetic.arrays(sites := synthetic.scattered(10))
    rain = (forecast - 8).clip(min=0), (observed - 8).clip(min=0)
    archive = synthetic.daily(*rain, sites, quantity=Quantity("rain", "mm", 0))
    assert scores(archive, method, threshold=300, scores="tw_crps").scores.tw_crps[method] < 1e-6
