"""What a variable is: its name for people, its units, and its physical bounds."""

import re

import numpy as np

from fieldcast.data import units as unit_table
from fieldcast.data.intervals import Reduction
from fieldcast.data.quantity import Quantity
from fieldcast.io import names
from fieldcast.io.options import Reading
from fieldcast.io.stack import Stack
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option

_RAIN = re.compile(
    r"precip(?!itable)|(?<!ter)rain|snowfall"
    r"|\b(tp|pr|rr\d*|prcp|apcp|pcp\d*|acc ?pcp\w*|tot prec|t?prate|prec|ppt)\b"
)
_NOT_AN_AMOUNT = re.compile(r"rate|intensity|flux|probability|type|anomal")
_EXTREME = (
    r"\b(t(as|emp)?{0}|t{1}|m{1}2t\d*|{0}(imum)? ?(air |2 ?m )?t(emp\w*)?|temp\w*( 2 ?m)? {0})\b"
)
_EXTREMES: dict[Reduction, re.Pattern[str]] = {
    "max": re.compile(_EXTREME.format("max", "x")),
    "min": re.compile(_EXTREME.format("min", "n")),
}
_DIRECTION = re.compile(
    r"\bdirection\b|winddir|\b(wind dir|wdir\d*|\d+wdir|drct|mwd|dd|wd(10m?)?)\b"
)
#: Variables that share their units, so that only their names show a mix-up. The first match counts.
_LOOKALIKES = {
    "dew point": re.compile(r"dew ?p|\b(d2m|2d|td(2m?)?|dwp[tfc]|dew)\b"),
    "sea temperature": re.compile(r"sea surface temp|\bsst\b"),
    "maximum temperature": _EXTREMES["max"],
    "minimum temperature": _EXTREMES["min"],
    "air temperature": re.compile(r"temperature|\b(t2m?|2t|tas)\b"),
    "gusts": re.compile(r"gust|\b(fg10|10fg)\b"),
    "mean wind": re.compile(r"wind ?speed"),
}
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


def names_precipitation(text: str) -> bool:
    return bool(_RAIN.search(_spaced(text)))


def _words_of(stack: Stack) -> str:
    return _spaced(f"{stack.name} {stack.standard_name} {stack.short_name}")


def is_precipitation(stack: Stack) -> bool:
    """Whether it is an amount or a rate of rain or snow. Millimetres of nothing named are rain."""
    kind = unit_table.kind_of(stack.units)
    if kind == "rain rate" or (stack.units == "mm" and not stack.name):
        return True
    return names_precipitation(_words_of(stack)) and kind in ("length", None)


def reduction_named(text: str, units: str) -> Reduction | None:
    """The reduction that a name implies: that of an amount of rain, a maximum or a minimum."""
    text, kind = _spaced(text), unit_table.kind_of(unit_table.split_factor(units)[1])
    if names_precipitation(text) and (
        kind == "length" or (kind is None and not _NOT_AN_AMOUNT.search(text))
    ):
        return "sum"
    return next((name for name, pattern in _EXTREMES.items() if pattern.search(text)), None)


def reduction_of(stack: Stack) -> Reduction | None:
    """What the file states, or else what the name implies. An amount of rain is always a sum."""
    text = f"rain {_words_of(stack)}" if is_precipitation(stack) else _words_of(stack)
    named = reduction_named(text, stack.units)
    if named == "sum" and stack.reduction not in ("min", "max"):
        return named
    return stack.reduction or named


def check_comparable(forecast: Stack, observed: Stack | None, reading: Reading) -> None:
    stacks = [forecast] if observed is None else [forecast, observed]
    for stack in stacks:
        in_degrees = unit_table.kind_of(stack.units) is None
        if in_degrees and (_DIRECTION.search(_words_of(stack)) or "true" in stack.units.lower()):
            raise FieldcastError(
                f"'{stack.name or stack.short_name}' in '{stack.source}' is a direction. "
                "Directions cannot be calibrated or scored here, since 350° lies next to 10°. "
                "Choose the wind's speed or one of its components with ",
                Option("variable"),
                ".",
            )
    kinds = [_lookalike(_words_of(stack)) for stack in stacks]
    # A maximum or minimum can be worked out from the air temperature.
    derivable = "air temperature" in kinds and any(kind.startswith("m") for kind in kinds)
    if all(kinds) and len(set(kinds)) > 1 and not derivable:
        reading.warn(
            f"Forecasts of {kinds[0]} are verified against observations of {kinds[1]}. If that is "
            "not meant, change ",
            Option("variable"),
            " or ",
            Option("obs_variable"),
            ".",
        )


def _lookalike(text: str) -> str:
    return next((kind for kind, pattern in _LOOKALIKES.items() if pattern.search(text)), "")


def _spaced(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text.lower())


def describe(
    forecast: Stack, observed: Stack | None, units: str, sample: Array, reading: Reading
) -> Quantity:
    """The quantity, from the variables' names, or failing that from a `sample` of observations."""
    stacks = [forecast] if observed is None else [forecast, observed]
    stated = [stack.name or stack.standard_name.replace("_", " ") for stack in stacks]
    kind = unit_table.kind_of(units) or ""
    name = next(filter(None, stated), _BY_KIND.get(kind, "value"))
    text = _spaced(" ".join([name, *stated, *(stack.standard_name for stack in stacks)]))
    lower, upper = -np.inf, np.inf
    if forecast.bounds is not None:
        lower, upper = forecast.bounds
    elif reading.options.anomaly or "anomal" in text or _COMPONENT.search(text):
        pass
    elif "probability" in text and units == "%":
        lower, upper = 0, 100
    elif names_precipitation(text) or _SPEED.search(text) or any(map(is_precipitation, stacks)):
        lower = 0
    elif _PERCENTAGE.search(text) and units == "%":
        lower, upper = 0, 100
    elif kind != "temperature" and "temp" not in text and _stops_at_zero(sample):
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


def is_rain_as_it_fell(stack: Stack, other: Stack) -> bool:
    """Whether it cannot be negative, going by its own name or that of what it is compared with."""
    if any("anomal" in _words_of(one) for one in (stack, other)):
        return False
    unnamed = not stack.name and unit_table.kind_of(stack.units) in (None, "length")
    return is_precipitation(stack) or (unnamed and is_precipitation(other))
