from dataclasses import replace

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.dependence import pca
from fieldcast.geo.sites import make_sites
from fieldcast.geostat import components
from fieldcast.geostat.taper import taper
from fieldcast.methods.correlation import FieldSample
from fieldcast.support.errors import NotEnoughHistory
from tests import synthetic
from tests.seasonal import cells, last_forecast, with_errors

SITES = cells(16, 10)
BOTH = ["tapered-pca", "ema:pca-additive"]
NORTH, SOUTH = 5 * 16 + 8, 4 * 16 + 8


@pytest.fixture(scope="module")
def errors():
    """Smooth, larger in the east, and of opposite sign on the two sides of a front."""
    fields = synthetic.correlated(SITES, 41, np.random.default_rng(0), length=1500)
    return fields * np.where(SITES.lat > 29, 1, -1) * (1 + (SITES.lon + 60) / 15)


def implied_correlation(dependence, sites):
    weights, noise = dependence.loadings(sites)
    return weights @ weights.T + np.diag(noise**2)


@pytest.mark.parametrize("name", BOTH)
def test_the_covariance_is_the_papers(errors, name):
    method = fc.method(name, decay=0, variance_decay=0)
    model, forecast = last_forecast(with_errors(errors, SITES), method)
    left = np.array([errors[j] - errors[:j].mean(0) for j in range(1, 40)])
    sample = taper(SITES.distances() / 2500) * (left.T @ left) / len(left)
    sd = np.sqrt(np.diag(sample))
    additive = "additive" in name
    values, vectors = np.linalg.eigh(sample if additive else sample / np.outer(sd, sd))
    kept = slice(np.searchsorted(values.cumsum(), 0.1 * values.sum()), None)
    truncated = vectors[:, kept] * values[kept] @ vectors[:, kept].T
    scale = sd if additive else np.sqrt(np.diag(truncated))
    expected = truncated / np.outer(scale, scale)
    np.fill_diagonal(expected, 1)
    assert forecast.margin.std() == pytest.approx(sd)
    np.testing.assert_allclose(implied_correlation(model.dependence, SITES), expected, atol=0.01)


@pytest.mark.parametrize("name", BOTH)
def test_marginal_variances_are_kept_exactly(errors, name):
    model, forecast = last_forecast(with_errors(errors, SITES), fc.method(name, variance_decay=0.3))
    assert np.diag(implied_correlation(model.dependence, SITES)) == pytest.approx(1, abs=1e-5)
    fields = forecast.sample(20_000, seed=0).values
    assert fields.std(axis=0) == pytest.approx(forecast.margin.std(), rel=0.025)


@pytest.mark.parametrize("name", BOTH)
def test_a_planted_negative_correlation_is_recovered_where_a_stationary_model_misses_it(
    errors, name
):
    found = {}
    for method in name, "ema:geostat":
        _, forecast = last_forecast(with_errors(errors, SITES), fc.method(method))
        found[method] = FieldSample.drawn(forecast).correlation_with(NORTH)
    truth = np.exp(-SITES.distances()[NORTH] / 1500)
    assert found[name][SOUTH] == pytest.approx(-truth[SOUTH], abs=0.15)
    assert found[name][NORTH + 1] == pytest.approx(truth[NORTH + 1], abs=0.15)
    assert found["ema:geostat"][SOUTH] > 0


@pytest.mark.parametrize("name", BOTH)
def test_land_and_gaps_stay_missing(errors, name):
    holed = errors.copy()
    holed[:, :20], holed[-1, 50] = np.nan, np.nan
    holed[:-1][np.random.default_rng(1).random(holed[:-1].shape) < 0.1] = np.nan
    _, forecast = last_forecast(with_errors(holed, SITES), fc.method(name))
    painted = forecast.case.sites.paint(forecast.sample(3, seed=0).values).reshape(3, -1)
    assert (np.isnan(painted) == np.isnan(holed[-1])).all()


def test_a_subset_of_sites_gets_its_part_of_the_same_fields(errors):
    model, forecast = last_forecast(with_errors(errors, SITES), fc.method("tapered-pca"))
    some = np.array([90, 3, 41])
    part = model.predict(forecast.case.take(some)).sample(5, seed=1).values
    np.testing.assert_allclose(part, forecast.sample(5, seed=1).values[:, some], atol=1e-4)


@pytest.mark.parametrize("name", BOTH)
def test_a_new_site_follows_its_neighbours_unless_it_is_out_of_range(errors, name):
    model, _ = last_forecast(with_errors(errors, SITES), fc.method(name))
    sites = make_sites([-43.9, 120], [36.1, -40]).joined(SITES)
    correlation = implied_correlation(model.dependence, sites)
    assert np.diag(correlation) == pytest.approx(1, abs=1e-5)
    assert correlation[0, 2 + 8 * 16 + 8] > 0.8
    assert (correlation[1, 2:] == 0).all()


@pytest.mark.parametrize("dependence", ["pca", "pca-additive"])
@pytest.mark.parametrize("margin", ["raw", "bma", "emos-t", "local", "ema"])
def test_any_margin_is_kept_at_stations_with_gaps(margin, dependence):
    sites = synthetic.scattered(40)
    forecast, observation = synthetic.arrays(sites)
    observation[np.random.default_rng(0).random(observation.shape) < 0.15] = np.nan
    observation[:, 0], observation[:20, 1] = np.nan, np.nan
    model, found = last_forecast(
        synthetic.daily(forecast, observation, sites), fc.method(f"{margin}:{dependence}")
    )
    fields, median = found.sample(4000, seed=0).values, found.margin.quantile(0.5)
    assert (fields <= median).mean(axis=0) == pytest.approx(0.5, abs=0.04)
    assert 200 < model.dependence.range_km < 600
    close = (sites.distances() < 80) & ~np.eye(40, dtype=bool)
    assert np.corrcoef(fields.T)[close].mean() > 0.25


@pytest.mark.parametrize("name", BOTH)
def test_the_parts_of_a_dressing_add_up_and_only_the_additive_one_has_noise(errors, name):
    _, forecast = last_forecast(with_errors(errors, SITES), fc.method(name))
    dressing = forecast.dress(4, np.random.default_rng(0))
    np.testing.assert_allclose(dressing.fields, forecast.draw(4, np.random.default_rng(0)))
    assert dressing.nugget.any() == ("additive" in name)


def test_a_site_that_no_component_reaches_keeps_its_variance(errors):
    sites = replace(SITES, lon=np.where(np.arange(len(SITES)) == 0, 100, SITES.lon))
    model, _ = last_forecast(
        with_errors(errors, sites), fc.method("tapered-pca[variance_share=0.5]")
    )
    assert model.dependence.loadings(sites)[1][0] == pytest.approx(1, abs=1e-3)


def test_limits_on_memory_are_reported(errors, monkeypatch):
    monkeypatch.setattr(pca, "_MOST_PAIRS", 5000)
    monkeypatch.setattr(components, "_MOST_VECTORS", 16)
    model, _ = last_forecast(
        with_errors(errors, SITES), fc.method("tapered-pca[variance_share=0.98]")
    )
    assert len(model.dependence.sites) < len(SITES) / 2
    assert np.diag(implied_correlation(model.dependence, SITES)) == pytest.approx(1, abs=1e-5)
    assert "interpolated to the rest" in model.notices[0]
    assert "too rough for 98%" in model.notices[1]


def test_one_past_field_is_too_few(errors):
    with pytest.raises(NotEnoughHistory, match="two past fields"):
        last_forecast(with_errors(errors, SITES), fc.method("tapered-pca", window=2))
