"""The Warp page's tests against chance: for one date, and over an archive."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from fieldcast.data.archive import Archive
from fieldcast.support.messages import Message
from fieldcast.warp import Warp, WarpSeries
from fieldcast.warp.tables import series_table
from fieldcast_dashboard.blocks import Block, Figure, Note, Table
from fieldcast_dashboard.pages.warp.views import rose_figure
from fieldcast_dashboard.plots import warp as plots

_MOST_ROWS = 40


def warning_blocks(notes: Sequence[str]) -> list[Block]:
    spaced = [part for note in notes for part in (" ", note)][1:]
    return [Note(key="warnings", text=Message(*spaced), tone="warning")] if notes else []


def chance_block(result: Warp, *, simulated: bool) -> Figure:
    chance = result.chance
    assert chance is not None
    rows = {"Forecast": (chance.forecast_cost, result.reduction)}
    rows |= {decoy.name: (decoy.cost, decoy.reduction) for decoy in chance.decoys}
    caption = (
        f"The decoys are {chance.decoys_are}, with dashes at their mean; a forecast with skill "
        "lies left of them all. "
        f"Warping removes {result.reduction:z.0%} of the forecast's RMSE, and "
        f"{chance.reduction:z.0%} of a decoy's."
    )
    return Figure(
        key="chance",
        title="Against chance",
        caption=caption + (" Simulated data." if simulated else ""),
        draw=partial(plots.chance_chart, chance),
        data=lambda: pd.DataFrame(rows, ["warp_cost", "rmse_reduction"]).T.rename_axis("field"),
        columns=12,
        height=170,
    )


def series_blocks(series: WarpSeries, archive: Archive) -> list[Block]:
    table, label = series.table, " Simulated data." if archive.simulated else ""
    # A verdict that is looked at after every date would be wrong more often than it claims.
    reading = series.reading
    if len(table) < series.planned:
        reading = f"Warped {len(table)} of {series.planned} dates, each with its decoys…"
    typical = np.hypot(table["shift_east"], table["shift_north"]).mean()
    rose = plots.rose_table(series.rose, typical, series.cell_km, "km", sectors=8)
    rose_caption = "No date has an overall shift."
    if largest := rose.sum(axis=1).max():
        rose_caption = (
            f"Where each date's forecast lies. A wedge at the rim holds {largest:.0%} of the dates."
        )
    worst = table["warp_skill"].nsmallest(_MOST_ROWS).index
    is_cut = len(table) > _MOST_ROWS
    return [
        Note(key="reading", text=reading, tone="answer"),
        Figure(
            key="series",
            title="Warp cost by date",
            caption=f"The forecasts have skill where they lie below the decoys.{label}",
            draw=partial(plots.series_chart, table),
            data=lambda: table,
            columns=7,
            height="most",
        ),
        rose_figure(rose, "series-rose", "Displacement by date", rose_caption + label, columns=5),
        *warning_blocks(series.warnings),
        Table(
            key="dates",
            title=f"The {_MOST_ROWS} dates with the least skill" if is_cut else "Dates",
            caption=f"A date's shift means little where its skill is near zero.{label}",
            cells=series_table(series).loc[worst if is_cut else table.index],
            data=lambda: table,
        ),
        Note(key="about", text=f"{archive.title}. {archive.credit}"),
    ]
