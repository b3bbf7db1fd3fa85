"""The quick ways through long tracks and many pieces, against the plain ones."""

import numpy as np
from scipy.signal import find_peaks

from fieldcast.areas import chaining
from fieldcast.areas.polyline import _approaches
from fieldcast.geo.distance import nearest


def test_approaches_are_the_prominent_dips_in_the_distance():
    random = np.random.default_rng(0)
    for size in (1, 2, *random.integers(3, 500, 100)):
        away = np.abs(3 + random.normal(0, 0.4, size).cumsum())
        within = away.min() + random.uniform(0.01, 5)
        dips = find_peaks(np.pad(-away, 1, constant_values=-np.inf), prominence=1)[0] - 1
        found = np.array(_approaches(away, within))
        assert list(found[away[found] <= within]) == list(dips[away[dips] <= within])


def test_jitter_that_returns_to_the_same_point_is_one_approach():
    assert _approaches(np.array([5, 2, 2.1, 2, 2.1, 5, 2, 5]), 10) == [1, 6]


def test_pieces_apart_follow_on_if_no_way_is_shorter_than_a_gap():
    random, outcomes = np.random.default_rng(0), set()
    for size in random.integers(2, 12, 100):
        pieces = list(random.normal(0.02, 0.025, (2 * size, 2)).cumsum(axis=0).reshape(-1, 2, 2))
        ends, gaps = chaining._ends(pieces), chaining.gaps_between(pieces)
        expected = all(
            gap <= max(nearest(ends[: 2 * after], ends[2 * after :])[0].min() + 0.002, 1)
            for after, gap in enumerate(gaps, 1)
        )
        assert chaining._follow_on(ends, gaps) == expected
        outcomes.add(expected)
    assert outcomes == {True, False}


def test_many_pieces_are_not_searched_once_for_each_gap(monkeypatch):
    searched = []

    def counting(points, candidates):
        searched.append(len(points))
        return nearest(points, candidates)

    monkeypatch.setattr(chaining, "nearest", counting)
    pieces = [np.array([[0.03 * k, 0], [0.03 * k + 0.01, 0]]) for k in range(512)]
    assert chaining.chained(pieces) is not None
    assert sum(searched) <= 2 * 512 * np.log2(512)
