"""Units as files spell them, and conversion between them."""

import re
from dataclasses import dataclass, replace
from typing import Any

from fieldcast.data.archive import Archive
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option


@dataclass(frozen=True)
class _Unit:
    """A value in this unit is `value * scale + offset` in the base unit of its kind."""

    name: str
    kind: str
    spellings: str
    scale: float = 1
    offset: float = 0


GRAVITY = 9.80665
_FACTOR = re.compile(
    r"(?i)\s*(?:(tenths?)(?: of(?: an?)?)?|(?:1/(10+))|(0[.,]0*1|1e-\d))\s*\*?\s*(\D.*)"
)

# A kilogram of water on a square metre is a millimetre deep, so rain is a length. So is
# geopotential, as the height that it stands for.
_UNITS = (
    _Unit("K", "temperature", "kelvin kelvins degk kelvinscale degkelvin", offset=-273.15),
    _Unit("degC", "temperature", "c oc celsius degcelsius centigrade celsiusscale"),
    _Unit("degF", "temperature", "f of fahrenheit degfahrenheit fahrenheitscale", 5 / 9, -160 / 9),
    _Unit("m s-1", "speed", "m/s mps m/sec meter/second meters/second metres/second"),
    _Unit("km/h", "speed", "kmh-1 kmh kph km/hr", 1 / 3.6),
    _Unit("kt", "speed", "kn kts knot knots", 1852 / 3600),
    _Unit("mph", "speed", "mi/h miles/hour", 0.44704),
    _Unit("mm", "length", "kgm-2 kg/m2 l/m2 millimeter millimeters millimetre millimetres"),
    _Unit("cm", "length", "", 10),
    _Unit("m", "length", "meter meters metre metres mofwaterequivalent gpm", 1000),
    _Unit("dam", "length", "gpdm gpdam", 10_000),
    _Unit("m2 s-2", "length", "m2/s2", 1000 / GRAVITY),
    _Unit("km", "length", "kilometer kilometers kilometre kilometres", 1e6),
    _Unit("in", "length", "inch inches", 25.4),
    _Unit("ft", "length", "foot feet", 304.8),
    _Unit("mm h-1", "rain rate", "mm/h mm/hr mmhr-1 mm/hour kgm-2h-1"),
    _Unit("mm/day", "rain rate", "mmday-1 mmd-1 mm/d kgm-2day-1 kgm-2d-1", 1 / 24),
    _Unit("m/day", "rain rate", "mday-1 md-1", 1000 / 24),
    _Unit("in/h", "rain rate", "in/hr inh-1", 25.4),
    _Unit("kg m-2 s-1", "rain rate", "kg/m2/s mm/s mms-1 kg/m2s", 3600),
    _Unit("Pa", "pressure", "pascal pascals"),
    _Unit("hPa", "pressure", "mb mbar millibar millibars hectopascal", 100),
    _Unit("kPa", "pressure", "", 1000),
    _Unit("%", "fraction", "percent pct", 0.01),
    _Unit("1", "fraction", "fraction (0-1)"),
)


def _squeezed(text: str) -> str:
    text = text.lower().translate(str.maketrans({"²": "2", "¹": "1", "⁻": "-", "℃": "c"}))
    text = re.sub(r"degrees?|\\circ|[°º]", "deg", text).replace("_per_", "/").replace(" per ", "/")
    return re.sub(r"[\s_*^${}.·]", "", text)


_BY_SPELLING = {
    spelling: unit
    for unit in _UNITS
    for spelling in (_squeezed(unit.name), *unit.spellings.split())
}


def split_factor(units: str) -> tuple[float, str]:
    """'0.1 degC' or 'tenths of degC' as (0.1, 'degC')."""
    match = _FACTOR.fullmatch(units)
    if match is None or kind_of(match[4]) is None:
        return 1, units
    if match[3]:
        return float(match[3].replace(",", ".")), match[4]
    return 1 / int(match[2] or 10), match[4]


def canonical(units: str) -> str:
    """One spelling for each known unit, such as 'degC'; other text stays as it is."""
    unit = _BY_SPELLING.get(_squeezed(units))
    return unit.name if unit else units.strip()


def kind_of(units: str) -> str | None:
    """What a unit measures, such as 'temperature' or 'speed'; `None` for an unknown one."""
    unit = _BY_SPELLING.get(_squeezed(units))
    return unit.kind if unit else None


def convert(values: Any, source: str, target: str, *, difference: bool = False) -> Any:
    """Numbers or arrays in other units. A `difference`, such as an anomaly, is only rescaled."""
    if _squeezed(canonical(source)) == _squeezed(canonical(target)):
        return values
    old, new = _BY_SPELLING.get(_squeezed(source)), _BY_SPELLING.get(_squeezed(target))
    if old is None or new is None or old.kind != new.kind:
        raise FieldcastError(
            f"Cannot convert '{source}' to '{target}'. Check that forecasts and observations "
            "are of the same variable, or state the units with ",
            Option("units"),
            " and ",
            Option("obs_units"),
            ".",
        )
    shift = 0 if difference else (old.offset - new.offset) / new.scale
    return values * (old.scale / new.scale) + shift


def for_display(archive: Archive) -> Archive:
    """The archive with temperatures in °C. Anything else is returned as it is.

    Parameters
    ----------
    archive : Archive
        The forecasts and observations.

    Returns
    -------
    Archive
        As the dashboard shows it.

    Examples
    --------
    >>> _ = fc.write_examples(".")
    >>> fc.for_display(fc.load("forecast.nc", lead="24h")).quantity.units
    'degC'
    """
    quantity = archive.quantity
    if not quantity.is_temperature or quantity.units == "degC":
        return archive

    def celsius(values: Any, *, difference: bool = False) -> Any:
        # Without the noise of the subtraction, 273.25 K is equal to a threshold of 0.1 °C.
        converted = convert(values, quantity.units, "degC", difference=difference)
        return converted.round(10) if hasattr(converted, "round") else round(converted, 10)

    forecast, observation = archive.dataset["forecast"], archive.dataset["observation"]
    bounds = {"lower": celsius(quantity.lower), "upper": celsius(quantity.upper)}
    return replace(
        archive,
        dataset=archive.dataset.assign(
            forecast=celsius(forecast, difference=archive.forecast_is_anomaly),
            observation=celsius(observation),
        ),
        quantity=replace(quantity, units="degC", **bounds),
        model_grid=archive.model_grid and for_display(archive.model_grid),
    )
