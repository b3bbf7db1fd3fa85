"""The header's tools: tours, the study, scenes, the view as Python, a report, and presenting."""

from collections.abc import Callable
from functools import cached_property
from html import escape

import panel as pn
import panel_material_ui as pmui

from fieldcast.studies.study import Study
from fieldcast_dashboard.keeping.dialog import StudyDialog
from fieldcast_dashboard.markup import small_print
from fieldcast_dashboard.presenting.deck_writer import REPORT, DeckWriter
from fieldcast_dashboard.presenting.decks import Decks
from fieldcast_dashboard.presenting.presenter import Presenter
from fieldcast_dashboard.presenting.scene_list import SceneList
from fieldcast_dashboard.presenting.scenes import pinned_query
from fieldcast_dashboard.presenting.shapes import with_whole_shape
from fieldcast_dashboard.presenting.tours import TOURS
from fieldcast_dashboard.reproduce import python_for
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.serving.downloads import Download
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.views import Memory, View
from fieldcast_dashboard.widgets import Html, header_button
from fieldcast_dashboard.window.bridge import Bridge


def _code(text: str) -> str:
    return f'<pre class="fc-code" tabindex="0">{escape(text)}</pre>'


class Toolbar:
    def __init__(
        self,
        presenter: Presenter,
        decks: Decks,
        bridge: Bridge,
        memory: Memory,
        current: Callable[[], tuple[View, Selection | None]],
        open_view: Callable[[str], None],
    ) -> None:
        self._presenter, self._bridge = presenter, bridge
        self._memory, self._current = memory, current
        self._decks, self._open_view = decks, open_view
        #: For each study, what it held when this tab opened it or last saved it.
        self.as_opened: dict[str, Study] = {}
        self._offer: Download | None = None
        tours = pmui.MenuButton(
            label="Tours",
            icon="explore",
            items=[
                {"label": f"{tour.title}: {tour.summary}", "tour": name}
                for name, tour in TOURS.items()
            ],
            size="small",
            margin=(0, 6),
            align="center",
            sx={"background": "#ffc857", "color": "#3a2a00", "fontWeight": 600},
        )
        tours.on_click(
            lambda item: presenter.start(item["tour"]) if isinstance(item, dict) else None
        )
        self.buttons = pn.Row(
            tours,
            header_button("save", "Keep or share as a study", self.show_study),
            header_button("bookmarks", "Scenes", self._show_scenes),
            header_button("code", "Show the Python", self._show_python),
            header_button("article", "Write a report", self._report_comparison),
            header_button("slideshow", "Present", presenter.present),
            margin=0,
        )
        self._downloads = DeckWriter(memory, current, self._download, self._say_of_deck)
        self.in_talk = pn.Row(margin=0, visible=False)
        #: Dialogs join the page when they are first needed, which keeps the first screen quick.
        self.dialogs = pn.Row(margin=0, width=0, height=0)
        self._text = Html()

    @cached_property
    def scene_list(self) -> SceneList:
        return SceneList(
            self._presenter,
            self._decks,
            self._memory,
            current=self._current,
            current_query=self._scene_query,
            save_file=self._download,
        )

    def follow(self, store: Store) -> None:
        """In a talk, the header has only the download of its slides."""
        self.buttons.visible = not store.presenting
        self.in_talk.visible = store.presenting and store.asking and bool(self._presenter.deck)
        if self.in_talk.visible and not self.in_talk.objects:
            talk = self._presenter
            self.in_talk.append(
                self._downloads.menu(lambda: (talk.title, talk.deck), margin=(0, 6))
            )

    def _say_of_deck(self, text: str) -> None:
        self._tell("Download", small_print(text))
        self._open(self._dialog)

    def _scene_query(self) -> str:
        view, selection = self._current()
        query = with_whole_shape(pinned_query(view, selection), view.store.shapes)
        return f"{query}&{self._decks.mark}" if self._decks.mark else query

    def _show_scenes(self) -> None:
        self.scene_list.follow()
        self._open(self.scene_list.dialog)

    @cached_property
    def study(self) -> StudyDialog:
        return StudyDialog(
            self._decks,
            self._current,
            self.as_opened,
            open_view=self._open_view,
            save_file=self._download,
        )

    def show_study(self) -> None:
        self.study.follow()
        self._open(self.study.dialog)

    @cached_property
    def _dialog(self) -> pmui.Dialog:
        dialog = pmui.Dialog(
            self._text, width_option="md", show_close_button=True, close_on_click=True
        )
        dialog.param.watch(lambda event: None if event.new else self._downloads.cancel(), "open")
        return dialog

    def _open(self, dialog: pmui.Dialog) -> None:
        for other in self.dialogs:
            other.open = other is dialog
        dialog.open = True
        if dialog not in self.dialogs:
            self.dialogs.append(dialog)

    def _tell(self, title: str, html: str) -> None:
        self._dialog.title, self._text.object = title, html

    def _show_python(self) -> None:
        view, selection = self._current()
        command = view.page.command(selection) if selection else ""
        html = _code(python_for(view, selection))
        if command:
            html += small_print("The same numbers from a terminal:") + _code(command)
        self._tell("This view in Python", html)
        self._open(self._dialog)

    def _download(self, name: str, content: bytes) -> None:
        stem, kind = name.rsplit(".", 1)
        self._offer = Download(stem, [kind], lambda _kind: content)
        self._bridge.download = self._offer.links()[kind.upper()]

    def _report_comparison(self) -> None:
        from fieldcast_dashboard.export.report import comparison_scenes

        view, selection = self._current()
        query = pinned_query(view, selection)
        if view.page.stands_alone:  # what it shows is not about the methods
            query = view.page.link(page="")
        self._downloads.write(REPORT, "Comparison of methods", comparison_scenes(query))
