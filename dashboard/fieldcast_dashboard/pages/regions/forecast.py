"""Regions & routes on one date: the map of the shape, the answer, and the route's profile."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from fieldcast.areas import Area, Route
from fieldcast.areas.coordinates import separated
from fieldcast.areas.statistics import STATISTICS
from fieldcast.backtesting.plan import chosen_sites, cover_in
from fieldcast.composites.answer import answer
from fieldcast.composites.forecast import CompositeForecast
from fieldcast.composites.over_time import TimeComposite, composite_of
from fieldcast.composites.profile import route_profile
from fieldcast.geo.sites import Sites
from fieldcast.question import Question
from fieldcast.support.arrays import finite_mean
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import Message, count
from fieldcast.support.progress import checkpoint
from fieldcast_dashboard.blocks import Block, Figure, Note
from fieldcast_dashboard.pages.base import method_table
from fieldcast_dashboard.pages.regions.when import journey_blocks
from fieldcast_dashboard.plots import regions as plots
from fieldcast_dashboard.plots.frame import Extent, MapFrame
from fieldcast_dashboard.plots.maps import site_table
from fieldcast_dashboard.plots.style import Scale
from fieldcast_dashboard.selection import Selection

MAP_KEY = "shape-map"
MAP_COLUMNS = 6
_RIDGES_IN_VIEW = 5  # the names of more would overlap on a small screen


def counted(sites: Sites) -> str:
    noun = "cell" if sites.grid is not None else "station"
    return count(len(sites), noun)


def shape_block(
    selection: Selection,
    areas: Sequence[Area],
    home: Extent | None,
    *,
    title: str,
    question: Question | None = None,
) -> Figure:
    """The map with some shapes and their sites, or those that a question about one takes."""
    archive, frame = selection.archive, MapFrame.of(selection.archive)
    source = archive.model_grid if question and question.grid and archive.model_grid else archive
    positions = [p for area in areas for p in area.select(source.sites)]
    if question is not None and cover_in(question, source.sites) is not None:
        positions = list(chosen_sites(question, source))
    chosen = source.sites.take(np.unique(positions).astype(int))
    routes = [area for area in areas if isinstance(area, Route)]
    lines = [np.column_stack(area.outline()) for area in areas if area.kind != "stations"]
    caption = "Chosen sites are lit. Scroll to zoom."
    way = plots.NO_LINE
    if len(routes) == 1:
        caption = f"{routes[0].length:,.0f} km, corridor {routes[0].width:g} km. {caption}"
        if routes[0].is_chained:
            way = (routes[0].reversed() if question and question.reverse else routes[0]).outline()
        else:
            caption = f"The pieces do not join up, so they have no direction. {caption}"
    corridors = [np.column_stack(route.corridor()) for route in routes]
    outline, corridor = (separated(own) if own else plots.NO_LINE for own in (lines, corridors))
    stations, backdrop = archive.sites.take(~archive.sites.on_grid), _backdrop(selection)
    return Figure(
        key=MAP_KEY,
        title=f"{title}: {counted(chosen)}",
        caption=caption,
        draw=partial(plots.shape_map, frame, stations, chosen, backdrop, outline, corridor, way),
        data=partial(site_table, chosen, elevation=chosen.elevation),
        columns=MAP_COLUMNS,
        height="most",
        frame=frame,
        home=home,
    )


def _backdrop(selection: Selection) -> tuple[Sites, np.ndarray, Scale] | None:
    """The raw ensemble's mean, where the date has a grid."""
    archive = selection.archive
    gridded = archive.model_grid if archive.has_model_grid(selection.time) else archive
    if gridded is None or gridded.grid is None:
        return None
    mean = finite_mean(gridded.read(gridded.index(selection.time))[0], axis=0)
    what = "Forecast anomaly" if archive.forecast_is_anomaly else "Mean of the members"
    return gridded.sites, mean, Scale.of_values(archive.quantity, [mean], what)


def forecast_blocks(selection: Selection, question: Question, shape: Figure) -> list[Block]:
    forecasts, failures = _forecasts(selection, question)
    if not forecasts:
        return [Note(key="answer", text=next(iter(failures)), tone="warning"), shape]
    main = next((f for f in forecasts if f.method.id == question.methods[0].id), forecasts[-1])
    said, answers = answer(main), [answer(forecast) for forecast in forecasts]
    is_share = STATISTICS[str(question.statistic)].is_share
    is_chance = question.threshold is not None and not is_share
    sentences = (
        f"{said.question}: {said.text} ({main.method.title})",
        said.advice,
        said.caveat,
        said.outcome,
    )
    headline = " ".join(f"{sentence}." for sentence in sentences if sentence)
    name = main.quantity.label().split(" (")[0]
    members = {forecast.method.id: pd.Series(forecast.values) for forecast in forecasts}
    texts, marked = [one.text for one in answers], question.threshold if is_chance else None
    spread = Figure(
        key="distributions",
        title=name if question.is_over_time else f"{name} for {selection.when}",
        caption="Bars count members; below them, the median and 80% interval.",
        draw=partial(plots.distributions, forecasts, texts, threshold=marked, is_share=is_share),
        data=lambda: pd.DataFrame(members).rename_axis("member"),
        dataset=main.to_dataset,
        columns=12 - MAP_COLUMNS,
        height="most" if len(forecasts) <= _RIDGES_IN_VIEW else 100 + 56 * len(forecasts),
    )
    basis = f"The forecast covers {counted(main.case.sites)}, whether they reported or not."
    cells = {
        said.question: [f"{one.text}\n{one.action.title()}".strip() for one in answers],
        name if is_chance else "Likely range": [one.detail for one in answers],
        "Members": [len(forecast.values) for forecast in forecasts],
    }
    table = method_table(
        [forecast.method for forecast in forecasts],
        cells,
        key="answers",
        title="Each method's answer",
        caption=f"{basis} Methods that treat sites as independent make means too "
        "certain, and minima and maxima too extreme.",
        data=partial(_numbers, forecasts, [one.value if is_chance else np.nan for one in answers]),
    )
    warnings = [Note(key="left-out", text=" ".join(failures), tone="warning")] if failures else []
    headline_note = Note(key="answer", text=headline, tone="answer")
    if not isinstance(main, TimeComposite):
        return [headline_note, shape, spread, *_profile(main, question), table, *warnings]
    notes = Note(key="run", text=" ".join([f"From the run of {selection.run}.", *main.notices]))
    journey = []
    if question.depart and not is_share:
        journey = journey_blocks(selection, replace(question, methods=(main.method,)), main)
    return [headline_note, *journey, shape, spread, table, notes, *warnings]


def _forecasts(
    selection: Selection, question: Question
) -> tuple[list[CompositeForecast], list[str]]:
    """The methods' forecasts, and the distinct reasons why any could not be made."""
    forecasts = []
    failures: dict[str, list[str]] = {}
    for method in selection.methods:
        checkpoint()
        try:
            forecast = composite_of(replace(question, methods=(method,)))
        except FieldcastError as error:
            failures.setdefault(error.message, []).append(method.title)
        else:
            forecasts.append(forecast)
    if not forecasts and len(failures) == 1:  # the question is at fault, not a method
        return [], list(failures)
    return forecasts, [Message(f"{', '.join(titles)}: ", why) for why, titles in failures.items()]


def _numbers(forecasts: Sequence[CompositeForecast], chances: Sequence[float]) -> pd.DataFrame:
    columns = {f"q{100 * p:.0f}": [f.quantile(p) for f in forecasts] for p in (0.1, 0.5, 0.9)}
    index = pd.Index([forecast.method.id for forecast in forecasts], name="method")
    observed = forecasts[0].observed if forecasts[0].is_fully_observed else np.nan
    return pd.DataFrame({"chance": chances, **columns, "observed": observed}, index)


def _profile(forecast: CompositeForecast, question: Question) -> list[Block]:
    if not isinstance(route := question.area, Route) or len(forecast.case.sites) < 2:
        return []
    profile, method = route_profile(forecast), forecast.method
    options: dict[str, Any] = {"length": route.length, "threshold": question.threshold}
    figure = Figure(
        key="profile",
        title=f"Along the route: {method.title}",
        colour=method.colour,
        caption="Bands hold 50% and 90% of the members at each site; thin lines are three of them.",
        draw=partial(plots.profile_plot, profile, forecast.case.quantity, method.colour, **options),
        data=lambda: profile.sites,
        columns=12,
    )
    return [figure]
