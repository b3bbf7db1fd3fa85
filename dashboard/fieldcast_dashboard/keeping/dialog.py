"""The dialog in which a visitor keeps what is on show as a study, or hands it on."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import panel as pn
import panel_material_ui as pmui
import param

from fieldcast.io.catalogue import DATA_SETS
from fieldcast.studies.asking import area_of, with_own_shape
from fieldcast.studies.bundles import bundle_bytes
from fieldcast.studies.study import Study
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import count, listing
from fieldcast_dashboard.blocks import Note
from fieldcast_dashboard.keeping.gathering import shapes_on_offer, study_of
from fieldcast_dashboard.keeping.kept_list import KeptList
from fieldcast_dashboard.keeping.shelf import LONGEST_NAME, size_text
from fieldcast_dashboard.keeping.upload import Upload
from fieldcast_dashboard.markup import note_html, small_print
from fieldcast_dashboard.presenting.decks import Decks
from fieldcast_dashboard.presenting.scenes import Scene, as_stored
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.serving.work import Post, Worker, in_words
from fieldcast_dashboard.state import KEPT, UPLOADED_DATA
from fieldcast_dashboard.views import View
from fieldcast_dashboard.widgets import Html, button, form_field


class _Gathered(NamedTuple):
    study: Study
    scenes: list[Scene]
    #: Its files, if they are not on the server's disk.
    upload: Upload
    #: The name in links of the stored study that it is a new state of, if it is.
    stored_as: str


class StudyDialog:
    def __init__(
        self,
        decks: Decks,
        current: Callable[[], tuple[View, Selection | None]],
        as_opened: dict[str, Study],
        *,
        open_view: Callable[[str], None],
        save_file: Callable[[str, bytes], None],
    ) -> None:
        self._decks, self._current, self._save_file = decks, current, save_file
        self._store, self._worker = current()[0].store, Worker()
        self._as_opened = as_opened
        self._let_go: Callable[[], None] = lambda: None
        self._is_busy = False
        self._name = form_field(
            pmui.TextInput, label="Name", margin=(8, 4, 4, 4), max_length=LONGEST_NAME
        )
        self._shapes = form_field(pmui.MultiChoice, label="Shapes to include", margin=(10, 4, 4, 4))
        self._holds, self._who, self._message = (Html(margin=4) for _ in range(3))
        self._keep = button("Keep", "save", self._store_it, variant="contained")
        self._zips = [
            button("Download with its data", "download", partial(self._download, with_data=True)),
            button("Download without", "download", partial(self._download, with_data=False)),
        ]
        self._kept = KeptList(
            self._store, self._say, self._changed, open_view=self._opener(open_view)
        )
        self.dialog = pmui.Dialog(
            pn.Row(self._name, self._keep, margin=0, sizing_mode="stretch_width"),
            self._shapes,
            self._holds,
            self._who,
            pn.Row(*self._zips, margin=0),
            self._message,
            self._kept.layout,
            title="Study",
            width_option="md",
            show_close_button=True,
            close_on_click=True,
        )

    def _opener(self, open_view: Callable[[str], None]) -> Callable[[str], None]:
        def open_and_close(query: str) -> None:
            self.dialog.open = False
            open_view(query)

        return open_and_close

    def follow(self) -> None:
        """Describe what is on show."""
        self._say("")
        view, selection = self._current()
        is_pair = self._pair(view) is not None
        offered = [] if is_pair or selection is None else shapes_on_offer(self._store, selection)
        names = [shape.name for shape in offered]
        self._shapes.param.update(options=names, value=names, visible=bool(names))
        study = self._store.study
        is_same = study is not None and study.is_pair == is_pair
        self._name.value = study.title if study and is_same else ""
        self._name.param.trigger("value")  # what was being typed follows only a change
        self._describe()

    def _changed(self) -> None:
        if study := self._store.study:
            self._name.value = study.title
        self._describe()
        self._store.refresh()

    def _describe(self) -> None:
        self._kept.follow()
        shelf = self._store.shelf
        try:
            study, scenes, upload, stored_as = self._gather()
        except FieldcastError as error:
            self._holds.object, self._who.object = small_print(error.message), ""
            self._enable(False)
            return
        self._enable(True)
        entries = study.source.entries
        data = listing((DATA_SETS[e].title if e in DATA_SETS else e for e in entries), 3)
        holds = "the warp's settings" if study.is_pair else "the sidebar's choices, your names"
        self._holds.object = small_print(
            f"The study holds how to read {data}, {holds} and {count(len(scenes), 'scene')}. "
            "A page's own choices are kept by a scene. To open a downloaded study, drop its zip "
            "file on the Data page."
        )
        is_catalogue = all(entry in DATA_SETS for entry in entries)
        self._zips[0].visible = not is_catalogue and self._may_hand_on(study, upload)
        self._zips[1].label = "Download without" if self._zips[0].visible else "Download"
        self._keep.param.update(label="Save changes" if stored_as else "Keep")
        self._keep.visible = shelf.folder is not None
        if upload.files:
            self._tell_who("Keep stores your files on the server's disk. ")
        else:
            self._tell_who("" if is_catalogue or stored_as else "The data stays where it is. ")

    def _tell_who(self, about_files: str) -> None:
        shelf = self._store.shelf
        text = (
            f"{about_files}What is kept can be seen, changed and deleted by "
            f"{shelf.audience.value}. Studies take {size_text(shelf.used_megabytes)} of the "
            f"{size_text(shelf.megabytes)} allowed."
        )
        if shelf.folder is None:
            text = "Keeping is turned off on this server. Download the study instead."
        self._who.object = note_html(Note(key="", text=text))

    def _enable(self, is_enabled: bool) -> None:
        for one in (self._keep, *self._zips):
            one.disabled = not is_enabled

    def _may_hand_on(self, study: Study, upload: Upload) -> bool:
        return bool(upload) or study.source.untrusted or self._store.shelf.shares_served_files

    @staticmethod
    def _pair(view: View) -> Study | None:
        try:
            return view.page.own_study()
        except FieldcastError:
            return None

    def _gather(self) -> _Gathered:
        (view, selection), store = self._current(), self._store
        before, study = store.study, view.page.own_study()
        if study is not None:
            is_open = before is not None and before.is_pair and store.data != UPLOADED_DATA
            upload = Upload() if is_open else store.desk.upload
        elif selection is None:
            if store.data == UPLOADED_DATA or store.data.startswith(KEPT):
                store.opened()  # says why, if it has gone
            raise FieldcastError("No data is open yet, so there is nothing to keep.")
        else:
            chosen = [s for s in shapes_on_offer(store, selection) if s.name in self._shapes.value]
            study, is_open = (
                study_of(view, selection, chosen, self._as_opened.get(store.data)),
                True,
            )
            upload = store.desk.in_use if store.data == UPLOADED_DATA else Upload()
        scenes = self._decks.for_study(is_pair=study.is_pair)
        # A warp's scene may name whichever data set the sidebar happened to hold.
        stored = tuple(as_stored(one, None if study.is_pair else store.data) for one in scenes)
        stored_as = store.data if is_open and store.shelf.file_of(store.data) else ""
        name = self._name.value_input.strip()
        is_as_before = stored_as and before is not None and name == before.title
        study = replace(study, name=study.name if is_as_before else name, scenes=stored)
        return _Gathered(study, scenes, upload, stored_as)

    def _say(self, text: str, tone: Any = "answer") -> None:
        self._message.object = note_html(Note(key="", text=text, tone=tone)) if text else ""

    def _start(self, doing: str, work: Callable[[_Gathered], Callable[[], None]]) -> None:
        """`work` runs on a thread, and gives what to do on the page afterwards."""

        def failed(error: Exception) -> None:
            self._is_busy = False
            self._say(in_words(error), "error")

        def job(post: Post) -> None:
            then = work(gathered)
            post(partial(setattr, self, "_is_busy", False))
            post(then)

        if self._is_busy:
            return
        try:
            gathered = self._gather()
        except FieldcastError as error:
            failed(error)
            return
        self._is_busy = True
        self._say(doing, "info")
        self._let_go = self._decks.saver(gathered.scenes)
        self._worker.start(job, on_error=failed, private=True)

    def _store_it(self) -> None:
        store, shown = self._store, self._store.data

        def work(gathered: _Gathered) -> Callable[[], None]:
            study, _, upload, name = gathered
            study = study.with_checksums(study.source)
            if name:
                store.shelf.save(name, study)
            else:
                name = store.shelf.keep(study, upload.contents)
            return partial(done, gathered, name)

        def done(gathered: _Gathered, name: str) -> None:
            self._let_go()
            self._as_opened.pop(name, None)
            if gathered.upload is store.desk.upload:  # the Data page is free for other files
                store.desk.change(store, Upload())
            if store.data == shown:
                with param.parameterized.batch_call_watchers(store):
                    store.param.update(data=name, labels=[], colours=[], fixes=[])
                    store.refresh()
            self._kept.follow()
            self._keep.label = "Save changes"
            self._tell_who("")
            study = gathered.study
            parts = f"{count(len(study.shapes), 'shape')} and {count(len(study.scenes), 'scene')}"
            where = " It is listed under “Data set”." if name.startswith(KEPT) else ""
            verb = "Saved" if gathered.stored_as else "Kept"
            self._say(f"{verb} “{study.title}”, with {parts}.{where}")

        self._start("Saving…", work)

    def _download(self, *, with_data: bool) -> None:
        def work(gathered: _Gathered) -> Callable[[], None]:
            study, _, upload, name = gathered
            if with_data and not self._may_hand_on(study, upload):
                raise FieldcastError("This server does not hand out the files that it serves.")
            path = self._store.shelf.file_of(name) if name else None
            earlier = path.read_bytes() if path else b""
            files, shown = upload.contents, self._current()[1]
            study = replace(study, name=study.title if name else study.name)
            if shown is not None and study.area_file:
                study = with_own_shape(study, area_of(study, shown.archive), shown.archive)
            content = bundle_bytes(study, with_data=with_data, uploaded=files, earlier=earlier)
            return partial(done, study.name or "study", content)

        def done(title: str, content: bytes) -> None:
            self._save_file(f"{title}.zip", content)
            self._say(f"The zip file, of {size_text(len(content) / 1e6)}, is in your downloads.")

        self._start("Packing…", work)
