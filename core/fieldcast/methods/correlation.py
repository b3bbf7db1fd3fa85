"""The correlation of one site with all the others, in a forecast or in past errors."""

from dataclasses import dataclass

import numpy as np

from fieldcast.data.training import Training
from fieldcast.dependence.model import Forecast
from fieldcast.dependence.pca import SEASONAL_RANGE
from fieldcast.geo.distance import distance_matrix
from fieldcast.geo.sites import Sites
from fieldcast.geostat.taper import taper
from fieldcast.margins.seasonal.moving_average import chosen_weighting
from fieldcast.margins.seasonal.weighting import EXPONENTIAL, error_records
from fieldcast.support.arrays import Array, finite_mean, ratio, stream

#: Enough fields to put the sampling error near 0.03, unless they would not fit in memory.
_FIELDS = 1000
_MOST_VALUES = 12_000_000
_FEWEST_SHARED = 4
_CANDIDATES = 60


@dataclass(frozen=True, eq=False)
class FieldSample:
    """Fields (field, site), NaN in gaps, kept so that any site can be asked about at once.

    Parameters
    ----------
    sites : Sites
        Where the fields are.
    fields : array
        Make them with `drawn` or `past_errors`.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> model = fc.method("emos-mean").fit(archive.training("2004-02-16"))
    >>> forecast = model.predict(archive.at("2004-02-16"))
    >>> round(float(fc.FieldSample.drawn(forecast).correlation_with(0)[0]), 3)
    1.0
    """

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
        [record] = error_records(training)
        if training.period == "instant":
            return cls(training.sites, record.errors)
        # Over decades the bias drifts, which would pass for correlation across whole basins.
        residuals = record.residuals(chosen_weighting(training, EXPONENTIAL))
        return cls(training.sites, residuals[record.known_counts > 0])

    def telling_site(self) -> int:
        """Where to look first: a cell that its neighbours oppose, or else a central station."""
        counts = np.isfinite(self.fields).sum(axis=0)
        complete, points = np.flatnonzero(counts == counts.max()), self.sites.points
        if not self.sites.on_grid.all():
            return int(complete[(points[complete] @ points.mean(axis=0)).argmax()])
        centred = np.nan_to_num(self.fields - finite_mean(self.fields, axis=0))
        lively = complete[centred[:, complete].std(axis=0).argsort()[-_CANDIDATES:]]
        nearness = taper(distance_matrix(points[lively], points) / SEASONAL_RANGE)
        return int(lively[(nearness * (centred[:, lively].T @ centred)).min(axis=1).argmin()])

    def correlation_with(self, site: int) -> Array:
        """Pearson's correlation over shared fields; NaN if they are few or a site never varies."""
        shared = np.isfinite(self.fields) & np.isfinite(self.fields[:, [site]])
        pair = (np.where(shared, v, np.nan) for v in (self.fields[:, [site]], self.fields))
        x, y = (np.nan_to_num(v - finite_mean(v, axis=0).astype(v.dtype), copy=False) for v in pair)
        xy, xx, yy = (np.einsum("fs,fs->s", a, b, dtype=float) for a, b in ((x, y), (x, x), (y, y)))
        enough = shared.sum(axis=0) >= _FEWEST_SHARED
        return np.where(enough, np.clip(ratio(xy, np.sqrt(xx * yy)), -1, 1), np.nan)
