"""The Warp page's figures and tables, for one pair."""

from collections.abc import Iterator, Sequence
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
from fieldcast_dashboard.plots.style import RAIN, Scale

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
        self.scale = Scale(scale.label, scale.low, scale.high, scale.palette)

    def telling(self, field: Array) -> Array:
        """The values that should set a colour scale: for rain, not the many dry cells."""
        values = field[np.isfinite(field)]
        return values[np.abs(values) >= 0.01 * np.abs(values).max()] if self.is_rain else values

    def picture(self, key: str, title: str, caption: str, field: Array, **how: Any) -> Figure:
        """`how` are keywords of `plots.field_picture`; the scale is by default the fields' own."""
        sheet, how = self.sheet, {"scale": self.scale} | how
        return Figure(
            key=key,
            title=title,
            caption=caption,
            draw=partial(plots.field_picture, sheet, field, **how),
            data=partial(sheet.table, value=field),
            height=sheet.height,
            home=sheet.extent,
            link="warp",
        )

    @cached_property
    def observation(self) -> Figure:
        title = "Observation" + (" (simulated)" if self.simulated else "")
        caption = "What the forecast is warped to match."
        return self.picture("observed", title, caption, self.pair.observed)

    def warped(self, title: str, field: Array, displacement: plots.Displacement) -> Figure:
        caption = "A square grid on the forecast bends with it."
        lines = self.sheet.grid_lines(displacement)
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
        maps = self._forecast(), self._grid(), *self._errors(), *timing
        cards = *maps, self._rose(), *self._skill(), *self._tables()
        label = " Simulated data." if self.view.simulated else ""
        return [replace(card, caption=card.caption + label) for card in cards]

    def _forecast(self) -> Figure:
        view, caption = self.view, "Arrows lead to where it was observed."
        arrows = {"lines": view.sheet.arrows(self.result), **_ARROW_STYLE}
        return view.picture("forecast", "Forecast", caption, view.pair.forecast, **arrows)

    def _errors(self) -> Iterator[Figure]:
        view, result, pair = self.view, self.result, self.result.pair
        before, after = pair.forecast - pair.observed, result.warped - pair.observed
        label = pair.quantity.label("Forecast − observation")
        scale = Scale.centred(label, [view.telling(before)])
        for key, error, scores, hint in (
            ("before", before, result.before, "Red beside blue may be a displaced feature."),
            ("after", after, result.after, "What remains is an error of amount or detail."),
        ):
            rmse = f"RMSE {number(scores.rmse, result.before.rmse)} {pair.quantity.symbol}".strip()
            yield view.picture(key, f"Error {key}", f"{rmse}. {hint}", error, scale=scale)

    def _grid(self) -> Figure:
        sheet, result = self.view.sheet, self.result
        lines = sheet.grid_lines(partial(self._displacement, 1))
        return Figure(
            key="grid",
            title="Deformation grid",
            caption="Large cells are where the forecast was stretched. Lines never cross.",
            draw=partial(plots.grid_picture, sheet, lines),
            data=partial(sheet.table, dx=result.dx, dy=result.dy),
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
        return self.view.picture("timing", "Time shift", caption, shown, scale=scale)

    def _rose(self) -> Figure:
        result, unit = self.result, self.result.pair.geometry.unit
        table = plots.rose_table(result.rose, result.mean_displacement, result.cell_side, unit)
        what = "rain" if result.is_rain else "area"
        caption = "Nothing moved by as much as a quarter of a cell."
        if largest := table.sum(axis=1).max():
            caption = f"Where the forecast lies from the observed {what}. A wedge that reaches the "
            caption += f"rim holds {largest:.0%} of it."
        return rose_figure(table, "rose", "Displacement directions", caption)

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

        table = partial(Table, data=figures, columns=6)
        affine = "The affine part, weighted by the observation, and what it leaves."
        scored = f"Over {result.before.cells:,} cells. The loss is what the warp minimises."
        deformation = deformation_table(result)
        return [
            table(key="deformation", title="Deformation", caption=affine, cells=deformation),
            table(key="scores", title="Scores", caption=scored, cells=errors_table(result)),
        ]


def rose_figure(shares: pd.DataFrame, key: str, title: str, caption: str, **card: Any) -> Figure:
    card |= {"key": key, "title": title, "caption": caption}
    draw = partial(plots.rose, shares)
    return Figure(draw=draw, data=lambda: shares, height="most", home=plots.ROSE_EXTENT, **card)


def ranking_block(ranking: Sequence[Ranked], total: int) -> Table:
    rows = {
        entry.name: {"rank": entry.rank, "warp_cost": entry.cost} | entry.warp.summary()
        for entry in ranking
    }
    return Table(
        key="ranking",
        title="Ranking" + (f" ({len(ranking)} of {total} so far)" if len(ranking) < total else ""),
        caption="The lowest cost wins. It weighs how far the forecast had to move, the share of "
        "its error that the warp did not remove, and the error that remains; each is 0 to 1.",
        cells=ranking_table(ranking, WEIGHTS),
        data=lambda: pd.DataFrame.from_dict(rows, orient="index").rename_axis("forecast"),
    )
