"""The maps that stand side by side: methods, the observations, and differences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fieldcast.methods import Method
from fieldcast.support.arrays import Array
from fieldcast_dashboard.blocks import Block, Note
from fieldcast_dashboard.pages.fields.views import FieldView, Request
from fieldcast_dashboard.pages.mapping import map_block
from fieldcast_dashboard.plots.style import Scale

OBSERVED, DIFFERENCE = "observed", "difference"


@dataclass(frozen=True)
class Side:
    """A method's map, or the observed counterpart of that map, or a difference from it."""

    method: Method
    kind: Literal["method", "observed", "difference"] = "method"
    #: What a difference takes away; `None` is the observations.
    minus: Method | None = None

    @property
    def methods(self) -> list[Method]:
        """Those whose forecasts it needs."""
        return [self.method] if self.minus is None else [self.method, self.minus]

    @property
    def choice(self) -> str:
        if self.kind == "method":
            return self.method.id
        return self.kind if self.minus is None else f"{DIFFERENCE}:{self.minus.id}"


def with_observed(sides: dict[str, Side]) -> dict[str, Side]:
    """With the observed counterpart of the last, unless one of them is that already."""
    if any(side.kind == "observed" for side in sides.values()):
        return sides
    return sides | {"observed": Side(list(sides.values())[-1].method, "observed")}


def side_choices(methods: Sequence[Method], beside: Method) -> dict[str, str]:
    """What can stand beside a method, by label."""
    choices = {one.title: one.id for one in methods}
    choices |= {"Observed": OBSERVED, "Difference": DIFFERENCE}
    others = (one for one in methods if one.id != beside.id)
    return choices | {f"Difference from {one.title}": f"{DIFFERENCE}:{one.id}" for one in others}


def side_named(choice: str, methods: Sequence[Method], beside: Method, usual: Side) -> Side:
    by_id = {one.id: one for one in methods}
    kind, _, minus = choice.partition(":")
    if choice in by_id:
        return Side(by_id[choice])
    if choice == OBSERVED:
        return Side(beside, "observed")
    if kind == DIFFERENCE:
        return Side(beside, "difference", None if minus == beside.id else by_id.get(minus))
    return usual


@dataclass(frozen=True)
class _Layer:
    title: str
    values: Array
    caption: str
    #: Layers with the same kind of scale share it.
    scale: Literal["view", "observed", "difference"] = "view"
    colour: str = ""


def side_maps(
    view: FieldView,
    sides: Mapping[str, Side],
    requests: Mapping[str, Request],
    *,
    usual: Array | None,
    stations: bool,
    site: str,
) -> dict[str, Block]:
    """A map for each side, from the `requests` by method id. Values are shown less `usual`."""
    layers = {key: _layer(view, side, requests) for key, side in sides.items()}
    request = next(iter(requests.values()))
    selection, sites = request.selection, request.forecast.case.sites
    quantity = selection.archive.quantity
    dots = request.observed if stations and view.like_observations else None
    if usual is not None:
        dots = None if dots is None else dots - usual
        layers = {
            key: layer if layer.scale == "difference" else _as_anomaly(layer, usual)
            for key, layer in layers.items()
        }

    def scale_of(kind: str) -> Scale:
        values = [layer.values for layer in layers.values() if layer.scale == kind]
        if kind == "difference":
            unit = "Difference (percentage points)" if view.is_chance else None
            return Scale.centred(unit or quantity.label("Difference"), values)
        if usual is not None:
            return Scale.centred(quantity.label("Anomaly"), values)
        if view.all_frames is not None:
            values = [view.all_frames(one) for one in requests.values()]
        return (view.scale if kind == "view" else Scale.of_values)(quantity, values)

    scales = {kind: scale_of(kind) for kind in {layer.scale for layer in layers.values()}}
    chosen = np.flatnonzero(sites.id == site)
    blocks: dict[str, Block] = {}
    for key, layer in layers.items():
        is_forecast = sides[key].kind == "method"
        if not is_forecast and np.isnan(layer.values).all():
            blocks[key] = Note(key=key, text=f"Nothing has been observed for {selection.when}.")
            continue
        shown = np.ones(len(sites), bool)
        if np.isnan(layer.values[sites.on_grid]).all() and not sites.on_grid.all():
            shown = ~sites.on_grid
        has_dots = is_forecast and dots is not None and shown.all()
        blocks[key] = map_block(
            selection,
            sites if shown.all() else sites.take(shown),
            layer.values[shown],
            scales[layer.scale],
            key=key,
            title=layer.title,
            colour=layer.colour,
            caption=f"{layer.caption} Dots are observations." if has_dots else layer.caption,
            observed=dots if has_dots else None,
            marked=(sites.lon[chosen[0]], sites.lat[chosen[0]]) if len(chosen) else None,
        )
    return blocks


def _as_anomaly(layer: _Layer, usual: Array) -> _Layer:
    caption = f"{layer.caption} Less each site's usual value."
    return replace(layer, values=layer.values - usual, caption=caption)


def _layer(view: FieldView, side: Side, requests: Mapping[str, Request]) -> _Layer:
    request, title = requests[side.method.id], side.method.title
    if side.kind == "observed":
        return _observed(view, request)
    values, caption = view.picture(request)
    if side.kind == "method":
        return _Layer(title, values, caption, colour=side.method.colour)
    if side.minus is not None:
        other, name = view.picture(requests[side.minus.id])[0], side.minus.title
    else:
        observed = _observed(view, request)
        other, name = observed.values, "observed"
        if observed.scale != "view":  # a spread or an error has no observed counterpart
            values, title = request.forecast.margin.mean(), f"The mean of {title}"
    caption = "Red where the first is higher, and blue where it is lower."
    return _Layer(f"{title} minus {name}", values - other, caption, "difference")


def _observed(view: FieldView, request: Request) -> _Layer:
    if view.outcome is not None:
        return _Layer("Observed", *view.outcome(request))
    if view.like_observations:
        return _Layer("Observed", request.observed, "What happened, on the forecast's scale.")
    return _Layer("Observed", request.observed, "What happened.", "observed")
