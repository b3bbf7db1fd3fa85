"""The sidebar's boxes that give each chosen method a name and a colour."""

from typing import Any

import param
from panel.custom import JSComponent

from fieldcast.methods import method
from fieldcast.methods.naming import LONGEST_LABEL, id_of
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.spelling import name_texts, names_in
from fieldcast_dashboard.state import Store

_STYLE = """
.row {display: flex; gap: 6px; align-items: center; margin: 6px 4px}
input {box-sizing: border-box; height: 32px; border: 1px solid #8889; border-radius: 8px;
  background: transparent; color: inherit; font: inherit; font-size: 14px}
input[type=text] {flex: 1; min-width: 0; padding: 0 8px; text-overflow: ellipsis}
input[type=color] {flex: none; width: 36px; padding: 3px; cursor: pointer}
input::placeholder {color: inherit; opacity: .6}
"""


class NameBoxes(JSComponent):
    rows = param.List([], doc="For each method: its id, its usual title, its label and its colour.")
    longest = param.Integer(LONGEST_LABEL)

    _esm = """export function render({model, el}) {
        const boxes = new Map(), list = el.appendChild(document.createElement("div"))
        list.style.width = "100%"
        const make = (id, title) => {
            const row = Object.assign(document.createElement("div"), {className: "row"})
            const add = (kind, fields) => {
                const box = row.appendChild(Object.assign(document.createElement("input"), fields))
                box.onchange = () => model.send_msg([kind, id, box.value])
                return box
            }
            const colour = add("colours", {type: "color", ariaLabel: "Colour of " + title})
            const about = {ariaLabel: "Name of " + title, placeholder: title, title}
            const name = add("labels", {type: "text", maxLength: model.longest, ...about})
            return {row, colour, name}
        }
        const show = () => {
            const rows = model.rows.map(([id, title, label, colour]) => {
                if (!boxes.has(id)) boxes.set(id, make(id, title))
                const own = boxes.get(id)
                // What is being typed stays until the method's label itself changes.
                if (own.label !== label) own.name.value = own.label = label
                own.colour.value = colour
                return own.row
            })
            const isSame = rows.every((row, k) => row == list.children[k])
            if (!isSame || rows.length != list.children.length) list.replaceChildren(...rows)
        }
        model.on("rows", show)
        show()
    }"""


class MethodNames:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.layout = NameBoxes(stylesheets=[_STYLE], margin=0, sizing_mode="stretch_width")
        self.layout.on_msg(lambda event: self.give(*event.data))

    def follow(self, selection: Selection) -> None:
        rows = [[one.id, method(one.id).title, one.label, one.colour] for one in selection.chosen]
        self.layout.rows = rows

    def give(self, kind: str, identity: str, text: Any) -> None:
        """The link holds only what differs from the study."""
        if kind not in ("labels", "colours") or not isinstance(text, str):
            return
        store, text = self._store, " ".join(text.split())
        in_study = {id_of(name): own for name, own in getattr(store.study, kind, {}).items()}
        given = {
            k: own for k, own in names_in(getattr(store, kind)).items() if id_of(k) != identity
        }
        own = {} if text == in_study.get(identity, "") else {identity: text}
        setattr(store, kind, name_texts(given | own))
