"""A journey is a sequence of places and times. It may pass a site often, and stop beside it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldcast.areas import Route
from fieldcast.areas.chaining import JOINING, gaps_between
from fieldcast.geo.distance import arc_of_chord, distance_matrix, unit_vectors
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array
from fieldcast.support.messages import count

_HOUR = 3600
#: A stop is at least so many minutes within so many km, which allows for a receiver's jitter.
_STOP_MINUTES, _STOP_KM = 10, 0.2


def pace_text(speed: float | None) -> str:
    return "by the track's own times" if speed is None else f"at {speed:g} km/h"


@dataclass(frozen=True)
class Journey:
    """All its times are seconds after the start of the run."""

    route: Route
    depart: int
    #: In km/h; `None` goes by the route's own times.
    speed: float | None

    @cached_property
    def schedule(self) -> tuple[Array, Array]:
        """For each point of the route, when it is reached and the km along the route to there."""
        km, stretch = self.route.milestones
        if self.speed is None:
            return self.depart + np.subtract(self.route.times, self.route.times[0]), km
        crossed = np.append(0, gaps_between(self.route.course).cumsum())[stretch]
        return self.depart + (km + crossed) / self.speed * _HOUR, km

    @property
    def arrival(self) -> float:
        return float(self.schedule[0][-1])

    @property
    def notices(self) -> tuple[str, ...]:
        gaps = gaps_between(self.route.course)
        if not len(gaps := gaps[gaps > JOINING[-1]]):
            return ()
        return (
            f"The route has {count(len(gaps), 'gap')}, of {gaps.sum():,.0f} km in all. Crossing "
            "takes its time, but no site is read on the way.",
        )

    @cached_property
    def stops(self) -> Array:
        """Rows of the start and the end of each stop, to the minute."""
        if self.speed is not None:
            return np.empty((0, 2))
        minutes = np.append(np.arange(self.depart, self.arrival, 60), self.arrival)
        places = self._places(minutes)
        moves = np.linalg.norm(places[_STOP_MINUTES:] - places[:-_STOP_MINUTES], axis=1)
        is_still = np.concatenate([[False], arc_of_chord(moves) < _STOP_KM, [False]])
        first, after = np.flatnonzero(np.diff(is_still)).reshape(-1, 2).T
        return np.column_stack([minutes[first], minutes[after - 1 + _STOP_MINUTES]])

    def readings(self, sites: Sites, turns: Array) -> tuple[Array, Array]:
        """The position among `sites`, and the time, of each value that the journey meets.

        A site is read whenever it is passed. During a stop, those around it are read at the start,
        at the end, and at the `turns` between: the times at which a forecast changes its course.
        """
        site, km, stretch = self.route.passes(sites)
        # The two sides of a gap have the same km, so the stretch's number sets them apart.
        moments = np.interp(km + stretch, np.add(*self.route.milestones), self.schedule[0])
        if not len(self.stops):
            return site, moments
        waits = np.concatenate([[a, *turns[(a < turns) & (turns < b)], b] for a, b in self.stops])
        away = distance_matrix(self._places(waits), sites.points)
        wait, beside = np.nonzero(away <= self.route.reach(sites))
        return np.append(site, beside), np.append(moments, waits[wait])

    def _places(self, moments: Array) -> Array:
        points = unit_vectors(*np.concatenate(self.route.course).T)
        between = np.column_stack([np.interp(moments, self.schedule[0], axis) for axis in points.T])
        return between / np.linalg.norm(between, axis=1, keepdims=True)
