"""One ensemble forecast, as a method is allowed to see it: without its observation."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from fieldcast.data.intervals import Interval
from fieldcast.data.quantity import Quantity
from fieldcast.data.statement import Statement
from fieldcast.data.units import are_kelvin_apart
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array, digest, finite_mean, stream
from fieldcast.support.errors import FieldcastError

_TELLING_VALUES = 256


@dataclass(frozen=True)
class Subject:
    """What a model was fitted to: the quantity, its interval, and the mean of some forecasts."""

    quantity: Quantity
    interval: Interval
    mean: float

    def check(self, case: "Case") -> None:
        """Refuse a case of another variable, level, unit or interval."""
        own, other = self.quantity, case.quantity
        if not own.is_like(other):
            raise FieldcastError(
                f"This model was fitted to {own.described}, and cannot forecast "
                f"{other.described}. Fit it to that, or read both in the same units."
            )
        if self.interval.length and case.interval.length not in ("", self.interval.length):
            raise FieldcastError(
                f"This model was fitted to {self.interval}, and cannot forecast {case.interval}."
            )
        # Arithmetic in xarray keeps the old label.
        if own.is_temperature and are_kelvin_apart(self.mean, mean := finite_mean(case.forecast)):
            raise FieldcastError(
                f"This model was fitted to values round {own.amount(self.mean, '.0f')}, but these "
                f"lie round {mean:.0f}: one is in kelvin, whatever its label says."
            )


@dataclass(frozen=True, eq=False)
class Case:
    """The `forecast` of shape (member, site) for one valid time. Missing members are NaN.

    Parameters
    ----------
    time, issued : datetime64
        The valid time and the issue time.
    forecast : array
        The members at the sites.
    sites, members, quantity, interval
        As in the archive.

    Examples
    --------
    >>> archive = fc.load("pacific-northwest")
    >>> len(archive.at("2004-02-16").forecast)
    8
    """

    time: np.datetime64
    issued: np.datetime64
    forecast: Array
    sites: Sites
    members: tuple[str, ...]
    quantity: Quantity
    interval: Interval = field(default_factory=Interval)
    #: For each site, further values by name: predictors, and the numbers of the `statements`.
    beside: Mapping[str, Array] = field(default_factory=dict)
    statements: tuple[Statement, ...] = ()

    @property
    def statement(self) -> Statement | None:
        """What the forecast states, if it is one system's and no ensemble."""
        return next((one for one in self.statements if one.members == self.members), None)

    @cached_property
    def identity(self) -> str:
        """What keys its random numbers: the variable, the run, the place and the values' order.

        So unrelated data draws apart, while other units or a longer archive draw the same.
        """
        values = self.forecast.flat[:: self.forecast.size // _TELLING_VALUES + 1]
        place = np.round([*self.sites.lon[:1], *self.sites.lat[:1]], 2) + 0.0
        times = np.array([self.issued, self.time], "datetime64[s]")
        return digest(self.quantity.name, times, place, values[1:] > values[:-1])

    def take(self, index: Array) -> "Case":
        """The same forecast at the sites picked by positions or by a mask."""
        beside = {name: values[index] for name, values in self.beside.items()}
        forecast, sites = self.forecast[:, index], self.sites.take(index)
        part = replace(self, forecast=forecast, sites=sites, beside=beside)
        vars(part)["identity"] = self.identity  # so that a region can draw its part of a field
        return part

    def keyed(self, rng: np.random.Generator) -> np.random.Generator:
        """Random numbers that depend on the next of `rng`, and on this case."""
        return stream(int(rng.integers(2**63)), self.identity)

    def of_members(self, names: tuple[str, ...]) -> "Case":
        """The forecast of these members alone."""
        if absent := [name for name in names if name not in self.members]:
            raise FieldcastError(f"The forecast lacks the member '{absent[0]}'.")
        positions = [self.members.index(name) for name in names]
        return replace(self, forecast=self.forecast[positions], members=names)
