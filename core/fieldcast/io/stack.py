"""What every reader hands back: a stack of records that are read only on demand."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import partial

import numpy as np
import xarray as xr

from fieldcast.data.times import Period
from fieldcast.geo.distance import wrap_longitude
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array

#: Values of shape (record, member, place) in double precision, from the records' positions.
Read = Callable[[Array], Array]
#: A new record as a weighted sum of old ones: (position, weight).
Terms = Sequence[tuple[int, float]]

NO_TIME = np.datetime64("NaT", "s")
ABSENT = -1
_SAMPLE_VALUES = 4_000_000
_SAME_DEGREES = 1e-4  # coarser than single precision


@dataclass(frozen=True, eq=False)
class Raster:
    """A grid as its file lays it out. It may lack positions, or native `y` and `x` axes."""

    shape: tuple[int, int]
    lon: Array | None = None
    lat: Array | None = None
    y: xr.Variable | None = None
    x: xr.Variable | None = None
    elevation: Array | None = None

    def __len__(self) -> int:
        return self.shape[0] * self.shape[1]

    def same_as(self, other: object) -> bool:
        if other is self:
            return True
        if not isinstance(other, Raster) or other.shape != self.shape:
            return False
        if self.lon is None or self.lat is None or other.lon is None or other.lat is None:
            return self.lon is other.lon
        apart = np.abs(wrap_longitude(self.lon - other.lon)) + np.abs(self.lat - other.lat)
        return not (apart > _SAME_DEGREES).any()


@dataclass(frozen=True, eq=False)
class Stack:
    """One variable. Each record is one run's values for one valid time, at every place.

    `read` is built from module-level functions, so that it can be sent to a worker.
    """

    read: Read
    valid: Array
    issued: Array
    #: The seconds over which each record is a total; 0 where it is not one, or not known.
    span: Array
    places: Sites | Raster
    source: str
    members: tuple[str, ...] = ("",)
    #: One label for each member, if the file says which are exchangeable.
    groups: tuple[str, ...] | None = None
    name: str = ""
    standard_name: str = ""
    units: str = ""
    period: Period | None = None
    bounds: tuple[float, float] | None = None
    simulated: bool = False

    def __len__(self) -> int:
        return len(self.valid)

    @property
    def record_size(self) -> int:
        return len(self.members) * len(self.places)

    def sample(self) -> Array:
        """All records if they are few, and otherwise an even spread of them."""
        most = min(len(self), max(1, _SAMPLE_VALUES // self.record_size))
        return self.read(np.linspace(0, len(self) - 1, most).round().astype(int))

    def take(self, rows: Array) -> "Stack":
        """The records at some positions; an `ABSENT` one is all NaN."""
        shape = len(self.members), len(self.places)
        return replace(self._timed_as(rows), read=partial(_taken, self.read, rows, shape))

    def summed(self, records: Sequence[Terms]) -> "Stack":
        """Weighted sums of records, each with the times of its first term."""
        first = np.array([terms[0][0] for terms in records], dtype=int)
        return replace(self._timed_as(first), read=partial(_summed, self.read, records))

    def mapped(self, function: Callable[[Array], Array]) -> "Stack":
        return replace(self, read=partial(_mapped, self.read, function))

    def at(self, positions: Array, places: Sites | Raster) -> "Stack":
        """The values at some of the places; an `ABSENT` one is NaN."""
        return replace(self.mapped(partial(_picked, positions)), places=places)

    def _timed_as(self, rows: Array) -> "Stack":
        return replace(self, valid=self.valid[rows], issued=self.issued[rows], span=self.span[rows])


def _taken(read: Read, chosen: Array, shape: tuple[int, int], rows: Array) -> Array:
    wanted = chosen[rows]
    present = wanted != ABSENT
    if present.all():
        return read(wanted)
    values = np.full((len(rows), *shape), np.nan)
    if present.any():
        values[present] = read(wanted[present])
    return values


def _summed(read: Read, records: Sequence[Terms], rows: Array) -> Array:
    def total(terms: Terms) -> Array:
        positions, weights = np.transpose(terms)
        return (read(positions.astype(int)) * weights[:, None, None]).sum(axis=0)

    return np.stack([total(records[row]) for row in rows])


def _mapped(read: Read, function: Callable[[Array], Array], rows: Array) -> Array:
    return function(read(rows))


def _picked(positions: Array, values: Array) -> Array:
    picked = values[..., positions]
    picked[..., positions == ABSENT] = np.nan
    return picked


class Role(Enum):
    FORECAST = auto()
    OBSERVATION = auto()
    #: One value for each time and place, with nothing to say whether it was forecast or observed.
    EITHER = auto()
    #: A list of stations, without values.
    POSITIONS = auto()


@dataclass(frozen=True)
class Offer:
    """A variable that a file holds. It is only looked into if it is chosen."""

    variable: str
    role: Role
    source: str
    build: Callable[[], Stack] = field(repr=False)
    level: str = ""
