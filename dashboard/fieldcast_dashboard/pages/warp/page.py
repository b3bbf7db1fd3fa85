"""The Warp page: watch a forecast being bent onto its observation."""

import time
from collections.abc import Collection, Hashable, Sequence
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

import panel_material_ui as pmui
import param

from fieldcast.io.catalogue import DATA_SETS
from fieldcast.io.download import fetch
from fieldcast.io.export import netcdf_bytes
from fieldcast.support.arrays import digest
from fieldcast.support.caching import Memo
from fieldcast.support.errors import FieldcastError
from fieldcast.support.settings import settings_of
from fieldcast.warp import (
    Warp,
    WarpSeries,
    WarpSettings,
    against_chance,
    rank,
    warp_archive,
    warp_many,
    warp_pair,
)
from fieldcast.warp.chance import Chance
from fieldcast.warp.decoys import DECOYS
from fieldcast.warp.images import looks_like_rain
from fieldcast.warp.series import holds_rain
from fieldcast.warp.solving import Iteration
from fieldcast_dashboard.blocks import Block, Note, Table, Widgets
from fieldcast_dashboard.pages.base import Page, Show
from fieldcast_dashboard.pages.warp.cases import (
    ARCHIVE,
    CASES,
    TITLES,
    UPLOAD,
    WarpCase,
    archive_case,
    archive_members,
    required,
)
from fieldcast_dashboard.pages.warp.code import case_code, series_code
from fieldcast_dashboard.pages.warp.upload import OwnPair
from fieldcast_dashboard.pages.warp.verdicts import chance_block, series_blocks, warning_blocks
from fieldcast_dashboard.pages.warp.views import PairView, WarpView, ranking_block
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.widgets import DownloadLink

_SETTINGS = settings_of(WarpSettings())
_STIFFNESS = {"Very loose": 0.1, "Loose": 0.3, "Normal": 1.0, "Stiff": 10.0, "Very stiff": 100.0}
_CONTROL_POINTS = (2, 4, 6, 8, 12, 16, 24, 32)
#: Between live frames the optimiser gets at least this long, and twice the time that drawing took.
_FRAME_SECONDS = 0.12
_SERIES_SECONDS = 2.0
_TESTING = "Warping decoys, to learn whether this fit is better than chance…"


# A few numbers that take long to find, and are the same for every visitor.
_chances: Memo[Chance | None] = Memo()


def _number(name: str, kind: type = param.Number) -> Any:
    return kind(_SETTINGS[name].default, bounds=(_SETTINGS[name].low, _SETTINGS[name].high))


def _selector(name: str, *labels: str) -> Any:
    return param.Selector(objects=dict(zip(labels, _SETTINGS[name].choices, strict=True)))


class WarpPage(Page):
    stands_alone = True

    case = param.Selector(objects=TITLES)
    forecast = param.String("")
    ranked = param.Boolean(False)
    all_dates = param.Boolean(False)
    crop = param.String("")
    coarsen = param.Integer(1, bounds=(1, 100))
    decoys = param.Selector(objects={"None": 0, "9": 9, "15": DECOYS, "40": 40}, default=DECOYS)
    morph = param.Integer(100, bounds=(0, 100))
    more = param.Boolean(False)
    stiffness = _number("stiffness")
    time_stiffness = _number("time_stiffness")
    control_points = _number("control_points", param.Integer)
    threshold = _number("threshold")
    prior = _selector("prior", "Bending energy", "Markov field")
    likelihood = _selector("likelihood", "Gaussian", "Rain mixture")
    sampling = _selector("sampling", "Bilinear", "Bicubic")

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self._own = OwnPair(store.refresh)
        self._pairs: Memo[PairView] = Memo()
        self._warps: Memo[WarpView] = Memo()
        self._series: Memo[WarpSeries] = Memo()
        self._rankings: Memo[Table] = Memo()
        self._latest: WarpView | None = None
        self._may_download = False
        self._selection: Selection | None = None

    @property
    def uses_date(self) -> bool:  # type: ignore[override]
        return bool(self.case == ARCHIVE and not self.all_dates)

    def sidebar_controls(self) -> frozenset[str]:
        """The sidebar's controls that the page uses now; most cases bring their own fields."""
        if self.case != ARCHIVE:
            return frozenset()
        return frozenset({"data", "lead", "span"} if self.all_dates else {"data", "lead"})

    @property
    def _is_series(self) -> bool:
        return bool(self.case == ARCHIVE and self.all_dates)

    @property
    def _layout(self) -> dict[str, Any]:
        """How the grid is cut down, in the cases that offer it."""
        layout: dict[str, Any] = {"crop": self.crop} if self.crop.strip() else {}
        return layout | ({"coarsen": self.coarsen} if self.coarsen > 1 else {})

    def _case(self, selection: Selection | None) -> WarpCase:
        if self.case == UPLOAD:
            return self._own.case(self._layout)
        return archive_case(selection, self._layout) if self.case == ARCHIVE else CASES[self.case]

    def _chosen(self, names: Collection[str]) -> str:
        return self.forecast if self.forecast in names else next(iter(names))

    def _settings(self, *, is_rain: bool) -> WarpSettings:
        names = [field.name for field in fields(WarpSettings) if field.name in self.param]
        settings = WarpSettings(**{name: getattr(self, name) for name in names})
        return settings if is_rain else replace(settings, threshold=0, likelihood="gaussian")

    def _view(self, selection: Selection | None, case: WarpCase) -> PairView:
        name = self._chosen(case.forecasts)

        def load() -> PairView:
            pair = case.forecasts[name]()
            return PairView(
                pair, simulated=case.simulated, is_rain=looks_like_rain(pair.frames, pair.observed)
            )

        source: object = self.store.revision if self.case == UPLOAD else None
        if self.case == ARCHIVE and selection is not None:
            source = selection.archive.fingerprint, selection.time
        return self._pairs.get((self.case, name, source, repr(case.layout)), load)

    def _warp(self, selection: Selection | None, show: Show = lambda _blocks: None) -> WarpView:
        view = self._view(selection, self._case(selection))
        settings, due = self._settings(is_rain=view.is_rain), 0.0
        # While only the settings change, the last result holds the rest of the page in place.
        same = self._latest is not None and self._latest.view is view
        rest = self._latest.details if self._latest and same else []
        waiting = Note(
            key="reading", text="Bending the forecast onto the observation…", tone="answer"
        )

        def on_step(step: Iteration | None) -> None:
            nonlocal due
            if (started := time.monotonic()) >= due:
                show([waiting, *view.under_way(step), *rest])
                now = time.monotonic()
                due = now + max(_FRAME_SECONDS, 2 * (now - started) * (step is not None))

        def compute() -> WarpView:
            on_step(None)
            return WarpView(view, warp_pair(view.pair, settings=settings, on_step=on_step))

        self._latest = done = self._warps.get((view, settings), compute)
        return done

    def content_alone(self, show: Show) -> Sequence[Block]:
        return self.content(None, show)

    def content(self, selection: Selection | None, show: Show) -> Sequence[Block]:
        if self._is_series:
            return self._all_dates(required(selection), show)
        if self.case != UPLOAD:
            return self._results(selection, show)
        form = Widgets(key="upload", make=lambda: self._own.layout)
        if not self._own.is_complete:
            return [form, Note(key="about", text=self._own.INVITATION)]
        try:
            return [form, *self._results(selection, lambda blocks: show([form, *blocks]))]
        except FieldcastError as error:
            return [form, Note(key="error", text=error.message, tone="error")]

    def _results(self, selection: Selection | None, show: Show) -> list[Block]:
        case = self._case(selection)
        if case.download and not DATA_SETS[case.download].is_available:
            if not self._may_download:
                size = DATA_SETS[case.download].megabytes
                return [
                    Note(
                        key="about", text=f"{case.about} Press Download to fetch it ({size:g} MB)."
                    )
                ]
            fetch(case.download)
        done = self._warp(selection, show)
        if self.decoys and self._chance_key(done) not in _chances:
            waiting = Note(key="reading", text=_TESTING, tone="answer")
            show([waiting, *self._blocks(case, done, done.result)])
        result = self._against_chance(done)
        reading = Note(key="reading", text=result.reading, tone="answer")
        blocks = self._blocks(case, done, result)
        if not (self.ranked and len(case.forecasts) > 1):
            return [reading, *blocks]

        def ranking() -> Table:
            pairs, warps = [load() for load in case.forecasts.values()], {}
            results = warp_many(pairs, settings=result.settings, scheduler=self.store.scheduler)
            for name, one in zip(case.forecasts, results, strict=True):
                warps[name] = one
                table = ranking_block(rank(warps), len(pairs))
                show([table, reading, *blocks])
            return table

        source = self.case, self.store.revision, digest(result.pair.observed), case.about
        return [self._rankings.get((source, result.settings), ranking), reading, *blocks]

    def _chance_key(self, done: WarpView) -> Hashable:
        return done.view.pair.fingerprint, done.result.settings, self.decoys

    def _against_chance(self, done: WarpView) -> Warp:
        def compute() -> Chance | None:
            scheduler = self.store.scheduler
            return against_chance(done.result, decoys=self.decoys, scheduler=scheduler).chance

        if not self.decoys:
            return done.result
        return replace(done.result, chance=_chances.get(self._chance_key(done), compute))

    def _blocks(self, case: WarpCase, done: WarpView, result: Warp) -> list[Block]:
        notes = list(result.warnings)
        if not result.is_rain and (self.threshold or self.likelihood != result.settings.likelihood):
            notes.append("This field is not rain, so the threshold and the mixture do not apply.")
        chance = [chance_block(result, simulated=case.simulated)] if result.chance else []
        return [
            *done.top_row(self.morph),
            *warning_blocks(notes),
            *chance,
            *done.details,
            Note(key="about", text=case.about),
        ]

    def _series_options(self, selection: Selection) -> tuple[WarpSettings, dict[str, Any]]:
        archive = selection.archive
        members = archive_members(archive)
        member = members.get(self.forecast, next(iter(members.values())))
        span = {"start": archive.label(selection.start), "end": archive.label(selection.end)}
        return self._settings(is_rain=holds_rain(archive)), {"member": member} | span | self._layout

    def _all_dates(self, selection: Selection, show: Show) -> list[Block]:
        archive, due = selection.archive, 0.0
        settings, options = self._series_options(selection)

        def on_update(series: WarpSeries) -> None:
            nonlocal due
            if time.monotonic() >= due:
                show(series_blocks(series, archive))
                due = time.monotonic() + _SERIES_SECONDS

        def compute() -> WarpSeries:
            run: dict[str, Any] = {"scheduler": self.store.scheduler, "on_update": on_update}
            return warp_archive(archive, settings=settings, **options, **run)

        series = self._series.get((archive.fingerprint, settings, repr(options)), compute)
        return series_blocks(series, archive)

    def controls(self, selection: Selection | None) -> Sequence[Any]:
        widgets = [self.selector("case", "Case", width=195)]
        if self.case == ARCHIVE:
            widgets.append(self.widget("all_dates", pmui.Checkbox, label="All dates"))
        if self._is_series and selection is not None:
            names = list(archive_members(selection.archive))
            return [*widgets, *self._forecast_choice(names), *self._model_controls()]
        try:
            case = self._case(selection)
        except FieldcastError:
            return widgets
        if case.download and not (DATA_SETS[case.download].is_available or self._may_download):
            return [
                *widgets,
                self.button("download", self._download, label="Download", icon="download"),
            ]
        if len(case.forecasts) > 1:
            widgets += self._forecast_choice(case.forecasts)
            widgets.append(self.widget("ranked", pmui.Checkbox, label="Rank all"))
        self._morph_slider.value, self._selection = self.morph, selection
        return [*widgets, self._morph_slider, self._netcdf, *self._model_controls()]

    def _forecast_choice(self, names: Collection[str]) -> list[Any]:
        if len(names) < 2:
            return []
        options = {name: name for name in names}
        return [self.choice("forecast", "Forecast", options, value=self._chosen(names), width=165)]

    def _model_controls(self) -> list[Any]:
        counts = {str(n): n for n in sorted({*_CONTROL_POINTS, self.control_points})}
        widgets = [
            self._stiffness("stiffness", "Stiffness"),
            self.choice("control_points", "Control points", counts, width=105),
            self.widget(
                "threshold", pmui.FloatInput, label="Threshold", start=0, step=0.5, width=125
            ),
        ]
        if self.case in (ARCHIVE, UPLOAD):
            box = {"label": "Crop", "placeholder": "west, south, east, north", "width": 190}
            blocks = {"label": "Coarsen", "start": 1, "end": 100, "width": 90}
            widgets.append(self.widget("crop", pmui.TextInput, **box))
            widgets.append(self.widget("coarsen", pmui.IntInput, **blocks))
        widgets.append(self.widget("more", pmui.Checkbox, label="More"))
        if self.more:
            widgets += [
                self.selector(name, _SETTINGS[name].label, width=150)
                for name in ("prior", "likelihood", "sampling")
            ]
            widgets.append(self._stiffness("time_stiffness", "Stiffness in time"))
            if not self._is_series:
                widgets.append(self.selector("decoys", "Decoys", width=95))
        return widgets

    def _stiffness(self, name: str, label: str) -> Any:
        value = getattr(self, name)
        own = {} if value in _STIFFNESS.values() else {f"{value:g}": value}
        return self.choice(name, label, _STIFFNESS | own, width=115)

    def _download(self) -> None:
        self._may_download = True
        self.store.refresh()

    @cached_property
    def _morph_slider(self) -> pmui.IntSlider:
        """Unlike the other sliders, this one acts while it is dragged."""
        slider = pmui.IntSlider(
            label="Morph (%)",
            start=0,
            end=100,
            step=10,
            value=self.morph,
            width=150,
            size="small",
            margin=(0, 14),
            align="center",
        )
        slider.param.watch(lambda event: setattr(self, "morph", event.new), "value")
        return slider

    @cached_property
    def _netcdf(self) -> DownloadLink:
        def contents() -> bytes:
            case, result = (
                self._case(self._selection),
                self._against_chance(self._warp(self._selection)),
            )
            labels = {"title": case.title, "simulated": "yes" if case.simulated else "no"}
            return netcdf_bytes(result.to_dataset().assign_attrs(labels))

        return DownloadLink("NetCDF", "nc", contents).offer("warp")

    def code(self, selection: Selection) -> str:
        if self._is_series:
            return series_code(*self._series_options(selection))
        try:
            case = self._case(selection)
            view = self._view(selection, case)
        except FieldcastError as error:
            return f"# {error}\n"
        dates = list(view.pair.other_times) if self.case == ARCHIVE else []
        settings = self._settings(is_rain=view.is_rain)
        return case_code(case, self._chosen(case.forecasts), settings, dates, self.decoys)
