"""Composites over time, against errors with a known covariance in space and time."""

import json
from functools import cache

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from typer.testing import CliRunner

import fieldcast as fc
from fieldcast.composites.whole_run import member_in_run, steps_around
from fieldcast.data.intervals import Interval
from fieldcast.data.quantity import Quantity
from fieldcast.geo.sites import make_sites
from fieldcast.geostat.temporal import fit_temporal
from fieldcast_dashboard.cli import app

LEADS = np.array([6, 12, 18, 24])
ISSUED = np.datetime64("2022-01-03", "s") + np.arange(150) * np.timedelta64(1, "D")
SITES = make_sites(np.tile(np.linspace(5, 12, 6), 3), np.repeat([49.0, 51, 53], 6))
IN_SPACE = 0.85 * np.exp(-SITES.distances() / 250) + 0.15 * np.eye(len(SITES))
IN_TIME = np.exp(-np.abs(LEADS[:, None] - LEADS) / 20)
EVERYWHERE = fc.Region.box("All", 0, 45, 15, 55)
ROAD = fc.Route.through("Road", [(5, 51), (8.5, 51), (12, 51)], width=60)
MEAN = {"over": "6h..24h", "time_statistic": "mean"}


@cache
def values():
    """The forecast (run, member, lead, site), and observations that differ by the known errors."""
    rng, shape = np.random.default_rng(0), (len(ISSUED), len(LEADS), len(SITES))
    factor = np.linalg.cholesky(np.kron(IN_TIME, IN_SPACE))
    errors = (rng.standard_normal((len(ISSUED), 7, len(factor))) @ factor.T).reshape(
        -1, 7, *shape[1:]
    )
    signal = rng.normal(10, 3, shape)
    return signal[:, None] + 0.1 * errors[:, 1:], signal + errors[:, 0]


def collection(forecast=None, observed=None, leads=LEADS, **about):
    forecast, observed = values() if forecast is None else (forecast, observed)
    about = {"quantity": Quantity("temperature", "degC"), "window": 40} | about

    def read(label):
        hours = int((label or "6h")[:-1])
        k = list(LEADS).index(hours)
        return fc.Archive.from_arrays(
            forecast[:, :, k],
            observed[:, k],
            times=ISSUED + np.timedelta64(hours, "h"),
            issued=ISSUED,
            sites=SITES,
            groups=["one"] * forecast.shape[1],
            lead=f"{hours}h",
            **about,
        )

    return fc.Collection(read, leads=[f"{lead}h" for lead in leads])


def test_the_spread_of_a_mean_matches_theory_and_independent_draws_are_too_narrow():
    results = fc.backtest(collection(), ["emos-mean:geostat", "emos-mean"], **MEAN, members=300)
    theory = np.sqrt(IN_TIME.mean() * IN_SPACE.mean())
    coherent, independent = results.scores.iloc[0], results.scores.iloc[1]
    assert len(results.times) == 110
    assert coherent["spread"] == pytest.approx(theory, rel=0.12)
    assert 0.72 <= coherent["coverage"] <= 0.88
    assert independent["spread"] < 0.3 * theory and independent["coverage"] < 0.4


@pytest.mark.parametrize(
    "dependence", ["independent", "geostat", "ecc", "schaake", "pca", "members", "t-copula"]
)
def test_each_margin_survives_and_only_the_foil_forgets_the_lead_before(dependence):
    data, run = collection(), ISSUED[-1]
    margin = "bma" if dependence in ("members", "geostat") else "emos-mean"
    method = fc.method(f"{margin}:{dependence}")
    stories = fc.composite_over_time(data, method, EVERYWHERE, run=run, members=1500, **MEAN).fields
    scores = []
    for k, archive in enumerate(map(data.archive, data.leads)):
        time = archive.times[-1]
        alone = method.fit(archive.training(time)).predict(archive.at(time)).margin
        levels = alone.cdf(stories[:, k])
        assert stats.kstest(levels[:, 4], "uniform").statistic < 0.05
        scores.append(stats.norm.ppf(levels))
    persistence = np.mean(scores[0] * scores[1])
    if dependence in ("geostat", "t-copula"):
        assert persistence == pytest.approx(IN_TIME[0, 1], abs=0.08)
    elif dependence == "ecc":
        # Each member keeps its ranks, and so on average the expected normal order statistics.
        expected = np.array([-1.267, -0.642, -0.202, 0.202, 0.642, 1.267])
        by_rank = expected[values()[0][-1].argsort(axis=0).argsort(axis=0)]
        assert persistence == pytest.approx(np.mean(by_rank[:, 0] * by_rank[:, 1]), abs=0.03)
    elif dependence == "pca":
        assert persistence > 0.45
    elif dependence == "independent":
        assert abs(persistence) < 0.03


def test_the_shuffle_takes_whole_past_trajectories():
    forecast, observed = values()
    lasting = np.repeat(observed[:, :1], len(LEADS), axis=1)
    data = collection(forecast, lasting)
    stories = fc.composite_over_time(
        data, "emos-mean:schaake", EVERYWHERE, members=30, **MEAN
    ).fields
    assert stats.spearmanr(stories[:, 0, 0], stories[:, 3, 0]).statistic > 0.99


def test_the_correlation_in_time_is_found_through_dry_days():
    scores = np.linalg.cholesky(IN_TIME) @ np.random.default_rng(1).standard_normal((4, 4000))
    dry = scores <= 0.6
    found = fit_temporal(np.where(dry, 0.6, scores), dry, LEADS.astype(float))
    np.testing.assert_allclose(found.matrix(LEADS), IN_TIME, atol=0.05)


@pytest.mark.parametrize("method", ["emos-mean:geostat", "emos-mean:schaake"])
def test_nothing_observed_after_the_issue_time_is_used(method):
    forecast, observed = values()
    valid = ISSUED[:, None] + LEADS * np.timedelta64(1, "h")
    altered = np.where((valid > ISSUED[100])[..., None], 99, observed)
    first, second = (
        fc.composite_over_time(
            collection(forecast, one), method, EVERYWHERE, run=ISSUED[100], **MEAN
        )
        for one in (observed, altered)
    )
    np.testing.assert_array_equal(first.values, second.values)


def test_the_sites_are_reduced_first_and_then_the_leads():
    forecast, observed = values()
    options = {"over": "12h..24h", "time_statistic": "mean", "statistic": "max"}
    composite = fc.composite_over_time(collection(), "raw", EVERYWHERE, run=ISSUED[5], **options)
    np.testing.assert_allclose(composite.values, forecast[5, :, 1:].max(axis=2).mean(axis=1))
    assert composite.observed == pytest.approx(observed[5, 1:].max(axis=1).mean())
    series = fc.backtest(collection(), "raw", **options, end="2022-01-10").series("raw")
    assert series["observation"].iloc[5] == pytest.approx(composite.observed)


def test_a_journey_reads_each_site_when_it_is_passed():
    clock = np.zeros((len(ISSUED), 2, len(LEADS), len(SITES))) + LEADS[:, None]
    data, speed = collection(clock, clock[:, 0]), ROAD.length / 10
    options = {"depart": "7h", "speed": speed, "statistic": "max", "threshold": 20.2}
    journey = fc.composite_over_time(data, "raw", ROAD, **options, whole_run=True)
    np.testing.assert_allclose([*journey.values, journey.observed], 17, atol=0.01)
    assert journey.leaving_at(9 * 3600).fields is journey.fields
    chances = journey.departures()
    hours = (chances.index - journey.case.issued) / np.timedelta64(1, "h")
    assert (hours[0], hours[-1]) == (6, 14)
    np.testing.assert_array_equal(chances, hours > 10.2)
    assert "somewhere on this journey, leaving Wednesday 07:00 UTC" in fc.answer(journey).question
    totals = collection(clock, clock[:, 0], interval=Interval("sum", 6 * 3600))
    assert fc.composite_over_time(totals, "raw", ROAD, **options).values[0] == 18


RAIN = {"quantity": Quantity("rain", "mm", 0), "interval": Interval("sum", 6 * 3600)}
SUM = {"over": "6h..24h", "time_statistic": "sum"}


@pytest.mark.parametrize(
    ("about", "options", "cause"),
    [
        ({}, SUM, "sum of temperature over time means nothing"),
        ({}, MEAN | {"over": "6h..48h"}, "beyond the run"),
        ({}, MEAN | {"over": "6h..20h"}, "must start and end on a lead"),
        ({"leads": [6]}, MEAN, "needs several leads"),
        (RAIN | {"leads": [6, 18, 24]}, SUM, "lead 12h is missing"),
        (RAIN | {"interval": Interval("sum", 12 * 3600)}, SUM, "overlap"),
        ({}, {"depart": "20h", "speed": 50}, "covers only 6 h to 24 h"),
        ({}, {"depart": "6h"}, "both depart= and speed="),
        ({}, {"over": "6h..24h"}, "time_statistic="),
        ({}, MEAN | {"run": "2030-01-01"}, "no forecast for the lead"),
    ],
)
def test_what_makes_no_sense_is_explained(about, options, cause):
    with pytest.raises(fc.FieldcastError, match=cause):
        fc.composite_over_time(collection(**about), "raw", ROAD, **options)


def test_the_wind_models_come_in_the_same_way():
    data = fc.open("minas-gerais")
    whole = fc.Region.box("All", -60, -30, -30, -10)
    options = {"run": "2016-07-20T12", "over": "1h..6h", "time_statistic": "max", "members": 400}
    stories = fc.composite_over_time(data, "dgop", whole, **options)
    archive = data.archive()
    model = fc.method("dgop").fit(archive.training("2016-07-20T13"))
    hours = fc.sample_hours(model, archive, "2016-07-20T13", 400, seed=0).values[:, :6]
    np.testing.assert_allclose(stories.fields.mean(axis=(0, 2)), hours.mean(axis=(0, 2)), rtol=0.06)


def test_the_commands_verify_and_export_a_total(tmp_path):
    words = "germany-rain --area Saarland --over 24h..48h --time-statistic sum --threshold 5 --json"
    run = lambda line: json.loads(CliRunner().invoke(app, line, catch_exceptions=False).stdout)  # noqa: E731
    verified = run(f"verify {words} --methods raw --from 2021-08-05")
    said = run(f"forecast {words} --method raw -o {tmp_path / 'total.nc'}")
    stored, again = xr.load_dataset(tmp_path / "total.nc"), fc.load(tmp_path / "total.nc")
    assert (stored.attrs["over"], stored.attrs["time_coverage_end"]) == (
        "24h..48h",
        "2021-08-05T00:00:00Z",
    )
    assert said["value"] == float((stored["forecast"] > 5).mean())
    assert fc.backtest(again, "raw").scores["crps"].item() == pytest.approx(
        verified["methods"]["raw"]["crps"]
    )


def test_a_member_is_one_story_whichever_lead_is_on_show():
    data, method, shown = collection(), fc.method("emos-mean:geostat"), []
    for archive in map(data.archive, data.leads):
        case = archive.at(archive.times[-1])
        steps = steps_around(data, archive, method, case)
        mean = method.fit(archive.training(case.time)).predict(case).mean()
        stories = [member_in_run(method, steps, case, np.random.default_rng(n)) for n in range(60)]
        shown.append([story.at(case) - mean for story in stories])
    correlation = np.corrcoef(np.reshape(shown, (len(LEADS), -1)))
    assert correlation[0, 1:] == pytest.approx(IN_TIME[0, 1:], abs=0.13)
    with pytest.raises(fc.FieldcastError, match="no other lead"):
        steps_around(collection(leads=[24]), archive, method, case)
