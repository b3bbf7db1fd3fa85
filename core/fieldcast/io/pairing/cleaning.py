"""Values as a file holds them, made plain: fill values missing, and the units stated in full."""

from dataclasses import replace
from functools import partial

import numpy as np

from fieldcast.data import units
from fieldcast.data.elements import Element
from fieldcast.io.options import Reading
from fieldcast.io.pairing.stating import stated as as_stated
from fieldcast.io.quantities import identified, is_precipitation, resembling
from fieldcast.io.stack import Stack
from fieldcast.support.arrays import Array
from fieldcast.support.messages import count, listing

_ALWAYS_FILL = (-999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999, -999999, -32767, -32768)
# These can also be real, so they count as missing only when far from every other value.
_PERHAPS_FILL = (-99, -99.9, -99.99, 999, 999.9, 9999, 9999.9, 99999, 32767)
_HUGE = 1e19
_RAIN_NOISE_MM, _LARGEST_DIP_MM = 0.01, 1
_LARGEST_DIP = 0.01  # of a typical large value, for amounts that are no depth
_MM_PER_DAY = {"m s-1": 1000 * 86400, "m/day": 1000}
_NO_OKTAS = (-1, 9)  # the sky could not be seen


def cleaned(stack: Stack, reading: Reading, *, observed: bool, like: Element) -> Stack:
    """Missing values are recognised first, since scaling would disguise them."""
    stated = reading.use("obs_units" if observed else "units")
    if stated and stack.units and units.canonical(stated) != units.canonical(stack.units):
        reading.warn(
            f"'{stack.source}' states the units '{stack.units}'; it is read as '{stated}' instead."
        )
    stack = identified(resembling(stack, like), stated or stack.units, reading)
    factor, unit = units.split_factor(stated or stack.units, any_factor=bool(stated))
    stack = _without_fill_values(replace(stack, units=units.canonical(unit)), reading)
    stack = stack if observed else as_stated(stack, reading)
    if stack.units in _MM_PER_DAY and is_precipitation(stack):
        factor, stack = factor * _MM_PER_DAY[stack.units], replace(stack, units="mm/day")
    return stack if factor == 1 else stack.mapped(partial(np.multiply, factor))


def without_negative_flags(observations: Stack, reading: Reading) -> Stack:
    """Observed rain is negative only where it marks a gap, such as a radar's lack of coverage."""
    is_length = units.kind_of(observations.units) == "length"
    noise = units.convert(_RAIN_NOISE_MM, "mm", observations.units) if is_length else 0
    sample = observations.sample()
    if len(found := sample[sample < -noise]):
        spelled = listing((f"{value:g}" for value in np.unique(found)), 4)
        reading.warn(f"In '{observations.source}', negative rain ({spelled}) is read as missing.")
    return observations.mapped(partial(_missing_below, noise))


def without_dips(stack: Stack) -> Stack:
    """Packing makes a total dip slightly now and then; a large fall is a gauge that was reset."""
    dip: float = _LARGEST_DIP_MM
    if units.kind_of(stack.units) == "length":
        dip = units.convert(_LARGEST_DIP_MM, "mm", stack.units)
    elif not is_precipitation(stack):
        dip = _LARGEST_DIP * np.nanmax(stack.sample(), initial=0)
    return stack.mapped(partial(_missing_below, dip))


def _missing_below(noise: float, values: Array) -> Array:
    return np.where(values < -noise, np.nan, np.maximum(values, 0.0))


def _without_fill_values(stack: Stack, reading: Reading) -> Stack:
    sample = _single(stack.sample()) if len(stack) else np.array([])
    stated = reading.options.missing_values
    fills = np.array([*_ALWAYS_FILL, *stated, *_NO_OKTAS * (stack.units == "okta")], np.float32)
    suspect = np.isin(sample, np.array(_PERHAPS_FILL, np.float32))
    if stack.element.capped_from and stack.units in ("m", ""):
        suspect &= sample != 9999  # at airports, 10 km or more
    rest = sample[~suspect & ~np.isin(sample, fills) & (np.abs(sample) < _HUGE)]
    if suspect.any() and len(rest):
        reach = max(np.ptp(rest), 40)
        odd = np.unique(sample[suspect])
        fills = np.append(fills, odd[(odd < rest.min() - reach) | (odd > rest.max() + reach)])
    if len(found := sample[np.isin(sample, fills) | (np.abs(sample) >= _HUGE)]):
        share = "" if len(sample) == len(stack) else "at least "
        spelled = listing((f"{value:g}" for value in np.unique(found)), 4)
        reading.warn(
            f"In '{stack.source}', {spelled} is read as missing "
            f"({share}{count(len(found), 'value')})."
        )
    return stack.mapped(partial(_masked, fills))


def _masked(fills: Array, values: Array) -> Array:
    low, high = _single(
        np.array([f.reduce(values, None, initial=np.nan) for f in (np.fmin, np.fmax)])
    )
    if max(-low, high) < _HUGE and not ((low <= fills) & (fills <= high)).any():
        return values
    single = _single(values)
    values[np.isin(single, fills) | (np.abs(single) >= _HUGE)] = np.nan
    return values


def _single(values: Array) -> Array:
    """In single precision, a fill value is the same however the file stored it."""
    with np.errstate(over="ignore"):
        return values.astype(np.float32)
