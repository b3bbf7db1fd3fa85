"""A line on the sphere as close points, and where it comes nearest to others."""

from typing import NamedTuple

import numpy as np

from fieldcast.geo.distance import EARTH_RADIUS, arc_of_chord
from fieldcast.support.arrays import Array, ratio

#: A site is passed again once the route has been so many km further from it in between.
_AWAY = 1.0


class Polyline(NamedTuple):
    #: Unit vectors, the km to each, and whether a leg starts there: none does at a stretch's end.
    points: Array
    travelled: Array
    starts_leg: Array

    def passes(self, targets: Array, reach: Array) -> tuple[Array, Array, Array]:
        """Each closest approach within reach, and one at least: its target, km and stretch."""
        points, travelled, starts_leg = self
        closest, longest_leg = [], np.diff(travelled).max()
        for target, own in zip(targets, reach, strict=True):
            away = arc_of_chord(np.sqrt(np.maximum(2 - 2 * (points @ target), 0)))
            closest.append(_approaches(away, max(own, away.min()) + longest_leg))
        site = np.repeat(np.arange(len(targets)), list(map(len, closest)))
        point = np.concatenate(closest)
        km, off = self.feet(targets[site], point[:, None])
        least = np.minimum.reduceat(off, np.unique(site, return_index=True)[1])
        kept = off <= np.maximum(reach, least)[site]
        stretch = np.append(0, np.cumsum(~starts_leg))[point]
        return site[kept], km[kept], stretch[kept]

    def feet(self, targets: Array, closest: Array) -> tuple[Array, Array]:
        """The km along it to each target, and the km off, on the legs beside `closest` points."""
        points, travelled, starts_leg = self
        first = np.concatenate([closest, closest - starts_leg[closest - 1]], axis=1)
        start, end = points[first], points[first + starts_leg[first]]
        leg, target = end - start, targets[:, None]
        share = np.nan_to_num(ratio(((target - start) * leg).sum(-1), (leg**2).sum(-1))).clip(0, 1)
        foot = start + share[..., None] * leg
        foot /= np.linalg.norm(foot, axis=-1, keepdims=True)
        off = arc_of_chord(np.linalg.norm(target - foot, axis=-1))
        along = travelled[first] + arc_of_chord(np.linalg.norm(foot - start, axis=-1))
        best = np.arange(len(targets)), off.argmin(axis=1)
        return along[best], off[best]


def _approaches(away: Array, within: float) -> list[int]:
    """The closest point of each approach to `within` so many km.

    SciPy's prominence of peaks gives the same, but takes the square of a jittery track's length.
    """
    away = np.minimum(away, within + _AWAY)  # what happens further out makes no turns
    slopes = np.sign(np.diff(away, prepend=np.inf, append=np.inf))
    turns = np.flatnonzero(np.diff(slopes))
    found, extreme, is_nearing = [0], np.inf, True
    for point, km in zip(turns.tolist(), away[turns].tolist(), strict=True):
        if is_nearing and km < extreme:
            found[-1], extreme = point, km
        elif km >= (extreme + _AWAY if is_nearing else extreme):
            extreme, is_nearing = km, False
        elif not is_nearing and km <= extreme - _AWAY:
            found.append(point)
            extreme, is_nearing = km, True
    return found


def legs_of(points: Array) -> Array:
    return arc_of_chord(np.linalg.norm(np.diff(points, axis=0), axis=1))


def along_great_circles(points: Array, step: float) -> Array:
    legs = legs_of(points)
    cuts = np.ceil(legs / step).astype(int)
    leg = np.repeat(np.arange(len(legs)), cuts)
    share = ((np.arange(len(leg)) - (cuts.cumsum() - cuts)[leg]) / cuts[leg])[:, None]
    angle = legs[leg, None] / EARTH_RADIUS
    between = np.sin((1 - share) * angle) * points[leg] + np.sin(share * angle) * points[leg + 1]
    return np.vstack([between / np.sin(angle), points[-1:]])
