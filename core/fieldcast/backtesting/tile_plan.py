"""The plan of one size in a verification by scale. Its case is a tile on a date."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from fieldcast.backtesting.plan import SCORE_MEMBERS, Plan
from fieldcast.data.case import Case
from fieldcast.geo.distance import lon_lat
from fieldcast.geo.sites import Sites, make_sites
from fieldcast.geo.tiles import Tiling
from fieldcast.question import Question
from fieldcast.support.arrays import Array, digest
from fieldcast.support.caching import Memo

TILE_STATISTICS = {"mean": np.add, "min": np.minimum, "max": np.maximum}
#: So many overstate a CRPS by 0.5%.
_MEMBERS = 199
#: The most values that one method draws for a date. A grid's cost more, and has more tiles.
_DRAWN_AT_STATIONS, _DRAWN_ON_GRID = 160_000, 60_000

_tiles: Memo[tuple[Array, Array, Array]] = Memo(transient=True)


@dataclass(frozen=True, eq=False)
class TilePlan(Plan):
    """A tile counts on the dates on which two of its sites reported, and is made of those."""

    tiling: Tiling = field(kw_only=True)

    @classmethod
    def tiled(cls, question: Question) -> TilePlan:
        plan = cls.of(question, question.archive, tiling=question.tiling)
        if question.members is not None:
            return plan
        reporting = min(len(plan.sites), int(plan.archive.pair_counts.max()) or 1)
        values = _DRAWN_AT_STATIONS if plan.archive.grid is None else _DRAWN_ON_GRID
        members = int(np.clip(values // reporting, SCORE_MEMBERS, _MEMBERS))
        return replace(plan, members=members, score_members=members)

    @property
    def fingerprint(self) -> str:
        return digest(super().fingerprint, self.tiling)

    @property
    def settings(self) -> dict[str, Any]:
        return {"size_km": self.tiling.km}

    @cached_property
    def keys_of_places(self) -> Array:
        """The `Tiling.keys` of the tiles that hold a chosen site, in order."""
        sites = self.archive.sites.take(self.sites)
        return np.unique(self.tiling.keys(sites.lon, sites.lat))

    @cached_property
    def places(self) -> Sites:
        """The tiles, each at the centre of its sites, and named after the nearest station."""
        sites = self.archive.sites.take(self.sites)
        tile = self.keys_of_places.searchsorted(self.tiling.keys(sites.lon, sites.lat))
        centres = np.column_stack([np.bincount(tile, axis) for axis in sites.points.T])
        nearness = pd.Series((sites.points * centres[tile]).sum(axis=1))
        central = sites.take(nearness.groupby(tile).idxmax().to_numpy())
        names = [f"Around {central.title(k)}" for k in range(len(central))]
        ids = [f"tile {number}" for number in range(1, len(central) + 1)]
        return make_sites(*lon_lat(centres), ids=ids, names=names)

    def place_positions(self, case: Case, positions: Array) -> Array:
        return self.keys_of_places.searchsorted(self._tiles(case)[0])

    def weights(self, case: Case) -> Array:
        keys, order, starts = self._tiles(case)
        if not (self.area_weights and case.sites.on_grid.all() and len(keys)):
            return np.ones(len(keys))
        area = np.add.reduceat(self.sizes(case.sites)[order], starts)
        return area / area.mean()

    def reduced(self, values: Array, case: Case) -> Array:
        _, order, starts = self._tiles(case)
        if not len(starts):
            return values[..., :0]
        assert self.statistic is not None
        if self.statistic != "mean":
            return TILE_STATISTICS[self.statistic].reduceat(values[..., order], starts, axis=-1)
        weights = self.sizes(case.sites)[order]
        sums = np.add.reduceat(values[..., order] * weights, starts, axis=-1)
        return sums / np.add.reduceat(weights, starts)

    def _tiles(self, case: Case) -> tuple[Array, Array, Array]:
        key = self.tiling, case.sites.fingerprint
        return _tiles.get(key, lambda: _tiles_that_count(self.tiling, case.sites))


def _tiles_that_count(tiling: Tiling, sites: Sites) -> tuple[Array, Array, Array]:
    """Their keys, their sites tile by tile, and where each tile starts among those."""
    own = tiling.keys(sites.lon, sites.lat)
    keys, tile, held = np.unique(own, return_inverse=True, return_counts=True)
    order, counts = np.argsort(tile, kind="stable"), held > 1
    return keys[counts], order[counts[tile[order]]], np.cumsum(held[counts]) - held[counts]
