"""Warps as tables of text, for the terminal and the dashboard alike."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
import pandas as pd

from fieldcast.warp.chance import Chance
from fieldcast.warp.geometry import compass_point
from fieldcast.warp.phrases import between, lateness
from fieldcast.warp.ranking import Ingredients, Ranked
from fieldcast.warp.result import Errors, SkillByScale, Warp
from fieldcast.warp.series import WarpSeries


def number(value: float, scale: float | None = None) -> str:
    """Three significant digits of `scale`, by default of the value itself; a dash if undefined."""
    if not np.isfinite(value):
        return "–"
    size = abs(value if scale is None else scale)
    if 0 < size < 1e-4:
        return f"{value:.2e}"
    decimals = int(np.clip(2 - np.floor(np.log10(size or 1)), 0, 6))
    return f"{value:z,.{decimals}f}"


def errors_table(result: Warp) -> pd.DataFrame:
    label, before = result.pair.quantity.label, result.before

    def column(errors: Errors, loss: float) -> dict[str, str]:
        return {
            label("RMSE"): number(errors.rmse, before.rmse),
            label("MAE"): number(errors.mae, before.mae),
            label("Mean error"): number(errors.mean_error, before.mae),
            "Correlation": number(errors.correlation, 1),
            "Loss": number(loss, 1),
        }

    after = column(result.after, result.loss_after)
    return pd.DataFrame({"Before": column(before, result.loss_before), "After": after})


def deformation_table(result: Warp) -> pd.DataFrame:
    part, unit = result.affine, result.pair.geometry.unit
    heading = f" {part.direction} ({round(part.bearing) % 360}°)" if result.is_shifted else ""
    rows = {"Shift": f"{part.distance:,.1f} {unit}{heading}"}
    if (timing := result.stated_timing) is not None:
        best, earliest, latest = timing
        rows["Timing"] = lateness(best, result.pair.time_unit)
        rows["Timing allowed"] = between(earliest, latest, result.pair.time_unit)
    rows |= {
        "Rotation, anticlockwise": f"{part.rotation:z.1f}°",
        "Scale, east × north": f"{part.scale_east:.2f} × {part.scale_north:.2f}",
        "Shear": f"{part.shear:z.2f}",
        "Nonlinear rest": f"{part.nonlinear:,.1f} {unit}",
        "Bending energy": f"{result.bending_energy:.3f}",
        "Smallest Jacobian": f"{result.min_jacobian:.2f}",
    }
    if np.isfinite(result.displacement_gain):
        rows["Gain beyond amplitude"] = f"{result.displacement_gain:z.0%}"
    if result.is_rain:
        rows["Rain kept"] = f"{result.mass_ratio:.0%}"
    return pd.DataFrame({"Forecast's error": rows})


def skill_table(skill: SkillByScale, unit: str) -> pd.DataFrame:
    curves = {"Before": skill.before, "After": skill.after}
    rows = {name: [number(score, 1) for score in scores] for name, scores in curves.items()}
    sides = [f"{side:,.0f}" if side >= 100 else f"{side:.3g}" for side in skill.sides]
    return pd.DataFrame(rows, sides).T.rename_axis(f"Window ({unit})")


def chance_table(result: Warp, chance: Chance) -> pd.DataFrame:
    """The forecast beside its decoys."""
    costs = [decoy.cost for decoy in chance.decoys]
    rows = {
        "Warp cost": [f"{chance.forecast_cost:.2f}", f"{chance.cost:.2f}"],
        "Range of costs": ["", f"{min(costs):.2f} to {max(costs):.2f}"],
        "RMSE removed": [f"{result.reduction:z.0%}", f"{chance.reduction:z.0%}"],
    }
    return pd.DataFrame(rows, ["Forecast", f"Mean of {len(costs)} decoys"]).T


def ranking_table(ranking: Sequence[Ranked], weights: Ingredients) -> pd.DataFrame:
    """One row for each forecast; the headings show the weights."""
    shares = np.array(astuple(weights)) / sum(astuple(weights))
    names = "Movement", "Unremoved", "Remaining"
    headings = [f"{name} ×{share:.2g}" for name, share in zip(names, shares, strict=True)]
    rows = {}
    for entry in ranking:
        result, parts = entry.warp, (f"{part:.3f}" for part in astuple(entry.ingredients))
        rows[entry.name] = {
            "Rank": str(entry.rank),
            "Warp cost": f"{entry.cost:.3f}",
            **dict(zip(headings, parts, strict=True)),
            "RMSE before": number(result.before.rmse),
            "RMSE after": number(result.after.rmse, result.before.rmse),
        } | ({"Rain kept": f"{result.mass_ratio:.0%}"} if result.is_rain else {})
    return pd.DataFrame.from_dict(rows, orient="index").fillna("–").rename_axis("Forecast")


def series_table(series: WarpSeries) -> pd.DataFrame:
    """One row for each date."""
    formats = {
        "warp_skill": ("Warp skill", "z.2f"),
        "warp_cost": ("Warp cost", ".2f"),
        "chance_cost": ("Decoys' cost", ".2f"),
        "shift_east": ("Shift east (km)", "z,.0f"),
        "shift_north": ("Shift north (km)", "z,.0f"),
    }
    columns = {
        heading: [format(value, style) for value in series.table[name]]
        for name, (heading, style) in formats.items()
    }
    return pd.DataFrame(columns, series.table.index).rename_axis("Date")


def directions_table(series: WarpSeries) -> pd.DataFrame:
    """The rose as text."""
    shares = series.rose(np.array([series.cell_km / 4, np.inf]), 8)[:, 0]
    cells = {compass_point(45 * k): f"{share:.0%}" for k, share in enumerate(shares)}
    return pd.DataFrame(cells, ["Share of dates"]).rename_axis("Shifted")
