"""Regions & routes: draw a shape, and get the forecast of one number for all of it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import panel_material_ui as pmui
import param

from fieldcast.areas import Area
from fieldcast.areas.statistics import STATISTICS
from fieldcast.backtesting.decisions import with_raw
from fieldcast.backtesting.statistics import SERIES
from fieldcast.backtesting.time_plan import TimePlan
from fieldcast.composites.lookup import presets, saved_areas
from fieldcast.composites.zones import composite_statistics
from fieldcast.data.archive import Archive
from fieldcast.question import Question
from fieldcast.support.arrays import Array
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import count, listing
from fieldcast_dashboard.blocks import Block, Note, Widgets
from fieldcast_dashboard.pages.base import SIDEBAR_CONTROLS, Show
from fieldcast_dashboard.pages.decisions import DecidingPage
from fieldcast_dashboard.pages.mapping import home_of, no_map
from fieldcast_dashboard.pages.regions.buttons import ShapeButtons
from fieldcast_dashboard.pages.regions.drawing import instruction
from fieldcast_dashboard.pages.regions.editor import Upload
from fieldcast_dashboard.pages.regions.forecast import forecast_blocks, shape_block
from fieldcast_dashboard.pages.regions.record import with_record
from fieldcast_dashboard.pages.regions.sketch import Sketch
from fieldcast_dashboard.pages.regions.verification import history_blocks, zone_blocks
from fieldcast_dashboard.pages.regions.when import JOURNEY, WhenPage
from fieldcast_dashboard.plots.frame import MapFrame
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.state import Store

FORECAST, HISTORY, ZONES = "forecast", "history", "zones"
_VIEWS = {"Forecast": FORECAST, "Verification": HISTORY, "Zones": ZONES}
_STATISTICS = {statistic.title: name for name, statistic in STATISTICS.items()}
_NO_SHAPE = "Choose Region or Route above, and click on the map to draw one."
#: What the sidebar and the heading show of its question.
_SHOWN = "area", "threshold", "over", "depart", "speed"
_ZONE_KEY_LENGTH = 8
_TELLING_SITES = 8


class RegionsPage(WhenPage, DecidingPage):
    view = param.Selector(objects=_VIEWS, default=FORECAST)
    statistic = param.Selector(
        objects=["", *STATISTICS], doc="Empty for the one that suits the shape."
    )
    method = param.String("")
    grid = param.Boolean(False)
    zones = param.List([], item_type=str, doc="The starts of fingerprints; empty for all regions.")

    has_widgets = True

    def __init__(self, store: Store) -> None:
        super().__init__(store)
        self.buttons = ShapeButtons(store)
        self.editor, self.drawing = self.buttons.editor, self.buttons.drawing

    @property
    def uses_date(self) -> bool:  # type: ignore[override]
        return self.view == FORECAST

    def sidebar_controls(self) -> frozenset[str]:
        unused = {FORECAST: {"span"}, HISTORY: set(), ZONES: {"area"}}
        return SIDEBAR_CONTROLS - unused[self.view]

    def completed(self, selection: Selection) -> Selection:
        if self.view == ZONES or (question := self.question(selection)) is None:
            return selection
        shown = {name: getattr(question, name) for name in _SHOWN if name in question.stated}
        return replace(selection, question=replace(selection.question, **shown))

    def question(self, selection: Selection) -> Question | None:
        """About the sidebar's region, or else about the first shape that suits the data."""
        archive = selection.archive
        if self.view == ZONES:
            # Every method gets as many members, so that they compare.
            asked = {"members": selection.ensemble_size, "area": None, "area_weights": False}
            if not (zones := tuple(self._zones(archive))):
                return None
            question = selection.asking(zones=zones, statistic=self.statistic or "mean", **asked)
            return replace(question, scores=composite_statistics(question))
        if (area := self.area(selection, self.when)) is None:
            return None
        stated = area.threshold if self.store.threshold is None else self.store.threshold
        threshold = selection.threshold if stated is None else stated
        statistic = (
            self.statistic or area.statistic or self._usual_statistic(area, archive, threshold)
        )
        when = self.when_options(selection, statistic)
        ask = partial(selection.asking, area=area, statistic=statistic, threshold=threshold, **when)
        if self.ratio:
            side = None if STATISTICS[statistic].is_share else self.harm or None
            ask = partial(ask, cost_loss=self.ratio, harm=side)
        if self.view == HISTORY:
            history = ask(scores=(*composite_statistics(ask()), "ideal_coverage", "crpss", SERIES))
            return with_raw(history) if self.ratio else history
        frost = statistic == "min" and threshold == 0 and archive.quantity.is_temperature
        # The sidebar's default threshold is otherwise of no interest.
        is_event = stated is not None or frost or self.when == JOURNEY or self.ratio
        wants_grid = self.grid or not len(area.select(archive.sites))
        return ask(
            methods=(self.picked(selection),),
            threshold=threshold if is_event or STATISTICS[statistic].is_share else None,
            grid=wants_grid and archive.has_model_grid(selection.time),
            **({"run": str(selection.issued)} if when else {"date": selection.date}),
        )

    def _usual_statistic(self, area: Area, archive: Archive, threshold: float) -> str:
        """A decision about a route turns on its worst point."""
        if area.kind != "route":
            return "mean"
        is_above = self.harm == "above" if self.harm else archive.quantity.harms_above(threshold)
        return "max" if self.ratio and is_above else "min"

    def area(self, selection: Selection, when: str) -> Area | None:
        example = partial(_first_shape, selection.archive, self.store.shapes)
        return selection.area or example(route=when == JOURNEY)

    def suits(self, selection: Selection, name: str, value: Any) -> bool:
        is_share = self.statistic and STATISTICS[self.statistic].is_share
        if name == "time_statistic" and value == "sum" and is_share:
            return False
        return super().suits(selection, name, value)

    def dates(self, selection: Selection) -> Array:
        """A span or a journey needs a run that can be forecast at all of its leads."""
        with suppress(FieldcastError):  # the page says why
            question = self.question(selection) if self.view == FORECAST else None
            if question is not None and question.is_over_time:
                plan = TimePlan.over(replace(question, methods=selection.methods, grid=False))
                runs = plan.archive.issued[plan.complete(plan.steps[-1].dates, plan.methods)]
                if len(dates := np.flatnonzero(np.isin(selection.archive.issued, runs))):
                    return dates
        return selection.dates

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        if not selection.archive.sites.located:
            return [no_map()]
        task, message = self.editor.task, self.editor.message
        if task is not None:
            return self._task_blocks(selection, task, message)
        question = self.question(selection)
        if self.view == ZONES:
            if question is None:
                raise FieldcastError("There are no zones to compare. Draw or import some regions.")
            return zone_blocks(selection, question)
        notes = [*([message] if message else []), *self.ratio_notes()]
        if question is None or (area := question.area) is None:
            empty = shape_block(selection, [], None, title="")
            empty = replace(empty, title="No shape yet", caption="", columns=12)
            answer = Note(key="answer", text=_NO_SHAPE, tone="answer")
            return [*notes, answer, empty, *self._unreadable()]
        if self.view == HISTORY:
            history = partial(history_blocks, area, self.picked(selection))
            return self.verified(selection, show, history, self.ratio_notes())
        home = home_of(area, MapFrame.of(selection.archive))
        shape = shape_block(selection, [area], home, title=area.name, question=question)
        blocks = forecast_blocks(selection, question, shape)
        if question.cost_loss and any(block.key == "answers" for block in blocks):
            blocks = with_record(selection, question, blocks, lambda own: show([*notes, *own]))
        return [*notes, *blocks, *self._unreadable()]

    def _unreadable(self) -> list[Block]:
        if not (paths := self.editor.library.unreadable()):
            return []
        text = (
            f"{count(len(paths), 'saved shape')} cannot be read, being damaged or from a newer "
            f"Fieldcast. The files are left as they are: {listing((p.name for p in paths), 3)}."
        )
        return [Note(key="unreadable", text=text, tone="warning")]

    def _task_blocks(
        self, selection: Selection, task: Sketch | Upload, message: Note | None
    ) -> list[Block]:
        if isinstance(task, Sketch):
            text = instruction(task)
            shape = self.drawing.block(selection.archive, task, on_grid=self.grid)
            panel = Widgets(key="drawing", make=lambda: self.buttons.drawing_panel.layout)
        else:
            text = (
                "Choose a GeoJSON, GPX or KML file or a zipped shapefile, in any coordinate system."
            )
            if task.areas:
                text = f"Shapes found: {len(task.areas):,}. Choose those you want, then Add."
            shape = shape_block(selection, task.chosen, None, title=task.filename or "Import")
            panel = Widgets(key="importing", make=lambda: self.buttons.import_panel.layout)
        # A message takes the instruction's place, so that the map stays under the pointer.
        note = message or Note(key="answer", text=text, tone="answer")
        return [replace(note, key="answer"), shape, replace(panel, columns=12 - shape.columns)]

    def _zone_choices(self, archive: Archive) -> dict[str, Area]:
        """Shapes that hold sites, by key; of those that share a name or an outline, the last."""
        own = saved_areas(archive, self.store.shapes)
        named = {area.name: area for area in (*presets(archive), *own)}
        usable = (area for area in named.values() if len(area.select(archive.sites)))
        return {area.fingerprint[:_ZONE_KEY_LENGTH]: area for area in usable}

    def _zones(self, archive: Archive) -> list[Area]:
        choices = self._zone_choices(archive)
        chosen = [choices[key] for key in dict.fromkeys(self.zones) if key in choices]
        return chosen or [area for area in choices.values() if area.kind == "region"]

    def controls(self, selection: Selection) -> Sequence[Any]:
        archive, question = selection.archive, self.question(selection)
        self.buttons.follow(archive, question.area if question else None)
        busy = self.editor.task is not None
        statistic = (question and question.statistic) or self.statistic or "mean"
        controls = [
            self.widget(
                "view", pmui.RadioButtonGroup, options=_VIEWS, variant="outlined", disabled=busy
            ),
            self.choice("statistic", "Statistic", _STATISTICS, value=statistic, width=160),
        ]
        if self.view == ZONES:
            options = {area.name: key for key, area in self._zone_choices(archive).items()}
            keys = [key for key in self.zones if key in options.values()]
            label = "Zones (all regions if empty)"
            field = {"label": label, "sizing_mode": "stretch_width", "min_width": 300}
            zones = self.widget("zones", pmui.MultiChoice, options=options, value=keys, **field)
            return [*controls, zones]
        controls += [self.method_choice(selection), *self.when_controls(selection, statistic)]
        controls.append(self.ratio_control())
        if question is not None and question.cost_loss and not STATISTICS[statistic].is_share:
            controls.append(self.harm_control(question))
        if self.view == HISTORY:
            return controls
        if archive.model_grid is not None:
            on_grid = question.grid if question and not busy else self.grid
            absent = not archive.has_model_grid(selection.time)
            switch = {"label": "On the grid", "value": on_grid, "disabled": absent}
            controls.append(self.widget("grid", pmui.Switch, **switch))
        return [*controls, self.buttons.layout]

    def code(self, selection: Selection) -> str:
        is_forecast = self.view == FORECAST and self.question(selection) is not None
        if self.view == HISTORY and self.ratio and self.question(selection) is not None:
            return "decisions = results.decisions()\n"
        return "answer = fc.answer(forecast)\n" if is_forecast else ""


def _first_shape(archive: Archive, own: Sequence[Area], *, route: bool) -> Area | None:
    """The first that holds enough sites to show what correlation does, or else the very first."""
    shapes = presets(archive) or saved_areas(archive, own)
    if route:
        shapes = [area for area in shapes if area.kind == "route"] or shapes
    telling = (area for area in shapes if len(area.select(archive.sites)) >= _TELLING_SITES)
    return next(telling, shapes[0] if shapes else None)
