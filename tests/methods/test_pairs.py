"""Promises that hold for every method in the catalogue."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import rankdata, spearmanr

import fieldcast as fc
from fieldcast.data.archive import Archive
from fieldcast.data.quantity import Quantity
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites, make_sites
from fieldcast.methods import DEPENDENCES, MARGINS, METHOD_IDS
from fieldcast.support.errors import FieldcastError
from tests import synthetic

DATE = "2020-02-01"
WIND = Quantity("wind speed", "m s-1", lower=0)
KEEP_MEMBERS = {"raw", "raw-noise", "bias-corrected", "bma"}


def forecast_of(name, archive, date=None, **options):
    date = archive.times[-1] if date is None else date
    return fc.method(name).fit(archive.training(date)).predict(archive.at(date, **options))


def windy(sites):
    forecast, observation = synthetic.arrays(sites)
    return synthetic.daily(
        np.maximum(forecast - 6, 0), np.maximum(observation - 6, 0), sites, quantity=WIND
    )


def monthly(sites):
    months = np.datetime64("2000-01") + np.arange(12 * 14)
    values = synthetic.arrays(sites, dates=len(months))
    return Archive.from_arrays(*values, times=months, issued=months, sites=sites, period="month")


SITES = synthetic.scattered(12)
ARCHIVES = synthetic.archive(SITES), windy(SITES), monthly(SITES)
DAILY_METHODS = [name for name in METHOD_IDS if fc.method(name).obstacle(ARCHIVES[0]) is None]


@pytest.mark.parametrize("margin", MARGINS)
def test_every_dependence_leaves_the_margin_as_it_is(margin):
    tried = 0
    for dependence in DEPENDENCES:
        if dependence == "members" and margin not in KEEP_MEMBERS:
            continue
        name = f"{margin}:{dependence}"
        archive = next(a for a in ARCHIVES if fc.method(name).obstacle(a) is None)
        forecast, alone = forecast_of(name, archive), forecast_of(margin, archive)
        assert_array_equal(forecast.quantile([0.1, 0.5]), alone.quantile([0.1, 0.5]))
        if dependence == "pca-additive":
            continue  # where its components hold more variance than the margin, it keeps theirs
        fields = forecast.sample(2000, seed=0).values
        for level in (0.1, 0.5, 0.9):
            value = alone.margin.quantile(level) + 1e-9
            assert_allclose(
                (fields <= value).mean(axis=0), alone.cdf(value), atol=0.045, err_msg=name
            )
        tried += 1
    assert tried >= 4


def test_spatial_bma_has_the_covariance_of_its_formula():
    archive = synthetic.archive(25)
    model = fc.method("spatial-bma").fit(archive.training(DATE))
    case = archive.at(DATE)
    centres, weights = model.margin.bias(case.forecast), model.margin.weights
    expected = np.cov(centres.T, aweights=weights, bias=True)
    for weight, fit in zip(weights, model.dependence.fits, strict=True):
        own = fit.covariance
        matrix = own.variance * np.exp(
            -case.sites.distances() / own.correlation.range
        ) + own.nugget * np.eye(25)
        expected += weight * model.margin.sd**2 / (own.sill + own.shared) * (matrix + own.shared)
    assert_allclose(np.cov(model.predict(case).sample(60_000, seed=0).T), expected, atol=0.1)


def test_spatial_bma_is_gop_for_one_member():
    archive = synthetic.archive(members=1)
    assert_allclose(
        forecast_of("spatial-bma", archive).sample(5, seed=3),
        forecast_of("gop", archive).sample(5, seed=3),
    )


def test_the_parts_of_a_dressing_add_up_and_the_nugget_can_be_left_out():
    archive = synthetic.archive()
    forecast = forecast_of("spatial-bma", archive)
    parts = forecast.dress(6, np.random.default_rng(1))
    assert_allclose(parts.fields, forecast.sample(6, seed=1))
    assert parts.nugget.std() > 0.5
    smooth = forecast_of("spatial-bma[nugget=false]", archive).sample(6, seed=1)
    assert_allclose(smooth, parts.base + parts.correlated)


@pytest.mark.parametrize("quantiles", ["random", "equal"])
def test_ecc_repeats_the_rank_order_of_the_raw_ensemble(quantiles):
    forecast = forecast_of(f"ecc-emos[quantiles={quantiles}]", ARCHIVES[0])
    fields = forecast.sample(12, seed=0).values
    for batch in fields.reshape(3, 4, -1):
        assert_array_equal(rankdata(batch, axis=0), rankdata(forecast.case.forecast, axis=0))
    if quantiles == "equal":
        assert_allclose(np.sort(fields[:4], axis=0), forecast.quantile([0.2, 0.4, 0.6, 0.8]))


def test_the_schaake_shuffle_has_the_rank_correlations_of_past_observations():
    fields = forecast_of("emos-plus:schaake", ARCHIVES[0]).sample(25, seed=0)
    assert_allclose(
        spearmanr(fields)[0], spearmanr(ARCHIVES[0].training(DATE).observation)[0], atol=1e-12
    )


@pytest.mark.parametrize("name", [*DAILY_METHODS, "local:schaake"])
def test_observations_made_after_the_issue_time_change_no_forecast(name):
    forecast, observation = synthetic.arrays(SITES, dates=34)
    changed, known = observation.copy(), observation.copy()
    changed[30:] += np.random.default_rng(0).normal(0, 30, changed[30:].shape)
    known[29] += 3
    first, second, control = (
        forecast_of(name, synthetic.daily(forecast, values, SITES), DATE).sample(5, seed=1)
        for values in (observation, changed, known)
    )
    assert_array_equal(first, second)
    assert name in ("raw", "raw-noise") or not np.allclose(first, control, atol=1e-9, rtol=0)


@pytest.mark.parametrize(
    "name", [n for n in METHOD_IDS if fc.method(n).obstacle(ARCHIVES[1]) is None]
)
def test_no_method_forecasts_a_negative_wind(name):
    forecast = forecast_of(name, ARCHIVES[1])
    assert forecast.sample(200, seed=0).min() >= 0
    assert forecast.quantile(0.001).min() >= 0


def awkward_archives():
    rng = np.random.default_rng(0)
    forecast, observation = synthetic.arrays(SITES)
    gaps = forecast.copy()
    gaps[::3, 0], gaps[:-1, 3], gaps[-1, 1, :5] = np.nan, np.nan, np.nan
    gaps[:, 1:3][rng.random(gaps[:, 1:3].shape) < 0.1] = np.nan
    roving, reported = forecast.copy(), observation.copy()
    roving[:-1, :, 0], roving[-1, :, 1], reported[:28, 2] = np.nan, np.nan, np.nan
    reported[rng.random(reported.shape) < 0.3] = np.nan
    twins = make_sites(
        np.append(SITES.lon[:-1], SITES.lon[0]), np.append(SITES.lat[:-1], SITES.lat[0])
    )
    return {
        "missing members": synthetic.daily(gaps, observation, SITES),
        "one member": synthetic.daily(forecast[:, :1], observation, SITES),
        "zero spread": synthetic.daily(np.repeat(forecast[:, :1], 3, axis=1), observation, SITES),
        "one station": synthetic.daily(forecast[..., :1], observation[:, :1], SITES.take(slice(1))),
        "stations come and go": synthetic.daily(roving, reported, SITES),
        "two at one position": synthetic.daily(forecast, observation, twins),
        "perfect": synthetic.daily(np.repeat(observation[:, None], 2, axis=1), observation, SITES),
    }


AWKWARD = awkward_archives()


@pytest.mark.parametrize("trouble", AWKWARD)
def test_awkward_archives_give_sensible_scores_or_a_clear_message(trouble):
    archive = AWKWARD[trouble]
    for name in [
        *DAILY_METHODS,
        "emos-plus:schaake",
        "gop[covariance=matern,estimator=likelihood]",
    ]:
        if trouble == "one member" and "ecc" in name:
            with pytest.raises(FieldcastError, match="needs ensemble spread"):
                fc.backtest(archive, name)
            continue
        results = fc.backtest(archive, [name], start="2020-01-31")
        scores = results.scores.iloc[0]
        assert not results.failures, name
        assert np.isfinite(scores[["mae", "coverage", "energy_score", "variogram_score"]]).all(), (
            name
        )
        limit = 9 if name == "climatology" else 0.05 if trouble == "perfect" else 4
        assert 0 <= scores["crps"] < limit, name


@pytest.mark.parametrize("name", ["raw", "spatial-bma", "spatial-local", "ecc-emos", "lmf:schaake"])
def test_a_fit_at_stations_dresses_the_grid_and_does_not_depend_on_the_sites_asked_for(name):
    cells = grid_sites(Grid.from_axes(np.linspace(6, 14, 6), np.linspace(47, 53, 5)))
    archive = replace(ARCHIVES[0], model_grid=synthetic.archive(cells))
    whole, stations = forecast_of(name, archive, grid=True), forecast_of(name, archive)
    assert np.isfinite(whole.sample(3, seed=0).values).all()
    assert whole.mean().sizes == {"site": 12 + 30}
    assert_allclose(whole.quantile(0.2)[:12], stations.quantile(0.2))


@pytest.mark.parametrize("name", METHOD_IDS)
def test_nothing_that_a_fit_leaves_in_memory_keeps_its_archive_alive(name):
    """The memos are searched as they stand, keys and all, and the fit must still forecast."""
    method = fc.method(name)
    usable = next(a for a in ARCHIVES if method.obstacle(a) is None)
    dataset = usable.dataset.copy(deep=True)
    dataset["forecast"][0, 0, 0] += 1 + METHOD_IDS.index(name)  # or another's fit would serve
    archive = replace(usable, dataset=dataset)
    held = [weakref.ref(archive), weakref.ref(dataset["forecast"].values)]
    case, model = archive.at(archive.times[-1]), method.fit(archive.training(archive.times[-1]))
    model.predict(case).sample(3, seed=0)
    del archive, dataset
    gc.collect()
    assert all(reference() is None for reference in held)
    assert np.isfinite(model.predict(case.take(np.arange(3))).sample(3, seed=0)).all()
