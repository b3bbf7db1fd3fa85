"""Which other dates make fair decoys: those with the same season but not the same weather."""

import numpy as np

from fieldcast.support.arrays import Array

_WEATHER_DAYS, _SEASON_DAYS, _YEAR_DAYS = 3, 25, 365.2425


def unrelated_dates(times: Array, time: np.datetime64, most: int) -> list[int]:
    """Positions in `times`, nearest in the calendar first, all some days from one another."""
    days = (times - time) / np.timedelta64(1, "D")
    in_season = np.abs((days + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2)
    # Rain and temperature follow the sun, so the hour should be the same too.
    fair = (in_season <= _SEASON_DAYS) & (np.abs(days - days.round()) < 1 / 24)
    chosen: list[int] = []
    for position in np.lexsort((np.abs(days), in_season // _WEATHER_DAYS)):
        if len(chosen) == most:
            break
        if fair[position] and np.abs(days[position] - [0, *days[chosen]]).min() >= _WEATHER_DAYS:
            chosen.append(int(position))
    return chosen
