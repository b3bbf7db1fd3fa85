"""Simulated fields whose forecast has one known fault, and what the histograms say of them."""

import numpy as np
from scipy import special

from fieldcast.backtesting.statistics import MOST_PATCHES, USUAL_PATCH
from fieldcast.geo.tiles import patches
from fieldcast.verify.faults import TOO_LITTLE, TOO_MUCH, diagnose, neighbour_sums
from fieldcast.verify.histogram import Histogram
from fieldcast.verify.ranks import FIELD_RANKS, field_ranks
from tests.synthetic import scattered
from tests.verify.weather import persistent

RANGE, NUGGET, PERSISTENCE = 300.0, 0.2, 0.45
#: How the forecast differs from the truth, and what may then be said of its margin and dependence.
FAULTS = {
    "none": ({}, None, None),
    "bias": ({"bias": 0.75}, "forecasts too high", None),
    "too little spread": ({"spread": 0.6}, "too narrow", None),
    "too much spread": ({"spread": 1.6}, "too wide", None),
    "correlation too short": ({"reach": RANGE / 4}, None, TOO_LITTLE),
    "correlation too long": ({"reach": RANGE * 4}, None, TOO_MUCH),
    "no correlation": ({"reach": 1e-3}, None, TOO_LITTLE),
    "too little spread, no correlation": ({"spread": 0.6, "reach": 1e-3}, "too narrow", TOO_LITTLE),
}


def _root(sites, reach):
    return np.linalg.cholesky(
        (1 - NUGGET) * np.exp(-sites.distances() / reach) + NUGGET * np.eye(len(sites))
    )


def simulated(rng, days, *, sites=120, members=19, bias=0.0, spread=1.0, reach=RANGE):
    """Sites over 600 km, values (day, field, site) with the observation first, and its PIT."""
    places = scattered(sites, int(rng.integers(1000)))
    observed = persistent(rng, (days, sites), PERSISTENCE, axis=0) @ _root(places, RANGE).T
    drawn = bias + spread * rng.standard_normal((days, members, sites)) @ _root(places, reach).T
    pooled = np.concatenate([observed[:, None], drawn], axis=1)
    return places, pooled, special.ndtr((observed - bias) / spread)


def diagnosis_of(places, pooled, pit):
    parts = patches(places.points, USUAL_PATCH, MOST_PATCHES)
    counts = np.array([np.histogram(day, 20, (0, 1))[0] for day in pit])
    sums = np.stack([neighbour_sums(day[:, parts]) for day in pooled], axis=-1)
    return diagnose(Histogram.of("pit", counts), sums)


def said_wrongly(diagnosis, fault):
    """Whether it names a fault that is not there. Outliers are a part of a wrong spread."""
    _, margin, dependence = FAULTS[fault]
    less = {"too narrow": "too many outliers", "too wide": "too few outliers"}.get(margin)
    return diagnosis.margin not in (None, margin, less) or diagnosis.dependence not in (
        None,
        dependence,
    )


def patch_histograms(rng, places, pooled, size=USUAL_PATCH):
    parts, ranks = patches(places.points, size, MOST_PATCHES), pooled.shape[1]
    every = pooled[:, :, parts].swapaxes(0, 1).reshape(ranks, -1, parts.shape[1])
    found = {}
    for kind in FIELD_RANKS:
        by_day = field_ranks(kind, every, rng).reshape(len(pooled), -1) - 1
        found[kind] = Histogram.of(
            kind, np.array([np.bincount(d, minlength=ranks) for d in by_day])
        )
    return found
