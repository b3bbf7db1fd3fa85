"""A table whose key columns are known, and the stacks that its other columns give."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
import pandas as pd

from fieldcast.data import units as unit_table
from fieldcast.data.elements import UNKNOWN, element_named
from fieldcast.data.levels import Level
from fieldcast.geo.sites import Sites
from fieldcast.io import limits, names, stations
from fieldcast.io.formats.providers.reports import Column, Provider
from fieldcast.io.formats.tables.cells import SourceTable
from fieldcast.io.formats.tables.columns import Values
from fieldcast.io.formats.tables.members import derived
from fieldcast.io.formats.tables.numbers import Numbers, holds_numbers
from fieldcast.io.formats.tables.times import RowTimes, has_time, row_times
from fieldcast.io.leads import issued_with_last
from fieldcast.io.names import PLACE_KEYS, Key, Keys
from fieldcast.io.options import NotUnderstood, Reading
from fieldcast.io.stack import Offer, Raster, Role, Stack
from fieldcast.io.stated_names import groups_in
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Option, count, listing

_HEIGHT = re.compile(r"[1-9]\d* ?(m|hPa)")  # in brackets, like a unit


@dataclass(frozen=True, eq=False)
class Sheet:
    table: SourceTable
    keys: Keys
    numbers: Numbers
    reading: Reading
    provider: Provider
    #: The cells before the provider's own way of writing numbers was undone.
    as_written: pd.DataFrame
    observation: str | None = None
    _times: dict[str, RowTimes] = field(default_factory=dict)

    def column(self, key: Key) -> pd.Series | None:
        return self.table.frame[self.keys[key][0]] if key in self.keys else None

    def texts(self, key: Key) -> Array:
        if (column := self.column(key)) is None:
            return np.full(len(self.table.frame), "", dtype=object)
        codes, distinct = pd.factorize(column)
        texts = pd.Series(names.labels(np.asarray(distinct)))
        texts = texts.str.replace(r"^'|(?<=\d)\.0$", "", regex=True)
        return np.append(texts.to_numpy(object), "")[codes]

    @cached_property
    def sites(self) -> tuple[Sites, Array]:
        """The sites, and each row's."""
        size = len(self.table.frame)
        lon, lat = (
            np.full(size, np.nan) if column is None else self.numbers.read_degrees(column)
            for column in map(self.column, (Key.LON, Key.LAT))
        )
        lost = (np.abs(lon) >= 999) | (np.abs(lat) >= 999)
        if lost.mean() > 0.5:
            raise NotUnderstood(
                f"The positions in '{self.table.source}' are not degrees. Convert them to "
                "longitude and latitude."
            )
        position = pd.DataFrame({"lon": lon, "lat": lat}).mask(pd.Series(lost), axis=0)
        ids = self.texts(Key.STATION if Key.STATION in self.keys else Key.NAME)
        # People often write a station's position on its first row only.
        position = position.fillna(position[ids != ""].groupby(ids[ids != ""]).transform("first"))
        elevation = np.full(size, np.nan)
        if (heights := self.column(Key.ELEVATION)) is not None:
            elevation = self.numbers.read(heights)
            elevation = np.where(stations.is_height(elevation), elevation, np.nan)
            if unit_table.canonical(names.split_units(str(heights.name))[1]) == "ft":
                elevation = unit_table.convert(elevation, "ft", "m")
        marks = self.column(Key.OCEAN)
        # In a column called 'type', a 1 does not mean 'yes'.
        typed = marks is None or (names.plain(str(marks.name)) == "type" and holds_numbers(marks))
        ocean = False if typed else stations.at_sea(self.texts(Key.OCEAN))
        lon, lat = position.to_numpy().T
        ground = {"elevation": elevation, "ocean": ocean}
        sites, site = stations.identify(ids, lon, lat, occasions=self._occasions, **ground)
        limits.SITES.check(len(sites))
        stations.tell_moves(sites, site, lon, lat, self.reading)
        return sites, site

    def _occasions(self) -> Array:
        """Equal for rows of one time and member. A list of stations may be their history."""
        columns = [name for key in self.keys.keys() - PLACE_KEYS for name in self.keys[key]]
        if not has_time(self.keys):
            return np.arange(len(self.table.frame))
        return self.table.frame.groupby(columns, dropna=False).ngroup().to_numpy()

    @cached_property
    def places(self) -> tuple[Sites | Raster, Array]:
        """The sites, or the grid that unnamed positions form."""
        sites, site = self.sites
        lat, row = np.unique(sites.lat, return_inverse=True)
        lon, column = np.unique(sites.lon, return_inverse=True)
        fill_a_grid = min(len(lat), len(lon)) >= 3 and len(lat) * len(lon) == len(sites)
        if not (stations.is_unnamed(sites) and fill_a_grid):
            return sites, site
        return Raster((len(lat), len(lon)), *np.meshgrid(lon, lat)), (row * len(lon) + column)[site]

    def _zone_option(self, observed: bool) -> str:
        return "obs_timezone" if observed and self.reading.options.obs_timezone else "timezone"

    def times(self, observed: bool) -> RowTimes:
        option = self._zone_option(observed)
        if option not in self._times:
            repeats = None
            if self.observation is not None and Key.LEAD in self.keys:
                values = self.numbers.read(self.table.frame[self.observation])
                repeats = pd.DataFrame({"site": self.sites[1], "observation": values})
            self._times[option] = row_times(self.table, self.keys, self.reading, repeats, option)
        return self._times[option]

    @cached_property
    def row_members(self) -> Array:
        """Each row's member in a long table, such as '3', 'GFS' or 'GEFS 3'."""
        model, member = self.texts(Key.MODEL), self.texts(Key.MEMBER)
        if (model == model[0]).all():
            return member
        return np.where(member == "", model, model + " " + member)

    def some_numbers(self, name: str) -> Array:
        """A column's values in a few thousand rows."""
        frame = self.table.frame
        return self.numbers.read(frame[name].iloc[:: 1 + len(frame) // 5000])

    def positions(self, _observed: bool) -> Stack:
        never = np.array([], "datetime64[s]")
        return Stack(np.asarray, never, never, never.astype(int), self.sites[0], self.table.source)

    def offers(self, values: Values) -> Iterator[Offer]:
        """One offer for each variable and level that the rows name."""
        parts = pd.DataFrame({"variable": self.texts(Key.VARIABLE), "level": self.texts(Key.LEVEL)})
        labels = pd.unique(self.row_members)
        observed = np.isin(self.row_members, [name for name in labels if names.is_observed(name)])
        summaries = self._summary_rows(values, [name for name in labels if name])
        role = values.role
        if role is Role.EITHER and self.keys.keys() & {Key.ISSUED, Key.LEAD, Key.MEMBER}:
            role = Role.FORECAST
        parts = parts.assign(observed=observed)[~np.isin(self.row_members, summaries)]
        for (variable, level, is_observed), part in parts.groupby(list(parts), sort=False):
            own = replace(values, role=Role.OBSERVATION if is_observed else role)
            name = variable or own.variable
            build = partial(self.stack, own, part.index.to_numpy(), name)
            unit = names.split_units(self.keys.get(Key.LEVEL, [""])[0])[1]
            title = " ".join(self.provider.columns.get(name, ())[:1])
            yield Offer(
                name, own.role, self.table.source, build, Level.of(level, unit), title=title
            )

    def _summary_rows(self, values: Values, labels: list[str]) -> list[str]:
        """In a long table, the labels of rows that are worked out from the members."""
        if any(len(group.names) == len(labels) for group in groups_in(labels)):
            return []  # together they state a distribution
        found = [name for name in labels if names.is_summary(name) and not names.numbered(name)]
        if (
            len(labels) > 2
            and values.role is not Role.OBSERVATION
            and not all(map(names.numbered, labels))
        ):
            columns = [
                n for key in self.keys.keys() - {Key.MEMBER, Key.MODEL} for n in self.keys[key]
            ]
            case = self.table.frame.groupby(columns or self.row_members, dropna=False).ngroup()
            numbers = pd.Series(self.numbers.read(self.table.frame[values.columns[0]]))
            wide = numbers.groupby([case.to_numpy(), self.row_members]).first().unstack()
            found += sorted(
                derived(wide.drop(columns=filter(names.is_observed, wide))) - set(found)
            )
        if found:
            self.reading.warn(f"These rows are not taken as members: {listing(found)}.")
        return found

    def stack(self, values: Values, rows: Array, variable: str, observed: bool) -> Stack:
        source, times = self.table.source, self.times(observed)
        dated = ~np.isnat((times.issued if np.isnat(times.valid).all() else times.valid)[rows])
        if dated.any() and not dated.all():
            undated = count((~dated).sum(), "row")
            self.reading.warn(f"{undated} of '{source}' without a time: left out.")
            rows = rows[dated]
        issued = self._issued(times.issued[rows], rows, values)
        stamps = np.stack([times.valid[rows], issued]).astype(np.int64)
        record = pd.DataFrame(stamps.T).groupby([0, 1]).ngroup().to_numpy()
        if not has_time(self.keys) and len(self.places[0]) == 1 and not self.row_members.any():
            record = np.arange(len(rows))  # one place's rows can differ only in their times
        first = np.unique(record, return_index=True)[1]
        numbers = np.column_stack(list(map(self._usable, values.columns)))[rows]
        members, slot = self._members(values, rows)
        places, place = self.places
        cells = pd.DataFrame({"record": record, "slot": slot, "place": place[rows]})
        kept = self._first_of_each(cells, numbers, rows, values)
        kept = kept[np.argsort(record[kept], kind="stable")]
        starts = np.searchsorted(record[kept], np.arange(len(first) + 1))
        shape = len(members), len(places)
        name, units = self._meaning(values, rows, variable)
        models = dict(zip(self.row_members[rows], self.texts(Key.MODEL)[rows], strict=True))
        systems = tuple(models[row] for row in sorted(models, key=names.natural_order))
        has_systems = len(set(systems)) > 1 and values.role is not Role.OBSERVATION
        by_member = tuple(system for system in systems for _ in range(len(members) // len(systems)))
        known = self.provider.columns.get(values.columns[0], Column("", ""))
        # Whoever names a zone has said when the day begins.
        delay = 0 if self._zone_option(observed) in self.reading.options.stated else known.delay
        documented = self.provider.name, self.provider.seconds
        return Stack(
            partial(_scattered, numbers[kept], slot[kept], place[rows][kept], starts, shape),
            times.valid[rows][first] + np.timedelta64(delay, "h"),
            issued[first],
            np.zeros(len(first), dtype=int),
            places,
            source,
            members,
            name=known.name or name,
            units=known.units or units,
            period=times.period,
            reduction=known.reduction,
            stamp=known.stamp
            or ("start" if times.by_day and not (delay and not known.reduction) else None),
            documented=documented if known.reduction and self.provider.seconds else None,
            system=values.system or ("" if has_systems else systems[0]),
            systems=by_member if has_systems else None,
        )

    def _usable(self, name: str) -> Array:
        """A column's numbers, without those that its provider marks as flawed."""
        numbers = self.numbers.read(self.table.frame[name])
        if self.provider.flaw is None or name not in self.provider.columns:
            return numbers
        flaw, find = self.provider.flaw
        flawed = find(self.as_written, name).to_numpy(bool) & ~np.isnan(numbers)
        if flawed.any():
            many = count(flawed.sum(), "value")
            self.reading.warn(f"Left out of '{self.table.source}': {many} ({flaw}).")
        return np.where(flawed, np.nan, numbers)

    def _issued(self, starts: Array, rows: Array, values: Values) -> Array:
        """In a long table, the members of a lagged ensemble count as issued with its last."""
        is_one_ensemble = Key.MEMBER in self.keys and len(set(self.texts(Key.MODEL)[rows])) == 1
        if values.role is Role.OBSERVATION or not is_one_ensemble or np.isnat(starts).any():
            return starts
        runs = pd.DataFrame({"start": starts, "member": self.row_members[rows]}).drop_duplicates()
        latest = issued_with_last(
            zip(runs["start"].values, runs["member"], strict=True), self.reading
        )
        distinct, run = np.unique(starts, return_inverse=True)
        return np.array([latest[start] for start in distinct], "datetime64[s]")[run]

    def _members(self, values: Values, rows: Array) -> tuple[tuple[str, ...], Array]:
        """All members, and for each row the position of its first one."""
        if values.role is Role.OBSERVATION:
            return ("",), np.zeros(len(rows), dtype=int)
        present = sorted(pd.unique(self.row_members[rows]), key=names.natural_order)
        limits.MEMBERS.check(len(present) * len(values.labels))
        own = values.labels if len(values.labels) > 1 or present == [""] else ("",)
        members = tuple(f"{row} {column}".strip() for row in present for column in own)
        return members, pd.Index(present).get_indexer(self.row_members[rows]) * len(own)

    def _first_of_each(
        self, cells: pd.DataFrame, numbers: Array, rows: Array, values: Values
    ) -> Array:
        """The rows to keep: of those for the same time, site and member, the first with a value."""
        filled = np.flatnonzero(~np.isnan(numbers).all(axis=1))
        cells = cells.iloc[filled]
        again = cells.duplicated().to_numpy()
        whole = pd.concat([cells, pd.DataFrame(numbers).iloc[filled]], axis=1)
        differing = again & ~whole.duplicated().to_numpy()
        source, lines = self.table.source, self.table.frame.index[rows[filled]]
        # A column that was overlooked makes most places repeat; faulty reports make a few.
        is_general = cells["place"][differing].nunique() > cells["place"].nunique() / 2
        if differing.sum() > max(2, len(filled) / 5) and is_general and has_time(self.keys):
            raise NotUnderstood(
                f"{count(differing.sum(), 'row')} of '{source}', from line {lines[differing][0]} "
                "on, repeat a time and site with other values. If a column tells them apart, "
                "name its role with ",
                Option("columns"),
                ", such as station=NAME, member=NAME, lead=NAME, hour=NAME or variable=NAME.",
            )
        repeated = differing if values.role is Role.OBSERVATION else again
        if repeated.any() and has_time(self.keys):
            self.reading.warn(
                f"Duplicates in '{source}': {count(repeated.sum(), 'row')} for a time and site "
                f"that came before (first in line {lines[repeated][0]}). The first is kept."
            )
        return filled[~again]

    def _meaning(self, values: Values, rows: Array, variable: str) -> tuple[str, str]:
        """The name and the units of what some columns hold."""
        if not variable and len(values.columns) == 1 and values.role is Role.EITHER:
            variable = values.columns[0]
        stated = {names.split_units(name)[1] for name in values.columns}
        stated.update(self.texts(Key.UNITS)[rows])
        found = sorted({unit_table.canonical(u) for u in stated if not _HEIGHT.fullmatch(u)} - {""})
        if len(values.columns) > 1:  # brackets may also hold a remark on a member
            found = [unit for unit in found if unit_table.kind_of(unit_table.split_factor(unit)[1])]
        if len(found) > 1:
            raise FieldcastError(
                f"'{self.table.source}' mixes the units {listing(found)} in one variable. Convert "
                "them to one."
            )
        name = self.table.variable or names.subject(variable)
        return name, found[0] if found else self.table.units or _unit_at_end(variable)


def _unit_at_end(heading: str) -> str:
    """From a heading such as wind_kph. One letter, or a unit after a number, may be anything."""
    words = ["", "", *names.words(heading)]
    rest, last = words[:-1], words[-1]
    unit = unit_table.usual_spelling(last) if len(last) > 1 else ""
    if not unit or re.fullmatch(r"\d+|tenths?", rest[-1]):
        return ""
    return "" if element_named(" ".join(rest), unit_table.kind_of(unit)) is UNKNOWN else unit


def _scattered(
    numbers: Array, slot: Array, place: Array, starts: Array, shape: tuple[int, int], rows: Array
) -> Array:
    values = np.full((len(rows), *shape), np.nan)
    lengths = starts[rows + 1] - starts[rows]
    record = np.repeat(np.arange(len(rows)), lengths)
    lines = np.arange(lengths.sum()) + np.repeat(starts[rows] - lengths.cumsum() + lengths, lengths)
    member = slot[lines, None] + np.arange(numbers.shape[1])
    values[record[:, None], member, place[lines, None]] = numbers[lines]
    return values
