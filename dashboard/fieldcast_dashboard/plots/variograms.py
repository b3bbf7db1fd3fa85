"""Fitted error variograms and variogram prediction bands."""

import holoviews as hv
import numpy as np
import pandas as pd

from fieldcast.geostat.estimation import CovarianceFit
from fieldcast.verify.bands import VariogramBand
from fieldcast_dashboard.plots.layers import dots, line
from fieldcast_dashboard.plots.style import GREY, INK, chart

DISTANCE = "Distance (km)"


def fit_plot(fit: CovarianceFit, label: str, colour: str) -> hv.Overlay:
    """The empirical variogram of the training errors, and the model fitted to it."""
    empirical, model = fit.variogram, fit.covariance
    reach = 1.03 * float(empirical.distance.max())
    km = np.linspace(0, reach, 120)
    layers = [
        hv.Curve(([0, reach], [model.sill] * 2), label="Sill").opts(color=GREY, line_dash="dashed"),
        line(km, model.variogram(km), colour, "Fitted", 3),
        dots(empirical.distance, empirical.value, INK, "Training errors", 5),
    ]
    top = 1.08 * max(model.sill, float(empirical.value.max()), 1e-12)
    return chart(layers, DISTANCE, label, xlim=(0, reach), ylim=(0, top), xticks=4)


def fit_table(fit: CovarianceFit) -> pd.DataFrame:
    empirical = fit.variogram
    columns = {"semivariance": empirical.value, "pairs": empirical.pairs}
    columns["fitted"] = fit.covariance.variogram(empirical.distance)
    return pd.DataFrame(columns, pd.Index(empirical.distance, name="distance_km"))


def band_plot(
    band: VariogramBand, label: str, colour: str, limits: tuple[float, float]
) -> hv.Overlay:
    """The range of the members' variograms, with the observed one as dots; crosses lie outside."""
    km, inside = band.distance, band.inside
    area = hv.Area((km, band.lower, band.upper), vdims=["low", "high"], label="Members")
    size = 4 if len(km) > 60 else 8
    layers = [
        area.opts(color=colour, alpha=0.55, line_color=colour),
        dots(km[inside], band.observed[inside], INK, "Observed", size),
        dots(km[~inside], band.observed[~inside], INK, "Outside", size + 1, marker="x"),
    ]
    return chart(layers, DISTANCE, label, xlim=(0, 1.02 * float(km.max())), ylim=limits, xticks=4)


def band_table(band: VariogramBand) -> pd.DataFrame:
    columns = {"observed": band.observed, "lower": band.lower, "upper": band.upper}
    return pd.DataFrame(columns, pd.Index(band.distance, name="distance_km"))
