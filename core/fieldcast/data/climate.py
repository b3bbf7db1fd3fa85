"""What is usual at a date's time of year and of day, from what was known when it was issued."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from fieldcast.data.known import alike, known_dates
from fieldcast.data.times import hour_of
from fieldcast.support.arrays import Array, finite_mean
from fieldcast.support.caching import Memo

if TYPE_CHECKING:
    from fieldcast.data.archive import Archive

#: What a site needs from earlier years: monthly or yearly means, or else single values.
FEWEST_MEANS, FEWEST_VALUES = 5, 10
_YEAR = 365.2425
_NARROW_DAYS, _WIDE_DAYS = 15, 30
_ENOUGH_DATES, _MOST_DATES = 90, 300
_NEAREST_DAYS = 10  # without a date this near the time of year, the climate would be extrapolated
_SLOPE_DAYS = 5  # dates that spread over less than this say little about the season's advance
_MOST_VALUES = 10_000_000

_observations: Memo[Array] = Memo()


def fewest_values(archive: Archive) -> int:
    return FEWEST_VALUES if archive.period == "instant" else FEWEST_MEANS


def climate_dates(archive: Archive, target: int, known: Array | None = None) -> Array:
    """Positions of the known dates like the target; none if earlier years hold too few of them."""
    times, time = archive.times, archive.times[target]
    dates = known_dates(archive, target, every_month=True) if known is None else known
    if archive.period != "instant":
        dates = alike(archive, dates, target)
        return dates if len(dates) >= FEWEST_MEANS else dates[:0]
    hours_apart = np.abs((hour_of(times[dates]) - hour_of(time) + 12) % 24 - 12)
    dates = dates[hours_apart < 1]
    apart = np.abs(_days_into_season(times[dates], time))
    is_dense = np.count_nonzero(apart <= _NARROW_DAYS) >= _ENOUGH_DATES
    near = apart <= (_NARROW_DAYS if is_dense else _WIDE_DAYS)
    earlier = apart[near & _in_earlier_years(times[dates], time)]
    if len(earlier) < FEWEST_VALUES or earlier.min() > _NEAREST_DAYS:
        return dates[:0]
    return dates[near]


def climate_sample(archive: Archive, target: int, known: Array | None = None) -> Array:
    """Past observations (date, site) that could as well be the target's.

    A site with too few of them has NaN throughout. The season's advance is taken out, except from
    a variable such as rain, which has no room below zero to be shifted into.
    """
    dates = climate_dates(archive, target, known)
    most = int(np.clip(_MOST_VALUES // len(archive.sites), 3 * FEWEST_VALUES, _MOST_DATES))
    if len(dates) > most:
        dates = dates[np.linspace(0, len(dates) - 1, most).astype(int)]
    if not len(dates):
        return np.empty((0, len(archive.sites)))
    values, times, time = _observed(archive, dates), archive.times[dates], archive.times[target]
    counts = np.isfinite(values[_in_earlier_years(times, time)]).sum(axis=0)
    values[:, counts < fewest_values(archive)] = np.nan
    if archive.period != "instant" or archive.quantity.lower == 0:
        return values
    days = np.where(np.isfinite(values), _days_into_season(times, time)[:, None], np.nan)
    centred = days - finite_mean(days, axis=0)
    slope = finite_mean(centred * values, 0) / (finite_mean(centred**2, 0) + _SLOPE_DAYS**2)
    return values - slope * days


def has_climate(archive: Archive) -> bool:
    """Whether the record allows a fair climatology on most of its later dates."""
    known = _known_on_later_dates(archive)
    return 2 * sum(known) > len(known)


def ever_has_climate(archive: Archive) -> bool:
    last = len(archive.times) - 1
    return len(climate_dates(archive, last)) > 0 or any(_known_on_later_dates(archive))


def _known_on_later_dates(archive: Archive) -> list[bool]:
    """For a sample of the later half of the observed dates."""
    observed = np.flatnonzero(archive.has_pairs)
    later = observed[len(observed) // 2 :]
    return [len(climate_dates(archive, date)) > 0 for date in later[:: len(later) // 20 + 1]]


def _days_into_season(times: Array, time: np.datetime64) -> Array:
    """How many days later in the year than `time` each of `times` lies."""
    return (_days_after(times, time) + _YEAR / 2) % _YEAR - _YEAR / 2


def _in_earlier_years(times: Array, time: np.datetime64) -> Array:
    """Or in later ones, which only folds by year let be known."""
    return np.abs(_days_after(times, time)) > _YEAR / 2


def _days_after(times: Array, time: np.datetime64) -> Array:
    return (times - time).astype("timedelta64[s]").astype(float) / 86_400


def _observed(archive: Archive, dates: Array) -> Array:
    observation = archive.dataset.variables["observation"]

    def load(chosen: Array | slice) -> Array:
        return observation[chosen].compute(scheduler="synchronous").values

    if observation.chunks and observation.size <= _MOST_VALUES:
        whole = _observations.get(archive.fingerprint, lambda: load(slice(None)))
        return whole[dates].astype(float)
    return load(dates).astype(float)
