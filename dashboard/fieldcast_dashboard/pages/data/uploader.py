"""The picker and the list of a visitor's files, on every page that takes them."""

from functools import cached_property, partial
from pathlib import PurePosixPath
from typing import Any

import panel_material_ui as pmui
import param
from panel.custom import JSComponent

from fieldcast.io.options import OPTIONS
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import listing
from fieldcast_dashboard.blocks import Block, Note, Widgets
from fieldcast_dashboard.keeping.shelf import size_text
from fieldcast_dashboard.keeping.upload import OBS, PER_FILE, Upload
from fieldcast_dashboard.state import UPLOADED_DATA, Store
from fieldcast_dashboard.widgets import file_picker

_DROP = "Drop files here, or click to choose"
_SEPARATORS = [["", "Automatic"], *([v, k] for k, v in OPTIONS["separator"].choices.items())]
_STYLE = """
ul {display: flex; flex-wrap: wrap; gap: 6px; max-height: 132px; overflow-y: auto; margin: 0;
  padding: 0; list-style: none; font-size: .875rem}
li {display: flex; gap: 8px; align-items: center; max-width: 100%; box-sizing: border-box;
  min-height: 34px; padding: 0 4px 0 12px; border: 1px solid #8886; border-radius: 8px}
b {overflow: hidden; text-overflow: ellipsis; white-space: nowrap; font-weight: 600}
span, label {white-space: nowrap} span {opacity: .75}
select, button {font: inherit; color: inherit; background: transparent}
select {margin-left: 6px; padding: 2px 4px; border: 1px solid #8889; border-radius: 4px}
option {color: #111; background: #fff}
button {padding: 0 8px; border: 0; border-radius: 4px; font-size: 1.3rem; cursor: pointer}
button:hover {background: #8883}
"""


class FileList(JSComponent):
    rows = param.List([], doc="For each file: its name, its size, and its separator if it is text.")
    separators = param.List(_SEPARATORS)

    _esm = """export function render({model, el}) {
        const add = (parent, tag, fields = {}) =>
            parent.appendChild(Object.assign(document.createElement(tag), fields))
        const list = add(el, "ul", {className: "files"})
        for (const [name, size, separator] of model.rows) {
            const row = add(list, "li")
            add(row, "b", {textContent: name, title: name})
            add(row, "span", {textContent: size})
            if (separator !== null) {
                const label = add(row, "label", {textContent: "Separator"})
                const select = add(label, "select", {ariaLabel: "Separator of " + name})
                model.separators.forEach(([value, text]) => add(select, "option", {value, text}))
                if (!model.separators.some(([value]) => value == separator))
                    add(select, "option", {value: separator, text: separator})
                select.value = separator
                select.onchange = () => model.send_msg({name, separator: select.value})
            }
            const words = "Remove " + name
            const remove = add(row, "button", {textContent: "×", ariaLabel: words, title: words})
            remove.onclick = () => model.send_msg({name})
        }
    }"""


class Uploader:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._said: Note | None = None
        self._known, self._edition = self.upload, 0

    @property
    def upload(self) -> Upload:
        return self._store.desk.upload

    @property
    def edition(self) -> int:
        """Rises when the upload changes otherwise than in a box, which must then be made anew."""
        if (upload := self.upload) is not self._known:
            self._known, self._edition = upload, self._edition + 1
        return self._edition

    def change(self, upload: Upload, note: Note | None = None) -> None:
        self._said = note
        self._store.desk.change(self._store, upload)
        self._store.refresh()

    def state(self, option: str, value: Any) -> None:
        """From a box, which shows the value already."""
        is_current = self.upload is self._known
        upload = self.upload.stating(option, value)
        self._known = upload if is_current else self._known
        self.change(upload)

    def add(self, files: dict[str, bytes]) -> None:
        try:
            before, after = self.upload, self.upload.adding(files)
        except FieldcastError as error:
            self._said = Note(key="refusal", text=error.message, tone="error")
            self._store.refresh()
            return
        gone = listing((name for name in before.files if name not in after.files), 3)
        note = Note(
            key="refusal", text=f"What you added takes the place of {gone}.", tone="warning"
        )
        self.change(after, note if gone else None)

    def clear(self) -> None:
        """Delete the files, those in use too."""
        store, self._said = self._store, None
        store.desk.clear()
        store.desk.change(store, Upload())
        with param.parameterized.batch_call_watchers(store):
            if store.data == UPLOADED_DATA:
                store.choose_data(Store.param.data.default)
            store.refresh()

    def blocks(self, upload: Upload) -> list[Block]:
        """What became of the last files, and the list of those that are there."""
        rows = []
        for name, file in upload.files.items():
            own = upload.stated.get(PER_FILE, {}).get(PurePosixPath(name).name, {})
            separator = own.get("separator", "") if file.may_be_text else None
            role = ", observations" if name in upload.stated.get(OBS, ()) else ""
            rows.append([name, size_text(len(file.content) / 1e6) + role, separator])
        listed = [Widgets(key=f"files {rows}", make=partial(self._list, rows))] if rows else []
        return [*filter(None, [self._said]), *listed]

    def _list(self, rows: list[Any]) -> FileList:
        files = FileList(rows=rows, stylesheets=[_STYLE], margin=0, sizing_mode="stretch_width")
        files.on_msg(lambda event: self.heard(event.data))
        return files

    def heard(self, message: dict[str, str]) -> None:
        name, upload = message["name"], self.upload
        if name not in upload.files:  # another tab has removed it
            return
        if "separator" in message:
            own = {"separator": message["separator"]}
            self.change(upload.stating_for(PurePosixPath(name).name, own))
        elif rest := upload.without(name):
            self.change(rest)
        else:
            self.clear()

    def picker(self, width: int) -> pmui.FileInput:
        self._picker.width = width
        return self._picker

    @cached_property
    def _picker(self) -> pmui.FileInput:
        picker = file_picker(
            label=_DROP,
            uploaded_label=_DROP,
            multiple=True,
            variant="outlined",
            align="center",
            margin=4,
            sx={"border": "2px dashed", "textTransform": "none", "fontSize": "1rem"},
        )
        picker.param.watch(self._received, "value")
        return picker

    def _received(self, event: param.parameterized.Event) -> None:
        if event.new:
            files = dict(zip(self._picker.filename, event.new, strict=True))
            self._picker.clear()
            self.add(files)
