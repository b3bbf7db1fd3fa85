"""The store's choices, resolved against the data: what every page computes from."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, TypeVar

import numpy as np

from fieldcast.areas import Area
from fieldcast.backtesting import Results, backtest
from fieldcast.backtesting.grouped import GroupedResults
from fieldcast.backtesting.plan import default_members, sites_in
from fieldcast.backtesting.terrain import break_down
from fieldcast.composites.lookup import presets
from fieldcast.composites.opening import Opening, opening
from fieldcast.data.archive import Archive
from fieldcast.data.case import Case
from fieldcast.data.collection import Collection
from fieldcast.data.summary import typical_threshold
from fieldcast.data.systems import system_named
from fieldcast.data.times import lead_text, parse_time
from fieldcast.data.window import Window, parse_window
from fieldcast.dependence.model import Forecast, Model
from fieldcast.io.catalogue import DATA_SETS, DEFAULT_DATA_SET
from fieldcast.io.loading import open as open_data
from fieldcast.methods import Method, method, suggested_methods
from fieldcast.support.arrays import Array, stream
from fieldcast.support.caching import Memo
from fieldcast.support.errors import NO_OBSERVATIONS, FieldcastError
from fieldcast_dashboard.plots.style import SERIES, SYSTEMS
from fieldcast_dashboard.state import UPLOADED_DATA, Store

T = TypeVar("T")

MAXIMUM_METHODS = 12
#: How far another lead may move a valid time, by whether the times are instants.
_FARTHEST = {True: np.timedelta64(60, "D"), False: np.timedelta64(3700, "D")}

_catalogue: Memo[Collection] = Memo()
_defaults: Memo[tuple[float, Opening]] = Memo()


class NotDownloaded(FieldcastError):
    """The chosen data set has to be fetched first."""


@dataclass(frozen=True, eq=False)
class Selection:
    #: The data set's name in the store, and its archive with temperatures in °C.
    data: str
    archive: Archive
    #: All its leads, with the chosen systems and window, and the names of all its systems.
    collection: Collection
    all_systems: tuple[str, ...]
    #: The chosen methods that apply to the archive, and all that were chosen.
    methods: tuple[Method, ...]
    chosen: tuple[Method, ...]
    area: Area | None
    time: np.datetime64
    #: The span of valid times that is verified.
    start: np.datetime64
    end: np.datetime64
    members: int | None
    threshold: float
    area_weights: bool
    seed: int
    scheduler: str | None
    #: Choices that could not be honoured, in words.
    notices: tuple[str, ...]
    #: The training window, if it was cut to what was known on the date that the data opens on.
    cut_window: int | None
    #: This visitor's results, so that they go when the visitor does.
    memo: Memo[Any] = field(repr=False)

    @property
    def date(self) -> str:
        return self.archive.label(self.time)

    @property
    def when(self) -> str:
        return self.archive.when(self.time)

    def time_at(self, position: int) -> np.datetime64:
        """The time at a slider's position, which may lie beyond a single date."""
        return self.archive.times[min(position, len(self.archive.times) - 1)]

    @property
    def ensemble_size(self) -> int:
        return self.members or default_members(self.archive)

    @property
    def span(self) -> Array:
        """Positions of the dates from `start` to `end`."""
        return np.flatnonzero((self.archive.times >= self.start) & (self.archive.times <= self.end))

    @property
    def site_positions(self) -> Array:
        """Positions of the archive's sites in the region; all of them without one."""
        return sites_in(self.archive, self.area)

    def facts(self, *, dated: bool, one_lead: bool = True) -> str:
        """The variable, lead, date and region, in a line."""
        archive = self.archive
        lead = f"lead {lead_text(archive.lead)}" if archive.lead else ""
        facts = [archive.quantity.label(), lead if one_lead else "every lead"]
        facts += [(f"valid {self.when}" if dated else ""), self.area.name if self.area else ""]
        facts.append(f"window {self.cut_window}" if self.cut_window else "")
        return " · ".join(filter(None, facts))

    @property
    def title(self) -> str:
        """The data set's title; whoever shows it says whether it is simulated."""
        return self.archive.title.removesuffix(" (simulated)")

    def case(self, *, reported: bool = False) -> Case:
        """The date's forecast in the region; with `reported`, at the observed sites alone."""
        case = self.archive.at(self.time)
        kept = np.isin(case.sites.positions_in(self.archive.sites), self.site_positions)
        if reported:
            if not self.archive.has_pairs.any():
                raise FieldcastError(NO_OBSERVATIONS)
            kept &= np.isfinite(self.archive.observed(case))
        if not kept.any():
            where = f" in {self.area.name}" if self.area else ""
            raise FieldcastError(
                f"No site{where} has {'an observation' if reported else 'a forecast'} for "
                f"{self.when}. Choose another date."
            )
        return case.take(kept)

    def remember(self, key: Any, compute: Callable[[], T]) -> T:
        """A result kept for this visitor, under a key that must cover all but the archive."""
        return self.memo.get((self.archive.fingerprint, key), compute)

    def model(self, method: Method) -> Model:
        return method.fit(self.archive.training(self.time))

    def forecast(self, method: Method, *, grid: bool = False) -> Forecast:
        """The date's forecast at all sites; with `grid`, on the model's grid too."""
        return self.model(method).predict(self.archive.at(self.time, grid=grid))

    def rng(self, method: Method, *labels: object) -> np.random.Generator:
        """Random numbers that depend on the seed, the method, the date and the labels alone."""
        return stream(self.seed, method.id, self.time, *labels)

    def backtest(
        self, on_update: Callable[[Results], None] | None = None, **changes: Any
    ) -> Results:
        """The chosen methods over the chosen dates and sites; keywords go to `fc.backtest`."""
        if changes.get("over") or changes.get("depart"):  # a composite over the leads of a run
            run: Any = partial(backtest, self.collection, on_update=on_update)
            return self._verified(run, ("runs", self.collection.systems), self.days | changes)
        return self._verified(partial(backtest, self.archive, on_update=on_update), None, changes)

    def backtest_leads(self, on_update: Callable[[GroupedResults], None]) -> GroupedResults:
        """The same at every lead, with the methods that do not reach this one too."""
        changes = {"methods": self.methods_at_any_lead, **self.days}
        run: Any = partial(backtest, self.collection, on_update=on_update)
        return self._verified(run, ("leads", self.collection.systems), changes)

    def break_down(self, by: Literal["surface", "height"]) -> GroupedResults:
        return self._verified(partial(break_down, self.archive, by=by), by, {})

    def _verified(self, run: Callable[..., T], kind: Any, changes: dict[str, Any]) -> T:
        options: dict[str, Any] = {
            "methods": self.methods,
            "start": self.start,
            "end": self.end,
            "members": self.members,
            "seed": self.seed,
            "area": self.area,
            "threshold": self.threshold,
            "area_weights": self.area_weights,
        } | changes
        area, names = options["area"], [method(one).id for one in options["methods"]]
        key = repr(
            sorted((options | {"area": area and area.fingerprint, "methods": names}).items())
        )
        # What a visitor uploaded must leave nothing behind on disk.
        where = {"scheduler": self.scheduler, "cache": self.data != UPLOADED_DATA}
        return self.remember((kind, key), lambda: run(**options, **where))

    @property
    def methods_at_any_lead(self) -> tuple[Method, ...]:
        systems = [name.casefold() for name in self.collection.systems]
        return tuple(m for m in self.chosen if m in self.methods or m.system.casefold() in systems)

    @property
    def days(self) -> dict[str, str | None]:
        """The span as `start` and `end` for other leads, which are valid at other times.

        It counts in whole days, and is open where it reaches an end of the archive.
        """
        first, last = self.archive.times[[0, -1]]
        start, end = (str(time.astype("datetime64[D]")) for time in (self.start, self.end))
        return {
            "start": start if self.start > first else None,
            "end": end if self.end < last else None,
        }


def catalogue_data(name: str, variable: str = "") -> Collection:
    entry = DATA_SETS[name]
    if not entry.is_available:
        raise NotDownloaded(
            f"{entry.title} is not on this computer yet. Download it from the sidebar."
        )
    return _catalogue.get(
        (name, variable), lambda: open_data(name, variable=variable).for_display()
    )


def _narrowed(whole: Collection, systems: tuple[str, ...], window: Window | None) -> Collection:
    chosen = whole.of_systems(systems) if systems else whole
    return chosen if window is None else chosen.mapped(partial(replace, window=window))


def _in_distinct_colours(methods: Iterable[Method], systems: Sequence[str]) -> tuple[Method, ...]:
    """A raw system has the colour of its place in the data; other clashes take a spare colour."""
    places = [name.casefold() for name in systems]
    coloured: list[Method] = []
    for one in methods:
        colour, taken = one.colour, {other.colour for other in coloured}
        if one.id.startswith("raw@") and one.system.casefold() in places:
            colour = SYSTEMS[places.index(one.system.casefold()) % len(SYSTEMS)]
        if colour in taken:
            colour = next(spare for spare in SERIES if spare not in taken)
        coloured.append(one if colour == one.colour else replace(one, colour=colour))
    return tuple(coloured)


def _defaults_of(archive: Archive) -> tuple[float, Opening]:
    """The threshold and the date that an archive opens on."""

    def choose() -> tuple[float, Opening]:
        threshold = typical_threshold(archive)
        return threshold, opening(archive, threshold)

    grid = archive.model_grid
    return _defaults.get((archive.fingerprint, grid and grid.times.tobytes()), choose)


def resolve(store: Store, memo: Memo[Any], *, dated: bool = False) -> Selection:
    """Load the data and check each choice; one that does not fit falls back, with a notice.

    A `dated` page shows one date, and may get a shorter window so that this date can be shown.
    """
    notices: list[str] = []

    def attempt(choose: Callable[[], T], fallback: T) -> T:
        try:
            return choose()
        except FieldcastError as error:
            notices.append(error.message)
            return fallback

    name = store.data
    if name not in store.archives and not (name in DATA_SETS and DATA_SETS[name].is_archive):
        notices.append(f"The data set '{name[:40]}' is not open here, so a sample is shown.")
        name = DEFAULT_DATA_SET
    if name in store.archives:
        whole = Collection.of(store.archives[name])
    else:
        whole = catalogue_data(name)
        if store.variable:
            whole = attempt(lambda: catalogue_data(name, store.variable), whole)
    named = {attempt(partial(system_named, text, whole.systems), "") for text in store.systems}
    systems = tuple(system for system in whole.systems if system in named)
    window = attempt(lambda: parse_window(store.window), None) if store.window else None

    def narrowed(window: Window | None) -> Collection:
        if not (systems or window):
            return whole
        return memo.get((whole, systems, window), partial(_narrowed, whole, systems, window))

    lead = store.lead and attempt(lambda: narrowed(None).archive(store.lead).lead, "")
    plain = narrowed(None).archive(lead or None)
    usual_threshold, first = _defaults_of(plain)
    on_opening = not store.date or _closest(plain, store.date) == first.time
    cut_window = first.window if dated and on_opening and window is None else None
    collection = narrowed(window or cut_window)
    archive = collection.archive(lead or None)

    found = [attempt(lambda: method(text), None) for text in store.methods[:MAXIMUM_METHODS]]  # noqa: B023
    chosen = _in_distinct_colours({m.id: m for m in found if m}.values(), whole.systems)
    usable = tuple(m for m in chosen if m.obstacle(archive) is None)
    notices += filter(None, (_obstacle(m, archive, collection) for m in chosen))
    if not usable:
        usual = [m for m in suggested_methods(archive) if m.id not in [c.id for c in chosen]]
        chosen = _in_distinct_colours([*chosen, *usual], whole.systems)
        usable = chosen[len(chosen) - len(usual) :]

    def time_of(text: str, fallback: np.datetime64) -> np.datetime64:
        if not text:
            return fallback
        if (closest := _closest(archive, text)) is not None:
            fallback = closest
        return attempt(lambda: archive.times[archive.index(text)], fallback)

    def limit_of(text: str, fallback: np.datetime64) -> np.datetime64:
        """A limit of the span need not be a valid time itself, since each lead has its own."""
        with suppress(FieldcastError):
            nearest = archive.times[np.abs(archive.times - parse_time(text)).argmin()]
            return nearest if (closest := _closest(archive, text)) is None else closest
        return time_of(text, fallback)

    start, end = sorted(
        [limit_of(store.start, _usual_start(archive)), limit_of(store.end, archive.times[-1])]
    )
    area = attempt(lambda: _area(store.area, archive), None) if store.area else None
    threshold = area.threshold if area and store.threshold is None else store.threshold
    return Selection(
        data=name,
        archive=archive,
        collection=collection,
        all_systems=whole.systems,
        methods=usable,
        chosen=chosen,
        area=area,
        time=time_of(store.date, first.time),
        start=start,
        end=end,
        members=store.members,
        threshold=usual_threshold if threshold is None else threshold,
        area_weights=store.area_weights,
        seed=store.seed,
        scheduler=store.scheduler,
        notices=tuple(notices),
        cut_window=cut_window,
        memo=memo,
    )


def _obstacle(one: Method, archive: Archive, collection: Collection) -> str | None:
    elsewhere = {name.casefold() for name in set(collection.systems) - set(archive.systems)}
    if one.system.casefold() in elsewhere:
        return f"{one.title} is left out here: it has no forecast for {lead_text(archive.lead)}."
    return one.obstacle(archive)


def _closest(archive: Archive, text: str) -> np.datetime64 | None:
    """The valid time that the text names, or else the nearest; `None` for no date or a far one."""
    with suppress(FieldcastError):
        return archive.times[archive.index(text)]
    with suppress(FieldcastError):
        apart = np.abs(archive.times - parse_time(text))
        if apart.min() <= _FARTHEST[archive.period == "instant"]:
            return archive.times[apart.argmin()]
    return None


def _usual_start(archive: Archive) -> np.datetime64:
    """A long monthly record is verified on its second half, when the methods have settled."""
    is_long = archive.period == "month" and len(archive.times) > 240
    return archive.times[len(archive.times) // 2 if is_long else 0]


def _area(text: str, archive: Archive) -> Area:
    """Text from a link is never taken for a file name."""
    return next((area for area in presets(archive) if area.name == text), None) or Area.decode(text)
