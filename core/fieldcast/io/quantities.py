"""What a variable is: its name for people, its units, and its physical bounds."""

import re

import numpy as np

from fieldcast.data import units as unit_table
from fieldcast.data.quantity import Quantity
from fieldcast.io import names
from fieldcast.io.options import Reading
from fieldcast.io.stack import Stack
from fieldcast.support.arrays import Array
from fieldcast.support.messages import Option

_RAIN = re.compile(r"precip|rain|snowfall|\b(tp|pr|rr\d*|prcp|apcp|pcp\d*|acc ?pcp\w*|tot prec)\b")
_SPEED = re.compile(
    r"wind ?speed|gust|\b(wind|ws\d*m?|wspd|ff\d*|si10|10si|s10m|sfcwind|\w*wsp\d*)\b"
)
_COMPONENT = re.compile(r"component|eastward|northward|direction|\b[uvxy] wind|\bwind [uv]\b")
_PERCENTAGE = re.compile(r"relative humidity|cloud (cover|area)|\b(rh\w*|tcc)\b")
_SPELLED_OUT = {
    "t": "temperature",
    "temp": "temperature",
    "t2": "2 m temperature",
    "t2m": "2 m temperature",
    "tas": "2 m temperature",
    "sst": "sea surface temperature",
    "tp": "precipitation",
}
_BY_KIND = {"temperature": "temperature", "speed": "wind speed", "pressure": "pressure"}
_SHARE_OF_ZEROS = 0.01


def is_rain(text: str, units: str = "") -> bool:
    """Whether names and units are those of an amount of rain, as opposed to a rate."""
    return _is_precipitation(text) and unit_table.kind_of(units) in ("length", None)


def _is_precipitation(text: str) -> bool:
    return bool(_RAIN.search(_spaced(text).replace("terrain", "")))


def _spaced(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text.lower())


def describe(
    forecast: Stack, observed: Stack | None, units: str, sample: Array, reading: Reading
) -> Quantity:
    """The quantity, from the variables' names, or failing that from a `sample` of observations."""
    stacks = [forecast] if observed is None else [forecast, observed]
    stated = [stack.name or stack.standard_name.replace("_", " ") for stack in stacks]
    name = next(filter(None, stated), _BY_KIND.get(unit_table.kind_of(units) or "", "value"))
    text = _spaced(" ".join([name, *stated, *(stack.standard_name for stack in stacks)]))
    lower, upper = -np.inf, np.inf
    if forecast.bounds is not None:
        lower, upper = forecast.bounds
    elif reading.options.anomaly or "anomal" in text or _COMPONENT.search(text):
        pass
    elif _is_precipitation(text) or _SPEED.search(text):
        lower = 0
    elif _PERCENTAGE.search(text) and units == "%":
        lower, upper = 0, 100
    elif (
        unit_table.kind_of(units) != "temperature" and "temp" not in text and _stops_at_zero(sample)
    ):
        lower = 0
        reading.warn(
            "Many observations are zero and none is negative, so the variable is taken to be "
            "bounded at zero, like wind speed or rain. Name it with ",
            Option("variable"),
            " and ",
            Option("units"),
            ".",
        )
    return Quantity(_SPELLED_OUT.get(names.plain(name), name), units, lower, upper)


def _stops_at_zero(sample: Array) -> bool:
    values = sample[np.isfinite(sample)]
    zeros = np.count_nonzero(values == 0)
    return bool(zeros >= max(3, _SHARE_OF_ZEROS * len(values)) and not (values < 0).any())
