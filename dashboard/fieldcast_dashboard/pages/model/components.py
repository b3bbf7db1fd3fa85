"""Model: the leading components of the past errors."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import param

from fieldcast.dependence.pca import FittedPCA, TaperedPCA
from fieldcast.methods import Method, method
from fieldcast.support.arrays import Array
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.pages.base import Page, Show, fit_code
from fieldcast_dashboard.pages.mapping import map_block
from fieldcast_dashboard.plots.seasonal import cumulative_plot, spectrum_plot
from fieldcast_dashboard.plots.style import DIVERGING, Scale
from fieldcast_dashboard.selection import Selection

_MAPS = 3
_SETS = {f"{first} to {first + _MAPS - 1}": first for first in range(1, 8 * _MAPS, _MAPS)}
_LOADING = Scale("Correlation with the component", -1, 1, DIVERGING)


def _has_components(one: Method) -> bool:
    return isinstance(getattr(one.estimator, "dependence", None), TaperedPCA)


class ComponentsPage(Page):
    method = param.String("")
    first = param.Selector(objects=_SETS, default=1)

    uses_date = True
    unused_controls = ("threshold", "span")

    def offered_methods(self, selection: Selection) -> Sequence[Method]:
        own = list(filter(_has_components, selection.methods))
        return own or list(selection.named([method("tapered-pca")]))

    def controls(self, selection: Selection) -> Sequence[Any]:
        return [self.method_choice(selection), self.selector("first", "Components", width=120)]

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        chosen = self.picked(selection)
        forecast = selection.forecast(chosen, grid=True)
        fit, sites = forecast.dependence, forecast.case.sites
        assert isinstance(fit, FittedPCA)
        shares, loadings = fit.components.shares, fit.loadings(sites)[0]
        shown = np.arange(len(shares))[min(self.first - 1, max(len(shares) - _MAPS, 0)) :][:_MAPS]
        maps = [
            map_block(
                selection,
                sites,
                loadings[:, k].copy(),
                _LOADING,
                key=f"component-{place}",
                title=f"Component {k + 1}",
                caption=f"{shares[k]:.1%} of the variance. Like colours err together.",
                columns=12 // _MAPS,
                height="half",
            )
            for place, k in enumerate(shown)
        ]
        notes = [Note(key="notices", text=" ".join(fit.notices))] if fit.notices else []
        return [*maps, *_spectrum_figures(fit, shown, chosen.colour), *notes]

    def code(self, selection: Selection) -> str:
        return (
            f"model = {fit_code(selection, self.picked(selection))}\n"
            "fit = model.dependence\n"
            "shares = fit.components.shares\n"
            f"loadings, noise = fit.loadings(archive.at({selection.date!r}, grid=True).sites)\n"
        )


def _spectrum_figures(fit: FittedPCA, shown: Array, colour: str) -> list[Figure]:
    shares = fit.components.shares
    table = pd.DataFrame(
        {"eigenvalue": fit.components.values, "share": shares, "cumulative share": shares.cumsum()},
        pd.RangeIndex(1, len(shares) + 1, name="component"),
    )
    figure = partial(Figure, colour=colour, data=table.copy)
    return [
        figure(
            key="spectrum",
            title="Eigenvalue spectrum",
            caption=f"Of past errors, tapered to zero at {fit.range_km:,.0f} km. "
            "Dots are the maps above.",
            draw=partial(spectrum_plot, shares, shown, colour),
        ),
        figure(
            key="cumulative",
            title="Variance kept",
            caption=f"{len(shares):,} components hold {shares.sum():.0%} of the variance "
            f"at {len(fit.sites):,} sites.",
            draw=partial(cumulative_plot, shares, colour),
        ),
    ]
