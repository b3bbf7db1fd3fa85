"""What is being forecast."""

from dataclasses import dataclass, field

import numpy as np

from fieldcast.data.elements import ELEMENTS, UNKNOWN, Element, element_named, names_difference
from fieldcast.data.levels import Level
from fieldcast.data.units import canonical, convert, kind_of

#: °C. A threshold up to this is taken to be about cold, and a higher one about heat.
_COLD = 10
_SYMBOLS = {
    "degC": "°C",
    "degF": "°F",
    "m s-1": "m/s",
    "mm h-1": "mm/h",
    "1": "",
    "m2 s-2": "m²/s²",
    "W m-2": "W/m²",
    "J m-2": "J/m²",
    "J cm-2": "J/cm²",
    "kJ m-2": "kJ/m²",
    "MJ m-2": "MJ/m²",
    "m3 s-1": "m³/s",
    "ft3 s-1": "ft³/s",
    "l s-1": "l/s",
}


@dataclass(frozen=True)
class Quantity:
    """A variable's name for people, its CF units, and the values it cannot go beyond."""

    name: str = "value"
    units: str = ""
    lower: float = -np.inf
    upper: float = np.inf
    level: Level = field(default_factory=Level)
    #: Its row in `ELEMENTS`, if a reader has found that from more than its name.
    element_name: str = field(default="", compare=False)

    @property
    def element(self) -> Element:
        if self.element_name:
            return ELEMENTS.get(self.element_name, UNKNOWN)
        return element_named(self.name, kind_of(self.units))

    @property
    def harm(self) -> int:
        """For an amount: 1 if much of it is the extreme, −1 if little is, and otherwise 0."""
        if self.lower != 0:
            return 0
        return {"upper": 1, "lower": -1, "both": int(self.element is UNKNOWN)}[self.element.tail]

    def is_like(self, other: "Quantity") -> bool:
        """Whether nothing says that they are different things, or in different units."""
        elements = self.element, other.element
        units = {canonical(one.units) for one in (self, other) if one.units}
        differ = len(units) > 1 or len({one.level for one in (self, other) if one.level.unit}) > 1
        return not differ and (UNKNOWN in elements or elements[0].resembles(elements[1]))

    @property
    def described(self) -> str:
        """Such as 'temperature at 850 hPa in K'."""
        where = f" at {self.level}" if self.level.unit and self.level.label not in self.name else ""
        return f"{self.name}{where}" + (f" in {self.symbol or 'fractions'}" if self.units else "")

    @property
    def is_temperature(self) -> bool:
        return self.units in ("K", "degC", "degF")

    @property
    def symbol(self) -> str:
        """The units as people write them."""
        return _SYMBOLS.get(self.units, self.units)

    def harms_above(self, threshold: float) -> bool:
        """Whether someone who names this threshold is likely to fear the values above it."""
        if names_difference(self.name):
            return threshold >= 0
        if self.is_temperature:
            return round(float(convert(threshold, self.units, "degC")), 6) > _COLD
        return self.element.tail != "lower"

    def amount(self, value: float, layout: str = "g") -> str:
        """A number with its units, such as '0 °C'."""
        return f"{value:{layout}} {self.symbol}".strip()

    def label(self, what: str | None = None, *, squared: bool = False) -> str:
        """An axis title such as 'Temperature (°C)', or `what` in this quantity's units."""
        text = what or self.name[:1].upper() + self.name[1:]
        if not self.symbol:
            return text
        squared_symbol = f"({self.symbol})²" if "/" in self.symbol else f"{self.symbol}²"
        return f"{text} ({squared_symbol if squared else self.symbol})"
