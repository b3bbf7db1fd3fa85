"""From the store to a question. A choice that does not fit the data falls back, with a notice."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np

from fieldcast.areas import Area, links
from fieldcast.backtesting.withholding import folds_of
from fieldcast.composites.lookup import presets
from fieldcast.composites.opening import Opening, opening
from fieldcast.daily.runs import asks_for_latest, awaits_observation, newest_date, out_of_date
from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast.data.design import Design
from fieldcast.data.summary import typical_threshold
from fieldcast.data.systems import system_named
from fieldcast.data.times import last_moment, lead_text, parse_time
from fieldcast.data.window import Window, parse_window
from fieldcast.io.catalogue import DATA_SETS, DEFAULT_DATA_SET
from fieldcast.io.options import ReadOptions
from fieldcast.io.source import DataSource, narrowed, with_predictors
from fieldcast.methods import Method, method, suggested_methods
from fieldcast.methods.naming import checked_colour, checked_label, merged, named, titled_for
from fieldcast.question import Question
from fieldcast.support.arrays import Array
from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.fixes import takes_fixes, with_fixes
from fieldcast_dashboard.keeping.opened import Opened
from fieldcast_dashboard.plots.style import SERIES, SYSTEMS
from fieldcast_dashboard.selection import MAXIMUM_METHODS, TOO_MANY, Selection
from fieldcast_dashboard.spelling import names_in
from fieldcast_dashboard.state import UPLOADED_DATA, Store
from fieldcast_dashboard.url import apply_texts, mirrored, texts_of
from fieldcast_dashboard.wording import fixes_in

T = TypeVar("T")

#: How far another lead may move a valid time, by whether the times are instants.
_FARTHEST = {True: np.timedelta64(60, "D"), False: np.timedelta64(3700, "D")}
_MOST_NAMES = 100

_catalogue: Memo[Collection] = Memo()
_defaults: Memo[tuple[float, Opening]] = Memo()


class NotDownloaded(FieldcastError):
    """The chosen data set has to be fetched first."""


def catalogue_data(name: str, variable: str = "") -> Collection:
    entry = DATA_SETS[name]
    if not entry.is_available:
        raise NotDownloaded(
            f"{entry.title} is not on this computer yet. Download it from the sidebar."
        )
    source = DataSource((name,), options=ReadOptions(variable=variable or None), celsius=True)
    return _catalogue.get((name, variable), source.open)


def _in_distinct_colours(
    methods: Iterable[Method], systems: Sequence[str], given: Mapping[str, str]
) -> tuple[Method, ...]:
    """A raw system has the colour of its place in the data; other clashes take a spare colour."""
    places = [name.casefold() for name in systems]
    coloured: list[Method] = []
    for one in methods:
        colour, taken = one.colour, {*given.values(), *(other.colour for other in coloured)}
        if one.id.startswith("raw@") and one.system.casefold() in places:
            colour = SYSTEMS[places.index(one.system.casefold()) % len(SYSTEMS)]
        if colour in taken:
            colour = next((spare for spare in SERIES if spare not in taken), colour)
        coloured.append(one if colour == one.colour else replace(one, colour=colour))
    return tuple(coloured)


def _defaults_of(archive: Archive) -> tuple[float, Opening]:
    """The threshold and the date that an archive opens on."""

    def choose() -> tuple[float, Opening]:
        threshold = typical_threshold(archive)
        return threshold, opening(archive, threshold)

    return _defaults.get(archive.fingerprint, choose)


def resolve(store: Store, memo: Memo[Any], *, dated: bool = False) -> Selection:
    """A `dated` page shows one date, and may get a shorter window so that it can be shown."""
    choose = _Choosing(store, memo)
    name, whole = choose.data()
    store, (labels, colours) = choose.with_study(), choose.names()
    systems, window = choose.systems(whole), choose.window()
    whole, design = choose.with_predictors(whole), choose.design()
    usual = choose.narrowed(whole, systems, None).with_design(design)
    lead = choose.lead(usual)
    usual_threshold, first = _defaults_of(usual.archive(lead))
    first = choose.newest_run(usual.archive(lead)) or first
    data = choose.narrowed(whole, systems, window).with_design(design)
    archive = data.archive(lead)
    if takes_fixes(name) and store.page != "data":  # that page shows every note
        choose.notices += filter(fixes_in, archive.warnings)
    chosen, usable = choose.methods(data, archive, whole.systems, labels, colours)
    dates = _ready_dates(archive, usable, first if window is None else None)
    time = choose.time(archive, store.date, first.time)
    if cut_window := first.window if dated and time == first.time and window is None else None:
        data = choose.narrowed(whole, systems, cut_window).with_design(design)
        archive = data.archive(lead)
    area = choose.area(archive)
    upper = choose.limit(archive, "end", len(archive.times) - 1)
    lower = choose.limit(archive, "start", _usual_start(archive, upper[0]))
    (earliest, start), (latest, end) = sorted([lower, upper], key=lambda limit: limit[0])
    thresholds = store.threshold, area.threshold if area else None, usual_threshold
    question = Question(
        data,
        usable,
        lead=lead,
        start=start or archive.label(archive.times[earliest]),
        end=end,
        area=area,
        threshold=next(float(one) for one in thresholds if one is not None),
        area_weights=store.area_weights,
        members=store.members,
        seed=store.seed,
        train_to=design.train_to,
        folds=design.folds,
        withhold_sites=choose.withheld(archive),
        labels=labels,
        colours=colours,
    )
    return Selection(
        data=name,
        question=question,
        archive=archive,
        all_systems=whole.systems,
        chosen=named(titled_for(chosen, lambda: archive), labels, colours),
        time=time,
        dates=dates,
        span=np.arange(earliest, latest + 1),
        is_dated=dated,
        cut_window=cut_window,
        scheduler=store.scheduler,
        notices=tuple(choose.notices),
        corrections=choose.corrections,
        memo=memo,
        study_name=study.name if (study := store.study) else "",
    )


def is_open(store: Store) -> bool:
    """Whether the store names a data set that there is."""
    name = store.data
    is_own = name in store.archives or store.study is not None
    if name == UPLOADED_DATA:
        return is_own or bool(store.desk.in_use)
    return is_own or (name in DATA_SETS and DATA_SETS[name].is_archive)


class _Choosing:
    def __init__(self, store: Store, memo: Memo[Any]) -> None:
        self._store, self._memo = store, memo
        self.notices: list[str] = []
        self.corrections: dict[str, Any] = {}
        self._study = store.study
        self._opened: Opened | None = None

    def _attempt(self, choose: Callable[[], T], fallback: T) -> T:
        try:
            return choose()
        except FieldcastError as error:
            self.notices.append(error.message)
            return fallback

    def data(self) -> tuple[str, Collection]:
        name, variable = self._store.data, self._store.variable
        if (opened := self._store.opened()) is not None:
            self._opened = opened
            fixes = self._store.fixes if takes_fixes(name) else []
            return name, self._attempt(partial(with_fixes, opened.data, fixes), opened.data)
        if not is_open(self._store):
            self.notices.append(
                f"The data set '{name[:40]}' is not open here, so a sample is shown."
            )
            name = DEFAULT_DATA_SET
        usual = catalogue_data(name)
        return name, self._attempt(partial(catalogue_data, name, variable), usual)

    def with_study(self) -> Store:
        """A view that names no methods takes all that it leaves open from its study's question."""
        store, study, opened = self._store, self._study, self._opened
        if study is None or opened is None:
            return store
        is_uploaded = store.data == UPLOADED_DATA and store.desk.in_use
        self.notices += store.desk.in_use.changes if is_uploaded else opened.changes(study)
        if store.methods or not (study.asked or study.path):
            return store
        asked, own = (
            self._attempt(partial(opened.choices, study), dict[str, str]()),
            texts_of(store),
        )
        self._store = filled = store.blank_copy()
        self.notices += apply_texts(filled, {k: v for k, v in asked.items() if k != "page"} | own)
        new = (name for name in mirrored(filled) if getattr(filled, name) != getattr(store, name))
        self.corrections |= {name: getattr(filled, name) for name in new}
        return filled

    def names(self) -> tuple[dict[str, str], dict[str, str]]:
        """The labels and the colours: the study's, and over them the link's."""
        found = []
        for kind, check in (("labels", checked_label), ("colours", checked_colour)):
            linked = names_in(getattr(self._store, kind)[:_MOST_NAMES]).items()
            own = {name: self._attempt(partial(check, text), "") for name, text in linked}
            found.append(merged(getattr(self._study, kind, {}), own))
        return found[0], found[1]

    def systems(self, whole: Collection) -> tuple[str, ...]:
        asked = (partial(system_named, text, whole.systems) for text in self._store.systems)
        named = {self._attempt(one, "") for one in asked}
        return tuple(system for system in whole.systems if system in named)

    def design(self) -> Design:
        store = self._store
        return self._attempt(partial(Design, store.train_to or None, store.folds or None), Design())

    def withheld(self, archive: Archive) -> int | None:
        if (folds := self._store.withhold_sites) is None:
            return None
        return self._attempt(lambda: int(folds_of(archive.sites, folds, 0).max()) + 1, None)

    def with_predictors(self, whole: Collection) -> Collection:
        if not (names := tuple(self._store.predictors)):
            return whole

        def chosen() -> Collection:
            key = whole.fingerprint, names
            data = self._memo.get(key, partial(with_predictors, whole, names))
            self.notices += data.archive().warnings[len(whole.archive().warnings) :]
            return data

        return self._attempt(chosen, whole)

    def window(self) -> Window | None:
        text = self._store.window
        return self._attempt(lambda: parse_window(text), None) if text else None

    def narrowed(
        self, whole: Collection, systems: tuple[str, ...], window: Window | None
    ) -> Collection:
        if not (systems or window):
            return whole
        key = whole.fingerprint, systems, window
        return self._memo.get(key, partial(narrowed, whole, systems, window))

    def lead(self, data: Collection) -> str | None:
        text = self._store.lead
        return self._attempt(lambda: data.archive(text).lead, None) if text else None

    def methods(
        self,
        data: Collection,
        archive: Archive,
        all_systems: Sequence[str],
        labels: Mapping[str, str],
        colours: Mapping[str, str],
    ) -> tuple[tuple[Method, ...], tuple[Method, ...]]:
        """Those that stay chosen, and those of them that apply to this lead."""
        elsewhere = {name.casefold() for name in set(data.systems) - set(archive.systems)}
        kept: dict[str, Method] = {}
        for text in self._store.methods[:MAXIMUM_METHODS]:
            if (one := self._attempt(partial(method, text), None)) is None:
                continue
            (called,) = named([one], labels, {})
            if one.system.casefold() in elsewhere:
                lead = lead_text(archive.lead)
                text = f"{called.title} is left out here: it has no forecast for {lead}."
                self.notices.append(text)
            elif obstacle := called.obstacle(archive):
                self.notices.append(obstacle)
                continue
            kept[one.id] = one
        if len(self._store.methods) > MAXIMUM_METHODS:
            self.notices.append(TOO_MANY)
        if len(kept) < len(set(self._store.methods)):
            self.corrections["methods"] = list(kept)
        if all(one.obstacle(archive) for one in kept.values()):
            kept |= {one.id: one for one in suggested_methods(archive)}
        chosen = _in_distinct_colours(kept.values(), all_systems, colours)
        return chosen, tuple(one for one in chosen if one.obstacle(archive) is None)

    def newest_run(self, archive: Archive) -> Opening | None:
        """A stored study opens on it if it asks for that, or if it is still to be observed."""
        if (study := self._study) is None or study.path is None:
            return None
        newest, is_asked = newest_date(archive), asks_for_latest(study.asked.get("run"))
        if is_asked and not self._store.date:
            self.notices += out_of_date([archive], archive.issued[newest])
        is_due = is_asked or awaits_observation(archive, newest)
        return Opening(archive.times[newest]) if is_due else None

    def time(self, archive: Archive, text: str, fallback: np.datetime64) -> np.datetime64:
        if not text:
            return fallback
        nearest = _closest(archive, text, fallback)
        return self._attempt(lambda: archive.times[archive.index(text)], nearest)

    def limit(self, archive: Archive, name: str, usual: int) -> tuple[int, str | None]:
        """The position of the 'start' or the 'end', and its text if one was chosen.

        A day, month or year counts whole, as in a command. A time goes to the nearest.
        """
        times, text = archive.times, getattr(self._store, name)
        time = self._attempt(partial(parse_time, text), None) if text else None
        if time is None:
            return usual, None
        if (last := last_moment(text)) == time:
            nearest = int(np.abs(times - time).argmin())
            return nearest, archive.label(times[nearest])
        position = int(np.sum(times < time) if name == "start" else np.sum(times <= last) - 1)
        is_beyond = not 0 <= position < len(times)
        position = min(max(position, 0), len(times) - 1)
        return position, archive.label(times[position]) if is_beyond else text

    def area(self, archive: Archive) -> Area | None:
        """Text from a link is never taken for a file name."""
        if not (text := self._store.area):
            return None
        return self._attempt(partial(area_in_link, text, archive, self._store.shapes), None)


def area_in_link(text: str, archive: Archive, own: Sequence[Area]) -> Area:
    """One of a study's `own` shapes or a preset by its name, or else the shape that is encoded."""
    key = links.saved_key(text)
    known = (one for one in (*own, *presets(archive)) if text == one.name or key == one.fingerprint)
    return next(known, None) or Area.decode(text)


def _ready_dates(archive: Archive, methods: Sequence[Method], first: Opening | None) -> Array:
    """The date that the data opens on counts too if it has a window of its own."""
    ready = reduce(np.intersect1d, (one.ready_dates(archive) for one in methods))
    if first is not None and first.window:
        ready = np.union1d(ready, [archive.index(first.time)])
    return ready if len(ready) else np.arange(len(archive.times))


def _closest(archive: Archive, text: str, fallback: np.datetime64) -> np.datetime64:
    """The valid time that is nearest to the text's; the fallback for no date or a far one."""
    with suppress(FieldcastError):
        apart = np.abs(archive.times - parse_time(text))
        if apart.min() <= _FARTHEST[archive.period == "instant"]:
            return archive.times[apart.argmin()]
    return fallback


def _usual_start(archive: Archive, end: int) -> int:
    """A long monthly record is verified on its second half, when the methods have settled."""
    is_long, half = archive.period == "month" and len(archive.times) > 240, len(archive.times) // 2
    return half if is_long and half <= end else 0
