"""The Warp page: watch a forecast being bent onto its observation."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from textwrap import indent
from typing import Any

import panel_material_ui as pmui
import param

from fieldcast.io.catalogue import DATA_SETS
from fieldcast.io.download import fetch
from fieldcast.io.export import netcdf_bytes
from fieldcast.io.options import Ambiguous
from fieldcast.io.source import DataSource
from fieldcast.studies.keys import WARP_KEYS
from fieldcast.studies.provenance import Provenance, provenance, stamped
from fieldcast.studies.study import Study
from fieldcast.studies.writing import table_of
from fieldcast.support.errors import FieldcastError
from fieldcast.warp import Warp
from fieldcast.warp.series import holds_rain
from fieldcast_dashboard.blocks import Block, Note, Source, Widgets
from fieldcast_dashboard.keeping.attempt import Attempt
from fieldcast_dashboard.keeping.opened import WARP_CHOICES
from fieldcast_dashboard.keeping.upload import OBS, Upload
from fieldcast_dashboard.pages.base import Show
from fieldcast_dashboard.pages.data.form import Form
from fieldcast_dashboard.pages.data.uploader import Uploader
from fieldcast_dashboard.pages.warp import cases
from fieldcast_dashboard.pages.warp.cases import ARCHIVE, CASES, UPLOAD, WarpCase, required
from fieldcast_dashboard.pages.warp.controls import WarpControls
from fieldcast_dashboard.pages.warp.request import PairRequest, SeriesRequest
from fieldcast_dashboard.pages.warp.running import WarpRunner
from fieldcast_dashboard.pages.warp.upload import INVITATION, own_case, stored_pair, uploaded_pair
from fieldcast_dashboard.pages.warp.verdicts import chance_block, series_blocks, warning_blocks
from fieldcast_dashboard.pages.warp.views import WarpView
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.url import texts_of
from fieldcast_dashboard.widgets import DownloadLink, button

_TESTING = "Warping decoys, to learn whether this fit is better than chance…"


class WarpPage(WarpControls):
    stands_alone = has_widgets = True

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.uploader, self._runner = Uploader(store), WarpRunner(store)
        self._may_download = False
        self._selection: Selection | None = None

    def _case(self, selection: Selection | None) -> WarpCase:
        if self.case == ARCHIVE:
            return cases.archive_case(required(selection), self._layout)
        if self.case != UPLOAD:
            return CASES[self.case]
        return own_case(*self._own_files(), self._layout)

    def _own_files(self) -> tuple[Study, Upload | None]:
        if (stored := stored_pair(self.store)) is None:
            return uploaded_pair(upload := self.uploader.upload), upload
        stored.require_files()
        return replace(stored, source=stored.source.as_found()), None

    def own_study(self) -> Study | None:
        if self.case != UPLOAD:
            return None
        study = self._own_files()[0]
        changed = {name: getattr(self, name) for name in WARP_CHOICES if name in texts_of(self)}
        others = {name: value for name, value in study.warp.items() if name not in WARP_CHOICES}
        return replace(study, warp=others | changed)

    def provenance(self, selection: Selection | None) -> Provenance:
        if (study := self.own_study()) is not None:
            return provenance(study.source, {"warp": table_of(study.warp, WARP_KEYS)})
        asked: dict[str, Any] = {"warp": {"case": self.case} | texts_of(self)}
        if self.case != ARCHIVE or selection is None:
            download = CASES[self.case].download if self.case in CASES else ""
            return provenance(DataSource((download,)).as_found() if download else None, asked)
        archive, span = selection.archive, selection.archive.times[selection.span[[0, -1]]]
        dates = dict(zip(("from", "to"), map(archive.label, span), strict=True))
        asked |= {"lead": archive.lead} | (dates if self.all_dates else {"date": selection.date})
        return provenance(selection.collection.source, asked)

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
        return self._of_own_files(show)

    def _of_own_files(self, show: Show) -> list[Block]:
        if (stored := stored_pair(self.store)) is not None:
            notes = warning_blocks(stored.changes(self._own_files()[0].source))
            return [*notes, *self._results(self._case(None), show)]
        upload, edition = self.uploader.upload, self.uploader.edition
        as_archive = [Widgets(key="as archive", make=self._archive_button)] if upload.files else []
        if len(upload.files) < 2 or upload.missing:
            text = upload.about_missing if upload.missing else INVITATION
            text += (
                f" An upload is seen in this browser alone, and stays {self.store.desk.lifetime}."
            )
            return [Note(key="about", text=text), *self.uploader.blocks(upload), *as_archive]
        source = uploaded_pair(upload).source
        shown = upload.stating(OBS, source.obs)
        files = self.uploader.blocks(shown)
        result = Attempt(
            source, forecasts=tuple(name for name in upload.files if name not in source.obs)
        )

        def form(**outcome: Any) -> Block:
            own = Form(shown, replace(result, **outcome), self.uploader.state, of_fields=True)
            return Widgets(key=f"form {edition} {source.obs} {own.key}", make=own.layout)

        try:
            blocks = self._results(self._case(None), lambda some: show([*files, *some, form()]))
        except FieldcastError as error:
            asked = {error.option: error.choices} if isinstance(error, Ambiguous) else {}
            note = Note(key="error", text=error.message, tone="error")
            boxes = form(problem=error.message, choices=asked, asked=next(iter(asked), ""))
            return [note, *files, boxes, *as_archive]
        changes = [Note(key=text, text=text, tone="warning") for text in upload.changes]
        return [*changes, *files, *blocks, form(), *as_archive]

    def _archive_button(self) -> Any:
        def use() -> None:
            with param.parameterized.batch_call_watchers(self.store):
                self.store.use_upload()
                self.param.update(case=ARCHIVE, all_dates=True)

        return button("Warp every date of these files, as an archive", "calendar_month", use)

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

        def meanwhile(so_far: Warp) -> None:
            text = _TESTING
            if so_far.chance is not None:
                part = f"on {len(so_far.chance.decoys)} of {request.decoys} decoys"
                text = f"So far, {part}, and not final: {so_far.reading}"
            show(self._blocks(case, done, so_far, text))

        result = self._runner.tested(done.result, request.decoys, meanwhile)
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

    def source(self, selection: Selection | None) -> Source | None:
        if self.case == ARCHIVE:
            return super().source(selection)
        if self.case == UPLOAD:
            return Source("Your own files", "", simulated=False)
        case = self._case(None)
        return Source(case.title, case.about, case.simulated)

    def controls_alone(self) -> Sequence[Any]:
        return self.controls(None)

    def controls(self, selection: Selection | None) -> Sequence[Any]:
        widgets = [self.selector("case", "Case", width=195)]
        if self.case == UPLOAD and not (self.store.study and self.store.study.is_pair):
            widgets.append(self.uploader.picker(310))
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
            look = {"label": "Download", "icon": "download"}
            return [*widgets, self.button("download", self._download, **look)]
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
            record = self.provenance(self._selection)
            return netcdf_bytes(stamped(result.to_dataset(), record).assign_attrs(labels))

        return DownloadLink("NetCDF", "nc", contents).offer("warp")
