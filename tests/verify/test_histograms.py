from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import chisquare

from fieldcast.verify.bands import variogram_band
from fieldcast.verify.histogram import Histogram
from fieldcast.verify.ranks import (
    average_rank,
    band_depth_rank,
    mst_rank,
    tree_lengths_without,
    verification_rank,
)
from tests import synthetic

SITES, MEMBERS, DATES = synthetic.scattered(25), 8, 500
RANKS = {
    "rank": lambda forecast, observed, seed: verification_rank(forecast, observed, seed=seed),
    "mst": mst_rank,
    "band_depth": band_depth_rank,
    "average_rank": average_rank,
}
FAULTS = {
    "none": lambda fields, rng: fields,
    "narrow": lambda fields, rng: 0.5 * fields,
    "wide": lambda fields, rng: 2 * fields,
    "high": lambda fields, rng: fields + 1,
    "uncorrelated": lambda fields, rng: rng.standard_normal(fields.shape),
}


def histogram(kind, fault):
    rng = np.random.default_rng(0)
    fields = synthetic.correlated(SITES, DATES * (MEMBERS + 1), rng, length=400)
    counts = [
        np.bincount(
            np.atleast_1d(RANKS[kind](FAULTS[fault](own[1:], rng), own[0], seed=rng)),
            minlength=MEMBERS + 2,
        )[1:]
        for own in fields.reshape(DATES, MEMBERS + 1, -1)
    ]
    return Histogram.of(kind, np.array(counts))


@pytest.mark.parametrize("kind", RANKS)
def test_a_calibrated_ensemble_is_flat(kind):
    found = histogram(kind, "none")
    low, high = found.band(0.999)
    assert ((low <= found.heights) & (found.heights <= high)).all()
    assert found.shape() == "flat within chance"


@pytest.mark.parametrize(
    ("kind", "fault", "piles", "words"),
    [
        ("rank", "narrow", "ends", "too narrow"),
        ("rank", "wide", "middle", "too wide"),
        ("rank", "high", "low", "forecasts too high"),
        ("rank", "uncorrelated", None, "flat within chance"),
        ("mst", "narrow", "low", "too narrow, biased or too smooth"),
        ("mst", "high", "low", "too narrow, biased or too smooth"),
        ("mst", "wide", "high", "too wide"),
        ("band_depth", "narrow", "low", "too narrow, biased or too smooth"),
        ("band_depth", "high", "low", "too narrow, biased or too smooth"),
        ("band_depth", "wide", "high", "too wide"),
        ("band_depth", "uncorrelated", "ends", "error size varies more than forecast"),
        ("average_rank", "narrow", "ends", "too narrow"),
        ("average_rank", "high", "low", "fields too high"),
        ("average_rank", "uncorrelated", "ends", "too little correlation"),
    ],
)
def test_each_fault_bends_the_known_way(kind, fault, piles, words):
    found = histogram(kind, fault)
    first, middle, last = found.heights[[0, 4, -1]]
    assert {
        "ends": min(first, last) > 1.5 * middle,
        "middle": middle > 1.5 * max(first, last),
        "low": first > 1.5 > 1 > last,
        "high": last > 1.5 > 1 > first,
        None: found.discrepancy < 0.08,
    }[piles]
    assert words in found.shape()


def test_the_spanning_tree_sees_an_uncorrelated_ensemble():
    assert histogram("mst", "uncorrelated").discrepancy > 0.4


def test_tree_lengths_match_the_reference(reference):
    for case in reference("mst")["cases"]:
        assert_allclose(
            tree_lengths_without(np.array(case["points"], float)), case["length_without"], rtol=1e-9
        )


def test_band_depth_ranks_by_a_direct_count_of_enclosing_pairs():
    rng = np.random.default_rng(1)
    for _ in range(20):
        fields = rng.integers(0, 5, (6, 40)).astype(float)
        depths = sum(
            ((np.minimum(a, b) <= fields) & (fields <= np.maximum(a, b))).sum(axis=1)
            for a, b in combinations(fields, 2)
        )
        rank = band_depth_rank(fields[1:], fields[0], seed=rng)
        assert (depths < depths[0]).sum() < rank <= (depths <= depths[0]).sum()


def test_ties_are_broken_evenly_and_from_the_seed():
    ranks = verification_rank(np.zeros((4, 10_000)), np.zeros(10_000), seed=5)
    assert_allclose(np.bincount(ranks)[1:], 2000, atol=130)
    assert_array_equal(ranks, verification_rank(np.zeros((4, 10_000)), np.zeros(10_000), seed=5))


@pytest.mark.parametrize("rank", [mst_rank, band_depth_rank, average_rank])
def test_identical_fields_rank_at_random(rank):
    ranks = [rank(np.ones((3, 5)), np.ones(5), seed=seed) for seed in range(200)]
    assert chisquare(np.bincount(ranks, minlength=5)[1:]).pvalue > 0.01


def test_few_dates_get_fewer_bins_that_stay_flat():
    found = Histogram.of("mst", np.tile(np.eye(9, dtype=int), (3, 1)))
    assert len(found.counts) == 5
    assert_allclose(found.counts, 27 / 5)
    assert_allclose(np.diff(found.edges), 0.2)


def test_the_discrepancy_and_the_reading_of_a_known_histogram():
    found = Histogram.of("rank", np.tile([40, 5, 10, 5, 40], (10, 1)))
    assert found.discrepancy == pytest.approx(0.8)
    assert found.reading() == "too narrow: 80% of observations fall outside the ensemble"


def test_the_band_widens_when_sites_share_their_weather():
    independent = np.random.default_rng(2).multinomial(50, [0.2] * 5, 5000)
    shared = 50 * np.random.default_rng(2).multinomial(1, [0.2] * 5, 5000)
    widths = [
        np.subtract(*Histogram.of("rank", c).band()[::-1]).mean() for c in (independent, shared)
    ]
    assert widths[1] / widths[0] == pytest.approx(np.sqrt(50), rel=0.15)


def test_variogram_bands_cover_as_they_should_only_with_the_right_correlation():
    sites, rng = synthetic.scattered(60), np.random.default_rng(3)
    fields = synthetic.correlated(sites, 150 * 9, rng, length=300).reshape(150, 9, -1)
    right = [variogram_band(own[1:], own[0], sites.points).coverage for own in fields]
    noise = [
        variogram_band(rng.standard_normal((8, 60)), own[0], sites.points).coverage
        for own in fields
    ]
    assert np.mean(right) == pytest.approx(7 / 9, abs=0.06)
    assert np.mean(noise) < 0.45


def test_a_relative_band_is_in_percent_of_the_observed_variogram():
    sites = synthetic.scattered(30)
    observed = np.random.default_rng(0).standard_normal(30)
    band = variogram_band(np.outer([0.5, 2], observed), observed, sites.points).relative()
    np.testing.assert_allclose(band.lower, -75)
    np.testing.assert_allclose(band.upper, 300)
    assert band.coverage == 1
