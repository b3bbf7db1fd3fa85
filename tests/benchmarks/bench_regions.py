"""The samples, the geography, and the time from finishing a shape to its forecast."""

import os
import tempfile
from itertools import count

import numpy as np

from fieldcast.areas import Region, Route
from fieldcast.composites.forecast import composite_forecast
from fieldcast.geo.grid import Grid
from fieldcast.geo.sites import grid_sites
from fieldcast_assets import geography
from fieldcast_dashboard.blocks import Figure
from fieldcast_dashboard.pages.regions.sketch import REGION, ROUTE
from fieldcast_dashboard.rendering import Look, rendered
from fieldcast_dashboard.views import Memory, View
from fieldcast_data import germany, pacific_northwest
from tests.benchmarks.timing import measure, report

CORNERS = np.array([(-123.0, 47.8), (-120.5, 47.9), (-120.0, 45.5), (-123.2, 45.2)])


def first_coast():
    geography._stored.cache_clear()
    return geography.outlines("coast", (-131, 41, -113, 51))


def on_the_page():
    """Everything that the server does for an action, including drawing the figures."""
    view, memory, shifts = View.from_query("page=regions")[0], Memory.empty(), count()
    editor, archive = view.page.editor, view.select(memory).archive

    def refresh():
        for block in view.blocks(view.select(memory), memory):
            if isinstance(block, Figure):
                rendered(block, Look())

    def draw(tool, *, finish):
        editor.draw(tool)
        for lon, lat in CORNERS + 0.01 * next(shifts):
            view.page.tapped(view.select(memory), "shape-map", lon, lat)
        if finish:
            editor.act(lambda: editor.finish(archive))
        refresh()

    report("page: a click while drawing", measure(lambda: draw(REGION, finish=False)))
    for tool in (REGION, ROUTE):
        timing = measure(lambda tool=tool: draw(tool, finish=True))
        report(f"page: finish a {tool.title.lower()}, 3 methods, 500 members", timing, target=1)


def main():
    report("load and clip the coast", measure(first_coast), target=0.15)
    report("build germany", measure(germany.build))
    report("build pacific-northwest", built := measure(pacific_northwest.build))
    archive, region = built.result, Region.around("Region", CORNERS)
    for grid, sites in ((False, archive.sites), (True, archive.model_grid.sites)):
        timing = measure(
            lambda grid=grid: composite_forecast(
                archive, "spatial-bma", region, "2004-02-16", grid=grid
            )
        )
        report(f"spatial BMA, 500 members at {len(region.select(sites))} sites", timing, target=1)
    world = grid_sites(Grid.from_axes(np.arange(0, 360, 0.25), np.arange(-90, 90.1, 0.25)))
    route = Route.through("Route", [(-1.4, 45.6), (-75.8, 37)])
    report("select a route among a million cells", measure(lambda: route.select(world)))
    with tempfile.TemporaryDirectory() as folder:
        os.environ["FIELDCAST_CONFIG"] = folder
        on_the_page()


if __name__ == "__main__":
    main()
