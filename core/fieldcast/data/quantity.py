"""What is being forecast."""

from dataclasses import dataclass

import numpy as np

_SYMBOLS = {"degC": "°C", "degF": "°F", "m s-1": "m/s", "mm h-1": "mm/h", "1": ""}


@dataclass(frozen=True)
class Quantity:
    """A variable's name for people, its CF units, and the values it cannot go beyond."""

    name: str = "value"
    units: str = ""
    lower: float = -np.inf
    upper: float = np.inf

    @property
    def is_temperature(self) -> bool:
        return self.units in ("K", "degC", "degF")

    @property
    def symbol(self) -> str:
        """The units as people write them."""
        return _SYMBOLS.get(self.units, self.units)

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
