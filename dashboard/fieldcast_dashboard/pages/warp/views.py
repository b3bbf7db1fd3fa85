"""The Warp page's figures and tables, for one pair."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from fieldcast.support.arrays import Array
from fieldcast.warp import FieldPair, Warp, morph
from fieldcast.warp.images import looks_like_rain
from fieldcast.warp.ranking import WEIGHTS, Ranked
from fieldcast.warp.solving import Iteration
from fieldcast.warp.tables import deformation_table, errors_table, number, ranking_table
from fieldcast_dashboard.blocks import Block, Figure, Table
from fieldcast_dashboard.plots import warp as plots
from fieldcast_dashboard.plots.style import RAIN, Scale, literal

_GRID_STYLE: dict[str, Any] = {"line_width": 0.8, "alpha": 0.35}
_ARROW_STYLE: dict[str, Any] = {"line_width": 1.4, "alpha": 0.95}


class PairView:
    """What can be shown before and while the optimiser runs."""

    def __init__(self, pair: FieldPair, *, simulated: bool) -> None:
        self.pair, self.sheet, self.simulated = pair, plots.WarpCanvas(pair), simulated
        self.is_rain = looks_like_rain(pair.frames, pair.observed)
        both = [self.telling(field) for field in (pair.forecast, pair.observed)]
        name = pair.quantity.name.removeprefix("simulated ")
        scale = Scale.of_values(pair.quantity, both, f"Simulated {name}" if simulated else None)
        if self.is_rain:
            pooled = np.concatenate(both)
            scale = Scale(scale.label, 0, float(np.quantile(pooled, 0.99)) or 1.0, RAIN)
        self.scale = Scale(literal(scale.label), scale.low, scale.high, scale.palette)

    def telling(self, field: Array) -> Array:
        """The values that should set a colour scale: for rain, not the many dry cells."""
        values = field[np.isfinite(field)]
        return values[np.abs(values) >= 0.01 * np.abs(values).max()] if self.is_rain else values

    def picture(
        self,
        key: str,
        title: str,
        caption: str,
        field: Array,
        scale: Scale | None = None,
        lines: plots.Line | None = None,
        **style: Any,
    ) -> Figure:
        sheet = self.sheet
        return Figure(
            key=key,
            title=title,
            caption=caption,
            draw=partial(plots.field_picture, sheet, field, scale or self.scale, lines, **style),
            data=partial(sheet.table, value=field),
            columns=6,
            height=sheet.height,
            home=sheet.extent,
            link="warp",
        )

    def forecast_with(self, arrows: plots.Line) -> Figure:
        caption = "Arrows lead to where it was observed."
        return self.picture(
            "forecast", "Forecast", caption, self.pair.forecast, lines=arrows, **_ARROW_STYLE
        )

    @cached_property
    def observation(self) -> Figure:
        title = "Observation" + (" (simulated)" if self.simulated else "")
        return self.picture(
            "observed", title, "What the forecast is warped to match.", self.pair.observed
        )

    def warped(self, title: str, field: Array, displacement: plots.Displacement) -> Figure:
        caption, lines = (
            "A square grid on the forecast bends with it.",
            self.sheet.grid_lines(displacement),
        )
        return self.picture("warped", title, caption, field, lines=lines, **_GRID_STYLE)

    def under_way(self, step: Iteration | None) -> list[Block]:
        """The top row while the optimiser runs, at a resolution that is quick to send."""
        rows, columns = self.sheet.indices(200)
        field = self.pair.forecast[np.ix_(rows, columns)]
        if step is not None:
            field = step.preview(rows, columns)
        moving = self.warped("Warping…", field, _still if step is None else step.displacement)
        return [moving, self.observation]


def _still(rows: Array, columns: Array) -> tuple[Array, Array]:
    return np.zeros((len(rows), len(columns))), np.zeros((len(rows), len(columns)))


class WarpView:
    """A finished warp. Its blocks are made once, so that morphing redraws one figure alone."""

    def __init__(self, view: PairView, result: Warp) -> None:
        self.view, self.result = view, result
        self._forecast = view.forecast_with(view.sheet.arrows(result))

    def _displacement(self, share: float, rows: Array, columns: Array) -> tuple[Array, Array]:
        at = np.ix_(rows, columns)
        return share * self.result.dx[at], share * self.result.dy[at]

    def top_row(self, percent: int) -> list[Block]:
        whole, share = percent == 100, percent / 100
        title = "Warped forecast" if whole else f"Forecast, {percent}% warped"
        field = self.result.warped if whole else morph(self.result, share)
        warped = self.view.warped(title, field, partial(self._displacement, share))
        return [warped, self.view.observation]

    @cached_property
    def details(self) -> list[Block]:
        timing = [] if self.result.dt is None else [self._timing(self.result.dt)]
        before, after = self._errors()
        maps = self._forecast, self._grid(), before, after, *timing
        cards = *maps, self._rose(), *self._skill(), *self._tables()
        label = " Simulated data." if self.view.simulated else ""
        return [replace(card, caption=card.caption + label) for card in cards]

    def _errors(self) -> list[Figure]:
        view, result, pair = self.view, self.result, self.result.pair
        before, after = pair.forecast - pair.observed, result.warped - pair.observed
        scale = Scale.centred(
            literal(pair.quantity.label("Forecast − observation")), [view.telling(before)]
        )

        def rmse(value: float) -> str:
            return f"RMSE {number(value, result.before.rmse)} {pair.quantity.symbol}".strip()

        return [
            view.picture(
                "before",
                "Error before",
                f"{rmse(result.before.rmse)}. Red beside blue may be a displaced feature.",
                before,
                scale,
            ),
            view.picture(
                "after",
                "Error after",
                f"{rmse(result.after.rmse)}. What remains is an error of amount or detail.",
                after,
                scale,
            ),
        ]

    def _grid(self) -> Figure:
        sheet, result = self.view.sheet, self.result
        return Figure(
            key="grid",
            title="Deformation grid",
            caption="Large cells are where the forecast was stretched. Lines never cross.",
            draw=partial(
                plots.grid_picture, sheet, sheet.grid_lines(partial(self._displacement, 1))
            ),
            data=partial(sheet.table, dx=result.dx, dy=result.dy),
            columns=6,
            height=sheet.height,
            home=sheet.extent,
        )

    def _timing(self, dt: Array) -> Figure:
        pair, weights = self.result.pair, self.result.weights
        reach, unit = float(np.abs(pair.offsets).max()), pair.time_unit
        hours = 60 if unit == "minutes" and reach > 120 else 1
        label = f"Forecast late by ({'hours' if hours > 1 else unit})"
        shown = np.where(weights > 1e-3 * weights.max(), dt / hours, np.nan)
        scale = Scale.centred(label, [np.array([reach / hours])])
        caption = "Red: the forecast came late. Blue: early. Blank: no rain to time."
        return self.view.picture("timing", "Time shift", caption, shown, scale)

    def _rose(self) -> Figure:
        table = plots.rose_table(self.result)
        what = "rain" if self.result.is_rain else "area"
        caption = "Nothing moved by as much as a quarter of a cell."
        if largest := table.sum(axis=1).max():
            caption = f"Where the forecast lies from the observed {what}. A wedge that reaches the "
            caption += f"rim holds {largest:.0%} of it."
        return rose_figure(table, key="rose", title="Displacement directions", caption=caption)

    def _skill(self) -> list[Figure]:
        if (skill := self.result.skill_by_scale()) is None:
            return []
        pair = self.result.pair
        unit = pair.geometry.unit
        event = pair.quantity.amount(skill.threshold, ".3g")

        def useful(scores: Array) -> str:
            sides = skill.sides[scores >= skill.useful]
            return f"from {sides[0]:,.0f} {unit}" if len(sides) else "at no scale"

        curves = {f"window ({unit})": skill.sides, "before": skill.before, "after": skill.after}
        return [
            Figure(
                key="skill",
                title="Skill by scale",
                caption=f"For {event} or more. Useful (above the dashes) {useful(skill.before)} "
                f"before, and {useful(skill.after)} after.",
                draw=partial(plots.skill_chart, skill, unit),
                data=partial(pd.DataFrame, curves),
                columns=12 if pair.is_timed else 6,
                height="half" if pair.is_timed else "most",
            )
        ]

    def _tables(self) -> list[Table]:
        result = self.result

        def figures() -> pd.DataFrame:
            return pd.Series(result.summary(), name="value").rename_axis("figure").to_frame()

        return [
            Table(
                key="deformation",
                title="Deformation",
                caption="The affine part, weighted by the observation, and what it leaves.",
                cells=deformation_table(result),
                data=figures,
                columns=6,
            ),
            Table(
                key="scores",
                title="Scores",
                caption=f"Over {result.before.cells:,} cells. The loss is what the warp minimises.",
                cells=errors_table(result),
                data=figures,
                columns=6,
            ),
        ]


def rose_figure(shares: pd.DataFrame, **card: Any) -> Figure:
    draw = partial(plots.rose, shares)
    return Figure(draw=draw, data=lambda: shares, height="most", home=plots.ROSE_EXTENT, **card)


def ranking_block(ranking: Sequence[Ranked], total: int) -> Table:
    cells = ranking_table(ranking, WEIGHTS)
    rows = {
        entry.name: {"rank": entry.rank, "warp_cost": entry.cost} | entry.warp.summary()
        for entry in ranking
    }
    return Table(
        key="ranking",
        title="Ranking" + (f" ({len(ranking)} of {total} so far)" if len(ranking) < total else ""),
        caption="The lowest cost wins. It weighs how far the forecast had to move, the share of "
        "its error that the warp did not remove, and the error that remains; each is 0 to 1.",
        cells=cells,
        data=lambda: pd.DataFrame.from_dict(rows, orient="index").rename_axis("forecast"),
    )
