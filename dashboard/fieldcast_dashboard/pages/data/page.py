"""The Data page: drop files, see what was understood, correct it, and use it everywhere."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from fieldcast.io.export import netcdf_bytes
from fieldcast.io.formats.detection import FORMATS
from fieldcast.io.inspection import Inspection
from fieldcast.io.limits import UPLOAD_MEGABYTES
from fieldcast.io.options import Outline
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, Option, count, listing
from fieldcast_dashboard.blocks import Block, Note, Widgets
from fieldcast_dashboard.fixes import takes_fixes
from fieldcast_dashboard.keeping.opened import warp_view
from fieldcast_dashboard.keeping.upload import PER_FILE, Upload, has_roles
from fieldcast_dashboard.pages.base import Page, Show
from fieldcast_dashboard.pages.data.form import SUGGESTIBLE, Form
from fieldcast_dashboard.pages.data.live import LiveForm
from fieldcast_dashboard.pages.data.roles import Command, RoleTable, alike, with_role
from fieldcast_dashboard.pages.data.uploader import Uploader
from fieldcast_dashboard.pages.data.views import understood, warnings_of
from fieldcast_dashboard.remedies import with_fix_links
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.spelling import data_words
from fieldcast_dashboard.state import UPLOADED_DATA, Store
from fieldcast_dashboard.url import query_text
from fieldcast_dashboard.widgets import DownloadLink
from fieldcast_dashboard.wording import as_button, fixes_in, for_page
from fieldcast_data import examples


def _is_urgent(note: Note) -> bool:
    """Whether it makes every score wrong, or says that a side is missing."""
    return bool(fixes_in(note.text)) or Option("obs") in Message(note.text).options


class DataPage(Page):
    """No parameter is mirrored in the URL: a link can neither name a file nor reach an upload."""

    stands_alone = has_widgets = True

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.uploader = Uploader(store)

    def sidebar_controls(self) -> frozenset[str]:
        return frozenset({"data", "lead"})

    @property
    def _privacy(self) -> str:
        return (
            "An upload is seen in this browser alone. It stays in the server's memory "
            f"{self.store.desk.lifetime}; to have it for longer, keep it as a study."
        )

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        if self.uploader.upload:
            return self._of_upload(self.uploader.upload)
        inspection = selection.remember("inspection", partial(Inspection, selection.archive))
        warnings = sorted(warnings_of(inspection), key=lambda note: not fixes_in(note.text))
        notes = self._fixes_in_use() + [with_fix_links(note, self) for note in warnings]
        return [*self._invitation(), *notes, *understood(inspection)]

    def content_alone(self, show: Show) -> Sequence[Block]:
        if self.uploader.upload:
            return self._of_upload(self.uploader.upload)
        try:
            self.store.opened()
        except FieldcastError as error:
            return [Note(key="gone", text=error.message, tone="warning"), *self._invitation()]
        return self._invitation()

    def _invitation(self) -> list[Block]:
        text = (
            f"Bring forecasts and observations, in one file or several: {FORMATS}; or a study's "
            f"zip file. {self._privacy} The limit is {UPLOAD_MEGABYTES.most} MB. "
            f"{UPLOAD_MEGABYTES.way_out}"
        )
        blocks = [*self.uploader.blocks(Upload()), Note(key="invitation", text=text)]
        if self.store.shelf.takes_live_data:
            blocks.append(Widgets(key="live", make=lambda: self.live.layout()))
        return blocks

    @cached_property
    def live(self) -> LiveForm:
        return LiveForm(self.store)

    def _fixes_in_use(self) -> list[Note]:
        if not (takes_fixes(self.store.data) and self.store.fixes):
            return []
        options = (Option(*fix.partition("=")[::2]) for fix in self.store.fixes)
        parts = [part for option in options for part in (" and ", option)][1:]
        text = for_page(Message("This view reads the files with ", *parts, "."))
        return [Note(key="fixes", text=text, offers={"Undo": self.link(same_page=True, fixes="")})]

    def _of_upload(self, upload: Upload) -> list[Block]:
        files, edition = self.uploader.blocks(upload), self.uploader.edition
        if upload.missing:
            return [Note(key="problem", text=upload.about_missing, tone="warning"), *files]
        if upload.study is not None and upload.study.is_pair:
            offers = {"Warp them": query_text(warp_view(upload.study))}
            text = f"The study “{upload.title}” holds single fields."
            return [Note(key="verdict", text=text, tone="answer", offers=offers), *files]
        result = self.store.desk.attempt(upload)
        form = Form(upload, result, self.uploader.state)
        command = " ".join(["fieldcast inspect", *data_words(result.source)])
        corrections = list(files)
        groups = alike(result.outlines)
        # Roles that hold for all files make the shorter command.
        is_alone = len(groups) == 1 and len(groups[0][1]) >= len(upload.files)
        is_apart = not is_alone or any(map(has_roles, upload.stated.get(PER_FILE, {}).values()))
        for outline, names in groups:
            pick = partial(self._pick, names if is_apart else ())
            key = f"roles {edition} {outline.source} {outline.roles}"
            corrections.append(Widgets(key=key, make=partial(RoleTable.of, outline, names, pick)))
        corrections.append(Widgets(key=f"form {edition} {form.key}", make=form.layout))
        corrections.append(Widgets(key=f"command {command}", make=partial(Command.of, command)))
        if result.inspection is None:
            # Its second line lists the columns, which the page shows as a table.
            problem = Message(result.problem).split_lines()[0]
            note = Note(key="problem", text=problem, tone="warning" if result.asked else "error")
            return [*self._with_buttons([note]), *corrections]
        notes = warnings_of(result.inspection)
        urgent = self._with_buttons([note for note in notes if _is_urgent(note)])
        others = self._with_buttons([note for note in notes if not _is_urgent(note)])
        if upload is not self.store.desk.in_use or self.store.data != UPLOADED_DATA:
            urgent += [Note(key=text, text=text, tone="warning") for text in upload.changes]
        return [
            *urgent,
            *self._verdict(upload, result.inspection),
            *corrections,
            *others,
            *understood(result.inspection),
            Note(key="privacy", text=self._privacy),
        ]

    def _with_buttons(self, notes: Sequence[Note]) -> list[Block]:
        """Each note, with a button beside it for each value of a box that it suggests."""
        blocks: list[Block] = []
        for note in notes:
            named = (one for one in Message(note.text).options if one.name in SUGGESTIBLE)
            options = [one for one in named if one.value is not None]
            blocks.append(replace(note, columns=9) if options else note)
            if options:
                make = partial(self._buttons, options)
                blocks.append(Widgets(key=f"{note.key} {options}", make=make, columns=3))
        return blocks

    def _buttons(self, options: Sequence[Option]) -> pn.Column:
        def button(option: Option) -> pmui.Button:
            return pmui.Button(
                label=as_button(option),
                on_click=lambda _event: self._follow(option),
                variant="outlined",
                size="small",
                sizing_mode="stretch_width",
                margin=(2, 0),
                sx={"textTransform": "none"},
            )

        return pn.Column(*map(button, options), margin=0, sizing_mode="stretch_width")

    def _follow(self, option: Option) -> None:
        self.uploader.change(self.uploader.upload.stating(option.name, option.value))

    def _verdict(self, upload: Upload, inspection: Inspection) -> list[Block]:
        archive = inspection.archive
        sizes = listing(
            [archive.contents, count(len(archive.sites), "site"), count(len(archive.times), "date")]
        )
        what = f"the study “{upload.title}”" if upload.study else upload.title
        text = f"Read {what}: {sizes}. {inspection.pairing[:1].upper()}{inspection.pairing[1:]}."
        label, action = "Use on every page", partial(self._use, upload, archive.sites.located)
        if upload is self.store.desk.in_use and self.store.data == UPLOADED_DATA:
            text = f"{text} It is in use on every page, and stays {self.store.desk.lifetime}."
            label, action = "Keep or share it", partial(self.store.param.trigger, "keeping")

        def button() -> pmui.Button:
            look = {"sizing_mode": "stretch_width", "margin": (2, 0)}
            return pmui.Button(label=label, on_click=lambda _event: action(), **look)

        return [
            Note(key="verdict", text=text, tone="answer", columns=9),
            Widgets(key=f"use {self.store.revision} {label}", make=button, columns=3),
        ]

    def controls_alone(self) -> Sequence[Any]:
        return self.controls(None)

    def controls(self, selection: Selection | None) -> Sequence[Any]:
        button, has_files = partial(self.button, size="small"), bool(self.uploader.upload)
        has_any = has_files or bool(self.store.desk.in_use)
        return [
            self.uploader.picker(420),
            self._template.offer("template"),
            button("example", self._add_example, label="Try an example", visible=not has_files),
            button("clear", self.uploader.clear, label="Remove files", visible=has_any),
        ]

    @cached_property
    def _template(self) -> DownloadLink:
        return DownloadLink("Template CSV", "csv", lambda: examples.template().encode())

    def _add_example(self) -> None:
        names = "example-forecast.nc", "example-observations.nc"
        self.uploader.add(dict(zip(names, map(netcdf_bytes, examples.example_pair()), strict=True)))

    def _pick(self, files: Sequence[str], outline: Outline, name: str, role: str) -> None:
        self.uploader.change(with_role(self.uploader.upload, files, outline, name, role))

    def _use(self, upload: Upload, has_places: bool) -> None:
        if upload is not self.uploader.upload:  # the files changed while the click was under way
            return
        with param.parameterized.batch_call_watchers(self.store):
            self.store.use_upload()
            self.store.page = "fields" if has_places else "scores"
