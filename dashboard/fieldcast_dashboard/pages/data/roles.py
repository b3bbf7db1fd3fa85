"""A file's first rows with a role to pick above each column, and the options that a pick means."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import param
from panel.custom import JSComponent

from fieldcast.io.names import UNUSED, Key
from fieldcast.io.options import Outline
from fieldcast.support.messages import listing
from fieldcast_assets import stylesheet
from fieldcast_dashboard.keeping.upload import OF_ROLES, PER_FILE, Upload

FORECAST, OBSERVATION = "forecast", "observation"
ROLES = {
    "": "Not used",
    FORECAST: "Forecast",
    OBSERVATION: "Observation",
    Key.VALID: "Valid time",
    Key.ISSUED: "Issue time",
    Key.TIME: "Date",
    Key.LEAD: "Lead",
    Key.STATION: "Station",
    Key.NAME: "Station name",
    Key.LAT: "Latitude",
    Key.LON: "Longitude",
    Key.ELEVATION: "Elevation",
    Key.OCEAN: "At sea",
    Key.MEMBER: "Member number",
    Key.MODEL: "System",
    Key.VARIABLE: "Variable",
    Key.LEVEL: "Level",
    Key.UNITS: "Units",
    Key.YEAR: "Year",
    Key.MONTH: "Month",
    Key.DAY: "Day",
    Key.HOUR: "Hour",
    Key.MINUTE: "Minute",
}
_MOST_COLUMNS = 300
_MOST_APART, _MOST_TABLES = 3, 6
_STYLE = """
.roles, .copyable {border: 1px solid #8886; border-radius: 8px; padding: 8px 12px}
.roles h3 {margin: 0 0 6px; font-size: 1rem}
.roles h3 span {font-weight: normal; font-size: .875rem; opacity: .75}
.roles div {overflow-x: auto}
.roles table {border-collapse: collapse; font-size: .875rem}
.roles td, .roles th {padding: 1px 6px; text-align: left; white-space: nowrap; max-width: 16em;
  overflow: hidden; text-overflow: ellipsis}
.roles .unused {opacity: .6}
.roles .used {background: rgba(60, 130, 220, .13)}
.roles select, .copyable button {font: inherit; color: inherit; background: transparent;
  border: 1px solid rgba(128, 128, 128, .6); border-radius: 4px; padding: 3px 4px; margin: 3px 0}
.roles option {color: #111; background: #fff}
.copyable {display: flex; gap: 12px; align-items: center; font-size: .875rem}
.copyable code {flex: 1; overflow-wrap: anywhere; user-select: all}
.copyable button {cursor: pointer; padding: 3px 12px}
"""
_LOOK = {"margin": 0, "sizing_mode": "stretch_width"}


class RoleTable(JSComponent):
    """Plain selects in one component, since a table may have hundreds of columns."""

    title = param.String("")
    hint = param.String("")
    columns = param.List([], doc="For each column: its name, its role and its first cells.")
    roles = param.List([[str(role), label] for role, label in ROLES.items()])
    picked = param.List([], doc="The name and the role of the latest pick.")

    _esm = """export function render({model, el}) {
        const add = (parent, tag, fields = {}) =>
            parent.appendChild(Object.assign(document.createElement(tag), fields))
        const card = add(el, "section", {className: "roles"})
        add(add(card, "h3", {textContent: model.title}), "span", {textContent: " " + model.hint})
        const scroller = add(card, "div"), table = add(scroller, "table")
        const depth = Math.max(...model.columns.map(column => column[2].length))
        const rows = Array.from({length: depth + 2}, () => add(table, "tr"))
        for (const [name, role, cells] of model.columns) {
            const className = role ? "used" : "unused"
            const top = add(rows[0], "td", {className: role && className})
            const select = add(top, "select", {ariaLabel: "Role of " + name})
            model.roles.forEach(([value, text]) => add(select, "option", {value, text}))
            select.value = role
            select.onchange = () => (model.picked = [name, select.value])
            add(rows[1], "th", {className, textContent: name, title: name})
            cells.forEach((textContent, i) => add(rows[i + 2], "td", {className, textContent}))
        }
        // The table is made anew after each pick, and has to stay where it was scrolled to.
        const left = (window.fieldcastRoleScroll ??= {})
        new ResizeObserver(() => (scroller.scrollLeft = left[model.title] ?? 0)).observe(scroller)
        scroller.onscroll = () => scroller.clientWidth && (left[model.title] = scroller.scrollLeft)
    }"""

    @classmethod
    def of(
        cls, outline: Outline, files: Sequence[str], on_pick: Callable[[Outline, str, str], None]
    ) -> "RoleTable":
        names = list(outline.roles)[:_MOST_COLUMNS]
        what = "Columns" if outline.is_table else "Dimensions and variables"
        rest = len(outline.roles) - len(names)
        table = cls(
            title=f"{what} of {listing(files, 1)}",
            hint="Correct any role that was guessed wrongly."
            + (f" {rest:,} more are not shown." if rest else ""),
            columns=[[name, outline.roles[name], list(outline.samples[name])] for name in names],
            stylesheets=[stylesheet(), _STYLE],
            **_LOOK,
        )
        table.param.watch(lambda event: on_pick(outline, *event.new), "picked")
        return table


class Command(JSComponent):
    """A command line with a button that copies it."""

    text = param.String("")

    _esm = """export function render({model, el}) {
        const add = (parent, tag, fields) =>
            parent.appendChild(Object.assign(document.createElement(tag), fields))
        const row = add(el, "div", {className: "copyable"})
        add(row, "span", {textContent: "The same in a terminal"})
        const code = add(row, "code", {textContent: model.text})
        const button = add(row, "button", {textContent: "Copy"})
        button.onclick = async () => {
            // Without HTTPS there is no clipboard, and the text is selected for copying by hand.
            getSelection().selectAllChildren(code)
            await navigator.clipboard?.writeText(model.text).catch(() => {})
        }
    }"""

    @classmethod
    def of(cls, text: str) -> "Command":
        return cls(text=text, stylesheets=[_STYLE], **_LOOK)


def alike(outlines: Iterable[Outline]) -> list[tuple[Outline, list[str]]]:
    """Each file with its name. Of many, those of one layout go together and are corrected once."""
    latest = list({outline.source: outline for outline in outlines}.values())
    groups: dict[object, tuple[Outline, list[str]]] = {}
    for outline in latest:
        key = outline.source if len(latest) <= _MOST_APART else tuple(outline.roles.items())
        groups.setdefault(key, (outline, []))[1].append(outline.source)
    return list(groups.values())[:_MOST_TABLES]


def with_role(
    upload: Upload, files: Sequence[str], outline: Outline, name: str, role: str
) -> Upload:
    """The upload after a column has been given a role: in these files, or without any in all."""
    if not files:
        return replace(upload, stated=_options_with_role(upload.stated, outline, name, role))
    # A cube's variable is chosen among those of all files.
    apart = OF_ROLES if outline.is_table else ("columns",)
    for file in files:
        shared = {k: v for k, v in upload.stated.items() if k not in apart}
        own = upload.stated.get(PER_FILE, {}).get(file, {})
        after = _options_with_role({**shared, **own}, outline, name, role)
        for option in {"variable", "obs_variable"} - set(apart):
            upload = upload.stating(option, after.get(option))
        upload = upload.stating_for(file, {option: after.get(option) for option in apart})
    return upload


def _entries(stated: Mapping[str, Any]) -> list[tuple[str, str]]:
    return [entry.partition("=")[::2] for entry in (stated.get("columns") or "").split(",")]


def _options_with_role(
    stated: Mapping[str, Any], outline: Outline, name: str, role: str
) -> dict[str, Any]:
    if name not in outline.roles or role not in ROLES:
        return dict(stated)
    options = {key: value for key, value in stated.items() if value != name}
    entries = [
        (key, own)
        for key, own in _entries(stated)
        if own and own != name and not (key == role and own in outline.roles)
    ]
    if role == OBSERVATION:
        options["obs_variable"] = name
    elif role == FORECAST and not outline.is_table:
        options["variable"] = name
    elif role != FORECAST:
        entries.append((role or UNUSED, name))
    options["columns"] = ",".join(f"{key}={own}" for key, own in entries) or None
    if outline.is_table and FORECAST in (role, outline.roles[name]):
        roles = {**outline.roles, name: role}
        options["member_columns"] = _in_ranges(list(roles), lambda own: roles[own] == FORECAST)
    return options


def _in_ranges(names: Sequence[str], is_chosen: Callable[[str], bool]) -> str | None:
    runs = [list(run) for chosen, run in groupby(names, is_chosen) if chosen]
    texts = (f"{run[0]}..{run[-1]}" if len(run) > 2 else ",".join(run) for run in runs)
    return ",".join(texts) or None
