"""The Warp page: watch a forecast being bent onto its observation."""

from collections.abc import Sequence
from functools import cached_property, partial
from textwrap import indent
from typing import Any

import panel_material_ui as pmui

from fieldcast.io.catalogue import DATA_SETS
from fieldcast.io.download import fetch
from fieldcast.io.export import netcdf_bytes
from fieldcast.support.errors import FieldcastError
from fieldcast.warp import Warp
from fieldcast.warp.series import holds_rain
from fieldcast_dashboard.blocks import Block, Note, Widgets
from fieldcast_dashboard.pages.base import Show
from fieldcast_dashboard.pages.warp import cases
from fieldcast_dashboard.pages.warp.cases import ARCHIVE, CASES, UPLOAD, WarpCase, required
from fieldcast_dashboard.pages.warp.controls import WarpControls
from fieldcast_dashboard.pages.warp.request import PairRequest, SeriesRequest
from fieldcast_dashboard.pages.warp.running import WarpRunner
from fieldcast_dashboard.pages.warp.upload import OwnPair
from fieldcast_dashboard.pages.warp.verdicts import chance_block, series_blocks, warning_blocks
from fieldcast_dashboard.pages.warp.views import WarpView
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.widgets import DownloadLink

_TESTING = "Warping decoys, to learn whether this fit is better than chance…"


class WarpPage(WarpControls):
    stands_alone = True

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.own, self._runner = OwnPair(store.refresh), WarpRunner(store)
        self._may_download = False
        self._selection: Selection | None = None

    def _case(self, selection: Selection | None) -> WarpCase:
        if self.case == ARCHIVE:
            return cases.archive_case(required(selection), self._layout)
        return self.own.case(self._layout) if self.case == UPLOAD else CASES[self.case]

    def _pair_request(self, case: WarpCase) -> PairRequest:
        view = self._runner.view(case, name := self._chosen(case.forecasts))
        settings = self._settings(is_rain=view.is_rain)
        ranked = self.ranked and len(case.forecasts) > 1
        return PairRequest(case, name, view, settings, self.decoys, ranked)

    def _series_request(self, selection: Selection) -> SeriesRequest:
        members = cases.archive_members(selection.archive)
        settings = self._settings(is_rain=holds_rain(selection.archive))
        return SeriesRequest(selection, members[self._chosen(members)], settings, self._layout)

    def _request(self, selection: Selection | None) -> PairRequest | SeriesRequest:
        if self._is_series:
            return self._series_request(required(selection))
        return self._pair_request(self._case(selection))

    def code(self, selection: Selection) -> str:
        try:
            return self._request(selection).python()
        except FieldcastError as error:
            return indent(f"{error}\n", "# ")

    def command(self, selection: Selection | None) -> str:
        """The `fieldcast warp` line that gives the page's numbers; empty if there is none."""
        try:
            return self._request(selection).command()
        except FieldcastError:
            return ""

    def content_alone(self, show: Show) -> Sequence[Block]:
        return self.content(None, show)

    def content(self, selection: Selection | None, show: Show) -> Sequence[Block]:
        if self._is_series:
            request = self._series_request(required(selection))
            blocks = partial(series_blocks, archive=request.selection.archive)
            return blocks(self._runner.series(request, lambda series: show(blocks(series))))
        if self.case != UPLOAD:
            return self._results(self._case(selection), show)
        form = Widgets(key="upload", make=lambda: self.own.layout)
        if not self.own.is_complete:
            return [form, Note(key="about", text=self.own.INVITATION)]
        try:
            return [form, *self._results(self._case(selection), lambda some: show([form, *some]))]
        except FieldcastError as error:
            return [form, Note(key="error", text=error.message, tone="error")]

    def _awaits_download(self, case: WarpCase) -> bool:
        return bool(case.download and DATA_SETS[case.download].missing and not self._may_download)

    def _results(self, case: WarpCase, show: Show) -> list[Block]:
        if self._awaits_download(case):
            size = DATA_SETS[case.download].megabytes
            text = f"{case.about} Press Download to fetch it ({size:g} MB)."
            return [Note(key="about", text=text)]
        if case.download and DATA_SETS[case.download].missing:
            fetch(case.download)
        request = self._pair_request(case)
        done = self._runner.warp(request, show)
        result = self._runner.tested(
            done.result,
            request.decoys,
            lambda: show(self._blocks(case, done, done.result, _TESTING)),
        )
        blocks = self._blocks(case, done, result, result.reading)
        if not request.ranked:
            return blocks
        return [self._runner.ranking(request, lambda table: show([table, *blocks])), *blocks]

    def _blocks(self, case: WarpCase, done: WarpView, result: Warp, reading: str) -> list[Block]:
        notes = list(result.warnings)
        if not result.is_rain and (self.threshold or self.likelihood != result.settings.likelihood):
            notes.append("This field is not rain, so the threshold and the mixture do not apply.")
        chance = [chance_block(result, simulated=case.simulated)] if result.chance else []
        return [
            Note(key="reading", text=reading, tone="answer"),
            *done.top_row(self.morph),
            *warning_blocks(notes),
            *chance,
            *done.details,
            Note(key="about", text=case.about),
        ]

    def controls_alone(self) -> Sequence[Any]:
        return self.controls(None)

    def controls(self, selection: Selection | None) -> Sequence[Any]:
        widgets = [self.selector("case", "Case", width=195)]
        if self.case == ARCHIVE:
            widgets.append(self.widget("all_dates", pmui.Checkbox, label="All dates"))
        if self._is_series and selection is not None:
            names = list(cases.archive_members(selection.archive))
            return [*widgets, *self._forecast_choice(names), *self._model_controls()]
        try:
            case = self._case(selection)
        except FieldcastError:
            return widgets
        if self._awaits_download(case):
            button = self.button("download", self._download, label="Download", icon="download")
            return [*widgets, button]
        if len(case.forecasts) > 1:
            widgets += self._forecast_choice(case.forecasts)
            widgets.append(self.widget("ranked", pmui.Checkbox, label="Rank all"))
        self._morph_slider.value, self._selection = self.morph, selection
        return [*widgets, self._morph_slider, self._netcdf, *self._model_controls()]

    def _download(self) -> None:
        self._may_download = True
        self.store.refresh()

    @cached_property
    def _netcdf(self) -> DownloadLink:
        def contents() -> bytes:
            request = self._pair_request(case := self._case(self._selection))
            result = self._runner.tested(self._runner.warp(request).result, request.decoys)
            labels = {"title": case.title, "simulated": "yes" if case.simulated else "no"}
            return netcdf_bytes(result.to_dataset().assign_attrs(labels))

        return DownloadLink("NetCDF", "nc", contents).offer("warp")
