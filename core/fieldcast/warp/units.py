"""Bring a forecast to the observation's units, and notice when they cannot be the same."""

import numpy as np

from fieldcast.data.units import canonical, convert
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option
from fieldcast.warp.phrases import rounded

#: Ratios of typical values that earn a note, and, where a unit is not stated, a refusal.
_ODD, _ABSURD = 50, 300
_ADVICE = Message("State their units with ", Option("units"), " and ", Option("obs_units"), ".")


def in_observed_units(
    forecasts: Array, observed: Array, units: str, obs_units: str
) -> tuple[Array, str, list[str]]:
    """Converted forecasts, of which the first is checked, their unit, and any note."""
    own, wanted = canonical(units), canonical(obs_units)
    are_stated = bool(own and wanted)
    if are_stated:
        forecasts = convert(forecasts, own, wanted)
    forecast = forecasts[0]
    gap = abs(np.nanmean(forecast) - np.nanmean(observed))
    if not are_stated and abs(gap - 273.15) < 30 and max(map(np.nanstd, (forecast, observed))) < 40:
        raise FieldcastError(
            f"The forecast and the observation differ by {gap:.0f} on average: one is "
            "probably in kelvin and the other in °C. ",
            _ADVICE,
        )
    # Peaks, since a dry day and a wet one differ far more in their means.
    small, large = sorted(np.nanmax(np.abs(field)) for field in (forecast, observed))
    if not small or large < _ODD * small:
        return forecasts, wanted or own, []
    side = "larger" if np.nanmax(np.abs(forecast)) == large else "smaller"
    finding = f"The forecast's values are {rounded(large / small)} times {side} than the observed"
    if not are_stated and large >= _ABSURD * small:
        raise FieldcastError(f"{finding}: their units probably differ, as m and mm do. ", _ADVICE)
    return forecasts, wanted or own, [Message(f"{finding}. Is a unit wrong? ", _ADVICE)]
