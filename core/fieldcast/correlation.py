"""The correlation of one site with all the others, in a forecast or in past errors."""

from dataclasses import dataclass

import numpy as np

from fieldcast.arrays import Array, finite_mean, finite_variance, ratio, stream
from fieldcast.data.training import Training
from fieldcast.geo.sites import Sites
from fieldcast.model import Forecast

#: Enough fields to put the sampling error near 0.03, unless they would not fit in memory.
_FIELDS = 1000
_MOST_VALUES = 12_000_000
_FEWEST_SHARED = 4


@dataclass(frozen=True, eq=False)
class FieldSample:
    """Fields (field, site), NaN in gaps, kept so that any site can be asked about at once."""

    sites: Sites
    fields: Array

    @classmethod
    def drawn(cls, forecast: Forecast, *, seed: int = 0) -> "FieldSample":
        """Fields from a forecast. Drawing them makes this work for every dependence alike."""
        sites = forecast.case.sites
        size = forecast.dependence.natural_size(forecast.margin)
        size = size or int(np.clip(_MOST_VALUES // len(sites), 100, _FIELDS))
        fields = forecast.draw(size, stream(seed, "correlation"))
        return cls(sites, (fields - fields[0]).astype(np.float32))

    @classmethod
    def past_errors(cls, training: Training) -> "FieldSample":
        """The errors of the ensemble mean on the training dates."""
        return cls(training.sites, finite_mean(training.forecast, axis=1) - training.observation)

    def telling_site(self) -> int:
        """Where to look first: the grid cell that varies most, or a central, complete station."""
        counts = np.isfinite(self.fields).sum(axis=0)
        if self.sites.on_grid.all():
            merit = np.nan_to_num(finite_variance(self.fields))
        else:
            merit = self.sites.points @ self.sites.points.mean(axis=0)
        return int(np.where(counts == counts.max(), merit, -np.inf).argmax())

    def correlation_with(self, site: int) -> Array:
        """Pearson's correlation over shared fields; NaN if they are few or a site never varies."""
        shared = np.isfinite(self.fields) & np.isfinite(self.fields[:, [site]])
        pair = (np.where(shared, v, np.nan) for v in (self.fields[:, [site]], self.fields))
        x, y = (np.nan_to_num(v - finite_mean(v, axis=0).astype(v.dtype), copy=False) for v in pair)
        xy, xx, yy = (np.einsum("fs,fs->s", a, b, dtype=float) for a, b in ((x, y), (x, x), (y, y)))
        enough = shared.sum(axis=0) >= _FEWEST_SHARED
        return np.where(enough, np.clip(ratio(xy, np.sqrt(xx * yy)), -1, 1), np.nan)
