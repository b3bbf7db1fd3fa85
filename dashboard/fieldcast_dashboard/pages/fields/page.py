"""Fields: two methods' forecasts for a date, side by side, or one beside what happened."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import panel_material_ui as pmui
import param
import xarray as xr

from fieldcast.data.summary import rare_grid_dates
from fieldcast.methods import Method
from fieldcast.methods.dressed import dressed_ensemble
from fieldcast.support.arrays import Array, digest
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.pages.base import SIDEBAR_CONTROLS, Page, Show, fit_code, pick
from fieldcast_dashboard.pages.clicks import site_at
from fieldcast_dashboard.pages.fields.leads import LeadSlider, has_leads, next_lead, plume_block
from fieldcast_dashboard.pages.fields.members import STAMPS, dressing_steps, line_up, stamp_sheets
from fieldcast_dashboard.pages.fields.sides import (
    Side,
    side_choices,
    side_maps,
    side_named,
    with_observed,
)
from fieldcast_dashboard.pages.fields.site import dates_around, density_block, series_block
from fieldcast_dashboard.pages.fields.views import FIELD_VIEWS, Request
from fieldcast_dashboard.selection import Selection

VIEWS = {
    "One member": "member",
    "Member in time": "run",
    "How it is dressed": "dressing",
    "Postage stamps": "stamps",
    "Line-up": "line-up",
    "Mean": "mean",
    "Spread": "spread",
    "Quantile": "quantile",
    "Chance at or below": "below",
    "Chance above": "above",
    "Error": "error",
    "Anomaly": "anomaly",
    "Residuals": "residual",
}
_LEVELS = {f"{level}%": level for level in (1, 5, 10, 25, 50, 75, 90, 95, 99)}


def _ensemble(request: Request) -> xr.Dataset:
    selection = request.selection
    options = {"members": selection.ensemble_size, "seed": selection.seed}
    grid = bool(request.forecast.case.sites.on_grid.any())
    return dressed_ensemble(selection.archive, request.method, selection.time, grid=grid, **options)


def _is_one_place(selection: Selection) -> bool:
    archive = selection.archive
    return len(archive.sites) == 1 and archive.model_grid is None


class FieldsPage(Page):
    view = param.Selector(objects=VIEWS, default="member")
    left = param.String("")
    right = param.String("")
    level = param.Selector(objects=_LEVELS, default=10)
    observations = param.Boolean(False)
    third = param.Boolean(False, doc="Whether the observations have a map of their own.")
    anomalies = param.Boolean(True, doc="Whether seasonal values are shown less their climate.")
    draw = param.Integer(0, bounds=(0, None))
    site = param.String("")
    follow = param.Selector(objects={"One run": "run", "One valid time": "valid"})
    guess = param.String("", doc="The mark of a line-up that is revealed, and the letter picked.")

    uses_date = True
    _mark = ""

    def sidebar_controls(self) -> frozenset[str]:
        unused = {"span"} if self.view in ("below", "above") else {"span", "threshold"}
        return SIDEBAR_CONTROLS - unused

    def suits(self, selection: Selection, name: str, value: Any) -> bool:
        if name == "site":
            return value in selection.archive.sites.id
        if name == "view" and value == "run":
            return has_leads(selection) or selection.archive.is_stitched
        return True

    def _sides(self, selection: Selection) -> dict[str, Side]:
        methods, view = selection.methods, FIELD_VIEWS.get(self.view)
        # Residuals compare dependences, which the raw ensemble's would tell nothing about.
        first = -2 if self.view == "residual" and len(methods) > 1 else 0
        left, right = pick(methods, self.left, first), pick(methods, self.right, -1)
        if view is None:
            return {"left": Side(left), "right": Side(right)}
        right_side = side_named(self.right, methods, pick(methods, self.left, -1), Side(right))
        beside, usual = right_side.method, Side(left)
        if right_side.kind != "method":
            usual = Side(beside)
        elif left.id == "climatology" and (view.like_observations or self.view == "anomaly"):
            usual = Side(beside, "observed")  # as an anomaly, the climate is blank
        return {"left": side_named(self.left, methods, beside, usual), "right": right_side}

    def controls(self, selection: Selection) -> Sequence[Any]:
        controls = self._side_controls(selection)
        if not _is_one_place(selection):
            view = self.offer(selection, "view", "View", width=164)
            controls = [view, *controls, *self._view_controls(selection)]
        if has_leads(selection):
            controls.append(self._lead_slider.following(selection))
            controls.append(self.selector("follow", "Follow", width=146))
        return controls

    def _side_controls(self, selection: Selection) -> list[Any]:
        sides, methods = self._sides(selection), selection.methods
        has_two = self.view in FIELD_VIEWS or (self.view == "stamps" and len(methods) > 1)
        choice, by_title = partial(self.choice, width=160), {one.title: one.id for one in methods}
        if _is_one_place(selection) or not has_two:
            return [choice("right", "Method", by_title, value=sides["right"].method.id)]
        if self.view == "stamps":
            return [choice(n, n.title(), by_title, value=s.method.id) for n, s in sides.items()]
        return [
            choice(n, n.title(), side_choices(methods, other.method), value=s.choice)
            for (n, s), other in zip(sides.items(), reversed(sides.values()), strict=True)
        ]

    def _view_controls(self, selection: Selection) -> list[Any]:
        view, shown = FIELD_VIEWS.get(self.view), []
        if self.view == "quantile":
            shown.append(self.selector("level", "Level", width=84))
        if view is None or view.is_random:
            shown.append(self.button("redraw", self._redraw, label="New members", icon="casino"))
        if self.view == "line-up":
            self._mark = self._line_up_mark(selection)
            shown.append(self.button("reveal", self._reveal, label="Reveal", icon="visibility"))
        has_stations = view and view.like_observations and selection.archive.model_grid
        boxes = (
            ("third", "Observed map", view and self.view != "residual"),
            ("observations", "Stations", has_stations),
            ("anomalies", "As anomalies", self._can_show_anomalies(selection)),
        )
        return shown + [self.widget(n, pmui.Checkbox, label=label) for n, label, on in boxes if on]

    @cached_property
    def _lead_slider(self) -> LeadSlider:
        return LeadSlider(self.store, lambda: self.follow)

    def next_frame(self, selection: Selection) -> dict[str, str] | None:
        if self.view != "run":
            return None
        return next_lead(selection, self._sides(selection)["right"].method)

    def _redraw(self) -> None:
        self.draw += 1

    def _reveal(self) -> None:
        self.guess = f"{self._mark}-"

    def _line_up_mark(self, selection: Selection) -> str:
        """Tells line-ups apart, so that an answer to one does not give away the next."""
        method, lead = self._sides(selection)["right"].method, selection.archive.lead
        mark = digest(selection.data, lead, selection.date, selection.seed, method.id, self.draw)
        return mark[:6]

    def _can_show_anomalies(self, selection: Selection) -> bool:
        view = FIELD_VIEWS.get(self.view)
        shows_values = view.like_observations if view else self.view == "line-up"
        return shows_values and selection.archive.period != "instant"

    def _usual(self, request: Request) -> Array | None:
        """What to take from values, whose climate would hide the differences between them."""
        if self.anomalies and self._can_show_anomalies(request.selection):
            with suppress(FieldcastError):  # too early for a climate
                return request.usual
        return None

    def tapped(self, selection: Selection, key: str, lon: float, lat: float) -> None:
        if not key.startswith("stamps"):
            closest = site_at(selection.archive.at(selection.time).sites, lon, lat)
            if closest is not None:
                self.site = "" if closest == self.site else closest

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        sides = self._sides(selection)
        right = sides["right"].method
        if _is_one_place(selection):
            return self._one_place(selection, right, show)
        if self.view == "dressing":
            return dressing_steps(self._request(selection, right))
        if self.view == "line-up":
            request, mark = self._request(selection, right), self._line_up_mark(selection)
            answered, _, letter = self.guess.partition("-")

            def link(letter: str) -> str:
                return self.link(same_page=True, own={"guess": f"{mark}-{letter}"})

            guess = letter[:1] if answered == mark else None
            return [line_up(request, self._usual(request), guess, link)]
        return self._side_by_side(selection, sides, show)

    def _side_by_side(
        self, selection: Selection, sides: dict[str, Side], show: Show
    ) -> list[Block]:
        has_maps = self.view in FIELD_VIEWS
        if len(selection.methods) == 1 and sides["left"] == sides["right"]:
            sides = {"left": sides["left"]}
        if has_maps and (self.third or self.view == "residual"):
            sides = with_observed(sides)
        needed = (method for side in sides.values() for method in side.methods)
        requests, failures = self._requests(selection, needed)
        row = self._panels(sides, requests, failures)
        working = [request.method for request in requests.values()]
        has_site = has_maps and self.site in selection.archive.at(selection.time).sites.id
        if has_site and working:
            hint = "Click the site again to close."
            row.append(density_block(selection, working, self.site, hint))
        row = [replace(panel, columns=12 // len(row)) for panel in row]
        notes = self._notes(selection, working, can_click=has_maps and not has_site)
        return self._with_plume(selection, row, notes, self.site if has_site else "", show)

    def _panels(
        self, sides: dict[str, Side], requests: dict[str, Request], failures: dict[str, str]
    ) -> list[Block]:
        """For each side its figure, or why it has none."""
        blocks: dict[str, Block] = {}
        drawn: dict[str, Side] = {}
        for key, side in sides.items():
            reasons = [failures[one.id] for one in side.methods if one.id in failures]
            if not reasons:
                drawn[key] = side
            elif side.kind == "observed" and requests:  # any forecast has the sites for that
                drawn[key] = replace(side, method=next(iter(requests.values())).method)
            else:
                blocks[key] = Note(key=key, text=reasons[0], tone="warning")
        for key, block in (self._figures(drawn, requests) if drawn else {}).items():
            ensemble = partial(_ensemble, requests[drawn[key].method.id])
            has_members = drawn[key].kind == "method" and isinstance(block, Figure)
            blocks[key] = replace(block, dataset=ensemble) if has_members else block
        return [blocks[key] for key in sides]

    def _figures(self, sides: dict[str, Side], requests: dict[str, Request]) -> dict[str, Any]:
        if (view := FIELD_VIEWS.get(self.view)) is None:
            return stamp_sheets({key: requests[side.method.id] for key, side in sides.items()})
        usual = self._usual(next(iter(requests.values())))
        return side_maps(
            view, sides, requests, usual=usual, stations=self.observations, site=self.site
        )

    def _with_plume(
        self, selection: Selection, row: list[Block], notes: list[Block], site: str, show: Show
    ) -> list[Block]:
        """The row and the notes, and between them the site's plume if there are leads."""
        if not (site and has_leads(selection)):
            return [*row, *notes]
        row = [replace(b, height="half") if isinstance(b, Figure) else b for b in row]
        show([*row, *notes])
        return [*row, plume_block(selection, site, self.follow), *notes]

    def _one_place(self, selection: Selection, chosen: Method, show: Show) -> list[Block]:
        requests, failures = self._requests(selection, selection.methods)
        site, working = str(selection.archive.sites.id[0]), [r.method for r in requests.values()]
        notes: list[Block] = [
            Note(key=k, text=text, tone="warning") for k, text in failures.items()
        ]
        if not working:
            return notes
        notes += self._notes(selection, working, can_click=False)
        series = series_block(selection, chosen, lambda date: self.link(same_page=True, date=date))
        row = [density_block(selection, working, site, ""), series]
        return self._with_plume(selection, row, notes, site, show)

    def _request(self, selection: Selection, method: Method) -> Request:
        view = FIELD_VIEWS.get(self.view)
        forecast = selection.forecast(method, grid=not (view and view.at_observed_sites))
        return Request(selection, method, forecast, self.draw, self.level / 100)

    def _requests(
        self, selection: Selection, methods: Iterable[Method]
    ) -> tuple[dict[str, Request], dict[str, str]]:
        """By method id: the forecasts, and why the other methods have none."""
        requests: dict[str, Request] = {}
        failures: dict[str, str] = {}
        for method in {one.id: one for one in methods}.values():
            try:
                requests[method.id] = self._request(selection, method)
            except FieldcastError as error:
                failures[method.id] = Message(f"{method.title}: ", error.message)
        return requests, failures

    def _notes(
        self, selection: Selection, methods: list[Method], *, can_click: bool
    ) -> list[Block]:
        archive, offers = selection.archive, {}
        texts = list(dict.fromkeys(n for one in methods for n in selection.model(one).notices))
        if not self.store.presenting:
            if can_click and self.site in archive.sites.id:
                texts.insert(0, "The site that you clicked has no forecast for this date.")
            elif can_click:
                texts.insert(0, "Click a map for the distribution at the nearest site.")
            if archive.has_pairs.any():
                offers["Dates worth a look"] = self.link(page="cases")
            gridded = archive.times[rare_grid_dates(archive)]
            if len(gridded) and selection.time not in gridded:
                date = archive.label(gridded[abs(gridded - selection.time).argmin()])
                offers["A date with the grid"] = self.link(same_page=True, date=date)
        if selection.awaits_observation:
            texts.insert(0, f"The run of {selection.run} has not been observed yet.")
        return [Note(key="notices", text=" ".join(texts), offers=offers)] if texts or offers else []

    def code(self, selection: Selection) -> str:
        right, date = self._sides(selection)["right"].method, selection.date
        lines = [
            f"model = {fit_code(selection, right)}",
            f"forecast = model.predict(archive.at({date!r}, grid=True))",
            "mean, spread = forecast.mean(), forecast.std()",
            f"chance = forecast.cdf({selection.threshold:g})",
            "observed = archive.observed(forecast.case)",
            f"rng = fc.stream({selection.seed}, {right.id!r}, forecast.case.time, 'fields', "
            f"{self.draw})",
            f"fields = forecast.sample({STAMPS if self.view == 'stamps' else 1}, seed=rng)",
        ]
        if self.view == "run":  # its member is drawn with the other leads
            lines = lines[:-2]
        site = self.site
        if _is_one_place(selection):
            site = str(selection.archive.sites.id[0])
            start, end = map(selection.archive.label, dates_around(selection))
            run = f"fc.backtest(archive, {right.id!r}, start={start!r}, end={end!r})"
            if selection.archive.has_pairs.any():
                lines.append(f"series = {run}.series({right.id!r})")
        if site and has_leads(selection):
            options = f"lead={selection.archive.lead!r}, follow={self.follow!r}"
            lines.append(f"plume = fc.plume(data, methods, {site!r}, {date!r}, {options})")
        return "\n".join([*lines, ""])
