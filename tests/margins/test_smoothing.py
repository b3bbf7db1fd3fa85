"""Between stations, the margins that borrow from neighbours make one smooth surface."""

from dataclasses import replace

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.data.quantity import Quantity
from fieldcast.geo.sites import make_sites
from fieldcast.margins.auto.smoothing import smooth_weights
from tests import synthetic

both = pytest.mark.parametrize("name", ["local", "auto"])


def margin_at(name, sites, bias, lon, lat, elevation=np.nan):
    """At new places where the members' mean is 0, from stations with these lasting errors."""
    rng = np.random.default_rng(0)
    members = np.array([-0.5, 0.5])[:, None]
    weather = 3 * rng.standard_normal((32, 1)) + np.zeros(len(sites))
    observed = weather + bias + 0.5 * rng.standard_normal(weather.shape)
    archive = synthetic.daily(weather[:, None] + members, observed, sites)
    lon, lat = np.broadcast_arrays(lon, lat)
    places = make_sites(lon, lat, ids=[f"new {k}" for k in range(lon.size)], elevation=elevation)
    date = archive.times[-1]
    case = replace(archive.at(date), sites=places, forecast=members + np.zeros(lon.size))
    return fc.method(name).fit(archive.training(date)).predict(case).margin


def sharpest_bend(values):
    return np.abs(np.diff(values, 2)).max()


@both
@pytest.mark.parametrize("hilly", [False, True])
def test_a_line_through_a_station_has_no_peak_and_no_step(name, hilly):
    rng = np.random.default_rng(1)
    sites = synthetic.scattered(150, elevation=hilly * rng.uniform(0, 2000, 150))
    lon = sites.lon[0] + np.arange(-2000, 2001) / 1000
    bias = 2 * rng.standard_normal(150)
    margin = margin_at(name, sites, bias, lon, sites.lat[0], sites.elevation[0])
    # With half the stride a smooth curve bends a quarter as much, a peak half and a step as much.
    for values in margin.mean(), margin.std(), margin.cdf(0.0):
        assert sharpest_bend(values) < 0.3 * sharpest_bend(values[::2])


@both
def test_a_smooth_bias_is_recovered_and_a_stations_own_quirk_mostly_is_not(name):
    def smooth(lon, lat):
        return 2 * np.sin(lon / 1.5) * np.cos(lat / 1.5)

    sites = synthetic.scattered(300)
    quirks = np.random.default_rng(2).standard_normal(300)
    inner = (np.abs(sites.lon - 10) < 3) & (np.abs(sites.lat - 50) < 2)
    lon, lat = sites.lon[inner], sites.lat[inner]
    found = margin_at(name, sites, smooth(sites.lon, sites.lat) + quirks, lon, lat).mean()
    left = found - smooth(lon, lat)
    assert np.sqrt(np.mean(left**2)) < quirks.std() / 2
    assert np.polyfit(quirks[inner], left, 1)[0] < 0.4


@both
def test_the_errors_at_a_networks_edge_do_not_streak_on_for_ever(name):
    sites = synthetic.scattered(150)
    found = margin_at(name, sites, sites.lon - sites.lon.mean(), np.array([-10.0, 30.0]), 50).mean()
    assert np.abs(found).max() < 0.3


@both
@pytest.mark.parametrize(
    "lon", [[10], [10, 11], [10, 10], [9, 10, 11], [10] * 40 + [11]], ids=lambda lon: str(len(lon))
)
def test_few_stations_or_many_on_one_spot_still_give_their_bias(name, lon):
    sites = make_sites(lon, np.full(len(lon), 50), ids=[f"s{k}" for k in range(len(lon))])
    margin = margin_at(name, sites, 3.0, np.array([10, 10.001, 10.5, -170]), 50)
    assert margin.mean() == pytest.approx(3, abs=0.5)
    assert ((margin.std() > 0.2) & (margin.std() < 3)).all()


def test_rain_between_stations_is_smooth_and_never_negative():
    rng, sites = np.random.default_rng(3), synthetic.scattered(60)
    storm = rng.gamma(0.6, 8, (40, 1, 60)) * (rng.random((40, 1, 60)) < 0.5)
    values = storm * rng.gamma(4, 0.25, (40, 5, 60))
    observed = values[:, 0] * rng.uniform(0.2, 3, 60)
    archive = synthetic.daily(values[:, 1:], observed, sites, quantity=Quantity("rain", "mm", 0))
    lon, date = sites.lon[0] + np.arange(-1000, 1001) / 1000, archive.times[-1]
    places = make_sites(lon, 0 * lon + sites.lat[0], ids=[f"new {k}" for k in range(2001)])
    case = replace(archive.at(date), sites=places, forecast=np.arange(2.0, 6)[:, None] + 0 * lon)
    margin = fc.method("auto").fit(archive.training(date)).predict(case).margin
    assert (margin.quantile(0.01) >= 0).all()
    assert sharpest_bend(median := margin.quantile(0.5)) < 0.3 * sharpest_bend(median[::2])


def test_thousands_of_stations_need_few_weights_for_each_place():
    stations, places = synthetic.scattered(5000), synthetic.scattered(25_000, seed=1)
    weights = smooth_weights(replace(places, id=np.char.add("new ", places.id)), stations)
    assert weights.min() >= 0 and weights.nnz < 100 * len(places)
    assert weights.sum(axis=1) == pytest.approx(0.95, abs=0.05)
