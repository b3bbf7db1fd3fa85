"""Model: how the moving averages chose their weights."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from fieldcast.margins.seasonal.moving_average import tuning_curve
from fieldcast.margins.seasonal.weighting import EXPONENTIAL, SIMPLE, ScoreCurve
from fieldcast.methods import method
from fieldcast.support.errors import NotEnoughHistory
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.pages.base import Page, Show
from fieldcast_dashboard.plots.seasonal import score_plot
from fieldcast_dashboard.selection import Selection

_MARGINS = {SIMPLE: "sma", EXPONENTIAL: "ema"}


class WeightingPage(Page):
    uses_date = True
    unused_controls = ("threshold", "methods", "area", "span")

    def content(self, selection: Selection, show: Show) -> Sequence[Block]:
        archive = selection.archive
        training, quantity = archive.training(selection.time), archive.quantity
        for_bias = [tuning_curve(training, scheme) for scheme in _MARGINS]
        for_variance = [tuning_curve(training, scheme, for_bias[-1].best) for scheme in _MARGINS]
        if np.isnan([curve.scores[0] for curve in for_bias + for_variance]).any():
            raise NotEnoughHistory(
                "Too few past forecasts can be scored to compare weights, so all count alike. "
                "Choose a later date or a longer window."
            )
        step = "date" if archive.period == "instant" else "year"
        text = (
            "Scores of past forecasts, out of sample. The ring marks the longest memory that is "
            "as good as any."
        )
        mse, crps = quantity.label("MSE", squared=True), quantity.label("CRPS")
        return [
            Note(key="how", text=text),
            *(_curve_figure(selection, "Bias", curve, for_bias, mse, step) for curve in for_bias),
            *(
                _curve_figure(selection, "Variance", curve, for_variance, crps, step)
                for curve in for_variance
            ),
        ]

    def code(self, selection: Selection) -> str:
        return (
            f"training = archive.training({selection.date!r})\n"
            "mse = [fc.tuning_curve(training, scheme) for scheme in ('sma', 'ema')]\n"
            "crps = [fc.tuning_curve(training, curve.scheme, mse[1].best) for curve in mse]\n"
        )


def _curve_figure(
    selection: Selection,
    part: str,
    curve: ScoreCurve,
    compared: list[ScoreCurve],
    score: str,
    step: str,
) -> Figure:
    scheme, chosen = curve.scheme, curve.best.value
    (margin,) = selection.named([method(_MARGINS[scheme])])
    x_label = f"{scheme.parameter} ({f'{step}s' if scheme is SIMPLE else f'per {step}'})"
    if chosen == curve.values[0]:
        caption = f"Nothing clearly beats giving all {step}s the same weight."
    else:
        gain = 1 - curve.scores[curve.values == chosen][0] / curve.scores[0]
        memory = (
            f"The last {chosen:g} {step}s score"
            if scheme is SIMPLE
            else f"Weights halving every {np.log(2) / chosen:.1f} {step}s (decay {chosen:g}) score"
        )
        caption = f"{memory} {100 * gain:.2g}% better than equal weights, on the "
        caption += f"{step}s that chose them, which flatters them."
    return Figure(
        key=f"{part}-{margin.id}",
        title=f"{part} by {scheme.title.lower()}",
        caption=caption,
        colour=margin.colour,
        draw=partial(score_plot, curve, compared, margin.colour, x_label, score),
        data=lambda: pd.DataFrame({score: curve.scores}, pd.Index(curve.values, name=x_label)),
    )
