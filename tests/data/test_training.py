"""A training is a cut of dates and sites, and whatever is derived from it stays within that."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import fieldcast as fc
from fieldcast.data.training import Training
from tests import synthetic

SITES = synthetic.scattered(12)


def test_the_fingerprint_follows_from_the_cut_and_not_from_the_way_to_it():
    training = synthetic.archive(SITES).training("2020-02-01")
    same = training.as_far_as_known(), training.on_surface(ocean=False), training.at_last_refit(25)
    assert {one.fingerprint for one in same} == {training.fingerprint}
    assert training.history(10).fingerprint == training.with_window(10).fingerprint
    others = (
        training.history(10),
        training.with_stand_ins(),
        replace(training, known=training.known[1:]),
        replace(training, site_mask=np.arange(12) > 0),
    )
    assert len({one.fingerprint for one in (training, *others)}) == 5


def test_the_last_refit_is_an_earlier_window_that_knows_nothing_later():
    training = synthetic.archive(SITES).training("2020-02-01")
    earlier = training.at_last_refit(4)
    assert training.dates.tolist() == list(range(5, 30))
    assert earlier.dates.tolist() == list(range(3, 28)) and earlier.history().dates[-1] == 27


@pytest.mark.parametrize("name", ["spatial-auto", "local", "climatology", "ema", "spatial-bma"])
def test_no_method_learns_from_dates_or_sites_outside_the_cut(name):
    forecast, observation = synthetic.arrays(SITES, dates=800)
    cut = {"known": np.arange(750), "site_mask": np.arange(12) >= 3}

    def fields(observed):
        archive = synthetic.daily(forecast, observed, SITES)
        model = fc.method(name).fit(Training.of(archive, 799, **cut))
        return model.predict(archive.at(archive.times[-1])).sample(4, seed=0)

    spoilt = observation.copy()
    spoilt[750:] += 9
    spoilt[:, :3] -= 9
    assert_array_equal(fields(spoilt), fields(observation))
