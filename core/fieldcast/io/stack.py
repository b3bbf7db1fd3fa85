"""What every reader hands back: a stack of records that are read only on demand."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from fieldcast.data.elements import UNKNOWN, Element
from fieldcast.data.intervals import Reduction, Stamp
from fieldcast.data.levels import Level
from fieldcast.data.statement import Statement
from fieldcast.data.times import Period
from fieldcast.geo.distance import wrap_longitude
from fieldcast.geo.sites import Sites
from fieldcast.support.arrays import Array

#: Values of shape (record, member, place) in double precision, from the records' positions.
Read = Callable[[Array], Array]

NO_TIME = np.datetime64("NaT", "s")
ABSENT = -1
_SAMPLE_VALUES, _SAMPLE_STRETCHES = 4_000_000, 16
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
class Rasters:
    """The grids of a model that changed its own, end to end. A record has values on one."""

    grids: tuple[Raster, ...]

    def __len__(self) -> int:
        return sum(map(len, self.grids))


Places = Sites | Raster | Rasters


@dataclass(frozen=True, eq=False)
class Stack:
    """One variable. Each record is one run's values for one valid time, at every place.

    `read` is built from module-level functions, so that it can be sent to a worker.
    """

    read: Read
    valid: Array
    issued: Array
    #: The seconds that each record covers, ending at `valid`; 0 for a moment, or if not known.
    span: Array
    places: Places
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
    #: Whom the file asks to be named.
    credit: str = ""
    #: The variable's name in the file, where `name` spells it out.
    short_name: str = ""
    #: How values are reduced over their intervals, if the file or its provider says so.
    reduction: Reduction | None = None
    #: Where the file's own times lie in their intervals, if that is stated or customary.
    stamp: Stamp | None = None
    #: The centre or model that the file names. Stacks that differ in it are never mixed.
    system: str = ""
    #: What else tells apart two forecasts for one time: the model's version, and the kind of run.
    version: str = ""
    kind: str = ""
    #: One system for each member, once several have been joined.
    systems: tuple[str, ...] | None = None
    element: Element = UNKNOWN
    level: Level = field(default_factory=Level)
    #: Whether a wind component runs along the grid's axes, rather than east or north.
    along_grid: bool = False
    #: Who documents the seconds that each record covers, where the file does not state them.
    documented: tuple[str, int] | None = None
    #: Which rule gave the records their intervals, in words.
    why: str = ""
    #: What those of its members state that are no ensemble. Each is then a coordinate.
    statements: tuple[Statement, ...] = ()

    def __len__(self) -> int:
        return len(self.valid)

    @property
    def record_size(self) -> int:
        return len(self.members) * len(self.places)

    @property
    def names(self) -> str:
        return f"{self.name} {self.standard_name} {self.short_name}"

    @property
    def has_runs(self) -> bool:
        return not np.isnat(self.issued).any()

    @property
    def starts(self) -> Array:
        return self.valid - self.span.astype("m8[s]")

    @property
    def records(self) -> pd.MultiIndex:
        """The valid time and the run of each record, to look one stack's up in another."""
        return pd.MultiIndex.from_arrays([seconds(self.valid), seconds(self.issued)])

    def sample(self) -> Array:
        """All records if they are few, and otherwise an even spread of short stretches.

        In a file that is ordered by station, each stretch costs a pass over the whole of it.
        """
        most = max(1, _SAMPLE_VALUES // self.record_size)
        if len(self) <= most:
            return self.read(np.arange(len(self)))
        length = -(-most // _SAMPLE_STRETCHES)
        starts = np.linspace(0, len(self) - length, most // length).round().astype(int)
        return self.read(np.unique(starts[:, None] + np.arange(length)))

    def take(self, rows: Array) -> "Stack":
        """The records at some positions; an `ABSENT` one is all NaN."""
        shape = len(self.members), len(self.places)
        own = replace(self, valid=self.valid[rows], issued=self.issued[rows], span=self.span[rows])
        return replace(own, read=partial(_taken, self.read, rows, shape))

    def scaled(self, factors: Array) -> "Stack":
        """Each record times a factor of its own."""
        return replace(self, read=partial(_scaled, self.read, factors))

    def mapped(self, function: Callable[[Array], Array]) -> "Stack":
        return replace(self, read=partial(_mapped, self.read, function))

    def at(self, positions: Array, places: Places) -> "Stack":
        """The values at some of the places; an `ABSENT` one is NaN."""
        if np.array_equal(positions, np.arange(len(self.places))):
            return replace(self, places=places)
        return replace(self.mapped(partial(picked, positions)), places=places)


def seconds(times: Array) -> Array:
    return times.astype("datetime64[s]").astype(np.int64)


def _taken(read: Read, chosen: Array, shape: tuple[int, int], rows: Array) -> Array:
    wanted = chosen[rows]
    present = wanted != ABSENT
    if present.all():
        return read(wanted)
    values = np.full((len(rows), *shape), np.nan)
    if present.any():
        values[present] = read(wanted[present])
    return values


def _scaled(read: Read, factors: Array, rows: Array) -> Array:
    return read(rows) * factors[rows, None, None]


def _mapped(read: Read, function: Callable[[Array], Array], rows: Array) -> Array:
    return function(read(rows))


def picked(positions: Array, values: Array) -> Array:
    """The values at some positions along their last axis; an `ABSENT` one is NaN."""
    chosen = values.take(positions, axis=-1)
    chosen[..., positions == ABSENT] = np.nan
    return chosen


class Role(Enum):
    FORECAST = auto()
    OBSERVATION = auto()
    #: One value for each time and place, with nothing to say whether it was forecast or observed.
    EITHER = auto()
    #: A list of stations, without values.
    POSITIONS = auto()
    #: A further variable of the forecasts, which the user has named.
    PREDICTOR = auto()


@dataclass(frozen=True)
class Offer:
    """A variable that a file holds. It is only looked into if it is chosen."""

    variable: str
    role: Role
    source: str
    #: Makes the stack, given whether it is to be the observations.
    build: Callable[[bool], Stack] = field(repr=False)
    level: Level = field(default_factory=Level)
    reduction: Reduction | None = None
    #: Whether it is worked out from an ensemble, as a probability or a mean is.
    derived: bool = False
    #: What the file or its provider calls it in words.
    title: str = ""
