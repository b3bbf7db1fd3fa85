"""Variograms: how errors are correlated, and whether the fields have the observed texture."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import param

from fieldcast.backtesting import Results
from fieldcast.data.quantity import Quantity
from fieldcast.dependence.geostat import FittedGeostat
from fieldcast.geostat.estimation import CovarianceFit
from fieldcast.methods import Method
from fieldcast.methods.pair import PairModel
from fieldcast.question import Question
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message
from fieldcast.verify.bands import VariogramBand, variogram_band
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.pages.base import Page, Show
from fieldcast_dashboard.plots.comparison import ranked_bars
from fieldcast_dashboard.plots.variograms import band_plot, band_table, fit_plot, fit_table
from fieldcast_dashboard.selection import Selection

_THIN = 0.1  # of the axis
_HIGHEST = 3  # times the middle method's band, beyond which a band runs off the chart


def balanced_columns(count: int) -> int:
    """The width that lays out this many cards in full rows, as nearly as can be."""
    return {1: 12, 2: 6, 4: 6}.get(count, 4)


class VariogramsPage(Page):
    member = param.String("")

    uses_date = True
    unused_controls = ("threshold",)

    def controls(self, selection: Selection) -> Sequence[Any]:
        names = {"Highest weight": "", **{name: name for name in selection.archive.members}}
        by_member = any(
            m.id.startswith(("spatial-bma", "raw-noise:geostat")) for m in selection.methods
        )
        shown = self.member if self.member in names else ""
        return [self.choice("member", "Member fitted", names, value=shown)] if by_member else []

    def question(self, selection: Selection) -> Question:
        return selection.asking(scores=("variogram_coverage",))

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        bands, fits = self._bands(selection), list(self._fits(selection))
        width = balanced_columns(len(fits) + 1)
        fits = [replace(figure, columns=width) for figure in fits]
        show([*bands, *fits])
        try:
            return self.verified(selection, show, partial(_coverage, width), first=[*bands, *fits])
        except FieldcastError as error:
            return [*bands, *fits, Note(key="cases", text=error.message, tone="warning")]

    def _bands(self, selection: Selection) -> list[Block]:
        case = selection.case(reported=True)
        observed = selection.archive.observed(case)
        outcomes: dict[Method, VariogramBand | str] = {}
        for method in selection.methods:
            try:
                forecast = selection.model(method).predict(case)
                size = forecast.dependence.natural_size(forecast.margin) or selection.ensemble_size
                fields = forecast.draw(size, selection.rng(method))
                outcomes[method] = variogram_band(
                    fields, observed, case.sites.points, gridded=selection.archive.grid is not None
                )
            except FieldcastError as error:
                outcomes[method] = Message(f"{method.title}: ", error.message)
        found = [band for band in outcomes.values() if isinstance(band, VariogramBand)]
        if found and not len(found[0].distance):
            text = (
                "A variogram needs two observed sites or more, and this date and region have fewer."
            )
            return [Note(key="bands", text=text, tone="warning")]
        label, limits, is_relative = _axis(found, case.quantity)
        columns = balanced_columns(len(outcomes))
        blocks: list[Block] = []
        for k, (method, band) in enumerate(outcomes.items()):
            if isinstance(band, str):
                blocks.append(Note(key=f"band-{k}", text=band, tone="warning", columns=columns))
                continue
            drawn = band.relative() if is_relative else band
            figure = Figure(
                key=f"band-{k}",
                title=method.title,
                colour=method.colour,
                caption=_band_caption(band),
                draw=partial(band_plot, drawn, label, method.colour, limits),
                data=partial(band_table, band),
                columns=columns,
            )
            blocks.append(figure)
        return blocks

    def _fits(self, selection: Selection) -> Iterator[Figure]:
        for method in selection.methods:
            try:
                model = selection.model(method)
            except FieldcastError:
                continue  # its band already says why
            weights = {
                (p.surface, p.member): p.value for p in model.parameters() if p.name == "Weight"
            }
            for surface, fit in model.fits() if isinstance(model, PairModel) else ():
                if isinstance(fit, FittedGeostat) and len(fit.fits[0].variogram.distance):
                    own = [weights.get((surface, name), 0) for name in fit.names]
                    is_named = self.member in fit.names
                    k = fit.names.index(self.member) if is_named else int(np.argmax(own or [0]))
                    name = fit.names[k] if fit.names else ""
                    yield _fit_figure(selection, method, surface, name, fit.fits[k])

    def code(self, selection: Selection) -> str:
        return "coverage = results.scores['variogram_coverage']\n"


def _axis(bands: list[VariogramBand], quantity: Quantity) -> tuple[str, tuple[float, float], bool]:
    """The title and limits that the bands share, and whether they are relative to the observed."""
    peaks = [max(band.upper.max(), band.observed.max()) for band in bands] or [0]
    # One member with a cloudburst must not flatten every other method's band.
    top = min(max(peaks), _HIGHEST * float(np.median(peaks))) or max(peaks) or 1.0
    # Where climate outweighs weather, as from the tropics to the ice, a band is a mere line.
    if bands and all(
        b.observed.min() > 0 and np.abs([b.lower, b.upper] - b.observed).max() < _THIN * top
        for b in bands
    ):
        edges = np.concatenate([[*b.lower, *b.upper] for b in map(VariogramBand.relative, bands)])
        limits = 1.05 * min(edges.min(), -1), 1.05 * max(edges.max(), 1)
        return "Excess semivariance (%)", limits, True
    return quantity.label("Semivariance", squared=True), (0.0, 1.05 * top), False


def _band_caption(band: VariogramBand) -> str:
    if band.members < 2:
        return "One member gives a line, not a band."
    return (
        f"The band of {band.members} members holds the observed field's variogram in "
        f"{band.coverage:.0%} of the bins; {band.nominal:.0%} is ideal, on average over dates."
    )


def _fit_figure(
    selection: Selection, method: Method, surface: str, member: str, fit: CovarianceFit
) -> Figure:
    model, quantity = fit.covariance, selection.archive.quantity
    label = quantity.label("Semivariance", squared=True) if member else "Standardised semivariance"
    return Figure(
        key=f"fit-{method.id}-{surface}",
        title=", ".join(filter(None, (f"{method.title} errors", member, surface))),
        colour=method.colour,
        caption=f"Nugget {model.nugget:.2f}, sill {model.sill:.2f}, range "
        f"{model.correlation.range:,.0f} km. "
        "The slower the rise, the further errors are shared.",
        draw=partial(fit_plot, fit, label, method.colour),
        data=partial(fit_table, fit),
    )


def _coverage(columns: int, _selection: Selection, results: Results) -> list[Block]:
    coverage, methods = results.scores["variogram_coverage"], results.methods
    ends = 100 * results.intervals("variogram_coverage")
    nominal = [100 * (size - 1) / (size + 1) for size in map(results.members, methods)]
    bars = partial(ranked_bars, 100 * coverage, methods, "Bins inside the band (%)")
    figure = Figure(
        key="coverage",
        title=f"Coverage over {len(results.times)} dates",
        caption="A method that gets the texture of the fields right reaches the dashed line. "
        "Whiskers are 95% intervals.",
        draw=partial(bars, intervals=(ends["low"], ends["high"]), marks=nominal, limits=(0, 100)),
        data=coverage.to_frame,
        columns=columns,
    )
    return [figure]
