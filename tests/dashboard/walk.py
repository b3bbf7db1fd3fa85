"""A seeded random walk over the controls, without a browser.

After each step the window must equal a fresh visit to its link, and show no error that the controls
could have prevented. `python -m tests.dashboard.walk STEPS [SEED...]` takes a long one.
"""

import os
import re
import sys
import tempfile
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import panel as pn
import panel_material_ui as pmui
import pytest

import fieldcast as fc
from fieldcast_dashboard.blocks import Card, Figure, Note, Table, Widgets
from fieldcast_dashboard.keeping.desk import Desks
from tests.dashboard.window import Window, release, upload_of

#: Quick ones, of which some suit only some of the data.
METHODS = (
    "raw", "raw@Sharp", "raw@Smooth", "emos-mean", "emos-censored", "spatial-emos", "sma", "ema",
    "climatology",
)  # fmt: skip
TYPED = {
    "Threshold": ["0", "2.5", "-3", ""],
    "Training window": ["", "", "6", "7"],
    "Cost": ["0.1", "0.5", ""],
}
#: These open dialogs, play, download, or start work that takes minutes.
LEFT_ALONE = re.compile(
    "Play|Try real|Download|Import|Template|Try an example|Remove files|Drop files|Run "
)
#: What only the values can tell, and advice. Any other warning or error fails the walk.
UNPREVENTABLE = re.compile(
    "Either every observation or none|not a fair fight|has an observation for|have no observed"
    "|None of the chosen sites reported|A variogram needs two observed|values above the threshold"
    "|Past errors: Too short"
)


def cut(name, dates, sites, *, grid=False):
    """The end of a sample at some of its sites, with those of its first ready-made area."""
    whole = fc.open(name)
    first = whole.archive()
    inside = [area.select(first.sites)[:8] for area in fc.presets(first)[:1]]
    kept = np.unique(np.r_[np.linspace(0, len(first.sites) - 1, sites).astype(int), *inside])

    def small(archive):
        latest = slice(-dates, None)
        cells = archive.model_grid if grid else None
        cells = cells and replace(cells, dataset=cells.dataset.isel(time=latest))
        own = archive.take(kept)
        return replace(own, dataset=own.dataset.isel(time=latest), model_grid=cells)

    return whole.mapped(small)


@cache
def data_sets():
    return {
        "west": cut("pacific-northwest", 32, 24),
        "hours": cut("germany", 31, 20),
        "rain": cut("germany-rain", 35, 24, grid=True),
        "months": cut("north-atlantic", 96, 30),
        "wind": cut("minas-gerais", 290, 6),
    }


def upload(error):
    """The same file name each time. Only its second lead differs, by this error."""
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=31)
    rows = [
        (day + pd.Timedelta(hours=lead), lead, f"S{site}", 50 + site / 3, 8 + site % 2)
        for day in days for lead in (24, 48) for site in range(4)
    ]  # fmt: skip
    table = pd.DataFrame(rows, columns=["valid_time", "lead", "station", "lat", "lon"])
    truth = 5 * np.sin(table["valid_time"].dt.day_of_year + table["lat"])
    shift = error * (table["lead"] > 24)
    members = {f"m{k}": truth + shift + rng.normal(size=len(table)) for k in range(1, 5)}
    table = table.assign(lead=table["lead"].astype(str) + "h", **members, **{"obs (degC)": truth})
    return {"mine.csv": table.to_csv(index=False).encode()}


def controls(window):
    """The widgets that a visitor can see."""

    def within(part):
        if not getattr(part, "visible", True) or part.styles.get("display") == "none":
            return
        if isinstance(part, pn.widgets.WidgetBase):
            yield part
        elif part is not window.sidebar._builder.layout:
            for inner in getattr(part, "objects", ()):
                yield from within(inner)

    shell = window.app.shell
    return [
        w
        for part in (shell.sidebar.layout, shell.dates.layout, shell._controls)
        for w in within(part)
    ]


def name_of(widget):
    return widget.label or getattr(widget, "description", "") or type(widget).__name__


def screen(window):
    """All that is on show, but for the notices, which tell of the last step."""
    shown = {"link": window.choices, "subject": window.app.shell._subject.object}
    if window.store.page == "data":  # it lists the files of this visit, which no link holds
        return shown
    for number, one in enumerate(controls(window)):
        state = {
            k: getattr(one, k)
            for k in ("value", "options", "disabled_options", "end", "disabled")
            if k in one.param
        }
        shown[f"control {number} {name_of(one)}"] = repr(state)
    for key, block in window.blocks.items():
        if isinstance(block, Note):
            shown[key] = block.text, block.tone, block.offers
        elif isinstance(block, Card):
            shown[key] = block.title, block.caption, block.colour, block.data().to_csv()
        if isinstance(block, Table):
            shown[f"{key} cells"] = [
                t is not None and t.to_csv() for t in (block.cells, block.links)
            ]
    return shown


class Walk:
    def __init__(self, monkeypatch, seed):
        self._rng = np.random.default_rng(seed)
        self.window = Window(monkeypatch, "data=west&methods=raw;emos-mean", **data_sets())
        self._files, self._history, self.trail = None, [], []

    def _pick(self, items):
        return list(items)[self._rng.integers(len(items))]

    def step(self):
        window, before = self.window, self.window.app._bridge.query
        moves = {self._control: 12, self._tab: 3, self._follow: 2, self._back: 1, self._upload: 0.4}
        weights = np.array(list(moves.values()))
        self.trail.append(list(moves)[self._rng.choice(len(moves), p=weights / weights.sum())]())
        window.settle()
        if window.choices.get("page") != dict(re.findall(r"(page)=([^&]*)", before)).get("page"):
            self._history.append(before)
        try:
            self._check()
        except AssertionError as error:
            error.add_note(f"After {self.trail[-4:]}, at ?{window.app._bridge.query}")
            raise

    def _check(self):
        window = self.window
        notes = [b for b in window.blocks.values() if isinstance(b, Note)]
        if window.store.page == "data":  # its warnings are the reader's notes
            notes = [note for note in notes if note.tone == "error"]
        complaints = [note.text for note in notes if note.tone in ("warning", "error")]
        assert not [text for text in complaints if not UNPREVENTABLE.search(text)], complaints
        # The upload is read anew, so that nothing is stale.
        desks = Desks(1)
        desk = desks.join("browser", None, lambda: None)
        desk.in_use = upload_of(self._files) if window.store.desk.in_use else desk.in_use
        with pytest.MonkeyPatch.context() as patch:  # which would otherwise keep every visit alive
            fresh = Window(
                patch, window.app._bridge.query, desks=desks, browser="browser", **data_sets()
            )
        own, other = screen(window), screen(fresh)
        differing = {
            k: (own.get(k), other.get(k)) for k in own | other if own.get(k) != other.get(k)
        }
        assert not differing, str(differing)[:1500]

    def _control(self):
        usable = [
            w for w in controls(self.window) if not (w.disabled or LEFT_ALONE.match(name_of(w)))
        ]
        usable = [w for w in usable if not isinstance(w, pmui.FileInput)]
        own = [w for w in usable if w in self.window.app.shell._controls.select(type(w))]
        weighty = [w for w in usable if name_of(w) in ("Data set", "Methods", "Region", "Lead")]
        widget = self._pick([*usable, *weighty, *own, *own, *own])
        name = name_of(widget)
        if (
            name in ("Region", "Rectangle", "Circle", "Route", "Stations", "Edit")
            and "clicks" in widget.param
        ):
            return self._draw()
        if "clicks" in widget.param:
            widget.clicks += 1
            return name
        value = self._value_for(widget, name)
        if "track" in widget.param:
            release(widget, value)
        else:
            widget.value = value
        return name, value

    def _value_for(self, widget, name):
        if "options" in widget.param:
            options = widget.options
            values = list(options.values() if isinstance(options, dict) else options)
            values = [one for one in values if one not in getattr(widget, "disabled_options", ())]
            if name == "Data set":
                values = [*self.window.store.archives, *({"upload"} & set(values))]
            if not isinstance(widget, pmui.MultiChoice):
                return self._pick(values)
            values = [v for v in values if name != "Methods" or v in METHODS]
            one = self._pick(values)
            toggled = [v for v in widget.value if v != one] + [one] * (one not in widget.value)
            return toggled[-3:] or [one]
        if isinstance(widget.value, bool):
            return not widget.value
        if "track" in widget.param:
            ends = sorted(self._rng.integers(widget.start, widget.end + 1, 2).tolist())
            return tuple(ends) if isinstance(widget.value, tuple) else self._pick(ends)
        typed = next((texts for start, texts in TYPED.items() if name.startswith(start)), None)
        return self._pick(typed or ([40.0, 90.0] if name == "km/h" else [3, 7, 12]))

    def _draw(self):
        """A shape around some of the sites, as the editor would hand it to the store."""
        sites = self.window.app._selection.archive.sites
        some = sites.take(self._rng.permutation(len(sites))[:3])
        west, south, east, north = some.lon.min(), some.lat.min(), some.lon.max(), some.lat.max()
        box = fc.Region.box("Drawn", west - 0.2, south - 0.2, east + 0.2, north + 0.2)
        self.window.store.area = box.encode()
        return "Draw"

    def _tab(self):
        groups = "Fields", "Variograms", "Calibration", "Scores", "Regions & routes", "Model"
        group = self._pick([*groups, "Scores", "Regions & routes", "Data"])
        self.window.app.shell._open_group(group)
        return group

    def _follow(self):
        """A button of a note, a cell of a table, or a site on a map."""
        blocks, queries = self.window.blocks.values(), []
        sites = self.window.app._selection.archive.sites
        site = self._rng.integers(len(sites))
        position = float(sites.lon[site]), float(sites.lat[site])
        maps = [b for b in blocks if isinstance(b, Figure) and b.frame]
        for block in blocks:
            if isinstance(block, Note):
                queries += [q for q in block.offers.values() if "auto" not in q]
            elif isinstance(block, Table) and block.links is not None:
                queries += block.links.to_numpy().ravel().tolist()
        queries += [one.opens(*position) for one in maps if one.opens]
        if queries := [query for query in queries if query]:
            self.window.app._heard({"open": (query := self._pick(queries))})
            return "Follow", query
        if maps:
            self.window.app._tapped(maps[0].key, *position)
        return "Tap"

    def _back(self):
        if self._history:
            self.window.app._heard({"open": self._history.pop()})
        return "Back"

    def _upload(self):
        window, self._files = self.window, upload(error := self._pick([0.0, 4.0, 9.0]))
        window.app.shell._open_group("Data")
        window.settle().app._view.page.uploader.add(self._files)
        blocks = window.settle().blocks.items()
        [use] = (block for key, block in blocks if isinstance(block, Widgets) and key[:4] == "use ")
        use.make().clicks += 1
        return "Upload", error


if __name__ == "__main__":
    steps, *seeds = map(int, sys.argv[1:])
    with tempfile.TemporaryDirectory() as folder, pytest.MonkeyPatch.context() as patch:
        os.environ |= {"FIELDCAST_CACHE": folder, "FIELDCAST_CONFIG": folder}
        for seed in seeds or [0]:
            walk = Walk(patch, seed)
            for _ in range(steps):
                walk.step()
            print(f"Seed {seed}: {steps} steps without a fault")
