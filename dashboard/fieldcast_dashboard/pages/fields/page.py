"""Fields: two methods' forecasts for a date, side by side."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import panel_material_ui as pmui
import param
import xarray as xr

from fieldcast.geo.distance import nearest, unit_vectors
from fieldcast.methods import Method
from fieldcast.methods.dressed import dressed_ensemble
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.pages.base import Page, Show, pick
from fieldcast_dashboard.pages.fields.leads import LeadSlider, has_leads, plume_block, plume_code
from fieldcast_dashboard.pages.fields.views import FIELD_VIEWS, Request
from fieldcast_dashboard.pages.mapping import map_block
from fieldcast_dashboard.plots.frame import MapFrame
from fieldcast_dashboard.plots.maps import site_table, stamps
from fieldcast_dashboard.plots.station import densities, density_plot
from fieldcast_dashboard.plots.style import Scale
from fieldcast_dashboard.selection import Selection

VIEWS = {
    "One member": "member",
    "How it is dressed": "dressing",
    "Postage stamps": "stamps",
    "Mean": "mean",
    "Spread": "spread",
    "Quantile": "quantile",
    "Chance at or below": "below",
    "Chance above": "above",
    "Error": "error",
    "Anomaly": "anomaly",
    "Residuals": "residual",
}
STAMPS = 9
_LEVELS = {f"{level}%": level for level in (1, 5, 10, 25, 50, 75, 90, 95, 99)}


def _ensemble(request: Request) -> xr.Dataset:
    selection = request.selection
    options = {"members": selection.ensemble_size, "seed": selection.seed}
    grid = bool(request.forecast.case.sites.on_grid.any())
    return dressed_ensemble(selection.archive, request.method, selection.time, grid=grid, **options)


class FieldsPage(Page):
    view = param.Selector(objects=VIEWS, default="member")
    left = param.String("")
    right = param.String("")
    level = param.Selector(objects=_LEVELS, default=10)
    observations = param.Boolean(False)
    draw = param.Integer(0, bounds=(0, None))
    site = param.String("")
    follow = param.Selector(objects={"One run": "run", "One valid time": "valid"})

    uses_date = True

    def _methods(self, selection: Selection) -> tuple[Method, Method]:
        # Residuals compare dependences, which the raw ensemble's would tell nothing about.
        first = -2 if self.view == "residual" and len(selection.methods) > 1 else 0
        return pick(selection.methods, self.left, first), pick(selection.methods, self.right, -1)

    def controls(self, selection: Selection | None) -> Sequence[Any]:
        assert selection is not None
        left, right = self._methods(selection)
        simple, dressing = FIELD_VIEWS.get(self.view), self.view == "dressing"
        over_grid = bool(simple and simple.like_observations and selection.archive.model_grid)
        shown = [self.selector("view", "View", width=172)]
        alone = dressing or len(selection.methods) == 1
        if not alone:
            shown.append(self.method_choice("left", "Left", selection.methods, left))
        shown.append(
            self.method_choice("right", "Method" if alone else "Right", selection.methods, right)
        )
        if self.view == "quantile":
            shown.append(self.selector("level", "Level", width=84))
        if simple is None or simple.is_random:
            shown.append(self.button("redraw", self._redraw, label="New members", icon="casino"))
        if over_grid:
            shown.append(self.widget("observations", pmui.Checkbox, label="Stations"))
        if has_leads(selection):
            shown += [
                self._lead_slider.following(selection),
                self.selector("follow", "Follow", width=146),
            ]
        return shown

    @cached_property
    def _lead_slider(self) -> LeadSlider:
        return LeadSlider(self.store, lambda: self.follow)

    def _redraw(self) -> None:
        self.draw += 1

    def tapped(self, selection: Selection | None, key: str, lon: float, lat: float) -> None:
        if selection is not None and np.isfinite(lon) and not key.startswith("stamps"):
            sites = selection.archive.at(selection.time).sites
            closest = str(sites.id[nearest(unit_vectors([lon], [lat]), sites.points)[1][0, 0]])
            self.site = "" if closest == self.site else closest

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        left, right = self._methods(selection)
        if self.view == "dressing":
            return self._dressing(self._request(selection, right, grid=True))
        simple = FIELD_VIEWS.get(self.view)
        requests: dict[str, Request] = {}
        blocks: dict[str, Block] = {}
        sides = {"left": left, "right": right} if len(selection.methods) > 1 else {"left": left}
        for side, method in sides.items():
            try:
                grid = not (simple and simple.at_observed_sites)
                requests[side] = self._request(selection, method, grid=grid)
            except FieldcastError as error:
                blocks[side] = Note(
                    key=side,
                    text=Message(f"{method.title}: ", error.message),
                    tone="warning",
                    columns=6,
                )
        extra: list[Block] = []
        if requests and simple is None:
            blocks |= self._stamps(requests)
        elif requests:
            maps, extra = self._maps(selection, requests)
            blocks |= maps
        for side, request in requests.items():
            if isinstance(figure := blocks[side], Figure):
                blocks[side] = replace(figure, dataset=partial(_ensemble, request))
        panels = [*(blocks[side] for side in sides), *extra]
        notices = dict.fromkeys(
            n for r in requests.values() for n in selection.model(r.method).notices
        )
        hint = (
            "Click a map for the distribution at the nearest site."
            if simple and not (self.site or self.store.presenting)
            else ""
        )
        text = " ".join(filter(None, [hint, *notices]))
        notes = [Note(key="notices", text=text)] if text else []
        row = [replace(panel, columns=12 // len(panels)) for panel in panels]
        if not (any(panel.key == "density" for panel in panels) and has_leads(selection)):
            return [*row, *notes]
        row = [replace(b, height="half") if isinstance(b, Figure) else b for b in row]
        show([*row, *notes])
        return [*row, plume_block(selection, self.site, self.follow), *notes]

    def _request(self, selection: Selection, method: Method, *, grid: bool) -> Request:
        return Request(
            selection, method, selection.forecast(method, grid=grid), self.draw, self.level / 100
        )

    def _maps(
        self, selection: Selection, requests: dict[str, Request]
    ) -> tuple[dict[str, Block], list[Block]]:
        view, last = FIELD_VIEWS[self.view], list(requests.values())[-1]
        sites, observed = last.forecast.case.sites, last.observed
        pictures = {side: view.picture(request) for side, request in requests.items()}
        residual = observed - last.forecast.margin.mean()
        compared = [values for values, _ in pictures.values()] + (
            [residual] if self.view == "residual" else []
        )
        scale = view.scale(selection.archive.quantity, compared)
        chosen = np.flatnonzero(sites.id == self.site)
        marked = (sites.lon[chosen[0]], sites.lat[chosen[0]]) if len(chosen) else None
        dots = observed if self.observations and view.like_observations else None
        draw = partial(map_block, selection, sites, scale=scale, marked=marked)
        maps: dict[str, Block] = {
            side: draw(
                values,
                key=side,
                title=requests[side].method.title,
                colour=requests[side].method.colour,
                caption=caption + (" Dots are observations." if dots is not None else ""),
                observed=dots,
            )
            for side, (values, caption) in pictures.items()
        }
        extra: list[Block] = []
        if self.view == "residual":
            caption = f"The observation minus the mean of {last.method.title}."
            extra.append(draw(residual, key="observed", title="Observed", caption=caption))
        if len(chosen):
            extra.append(self._density(selection, list(requests.values()), chosen))
        return maps, extra

    def _density(self, selection: Selection, requests: list[Request], chosen: np.ndarray) -> Figure:
        case, observation = (
            requests[0].forecast.case.take(chosen),
            float(requests[0].observed[chosen[0]]),
        )
        margins = {r.method: selection.model(r.method).predict(case).margin for r in requests}
        members = (
            np.full(1, np.nan) if selection.archive.forecast_is_anomaly else case.forecast[:, 0]
        )
        curves, quantity = densities(margins, members, observation), case.quantity
        caption = "A good forecast is narrow, and the observation falls well inside it."
        if np.isfinite(quantity.lower):
            chances = (
                f"{m.title} {margin.cdf(quantity.lower)[0]:.0%}" for m, margin in margins.items()
            )
            caption += (
                f" Chance of exactly {quantity.amount(quantity.lower)}: {', '.join(chances)}."
            )
        lon, lat = case.sites.lon[0], case.sites.lat[0]
        place = f"{abs(lat):.2f}°{'NS'[int(lat < 0)]} {abs(lon):.2f}°{'EW'[int(lon < 0)]}"
        return Figure(
            key="density",
            title=place if case.sites.on_grid[0] else str(case.sites.name[0]),
            caption=f"{caption} Click the site again to close.",
            draw=partial(density_plot, curves, list(margins), members, observation, quantity),
            data=lambda: curves,
            height="full",
        )

    def _stamps(self, requests: dict[str, Request]) -> dict[str, Block]:
        drawn = {}
        for side, request in requests.items():
            natural = request.forecast.dependence.natural_size(request.forecast.margin)
            drawn[side] = request.forecast.draw(min(natural or STAMPS, STAMPS), request.rng)
        archive, sites = request.selection.archive, request.forecast.case.sites
        frame, scale = MapFrame.of(archive), Scale.of_values(archive.quantity, list(drawn.values()))
        blocks: dict[str, Block] = {}
        for side, fields in drawn.items():
            extent, draw = stamps(frame, sites, fields, scale, across=min(3, len(fields)))
            columns = {f"member {k + 1}": field for k, field in enumerate(fields)}
            blocks[side] = Figure(
                key=f"stamps-{side}",
                title=requests[side].method.title,
                colour=requests[side].method.colour,
                caption=f"{len(fields)} equally likely fields. The more they differ, the less "
                "sure the forecast.",
                draw=draw,
                data=partial(site_table, sites, **columns),
                height="full",
                frame=frame,
                home=extent,
            )
        return blocks

    def _dressing(self, request: Request) -> list[Block]:
        selection, dressing = request.selection, request.forecast.dress(1, request.rng)
        quantity, sites = selection.archive.quantity, request.forecast.case.sites
        values = Scale.of_values(quantity, [dressing.base, dressing.fields])
        errors = Scale.centred(quantity.label("Error"), [dressing.correlated, dressing.nugget])
        steps = (
            (
                "Base forecast",
                dressing.base,
                values,
                f"{dressing.origins[0]}, after any bias correction.",
            ),
            (
                "+ correlated error",
                dressing.correlated,
                errors,
                "Errors that neighbouring places share.",
            ),
            ("+ nugget", dressing.nugget, errors, "Noise of instruments and of small scales."),
            ("= dressed field", dressing.fields, values, f"One member of {request.method.title}."),
        )
        draw = partial(map_block, selection, sites, columns=3)
        return [
            draw(fields[0], scale, key=f"step-{k}", title=title, caption=caption)
            for k, (title, fields, scale, caption) in enumerate(steps)
        ]

    def code(self, selection: Selection) -> str:
        right, date = self._methods(selection)[1], selection.date
        return (
            f"model = fc.method({right.id!r}).fit(archive.training({date!r}))\n"
            f"forecast = model.predict(archive.at({date!r}, grid=True))\n"
            f"mean, spread = forecast.mean(), forecast.std()\n"
            f"chance = forecast.cdf({selection.threshold:g})\n"
            f"rng = fc.stream({selection.seed}, {right.id!r}, forecast.case.time, 'fields', "
            f"{self.draw})\n"
            f"fields = forecast.sample({STAMPS if self.view == 'stamps' else 1}, seed=rng)\n"
        ) + (
            plume_code(selection, self.site, self.follow)
            if self.site and has_leads(selection)
            else ""
        )
