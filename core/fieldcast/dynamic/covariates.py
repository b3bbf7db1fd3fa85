"""Which covariates a training window supports, and their standardised values at any sites."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import boxcox

from fieldcast.data.times import hour_of
from fieldcast.dynamic.boxcox import BoxCoxScale
from fieldcast.dynamic.window import HOUR, Reports, Window
from fieldcast.geo.distance import centre_of, wrap_longitude
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array, finite_mean, finite_variance
from fieldcast.support.errors import FieldcastError, NotEnoughHistory
from fieldcast.support.messages import Option

NAMES = (
    "Intercept",
    "Ensemble mean",
    "Lagged observation",
    "Elevation",
    "Latitude",
    "Longitude",
    "Daily cycle, cosine",
    "Daily cycle, sine",
)
INTERCEPT, MEAN, LAGGED, ELEVATION, LATITUDE, LONGITUDE, COSINE, SINE = range(len(NAMES))
#: Coefficients in one block are discounted together.
BLOCKS = np.array([0, 1, 1, 2, 2, 2, 3, 3])
_PLACE = slice(ELEVATION, LONGITUDE + 1)
_FEWEST_LEVELS = 3
#: A covariate must be known for this share of the observations,
_LEAST_KNOWN = 0.2
#: and this share of its variance must be its own.
_LEAST_NEW = 0.02


def scale_of(window: Window, threshold: float | None) -> BoxCoxScale:
    """The censoring point, and a unit that makes the priors mean the same in any units."""
    calm = window.quantity.lower
    excess = window.observation[np.isfinite(window.observation)] - calm
    if threshold is not None and threshold < calm:
        raise FieldcastError(
            f"The censoring point {threshold:g} lies below {calm:g}, the least possible "
            f"{window.quantity.name}. Raise it, or leave it to be taken from the data."
        )
    least = 0.0 if threshold is None else threshold - calm
    measured = excess[(excess > 0) & (excess >= least)]
    if len(np.unique(measured)) < _FEWEST_LEVELS:
        raise NotEnoughHistory(
            f"The training window holds fewer than {_FEWEST_LEVELS} different observations "
            f"above {calm + least:g}, too few to fit a transform. Lengthen the window with ",
            Option("window"),
            ", lower the censoring point, or use 'emos-censored'.",
        )
    unit = float(np.exp(np.log(measured).mean()))
    if least == 0:
        # Without a calm in the window, the least reading says nothing about the instrument.
        least = measured.min() if len(measured) < len(excess) else min(measured.min(), unit / 100)
    # The margin keeps a reading at the threshold uncensored in spite of single precision.
    return BoxCoxScale(calm, unit, float(least / unit * (1 - 1e-6)))


def _pilot_power(window: Window, scale: BoxCoxScale) -> float:
    """The power under which a straight line best links ensemble mean and uncensored values."""
    observed = scale.size(window.observation) >= scale.threshold
    pair = window.observation[observed], finite_mean(window.forecast, axis=1)[observed]
    sizes = np.maximum(scale.size(pair), scale.threshold / 2)

    def misfit(power: float) -> float:
        (own, shared), (_, other) = np.cov(boxcox(sizes, power))
        residual = max(own - shared**2 / max(other, 1e-12), 1e-12)
        return np.log(residual) / 2 - (power - 1) * np.log(sizes[0]).mean()

    return min((tenths / 10 for tenths in range(2, 11)), key=misfit)


@dataclass(frozen=True, eq=False)
class DesignRows:
    """Covariates (time, coefficient, site), and for each (time, site) two variances."""

    design: Array
    spread: Array
    #: The variance of the lagged covariate where it had to be guessed, and otherwise 0.
    lag_doubt: Array


@dataclass(frozen=True, eq=False)
class Covariates:
    scale: BoxCoxScale
    #: The Box-Cox power of the members and of the lagged observation.
    power: float
    lag: int
    meridian: float
    #: Positions in `NAMES` of the covariates in use.
    kept: tuple[int, ...] = ()
    #: For each of `NAMES`: mean, standard deviation, least and greatest value in training.
    summary: Array | None = None
    #: The correlation of the lagged observation with the ensemble mean.
    lag_correlation: float = 0.0
    #: The mean ensemble variance, for sites with a single member.
    usual_spread: float = 0.0

    @classmethod
    def of(cls, window: Window, *, threshold: float | None, lag: int) -> "Covariates":
        scale = scale_of(window, threshold)
        meridian = centre_of(window.sites.lon, window.sites.lat)[0]
        plain = cls(scale, _pilot_power(window, scale), lag, meridian)
        raw, spread = plain._raw(
            window.times, window.issued, window.forecast, window.sites, window.reports
        )
        observed = np.isfinite(window.observation)
        rows = raw.transpose(0, 2, 1)[observed]
        centre, width = finite_mean(rows, axis=0), np.sqrt(finite_variance(rows, ddof=0))
        usable = (width > 1e-6) & (np.isfinite(rows).mean(axis=0) >= _LEAST_KNOWN)
        hours = np.unique(hour_of(window.times).round())
        spans_a_day = np.ptp(window.times) >= 24 * HOUR
        usable[[COSINE, SINE]] = spans_a_day and len(hours) >= 3
        centre, width = np.nan_to_num(centre), np.where(width > 1e-6, width, 1.0)
        centre[[INTERCEPT, COSINE, SINE]], width[[COSINE, SINE]] = 0, 1
        scores = (rows - centre) / width
        correlation = np.nan_to_num(finite_mean(scores[:, MEAN] * scores[:, LAGGED]))
        return replace(
            plain,
            kept=_distinct(np.nan_to_num(scores), usable),
            summary=np.array([centre, width, np.fmin.reduce(rows), np.fmax.reduce(rows)]),
            lag_correlation=float(np.clip(correlation, 0, 1)),
            usual_spread=float(np.nan_to_num(finite_mean(spread[observed]))),
        )

    @property
    def names(self) -> list[str]:
        return [NAMES[index] for index in self.kept]

    @property
    def dropped(self) -> list[str]:
        absent = (name for name in NAMES if name not in self.names)
        return list(dict.fromkeys(name.partition(",")[0].lower() for name in absent))

    def _transformed(self, values: Array) -> Array:
        return boxcox(np.maximum(self.scale.size(values), self.scale.threshold / 2), self.power)

    def _raw(
        self, times: Array, issued: Array, forecast: Array, sites: Sites, reports: Reports
    ) -> tuple[Array, Array]:
        members = boxcox(np.maximum(self.scale.size(forecast), 0), self.power)
        east = wrap_longitude(sites.lon - self.meridian)
        # Turning the covariates with the sun is the same as turning the state with G.
        angle = 2 * np.pi * hour_of(times)[:, None] / 24 + np.radians(sites.lon)
        lagged = self._transformed(reports.lagged(times, issued, sites, self.lag))
        columns = 1.0, finite_mean(members, axis=1), lagged, sites.elevation, sites.lat, east
        raw = np.stack(np.broadcast_arrays(*columns, np.cos(angle), np.sin(angle)), axis=1)
        return raw, finite_variance(members, axis=1)

    def rows(
        self, times: Array, issued: Array, forecast: Array, sites: Sites, reports: Reports
    ) -> DesignRows:
        """The covariates of forecasts (time, member, site)."""
        assert self.summary is not None
        raw, spread = self._raw(times, issued, forecast, sites, reports)
        centre, width, least, greatest = self.summary[..., None]
        # A trend across the stations is no guide to what lies beyond them.
        raw[:, _PLACE] = np.clip(raw[:, _PLACE], least[_PLACE], greatest[_PLACE])
        scores = (raw - centre) / width
        unknown = np.isnan(scores[:, LAGGED])
        scores[:, LAGGED][unknown] = self.lag_correlation * scores[:, MEAN][unknown]
        design = np.ascontiguousarray(np.nan_to_num(scores[:, self.kept]))
        spread = np.where(np.isnan(spread), self.usual_spread, spread)
        return DesignRows(design, spread, unknown * (1 - self.lag_correlation**2))


def _distinct(scores: Array, usable: Array) -> tuple[int, ...]:
    """The intercept, and each usable covariate that those before it do not already explain."""
    kept, products = [INTERCEPT], scores.T @ scores
    for index in np.flatnonzero(usable[:COSINE]).tolist():
        shared = products[kept, index]
        explained = shared @ np.linalg.solve(products[np.ix_(kept, kept)], shared)
        if explained < (1 - _LEAST_NEW) * products[index, index]:
            kept.append(index)
    return (*kept, COSINE, SINE) if usable[COSINE] else tuple(kept)
