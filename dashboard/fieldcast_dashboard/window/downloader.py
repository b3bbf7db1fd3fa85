"""The sidebar's button that fetches a public data set, and beside a sample invites to one."""

import panel as pn
import panel_material_ui as pmui

from fieldcast.io.catalogue import DATA_SETS
from fieldcast.io.download import fetch
from fieldcast_dashboard.markup import small_print
from fieldcast_dashboard.serving.work import Post, Worker, in_words
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.widgets import Html, form_field

#: The real data that is most like a sample, where that is not the usual one.
_COUNTERPARTS = {"germany-rain": "east-africa-rain", "north-atlantic": "cesm-sst"}
_USUAL = "uwme-2004"


class Downloader:
    def __init__(self, store: Store) -> None:
        self._store, self._worker = store, Worker()
        self._wanted: str | None = None
        self._button = form_field(pmui.Button, on_click=self._fetch, margin=(0, 4, 7, 4))
        self._status = Html(margin=(0, 6))
        self.layout = pn.Column(self._button, self._status, margin=0, sizing_mode="stretch_width")

    def follow(self) -> None:
        chosen, self._wanted = DATA_SETS.get(self._store.data), None
        if chosen is not None and chosen.simulated:
            real = DATA_SETS[_COUNTERPARTS.get(chosen.name, _USUAL)]
            size = f"{real.megabytes:g} MB{'' if real.is_available else ' download'}"
            self._wanted = real.name
            self._button.param.update(label=f"Try real weather ({size})", icon="public")
        elif chosen is not None and not chosen.is_available:
            self._wanted = chosen.name
            self._button.param.update(label=f"Download ({chosen.megabytes:g} MB)", icon="download")

    @property
    def has_offer(self) -> bool:
        return self._wanted is not None

    def _fetch(self, _event: object) -> None:
        name, asked_on = self._wanted, self._store.data
        if name is None:
            return

        def say(text: str, *, busy: bool) -> None:
            self._button.disabled = busy
            self._status.object = small_print(text)

        def arrived() -> None:
            say("", busy=False)
            if self._store.data == asked_on != name:
                self._store.choose_data(name)
            else:
                self._store.refresh()

        def job(post: Post) -> None:
            if not DATA_SETS[name].is_available:
                fetch(name)
            post(arrived)

        say("" if DATA_SETS[name].is_available else "Downloading…", busy=True)
        self._worker.start(
            job,
            on_error=lambda error: say(in_words(error), busy=False),
            on_progress=lambda fraction, _text: say(f"Downloading, {fraction:.0%}", busy=True),
        )
