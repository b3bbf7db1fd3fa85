from dataclasses import replace

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.areas import Region, Route
from fieldcast.composites.answer import answer
from fieldcast.composites.forecast import composite_forecast
from fieldcast.composites.lookup import find_area
from fieldcast.composites.profile import route_profile
from fieldcast.composites.zones import compare_zones, composite_scores, zones_verdict
from fieldcast.data.quantity import Quantity
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites, make_sites
from fieldcast.support.errors import FieldcastError
from tests import synthetic

WEST, EAST = Region.box("West", 6, 47, 10, 53), Region.box("East", 10, 47, 14, 53)
EQUATOR = Route.through("Equator", [(2, 0), (0, 0)])
DAY = "2020-01-01"


def three_stations(observed=(-1.0, 2, 3), **description):
    """Four members, of which the first three have a minimum at or below zero."""
    members = np.array([[[-2.0, 1, 4], [0, 2, 4], [3, -1, 4], [1, 2, 3]]])
    sites = make_sites([0, 1, 2], [0, 0, 0], elevation=[10, 500, 20])
    return synthetic.daily(members, np.array([observed]), sites, **description)


@pytest.fixture(scope="module")
def gappy():
    sites = synthetic.scattered(40)
    forecast, observation = synthetic.arrays(sites)
    observation[np.random.default_rng(1).random(observation.shape) < 0.2] = np.nan
    observation[-1] = np.nan
    return synthetic.daily(forecast, observation, sites)


@pytest.mark.parametrize(
    ("statistic", "threshold", "words", "outcome"),
    [
        ("min", 0, "Chance of frost somewhere on this route: 75%", "−1.0 °C, so it happened"),
        ("min", -2, "Chance of -2 °C or less somewhere on this route: 25%", "did not happen"),
        ("max", 3, "Chance of more than 3 °C somewhere on this route: 75%", "did not happen"),
        ("mean", 1, "Chance of a mean above 1 °C along this route: 75%", "1.3 °C, so it happened"),
        ("mean", None, "Mean temperature along this route: 2.0 °C", "Observed: 1.3 °C"),
        ("share-below", 0, "Share at or below 0 °C along this route: 33%", "Observed: 33%"),
    ],
)
def test_answers_match_counts_by_hand(statistic, threshold, words, outcome):
    options = {"statistic": statistic, "threshold": threshold}
    said = answer(composite_forecast(three_stations(), "raw", EQUATOR, DAY, **options))
    assert str(said) == words
    assert said.outcome.endswith(outcome)


def test_sea_water_at_its_bound_is_ice():
    sea = three_stations(quantity=Quantity("sea temperature", "degC", lower=-1.79))
    forecast = composite_forecast(sea, "raw", EQUATOR, DAY, statistic="min", threshold=-1.7)
    assert str(answer(forecast)) == "Chance of ice somewhere on this route: 25%"


def test_the_answer_is_for_the_whole_shape_and_the_outcome_for_the_sites_that_reported():
    archive, options = three_stations((np.nan, 2, 3)), {"statistic": "min", "threshold": 0}
    forecast = composite_forecast(archive, "raw", EQUATOR, DAY, **options)
    assert (forecast.reported.values.tolist(), forecast.observed) == ([1, 2, -1, 2], 2)
    said = answer(forecast)
    assert (said.text, said.caveat) == ("75%", "")
    assert said.outcome == (
        "Observed at the 2 of 3 sites that reported: 2.0 °C, so it did not happen there, "
        "where the chance was 25%"
    )
    assert forecast.to_dataset()["observation"].isnull().all()


def test_sites_without_a_forecast_are_owned_up_to():
    archive = three_stations()
    archive.dataset["forecast"][..., 0] = np.nan
    said = answer(composite_forecast(archive, "raw", EQUATOR, DAY, statistic="min"))
    assert said.caveat == "Only 2 of the 3 sites have a forecast for this date"


def test_a_date_without_observations_is_forecast_at_every_site(gappy):
    forecast = composite_forecast(gappy, "spatial-bma", WEST, gappy.times[-1])
    assert forecast.fields.shape == (500, len(WEST.select(gappy.sites)))
    assert np.isnan(forecast.observed)
    assert answer(forecast).outcome == ""


def test_the_mean_on_a_grid_is_weighted_by_area():
    sites = grid_sites(Grid.from_axes(np.array([0.0, 10]), np.array([0.0, 60])))
    archive = synthetic.daily(np.array([[[0.0, 0, 3, 3]]]), None, sites)
    forecast = composite_forecast(archive, "raw", Region.box("All", -5, -30, 15, 90), DAY)
    assert forecast.values == pytest.approx([1])  # cos 60° is a half


def test_the_reported_part_of_a_forecast_is_what_is_verified(gappy):
    date, options = gappy.times[-2], {"statistic": "min", "threshold": 0, "members": 4000}
    results = fc.backtest(gappy, ["spatial-bma"], area=WEST, start=date, **options)
    forecast = composite_forecast(gappy, "spatial-bma", WEST, date, **options).reported
    verified = results.series("spatial-bma").iloc[0][["q05", "probability", "observation"]]
    assert verified["observation"] == forecast.observed
    assert verified["q05"] == pytest.approx(forecast.quantile(0.05), abs=0.25)
    assert verified["probability"] == pytest.approx(forecast.cdf(0), abs=0.035)


def test_the_spread_of_the_mean_matches_the_known_covariance():
    sites = synthetic.scattered(80)
    archive = synthetic.archive(sites, dates=203, members=1, window=200)
    inside = sites.take(WEST.select(sites))
    # The errors of `synthetic.arrays`, and the lone member's own noise of variance 0.25.
    covariance = 3.25 * np.exp(-inside.distances() / 150) + np.eye(len(inside))

    def spread(method):
        return composite_forecast(
            archive, method, WEST, archive.times[-1], members=4000
        ).values.std()

    assert spread("gop") == pytest.approx(np.sqrt(covariance.mean()), rel=0.1)
    assert spread("bma") == pytest.approx(np.sqrt(4.25 / len(inside)), rel=0.1)


def test_the_profile_runs_from_the_start_of_the_route():
    profile = route_profile(composite_forecast(three_stations(), "raw", EQUATOR, DAY))
    assert profile.sites["km"].tolist() == pytest.approx([0, 111.2, 222.4], abs=0.1)
    assert profile.sites["observation"].tolist() == [3, 2, -1]
    assert profile.members[0].tolist() == [4, 1, -2]
    assert profile.terrain["elevation"].tolist() == [20, 500, 10]


def test_zones_score_as_their_own_backtests(gappy):
    options = {"statistic": "max", "threshold": 12, "members": 30}
    table = compare_zones(gappy, "raw,spatial-bma", [WEST, EAST], **options)
    for zone in (WEST, EAST):
        expected = composite_scores(fc.backtest(gappy, "raw,spatial-bma", area=zone, **options))
        np.testing.assert_array_equal(table.loc[zone.name][expected.columns], expected)


def test_zones_are_won_significantly_only_by_a_method_that_is_better():
    archive = synthetic.archive(20, dates=60, site_bias=8)

    def verdict(names, **options):
        methods = [fc.method(name) for name in names]
        table = compare_zones(archive, methods, [WEST, EAST], statistic="max", **options)
        return zones_verdict(table, methods)

    assert "significantly better than every other method in 2" in verdict(["raw", "local"])
    # Between near twins, chance alone wins one zone in twenty, so one seed in ten.
    twins = [verdict(["emos-mean", "emos-mean[window=24]"], seed=seed) for seed in range(10)]
    assert sum("in none is it significantly" in one for one in twins) >= 8
    assert "too few dates" in verdict(["raw", "local"], start=archive.times[-4])


def test_a_zone_that_never_reported_has_no_scores():
    lone = Region.box("Silent", -0.1, -1, 0.1, 1)
    table = compare_zones(three_stations((np.nan, 2, 3)), "raw", [lone, EQUATOR])
    assert table["dates"].tolist() == [0, 1]
    assert table["crps"].isna().tolist() == [True, False]


def test_what_cannot_be_forecast_is_explained():
    archive = three_stations()
    for attempt, message in [
        (lambda: composite_forecast(archive, "raw", WEST, DAY), "holds no site"),
        (lambda: composite_forecast(archive, "raw", EQUATOR, DAY, grid=True), "no grid"),
        (
            lambda: composite_forecast(archive, "raw", EQUATOR, DAY, statistic="share-above"),
            "threshold",
        ),
        (
            lambda: compare_zones(archive, "raw", [EQUATOR, replace(EQUATOR, width=5)]),
            "different name",
        ),
    ]:
        with pytest.raises(FieldcastError, match=message):
            attempt()


def test_spatial_bma_beats_bma_for_the_seattle_mean(real_data):
    archive = fc.load("uwme-2004")
    area = find_area("Seattle area", archive)
    assert area.bounds == (-122.6, 47.2, -121.9, 47.9)
    results = fc.backtest(archive, "bma,spatial-bma", area=area, statistic="mean")
    assert results.scores["crps"].tolist() == pytest.approx([1.46, 1.20], abs=0.06)
