"""What rain is judged by, against published values, peers and direct computation."""

import numpy as np
import pytest
import scoringrules
from numpy.testing import assert_allclose
from scipy import integrate, ndimage, optimize, stats

import fieldcast as fc
from fieldcast.backtesting import SCORES
from fieldcast.data.quantity import Quantity
from fieldcast.distributions import Censored
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites
from fieldcast.verify.decomposition import crps_decomposition
from tests import synthetic

RAIN = Quantity("rain", "mm", 0)


def rain(sites, dates=30, members=8):
    """Calibrated members (date, member, site), mostly dry, with their observations."""
    rng = np.random.default_rng(0)
    latent = rng.normal(-0.5, 1, (dates, 1, sites)) + rng.normal(0, 1, (dates, members + 1, sites))
    values = np.maximum(latent, 0) ** 2
    return values[:, 1:], values[:, 0]


def verified(forecast, observed, sites=None, **options):
    sites = sites or synthetic.scattered(observed.shape[1])
    return fc.backtest(synthetic.daily(forecast, observed, sites, quantity=RAIN), "raw", **options)


def score_of(name, margin, observed, threshold=None):
    forecast = fc.Prediction(margin, None, None, None, None, 0.8, threshold)
    return SCORES[name].compute(forecast, observed)


def test_the_raw_ensemble_at_frankfurt_splits_as_published(real_data):
    results = fc.backtest(fc.load("frankfurt-rain", lead="24h"), "raw", start="2015", cache=False)
    parts = results.to_dict()["methods"]["raw"]["decomposition"]["crps"]
    published = {"miscalibration": 0.3353, "discrimination": 0.7924, "uncertainty": 1.2093}
    assert parts == pytest.approx(published | {"score": 0.7522, "cases": 721}, abs=5e-5)


def test_ordered_forecasts_split_as_by_pooling_adjacent_violators():
    rng = np.random.default_rng(1)
    forecast = np.sort(rng.standard_normal(600))
    for digits, tolerance in ((1, 1e-9), (6, 0.01)):  # many distinct values are thinned
        observed = np.round(forecast + rng.standard_normal(600), digits)
        steps = np.unique(observed)
        briers = [
            np.mean((optimize.isotonic_regression(observed > step).x - (observed > step)) ** 2)
            for step in steps[:-1]
        ]
        split = crps_decomposition(forecast[:, None], observed, 1.0)
        assert 1 - split.miscalibration == pytest.approx(np.diff(steps) @ briers, rel=tolerance)
        assert split.uncertainty == pytest.approx(np.abs(observed[:, None] - observed).mean() / 2)


def test_a_record_that_is_always_dry_splits_into_miscalibration_alone():
    results = verified(np.ones((8, 2, 3)), np.zeros((8, 3)), threshold=0)
    for score in ("crps", "brier"):
        assert results.decomposition(score).loc["raw"].tolist() == [1, 1, 0, 0, 24]


def test_the_brier_score_splits_as_by_a_direct_isotonic_fit():
    forecast, observed = rain(40)
    results = verified(2 * forecast, observed, threshold=1)
    chance, occurred = (2 * forecast <= 1).mean(axis=1).ravel(), (observed <= 1).ravel()
    levels, index, counts = np.unique(chance, return_inverse=True, return_counts=True)
    curve = optimize.isotonic_regression(np.bincount(index, occurred) / counts, weights=counts).x
    assert_allclose(
        results.events("raw").isotonic()[["probability", "frequency"]].T, [levels, curve]
    )
    brier, best, usual = (
        np.mean((p - occurred) ** 2) for p in (chance, curve[index], occurred.mean())
    )
    expected = [brier, brier - best, usual - best, usual, 1200]
    assert_allclose(results.decomposition("brier").loc["raw"], expected)


def test_the_tail_crps_matches_a_peer_and_its_integral():
    forecast, observed = rain(20)
    peer = scoringrules.twcrps_ensemble(
        observed, forecast, a=1.5, m_axis=1, estimator="nrg", backend="numpy"
    )
    assert verified(forecast, observed, threshold=1.5).scores.loc[
        "raw", "tw_crps"
    ] == pytest.approx(peer.mean())
    margin = Censored(fc.Normal(np.ones(2), 2.0), 0)

    def integral(y):
        return integrate.quad(
            lambda x: (stats.norm.cdf(x, 1, 2) - (y <= x)) ** 2, 1.5, 30, points=[4]
        )[0]

    assert_allclose(
        score_of("tw_crps", margin, np.array([0.0, 4.0]), 1.5), [integral(0), integral(4)]
    )


@pytest.mark.parametrize("members", [3, 8, 50])
def test_a_calibrated_ensemble_with_a_point_mass_covers_its_ideal(members):
    scores = verified(*rain(150, 60, members)).scores.loc["raw"]
    assert scores["coverage"] > min(0.8, (members - 1) / (members + 1)) + 0.05
    assert scores["ideal_coverage"] == pytest.approx(scores["coverage"], abs=0.025)


def test_the_ideal_coverage_of_a_distribution_counts_its_point_mass():
    margin = Censored(fc.Normal(np.array([9.0, 0.0, -2.0]), 1.0), 0)
    assert_allclose(score_of("ideal_coverage", margin, None), [0.8, 0.9, stats.norm.cdf(2)])


def test_the_ensembles_fractions_skill_equals_a_direct_computation():
    forecast, observed = rain(72, dates=6)
    sites = grid_sites(Grid.from_axes(np.arange(9.0), np.arange(8.0)))
    results = verified(forecast, observed, sites, threshold=1)
    table = results.fractions_skill()
    assert table.index.tolist() == [1, 3, 5, 9]

    def fractions(field, width):
        sums = [
            ndimage.uniform_filter(f.reshape(6, 8, 9), (1, width, width), mode="constant")
            for f in (field, np.ones(field.shape))
        ]
        return sums[0] / sums[1]

    for width in table.index:
        f, o = fractions((forecast > 1).mean(axis=1), width), fractions(1.0 * (observed > 1), width)
        for column, chance in (("raw", f), ("no skill", np.mean(observed > 1))):
            direct = 1 - np.sum((chance - o) ** 2) / np.sum(chance**2 + o**2)
            assert table.loc[width, column] == pytest.approx(direct)
    summary = results.to_dict()["methods"]["raw"]
    assert summary["fss"] == pytest.approx(summary["fss_by_window"]["5"])
    with pytest.raises(fc.FieldcastError, match="needs observations on a grid"):
        verified(forecast, observed, threshold=1).fractions_skill()


def test_the_variogram_score_is_also_given_per_pair_of_sites():
    results = verified(*rain(7))
    scores = results.scores.loc["raw"]
    assert scores["variogram_score_per_pair"] == pytest.approx(scores["variogram_score"] / 42)
    assert "variogram_score" not in results.shown_scores
