"""Model, for the dynamic wind models: a station's day ahead, and the coefficients."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

from fieldcast.dynamic import DynamicModel
from fieldcast.dynamic.estimators import DynamicEstimator
from fieldcast.dynamic.fitted import ERROR_WIDTH
from fieldcast.dynamic.hours import station_outlook
from fieldcast.methods import Method
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.pages.base import Page, Show, fit_code
from fieldcast_dashboard.plots.wind import coefficient_plot, fan_plot
from fieldcast_dashboard.selection import Selection

_MOST_STATIONS_LISTED = 1000
_COEFFICIENTS = {
    "Intercept": "The level that is left over; it follows the model's drifting bias.",
    "Ensemble mean": "How closely the observations follow the raw forecast.",
    "Lagged observation": "The weight of a station's own earlier report.",
    "Elevation": "Above zero, high stations read more than forecast.",
    "Latitude": "Above zero, northern stations read more than forecast.",
    "Longitude": "Above zero, eastern stations read more than forecast.",
    "Daily cycle, cosine": "Above zero, the forecast is raised at midnight and lowered at noon.",
    "Daily cycle, sine": "Above zero, the forecast is raised at dawn and lowered at dusk.",
    ERROR_WIDTH: "The size of the errors, which the Beta-Gamma evolution lets drift.",
}


def fitted_model(selection: Selection, chosen: Method) -> DynamicModel:
    model = selection.model(chosen)
    assert isinstance(model, DynamicModel)
    return model


def dynamic_methods(selection: Selection) -> list[Method]:
    return [m for m in selection.methods if isinstance(m.estimator, DynamicEstimator)]


class DynamicPage(Page):
    method = param.String("")

    uses_date = True

    def offered_methods(self, selection: Selection) -> Sequence[Method]:
        if not (methods := dynamic_methods(selection)):
            raise FieldcastError(
                "This page is for DGOP, STEMOS and SEMOS. Choose wind or rain data in the "
                "sidebar, and one of these methods."
            )
        return methods

    def own_controls(self, selection: Selection) -> Sequence[Any]:
        raise NotImplementedError

    def controls(self, selection: Selection) -> Sequence[Any]:
        if not dynamic_methods(selection):
            return ()
        return [self.method_choice(selection), *self.own_controls(selection)]


class DynamicsPage(DynamicPage):
    site = param.String("")

    unused_controls = ("threshold", "span")

    def _position(self, selection: Selection) -> int:
        """The chosen station; otherwise the first in the region that has a forecast."""
        sites = selection.archive.sites
        named = np.flatnonzero(sites.id == self.site)
        if len(named):
            return int(named[0])
        forecast, _ = selection.archive.read(selection.archive.index(selection.time))
        inside = selection.site_positions
        return int(inside[np.isfinite(forecast[:, inside]).any(axis=0).argmax()])

    def own_controls(self, selection: Selection) -> Sequence[Any]:
        sites, position = selection.archive.sites, self._position(selection)
        nearby = selection.site_positions[:_MOST_STATIONS_LISTED]
        listed = sites.take(np.union1d(nearby, [position]))
        repeats = pd.Index(listed.name).duplicated(keep=False)
        named = zip(listed.name, listed.id, repeats, strict=True)
        labels = [f"{name} ({site})" if repeated else str(name) for name, site, repeated in named]
        options = dict(sorted(zip(labels, listed.id.tolist(), strict=True)))
        return [self.choice("site", "Station", options, value=str(sites.id[position]), width=250)]

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        chosen = self.picked(selection)
        model = fitted_model(selection, chosen)
        bands = model.coefficients().assign_coords(quantile=["lower", "median", "upper"])
        text = (
            "Coefficients over the training window, with 95% credible bands, on the latent scale "
            "and per standard deviation of the covariate. Dotted lines mark gaps in the dates. "
            + " ".join(model.notices)
        )
        blocks = [self._fan(selection, chosen), Note(key="about", text=text)]
        for name in bands["coefficient"].values.tolist():
            band = bands.sel(coefficient=name).T.to_pandas()
            axis = "Latent σ" if name == ERROR_WIDTH else "Coefficient"
            blocks.append(
                Figure(
                    key=f"coefficient-{name}",
                    title=name,
                    caption=_COEFFICIENTS[name],
                    draw=partial(coefficient_plot, band, chosen.colour, axis),
                    data=band.copy,
                    columns=4,
                    height=220,
                )
            )
        return blocks

    def _fan(self, selection: Selection, chosen: Method) -> Block:
        archive, position = selection.archive, self._position(selection)
        try:
            outlook = station_outlook(chosen.fit, archive, selection.time, position)
        except FieldcastError as error:
            return Note(key="no-fan", text=error.message, tone="warning")
        first, runs = archive.when(outlook["issued"].values[0]), outlook["issued"].nunique()
        caption = f"Issued {first}."
        if runs > 1:
            caption = f"From {runs} runs in turn, the first issued {first}."
        if reports := outlook["observation"].count():
            inside = outlook["observation"].between(outlook[0.025], outlook[0.975]).sum()
            caption += f" The 95% interval holds {inside} of {reports} observations."
        return Figure(
            key="fan",
            title=f"{archive.sites.name[position]}: 24 hours by {chosen.title}",
            caption=caption,
            colour=chosen.colour,
            draw=partial(fan_plot, outlook, chosen.colour, archive.quantity),
            data=outlook.copy,
            columns=12,
        )

    def code(self, selection: Selection) -> str:
        if not dynamic_methods(selection):
            return ""
        date = repr(selection.date)
        return (
            f"model = {fit_code(selection, self.picked(selection))}\n"
            "coefficients = model.coefficients()\n"
            f"hours = fc.sample_hours(model, archive, {date}, 500, seed={selection.seed})\n"
        )
