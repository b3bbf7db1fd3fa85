"""Verification by scale, against plain loops and on fields whose correlation is known."""

import json
from dataclasses import dataclass, replace

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.backtesting.scales import gains, onset, same_margins
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites, make_sites, one_place
from fieldcast.geo.tiles import patches, tilings
from fieldcast.support.errors import FieldcastError
from tests import synthetic
from tests.verify.faults import simulated

SCORES = "crps,coverage,ideal_coverage"
METHODS = ["emos-mean", "emos-mean:geostat"]


@pytest.fixture(scope="module")
def archive():
    return synthetic.archive(90, dates=70)


@pytest.fixture(scope="module")
def by_scale(archive):
    return fc.backtest(archive, METHODS, by="scale", scores=SCORES)


def test_the_ends_are_the_plain_backtest_and_the_composite(archive, by_scale):
    first, *_, last = by_scale.values()
    plain = fc.backtest(archive, METHODS, scores=SCORES)
    whole = fc.backtest(archive, METHODS, scores=SCORES, statistic="mean", members=199)
    assert first.scores.equals(plain.scores)
    np.testing.assert_allclose(last.scores, whole.scores)
    assert list(by_scale) == ["1 site", "100 km", "200 km", "660 km, all sites"]


@pytest.mark.parametrize("statistic", ["mean", "min", "max"])
def test_tiles_with_gaps_match_a_plain_loop(statistic):
    sites = synthetic.scattered(200)
    forecast, observed = synthetic.arrays(sites, dates=4)
    observed[np.random.default_rng(0).random(observed.shape) < 0.3] = np.nan
    results = fc.backtest(
        synthetic.daily(forecast, observed, sites), "raw", by="scale", statistic=statistic
    )
    reduce = getattr(np, statistic)
    for own in list(results.values())[1:]:
        keys, scores = own.plan.tiling.keys(sites.lon, sites.lat), []
        for members, truth in zip(forecast, observed, strict=True):
            for key in set(keys):
                if (inside := (keys == key) & np.isfinite(truth)).sum() > 1:
                    x, y = reduce(members[:, inside], axis=1), reduce(truth[inside])
                    scores.append(np.abs(x - y).mean() - np.abs(x - x[:, None]).mean() / 2)
        assert own.cases == len(scores) == len(fc.case_table(own, "raw"))
        assert own.scores.loc["raw", "crps"] == pytest.approx(np.mean(scores), rel=1e-5)
        assert own.by_site("raw")["cases"].sum() == own.cases


def test_independent_sites_are_too_sure_of_tiles_and_a_fitted_correlation_is_not(by_scale):
    independent, spatial = by_scale.methods
    assert by_scale.verdict() == (
        f"{independent.title} is too sure from 100 km on; {spatial.title} holds, as far as "
        "the data can tell."
    )
    references = same_margins(by_scale["1 site"])
    assert references == {spatial: independent}
    gain = gains(by_scale, references).loc[spatial.id]
    assert gain["skill"].iloc[0] == 0 and (gain["skill_low"].iloc[1:] > 0).all()
    summary = json.loads(json.dumps(by_scale.to_dict()))
    assert summary["groups"]["200 km"]["size_km"] == 200
    assert summary["verdict"] == by_scale.verdict()


@dataclass(frozen=True)
class InStep(fc.Dependence, fc.FittedDependence):
    def fit(self, training, margin):
        return self

    def draw(self, margin, case, size, rng):
        return margin.quantile(rng.random((size, 1)))


def test_sites_in_step_are_too_wide(archive):
    usual = fc.method("emos-mean:ecc")
    in_step = replace(usual, estimator=replace(usual.estimator, dependence=InStep()))
    results = fc.backtest(archive, [in_step], by="scale", scores=SCORES, scheduler="serial")
    assert "is too wide from 100 km on" in results.verdict()


def test_few_dates_cannot_tell(archive):
    results = fc.backtest(archive, METHODS, by="scale", scores=SCORES, start="2020-03-07")
    assert results.verdict().startswith("There are too few dates to tell")


def test_a_single_run_is_not_called_sound():
    results = fc.backtest(synthetic.archive(40, members=1), "raw", by="scale")
    assert results.verdict().endswith("is a single run, with no interval.")
    assert "spread" not in str(results["1 site"].diagnosis("raw"))


def coverages(places, pooled):
    """Of the range of the members, at single sites and for the means over tiles."""
    groups = [np.arange(len(places))] + [t.keys(places.lon, places.lat) for t in tilings(places)]
    seen, cases = [], []
    for number, keys in enumerate(groups):
        tiles = [keys == key for key in set(keys) if (keys == key).sum() > 1 or not number]
        means = np.stack([pooled[..., inside].mean(axis=2) for inside in tiles], axis=2)
        inside = (means[:, 1:].min(axis=1) < means[:, 0]) & (means[:, 0] < means[:, 1:].max(axis=1))
        seen.append(inside.mean(axis=1))
        cases.append(inside.size)
    return np.array(seen), np.full(np.shape(seen), 1 - 2 / pooled.shape[1]), np.array(cases)


def test_a_calibrated_field_is_seldom_faulted_at_any_size():
    rng = np.random.default_rng(0)
    findings = [onset(*coverages(*simulated(rng, 26, members=9)[:2]))[0] for _ in range(200)]
    assert np.isin(findings, ["too few", "too many"]).mean() <= 0.08


@pytest.mark.parametrize(("lon", "lat"), [(10, 50), (180, -17), (-100, 78)])
def test_tiles_are_as_wide_as_they_say_anywhere(lon, lat):
    rng = np.random.default_rng(1)
    sites = make_sites(lon + rng.uniform(-6, 6, 900), lat + rng.uniform(-3, 3, 900))
    *smaller, whole = tilings(sites)
    apart = sites.distances()
    assert len(smaller) >= 2 and whole.km < 1500
    for tiling in smaller:
        keys = tiling.keys(sites.lon, sites.lat)
        assert 0.9 * tiling.km < apart[keys == keys[:, None]].max() < 1.6 * tiling.km


def test_a_grid_within_a_region():
    sites = grid_sites(Grid.from_axes(np.linspace(6, 14, 24), np.linspace(47, 53, 20)))
    archive = synthetic.archive(sites, dates=3)
    box = fc.Region.box("West", 6, 47, 10, 50)
    whole, part = (fc.backtest(archive, "raw", by="scale", area=a) for a in (None, box))
    assert list(part.values())[-1].plan.tiling.km < 0.6 * list(whole.values())[-1].plan.tiling.km
    composite = fc.backtest(archive, "raw", area=box, statistic="mean")
    assert part.table().iloc[-1, 0] == pytest.approx(composite.scores["crps"].iloc[0])


@pytest.mark.parametrize(
    ("sites", "words"),
    [
        (one_place(), "does not say where"),
        (synthetic.scattered(3), "needs 4 sites or more, but .* has 3"),
        (make_sites([8] * 5, [50] * 5), "same position"),
    ],
)
def test_sites_that_make_no_tiles_are_named(sites, words):
    values = np.random.default_rng(0).normal(size=(5, 4, len(sites)))
    with pytest.raises(FieldcastError, match=words):
        fc.backtest(synthetic.daily(values[:, 1:], values[:, 0], sites), "raw", by="scale")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"statistic": "share-above", "threshold": 0}, "statistic over a tile"),
        ({"withhold_sites": 2}, "make no field"),
        ({"over": "24h..48h"}, "at one lead"),
    ],
)
def test_what_tiles_cannot_be_combined_with(archive, options, words):
    with pytest.raises(FieldcastError, match=words):
        fc.backtest(archive, "raw", by="scale", **options)


@pytest.mark.parametrize(("count", "size", "most"), [(203, 4, 200), (900, 8, 20), (3, 4, 200)])
def test_patches_are_apart_and_compact(count, size, most):
    sites = synthetic.scattered(count)
    found = patches(sites.points, size, most)
    assert found.shape == (max(min(count // size, most), 1), min(size, count))
    assert len(np.unique(found)) == found.size
    if count > size:
        apart = sites.distances()
        assert np.mean([apart[np.ix_(p, p)].max() for p in found]) < 0.35 * apart.mean()
        assert np.ptp(sites.lon[found]) > 6 and np.ptp(sites.lat[found]) > 4.5


def test_patches_change_the_histograms_of_fields_alone(archive):
    whole, small = (fc.backtest(archive, METHODS, patch=size) for size in (None, 5))
    assert whole.scores.equals(small.scores)
    assert whole.histogram(METHODS[0], "mst").cases == len(whole.times)
    assert small.histogram(METHODS[0], "mst").cases == 18 * len(whole.times)
    assert [str(small.diagnosis(name)) for name in METHODS] == [
        "too little correlation between neighbours",
        "no fault of bias, spread or correlation is found",
    ]
