"""Stand-ins for an absent forecast system, so that the ensemble keeps its bias and spread."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array, finite_mean

_SWEEPS = 12
_PRIOR_DATES = 2


@dataclass(frozen=True, eq=False)
class StandIns:
    """An absent system takes the members of another, moved by their usual difference."""

    #: For each member, the number of its system.
    systems: Array
    sites: Sites
    #: Each system's usual departure (system, site) from the others; NaN if it was never seen.
    offsets: Array
    lower: float

    @classmethod
    def of(
        cls, forecast: Array, sites: Sites, member_systems: tuple[str, ...], lower: float
    ) -> "StandIns":
        """From past forecasts (time, member, site)."""
        systems = pd.factorize(np.array(member_systems))[0]
        means = np.array([finite_mean(forecast[:, systems == s], 1) for s in np.unique(systems)])
        offsets, counts = np.zeros((len(means), len(sites))), np.isfinite(means).sum(axis=1)
        for _ in range(_SWEEPS):
            departures = means - finite_mean(means - offsets[:, None], axis=0)
            pooled = _PRIOR_DATES * finite_mean(departures, axis=(1, 2))[:, None]
            offsets = (np.nansum(departures, axis=1) + pooled) / (counts + _PRIOR_DATES)
        return cls(systems, sites, offsets, lower)

    def filled(self, forecast: Array, sites: Sites) -> Array:
        """Forecasts (..., member, site). A system that was never seen is replaced as well."""
        offsets = self.offsets[:, sites.matches_in(self.sites)]
        members = [np.flatnonzero(self.systems == s) for s in range(len(offsets))]
        usable = [
            np.isfinite(forecast[..., own, :]).any(axis=-2) & np.isfinite(offset)
            for own, offset in zip(members, offsets, strict=True)
        ]
        result, offsets = forecast.copy(), np.nan_to_num(offsets)
        for absent, own in enumerate(members):
            # The largest ensemble comes last, and so has the last word.
            for donor in np.argsort([len(other) for other in members], kind="stable"):
                if (needed := ~usable[absent] & usable[donor]).any():
                    lent = forecast[..., np.resize(members[donor], len(own)), :]
                    moved = np.maximum(lent + offsets[absent] - offsets[donor], self.lower)
                    moved = np.where(lent <= self.lower, lent, moved)
                    result[..., own, :] = np.where(needed[..., None, :], moved, result[..., own, :])
        return result
