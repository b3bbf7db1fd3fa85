import numpy as np
import pytest

import fieldcast as fc
from fieldcast.data.known import trainable_dates
from fieldcast.data.times import hour_of, month_of
from fieldcast.support.arrays import finite_mean


@pytest.fixture(scope="module")
def archive():
    return fc.load("minas-gerais")


def test_it_has_calms_a_daily_cycle_and_a_drifting_excess(archive):
    forecast, observation = archive.read(np.arange(len(archive.times)))
    assert archive.simulated
    assert observation.shape[1] == 59
    assert 0.03 < (observation == 0).mean() < 0.15
    hours = hour_of(archive.times)
    assert finite_mean(observation[hours == 17]) > 1.5 * finite_mean(observation[hours == 5])
    daily_bias = finite_mean((forecast.mean(axis=1) - observation).reshape(-1, 24 * 59), axis=1)
    assert daily_bias.min() > 0
    assert np.ptp(daily_bias) > 0.7


def test_every_season_can_be_verified(archive):
    assert set(month_of(archive.times[trainable_dates(archive)])) == {1, 4, 7, 10}


def test_leads_share_their_observations(archive):
    later = fc.load("minas-gerais", lead="25h..48h")
    assert (later.issued == archive.issued - np.timedelta64(24, "h")).all()
    assert later.dataset.observation.variable.equals(archive.dataset.observation.variable)


def test_the_stations_calibrate_the_whole_grid(archive):
    date = "2016-07-20T06"
    case = archive.at(date, grid=True)
    fields = fc.method("dgop").fit(archive.training(date)).predict(case).sample(4, seed=1)
    assert fields.shape == (4, 59 + archive.model_grid.grid.size)
    assert fields.min() == 0
    assert fields.mean() < 0.8 * case.forecast.mean()
