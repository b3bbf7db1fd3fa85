import numpy as np
import pytest
import scores.continuous
import scores.probability
import scoringrules
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose
from scipy.optimize import minimize

from fieldcast.areas.statistics import composite
from fieldcast.support.errors import FieldcastError
from fieldcast.verify.closed_forms import crps_normal, crps_normal_mixture, crps_student_t
from fieldcast.verify.ensemble import crps_ensemble, mean_spread
from fieldcast.verify.multivariate import (
    energy_score,
    euclidean_error,
    spatial_median,
    variogram_score,
)
from fieldcast.verify.pointwise import brier_score, interval_score, willmott_index

NUMPY = {"backend": "numpy"}


def test_scores_match_the_reference(reference):
    values = reference("scores")
    c = values["crps_norm"]
    assert_allclose(crps_normal(c["mean"], c["sd"], c["y"]), c["value"], rtol=1e-9)
    c = values["crps_t"]
    assert_allclose(
        crps_student_t(c["location"], c["scale"], c["df"], c["y"]), c["value"], rtol=1e-9
    )
    c = values["crps_mixnorm"]
    parts = (np.transpose(c[name]) for name in ("mean", "sd", "weights"))
    assert_allclose(crps_normal_mixture(*parts, c["y"]), c["value"], rtol=1e-9)
    c = values["crps_sample"]
    assert_allclose(crps_ensemble(c["ensemble"], c["y"], member_axis=1), c["value"], rtol=1e-9)
    for c in values["multivariate"]:
        fields = np.transpose(c["ensemble"]), c["y"]
        found = [
            energy_score(*fields),
            variogram_score(*fields),
            variogram_score(*fields, order=1),
            variogram_score(*fields, weights=c["pair_weights"]),
        ]
        assert_allclose(
            found, [c[k] for k in ("es", "vs_p05", "vs_p1", "vs_p05_weighted")], rtol=1e-9
        )


def test_scores_of_sites_equal_those_of_two_peers():
    rng = np.random.default_rng(0)
    forecast, observed = rng.normal(size=(11, 5000)), rng.normal(size=5000)
    for fair, estimator, method in ((False, "nrg", "ecdf"), (True, "fair", "fair")):
        found = crps_ensemble(forecast, observed, fair=fair)
        assert_allclose(
            found,
            scoringrules.crps_ensemble(observed, forecast.T, estimator=estimator, **NUMPY),
            atol=1e-12,
        )
        labelled = xr.DataArray(forecast, dims=["m", "s"]), xr.DataArray(observed, dims="s")
        assert found.mean() == pytest.approx(
            scores.probability.crps_for_ensemble(*labelled, "m", method=method)
        )
    mean, sd = forecast[0], np.exp(forecast[1])
    assert_allclose(
        crps_normal(mean, sd, observed), scoringrules.crps_normal(observed, mean, sd, **NUMPY)
    )
    assert_allclose(
        crps_student_t(mean, sd, 4.5, observed),
        scoringrules.crps_t(observed, 4.5, mean, sd, **NUMPY),
    )
    ours = interval_score(mean, mean + sd, observed, level=0.8)
    assert_allclose(ours, scoringrules.interval_score(observed, mean, mean + sd, 0.2, **NUMPY))
    chance, event = rng.random(5000), (observed > 0).astype(float)
    theirs = scores.probability.brier_score(xr.DataArray(chance), xr.DataArray(event))
    assert brier_score(chance, event).mean() == pytest.approx(theirs)


@pytest.mark.parametrize(("members", "sites"), [(7, 300), (150, 200)])
def test_scores_of_fields_equal_those_of_a_peer(members, sites):
    rng = np.random.default_rng(1)
    forecast, observed = 280 + rng.normal(size=(members, sites)), 280 + rng.normal(size=sites)
    assert energy_score(forecast, observed) == pytest.approx(
        scoringrules.es_ensemble(observed, forecast, **NUMPY), rel=1e-10
    )
    weights = rng.random(sites)
    for order in (0.5, 0.7):
        theirs = scoringrules.vs_ensemble(
            observed, forecast, w=np.outer(weights, weights), p=order, **NUMPY
        )
        assert variogram_score(forecast, observed, order=order, weights=weights) == pytest.approx(
            theirs, rel=1e-10
        )


def test_a_large_variogram_score_keeps_eight_digits():
    rng = np.random.default_rng(3)
    forecast, observed = rng.normal(size=(40, 800)), rng.normal(size=800)
    expected = sum(np.sqrt(np.abs(member[:, None] - member)) for member in forecast) / 40
    exact = ((np.sqrt(np.abs(observed[:, None] - observed)) - expected) ** 2).sum()
    assert variogram_score(forecast, observed) == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("offset", [0, 273.15])
def test_a_missing_member_is_left_out(offset):
    forecast = np.array([1, 3, np.nan]) + offset
    assert crps_ensemble(forecast, 2 + offset) == pytest.approx(0.5, abs=1e-12)
    assert crps_ensemble(forecast, 2 + offset, fair=True) == pytest.approx(0, abs=1e-12)


def test_nothing_at_all_is_never_a_perfect_score():
    nothing = np.full((3, 2), np.nan)
    assert np.isnan(crps_ensemble(nothing, [1, np.nan])).all()
    assert np.isnan(crps_ensemble(np.ones((3, 1)), [np.nan])).all()
    for score in (energy_score, variogram_score, euclidean_error):
        assert np.isnan(score(nothing, [1, 2]))


def test_a_forecast_without_spread_scores_its_absolute_error():
    assert crps_ensemble([5], 3) == crps_ensemble([5, 5, 5], 3) == 2
    assert crps_normal(5, 0, 3) == crps_student_t(5, 0, 4, 3) == 2
    assert crps_normal(5, 0, 5) == 0
    assert np.isnan(crps_ensemble([5], 3, fair=True))


def test_spread_is_the_root_of_the_mean_variance():
    assert mean_spread([[-1, -3], [0, 0], [1, 3]]) == pytest.approx(2.236, abs=1e-3)


def test_shapes_that_do_not_fit_are_refused():
    with pytest.raises(FieldcastError, match="members on axis 0"):
        crps_ensemble(np.zeros((5, 3)), np.zeros(5))
    with pytest.raises(FieldcastError, match=r"\(member, site\)"):
        energy_score(np.zeros((5, 3)), np.zeros(5))


def test_the_spatial_median_minimises_the_summed_distance():
    members = np.random.default_rng(2).standard_t(2, (9, 4))
    best = minimize(lambda x: np.linalg.norm(members - x, axis=1).sum(), members.mean(axis=0))
    assert_allclose(spatial_median(members), best.x, atol=1e-4)
    assert euclidean_error([[3.0, 4.0]] * 3, [0, 0]) == 5


def test_willmotts_index_by_hand():
    assert willmott_index([2, 2, 5, np.nan], [1, 2, 3, 9]) == pytest.approx(1 - 5 / 17)


def test_composites_by_hand():
    fields, weights = np.array([[1.0, -2.0, 4.0]]), np.array([1.0, 1.0, 2.0])
    names = ("min", "max", "mean", "share-above", "share-below")
    found = [composite(fields, name, weights=weights, threshold=1)[0] for name in names]
    assert found == [-2, 4, 1.75, 0.5, 0.5]
    with pytest.raises(FieldcastError, match="needs a threshold"):
        composite(fields, "share-above")


# Multiples of 1/8 shift without rounding, which a square root would magnify near zero.
values = st.integers(-400, 400).map(lambda k: k / 8)
ensembles = st.tuples(st.integers(2, 7), st.integers(1, 6)).flatmap(
    lambda shape: arrays(float, shape, elements=values)
)


def all_scores(forecast, observed):
    return np.array(
        [
            crps_ensemble(forecast, observed).sum(),
            energy_score(forecast, observed),
            variogram_score(forecast, observed),
        ]
    )


@given(ensembles, values, st.floats(0.1, 10), st.integers(0, 100))
def test_scores_ignore_order_and_origin_and_scale_with_the_unit(fields, shift, factor, seed):
    forecast, observed = fields[1:], fields[0]
    rng, plain = np.random.default_rng(seed), all_scores(fields[1:], fields[0])
    sites = rng.permutation(len(observed))
    assert (plain >= -1e-12).all()
    assert_allclose(
        all_scores(rng.permutation(forecast)[:, sites], observed[sites]), plain, atol=1e-9
    )
    assert_allclose(all_scores(forecast + shift, observed + shift), plain, atol=1e-9)
    assert_allclose(all_scores(-factor * forecast, -factor * observed), factor * plain, atol=1e-7)
    assert_allclose(all_scores(np.tile(forecast, (2, 1)), observed), plain, atol=1e-9)
    assert_allclose(all_scores(np.tile(observed, (3, 1)), observed), 0, atol=1e-9)


@given(ensembles)
def test_the_energy_score_of_one_site_is_its_crps(fields):
    assert energy_score(fields[1:, :1], fields[0, :1]) == pytest.approx(
        crps_ensemble(fields[1:, 0], fields[0, 0]), abs=1e-9
    )
