"""The store's choices, resolved against the data: what every page computes from."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np

from fieldcast.areas import Area
from fieldcast.backtesting import Results, backtest
from fieldcast.backtesting.plan import default_members, sites_in
from fieldcast.composites.lookup import presets
from fieldcast.data.archive import Archive
from fieldcast.data.case import Case
from fieldcast.data.summary import typical_threshold
from fieldcast.data.times import lead_text
from fieldcast.data.units import for_display
from fieldcast.data.window import Window
from fieldcast.dependence.model import Forecast, Model
from fieldcast.io.catalogue import DATA_SETS, DEFAULT_DATA_SET
from fieldcast.io.loading import load
from fieldcast.methods import Method, method, suggested_methods
from fieldcast.support.arrays import Array, stream
from fieldcast.support.caching import Memo
from fieldcast.support.errors import NO_OBSERVATIONS, FieldcastError
from fieldcast_dashboard.state import UPLOADED_DATA, Store

T = TypeVar("T")

MAXIMUM_METHODS = 12

_catalogue_archives: Memo[Archive] = Memo(6)


class NotDownloaded(FieldcastError):
    """The chosen data set has to be fetched first."""


@dataclass(frozen=True, eq=False)
class Selection:
    #: The data set's name in the store, and its archive with temperatures in °C.
    data: str
    archive: Archive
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

    def facts(self, *, dated: bool) -> str:
        """The variable, lead, date and region, in a line."""
        archive = self.archive
        facts = [archive.quantity.label(), archive.lead and f"lead {lead_text(archive.lead)}"]
        facts += [(f"valid {self.when}" if dated else ""), self.area.name if self.area else ""]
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
        run: dict[str, Any] = {"scheduler": self.scheduler, "cache": self.data != UPLOADED_DATA}
        return self.remember(
            key, lambda: backtest(self.archive, **options, **run, on_update=on_update)
        )

    def at_lead(self, lead: str) -> "Selection":
        """The same choices for another lead of a catalogue data set."""
        archive = _with_window(catalogue_archive(self.data, lead), self.archive.window, self.memo)
        # Leads are valid at different hours, so the span counts in whole days.
        days, ends = (
            np.asarray(t, "datetime64[D]") for t in (archive.times, [self.start, self.end])
        )
        kept = archive.times[(days >= ends[0]) & (days <= ends[1])]
        start, end = kept[[0, -1]] if len(kept) else (self.start, self.end)
        return replace(self, archive=archive, start=start, end=end)


def catalogue_archive(name: str, lead: str = "") -> Archive:
    entry = DATA_SETS[name]
    if not entry.is_available:
        raise NotDownloaded(
            f"{entry.title} is not on this computer yet. Download it from the sidebar."
        )
    return _catalogue_archives.get((name, lead), lambda: for_display(load(name, lead=lead or None)))


def _with_window(archive: Archive, window: Window | None, memo: Memo[Any]) -> Archive:
    if window in (None, archive.window):
        return archive
    return memo.get(
        (archive.fingerprint, "window", window), lambda: replace(archive, window=window)
    )


def resolve(store: Store, memo: Memo[Any]) -> Selection:
    """Load the data and check each choice; one that does not fit falls back, with a notice."""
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
    archive = store.archives[name] if name in store.archives else catalogue_archive(name)
    if name not in store.archives and store.lead not in ("", archive.lead):
        archive = attempt(lambda: catalogue_archive(name, store.lead), archive)
    archive = _with_window(archive, store.window, memo)

    found = [attempt(lambda: method(text), None) for text in store.methods[:MAXIMUM_METHODS]]  # noqa: B023
    chosen = tuple({m.id: m for m in found if m is not None}.values())
    usable = tuple(m for m in chosen if m.obstacle(archive) is None)
    notices += filter(None, (m.obstacle(archive) for m in chosen))
    if not usable:
        usable = tuple(suggested_methods(archive))
        chosen += usable

    def time_of(text: str, fallback: np.datetime64) -> np.datetime64:
        return attempt(lambda: archive.times[archive.index(text)], fallback) if text else fallback

    observed = archive.times[archive.has_pairs]
    start, end = sorted(
        [time_of(store.start, _usual_start(archive)), time_of(store.end, archive.times[-1])]
    )
    area = attempt(lambda: _area(store.area, archive), None) if store.area else None
    threshold = area.threshold if area and store.threshold is None else store.threshold
    if threshold is None:
        threshold = memo.get((archive.fingerprint, "threshold"), lambda: typical_threshold(archive))
    return Selection(
        data=name,
        archive=archive,
        methods=usable,
        chosen=chosen,
        area=area,
        time=time_of(store.date, (observed if len(observed) else archive.times)[-1]),
        start=start,
        end=end,
        members=store.members,
        threshold=threshold,
        area_weights=store.area_weights,
        seed=store.seed,
        scheduler=store.scheduler,
        notices=tuple(notices),
        memo=memo,
    )


def _usual_start(archive: Archive) -> np.datetime64:
    """A long monthly record is verified on its second half, when the methods have settled."""
    is_long = archive.period == "month" and len(archive.times) > 240
    return archive.times[len(archive.times) // 2 if is_long else 0]


def _area(text: str, archive: Archive) -> Area:
    """Text from a link is never taken for a file name."""
    return next((area for area in presets(archive) if area.name == text), None) or Area.decode(text)
