"""The Warp page and its pictures, without a browser."""

import json
import shlex
from dataclasses import replace

import holoviews as hv
import numpy as np
import pytest
import shapely
import xarray as xr
from typer.testing import CliRunner

import fieldcast as fc
from fieldcast.io.export import netcdf_bytes
from fieldcast.io.options import ReadOptions
from fieldcast.io.source import DataSource
from fieldcast.warp import FieldPair, rank, warp_pair
from fieldcast_dashboard.cli import app
from fieldcast_dashboard.plots.style import AMOUNT, Scale
from fieldcast_dashboard.plots.warp import WarpCanvas, rose_table
from fieldcast_dashboard.views import Memory, View
from tests.warp.fields import storm


def opened(query):
    view, memory, shown = View.from_query(f"page=warp&{query}")[0], Memory.empty(), []
    selection = view.select(memory)
    blocks = view.blocks(selection, memory, shown.append)
    return view.page, selection, {block.key: block for block in blocks}, shown


def run(command):
    arguments = [*shlex.split(command)[1:], "--json", "--scheduler", "serial"]
    return json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)


def shown_figures(blocks):
    costs = blocks["chance"].data()["warp_cost"]
    figures = blocks["scores"].data()["value"][["shift_east", "rmse_before", "rmse_after"]]
    return {**figures, "warp_cost": costs.iloc[0], "chance_cost": costs.iloc[1:].mean()}


def assert_agree(blocks, result, printed):
    shown = shown_figures(blocks)
    computed = result.summary() | {"warp_cost": result.chance.forecast_cost}
    for figures in (computed, printed):
        assert {name: figures[name] for name in shown} == pytest.approx(shown, rel=1e-9)


def rain_file(east, scale=1.0):
    rain = xr.DataArray(
        [storm(east) * scale, storm(10)], {"member": ["a", "b"]}, ("member", "y", "x")
    )
    return netcdf_bytes(xr.Dataset({"rain": rain, "snow": 2 * rain}))


def uploaded(query, forecasts, observed, **stated):
    view = View.from_query(f"page=warp&p.case=upload&p.control_points=3&{query}")[0]
    view.page.uploader.add(forecasts | {"seen.nc": observed})
    for name, text in stated.items():
        view.page.uploader.state(name, text)
    return view.page


def content(page):
    return {block.key: block for block in page.content_alone(lambda _blocks: None)}


SEEN = netcdf_bytes(xr.Dataset({"radar": (("y", "x"), storm(30))}))
STATED = {"variable": "rain", "obs_variable": "radar", "member": "a", "units": "mm"}


def test_own_files_give_the_same_numbers_on_the_page_in_python_and_as_a_command(
    tmp_path, monkeypatch
):
    files = {"run {name}.nc": rain_file(38, 0.8), "near.nc": rain_file(33)}
    query = "p.ranked=1&p.decoys=9&p.threshold=0.5&p.coarsen=2&p.crop=-5,2,60,45&p.prior=markov"
    page = uploaded(query, files, SEEN, **STATED)
    blocks = content(page)
    monkeypatch.chdir(tmp_path)
    for name, data in (files | {"seen.nc": SEEN}).items():
        (tmp_path / name).write_bytes(data)
    exec(page.code(None), names := {"fc": fc})
    printed = run(page.command(None))["ranking"]
    assert_agree(blocks, names["result"], printed[1])
    costs = list(blocks["ranking"].data()["warp_cost"])
    assert [entry.cost for entry in rank(names["warps"])] == pytest.approx(costs)
    assert [entry["warp_cost"] for entry in printed] == pytest.approx(costs)


def test_a_changed_file_of_the_same_name_is_warped_anew_and_an_unchanged_one_is_not():
    files = {"a.nc": rain_file(34), "b.nc": rain_file(36)}
    page = uploaded("p.ranked=1&p.decoys=0", files, SEEN, **STATED)
    first = content(page)
    page.uploader.add({"a.nc": rain_file(40)})
    second = content(page)
    assert [one["ranking"].data().index[0] for one in (first, second)] == ["a.nc", "b.nc"]
    shifts = [one["scores"].data()["value"]["shift_east"] for one in (first, second)]
    assert shifts == pytest.approx([4, 10], abs=0.1)
    page.uploader.add(files)
    assert content(page)["scores"] is first["scores"]


def test_changed_analyses_beside_the_same_stations_are_warped_anew():
    view = View.from_query("page=warp&p.case=archive&p.decoys=0&p.control_points=2&p.coarsen=4")[0]
    archive, errors = fc.load("germany-rain"), []
    for factor in (1, 2):
        grid = archive.model_grid
        grid = replace(grid, dataset=grid.dataset * factor)
        view.store.param.update(archives={"own": replace(archive, model_grid=grid)}, data="own")
        selection = view.select(Memory.empty())
        blocks = {block.key: block for block in view.page.content(selection, lambda _: None)}
        errors.append(blocks["scores"].data()["value"]["rmse_before"])
    assert errors[1] == pytest.approx(2 * errors[0])
    assert view.page.command(selection) == ""


@pytest.mark.parametrize(
    "query",
    [
        "data=north-atlantic&lead=2month&date=2010-03&p.threshold=2&p.coarsen=3",
        "data=germany-rain&lead=48h&p.threshold=1&p.coarsen=3&p.forecast=Member+Sharp+2",
    ],
)
def test_a_date_gives_the_same_numbers_on_the_page_in_python_and_as_a_command(query):
    page, selection, blocks, _ = opened(f"{query}&p.case=archive&p.control_points=3&p.decoys=9")
    exec(page.code(selection), names := {"fc": fc, "archive": selection.archive})
    assert ("--member" in page.command(selection)) == ("Member" in query)
    [printed] = run(page.command(selection))["by_date"]
    assert_agree(blocks, names["result"], printed)


def own_archive(source):
    query = "page=warp&p.case=archive&p.decoys=9&p.control_points=2"
    view = View.from_query(query)[0]
    view.store.param.update(archives={"own": source.open()}, data="own")
    return view.page, view.select(Memory.empty())


def test_own_data_gets_a_command_where_the_warp_has_flags_to_open_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    axes = {
        "time": np.datetime64("2024-01-01", "ns") + np.arange(3) * np.timedelta64(1, "D"),
        "lat": 50 + 0.1 * np.arange(48),
        "lon": 5 + 0.1 * np.arange(64),
    }
    for name, east in (("my run.nc", 34), ("seen.nc", 30)):
        fields = xr.DataArray([storm(east + day) for day in range(3)], axes, attrs={"units": "mm"})
        fields.to_dataset(name="depth").to_netcdf(name)
    source = DataSource(("my run.nc",), ("seen.nc",), ReadOptions(lead="24h", window="2"))
    page, selection = own_archive(source)
    blocks = {block.key: block for block in page.content(selection, lambda _: None)}
    exec(page.code(selection), names := {"fc": fc, "archive": selection.archive})
    [printed] = run(page.command(selection))["by_date"]
    assert_agree(blocks, names["result"], printed)

    cleaned = replace(source, options=replace(source.options, drop_gross_errors=True))
    named = replace(source, files=(), system_files={"A": source.files})
    (tmp_path / "seen.nc").rename("obs.nc")
    unsorted = replace(source, files=("obs.nc", "my run.nc"), obs=())
    for other in (*(replace(one, obs=("obs.nc",)) for one in (cleaned, named)), unsorted):
        page, selection = own_archive(other)
        assert "warp_field" in page.code(selection) and page.command(selection) == ""


def test_the_python_of_a_real_case_measures_in_kilometres_too(real_data):
    page, selection, blocks, _ = opened("p.case=icp-shifted&p.control_points=2&p.decoys=0")
    exec(page.code(selection), names := {"fc": fc})
    assert names["result"].reading == blocks["reading"].text
    assert " km " in blocks["reading"].text
    assert page.command(selection) == ""


@pytest.mark.parametrize("y_step", [1, -1])
def test_pictures_have_north_up_and_arrows_lead_to_the_observation(y_step):
    coords = {"y": np.arange(48)[::y_step], "x": np.arange(64)}
    pair = FieldPair.of(
        *(xr.DataArray(f[::y_step], coords) for f in (storm(30, 38), storm(30, 24)))
    )
    sheet, result = WarpCanvas(pair), warp_pair(pair)
    image = sheet.image(pair.forecast, Scale("Rain", 0, 1, AMOUNT))
    south = sheet.extent[1]
    assert image[30, south + 38.5] == pytest.approx(10)
    x, y = (part[:-1].reshape(-1, 7) for part in sheet.arrows(result))
    np.testing.assert_allclose(y[:, 1] - y[:, 0], -14, atol=0.1)
    np.testing.assert_allclose(x[:, 1] - x[:, 0], 0, atol=0.1)
    assert rose_table(result.rose, result.mean_displacement, 1, "cells").sum(axis=1).idxmax() == 0


def test_a_timing_error_is_shown_and_the_code_reproduces_it():
    page, selection, blocks, shown = opened(
        "p.case=sequence&p.morph=0&p.control_points=6&p.decoys=0"
    )
    assert "30 minutes late" in blocks["reading"].text
    assert "simulated" in blocks["observed"].title
    assert np.nanmedian(blocks["timing"].data()["value"]) == pytest.approx(30, abs=1)
    np.testing.assert_allclose(blocks["warped"].data(), blocks["forecast"].data(), atol=1e-9)
    first, later = (
        next(b for b in step if b.key == "warped").data for step in (shown[0], shown[-1])
    )
    assert not np.array_equal(first.keywords["value"], later.keywords["value"])
    exec(page.code(selection), names := {"fc": fc})
    assert names["result"].reading == blocks["reading"].text


def test_the_members_of_a_gridded_archive_are_ranked():
    page, selection, blocks, _ = opened(
        "data=north-atlantic&p.case=archive&p.ranked=1&p.control_points=4&p.threshold=2&p.decoys=9"
    )
    ranking = blocks["ranking"].data()
    members, observed = selection.archive.read(selection.archive.index(selection.time))
    assert len(ranking) == len(members) + 1
    assert ranking["warp_cost"].is_monotonic_increasing
    rmse = np.sqrt(np.nanmean((members.mean(axis=0) - observed) ** 2))
    assert ranking.loc["Ensemble mean", "rmse_before"] == pytest.approx(rmse)
    assert "9 forecasts for other dates" in blocks["reading"].text
    assert len(blocks["chance"].data()) == 10
    assert page.sidebar_controls() == {"data", "lead"}
    assert "not rain" in blocks["warnings"].text
    exec(page.code(selection), names := {"fc": fc, "archive": selection.archive})
    assert names["result"].reading == blocks["reading"].text


def test_real_cases_wait_to_be_downloaded(monkeypatch, tmp_path):
    monkeypatch.setenv("FIELDCAST_DATA", str(tmp_path))
    page, selection, blocks, _ = opened("p.case=icp")
    assert not page.sidebar_controls()
    assert "Press Download" in blocks["about"].text
    assert page.controls(selection)[-1].label == "Download"


def test_the_warp_is_shown_before_its_decoys_are_done():
    _, _, blocks, shown = opened("data=north-atlantic&p.case=archive&p.coarsen=3&p.decoys=9")
    early = {block.key: block for block in shown[-1]}
    assert "Warping decoys" in early["reading"].text
    assert early["warped"].title == "Warped forecast"
    assert "chance" not in early
    assert blocks["reading"].text.startswith("Warp skill")
    assert len(blocks["observed"].data()) == 12 * 21


def test_all_dates_are_warped_and_the_code_reproduces_them():
    page, selection, blocks, shown = opened(
        "data=north-atlantic&start=2016-10&p.case=archive&p.all_dates=1&p.coarsen=3"
        "&p.control_points=3"
    )
    assert page.sidebar_controls() == {"data", "lead", "span"}
    assert shown[0][0].text.startswith("Warped 1 of 3 dates")
    assert "too few to tell" in blocks["reading"].text
    assert "Simulated" in blocks["series"].caption
    exec(page.code(selection), names := {"fc": fc, "archive": selection.archive})
    assert names["series"].table.equals(table := blocks["series"].data())
    assert run(page.command(selection))["by_date"] == table.reset_index().to_dict("records")


@pytest.mark.parametrize(("west", "south", "has_paris"), [(-1, 46, True), (-140, -50, False)])
def test_maps_name_their_towns_and_an_ocean_has_none(west, south, has_paris):
    coords = {"lat": south + 0.1 * np.arange(48), "lon": west + 0.1 * np.arange(64)}
    field = xr.DataArray(storm(30), coords)
    (towns,) = WarpCanvas(FieldPair.of(field, field)).towns
    assert ("Paris" in towns.dframe().to_string()) == has_paris


def bearing_drawn(figure):
    """That of the centre of the drawn wedges' area, clockwise from the letter N."""
    drawn = figure.draw()
    wedges = [
        shapely.Polygon(points[:, :2])
        for layer in drawn.traverse(specs=hv.Polygons)
        for points in layer.split(datatype="array")
    ]
    x, y = sum(w.area * np.array(w.centroid.coords[0]) for w in wedges if w.area)
    letters = drawn.traverse(specs=hv.Labels)[0].dframe().set_index("text")
    assert letters.loc["N", "y"] > 1 and letters.loc["E", "x"] > 1
    return np.degrees(np.arctan2(x, y)) % 360


@pytest.mark.parametrize("rows_run_south", [False, True])
@pytest.mark.parametrize(("east", "north"), [(8, 0), (0, 5), (-8, -4), (8, -4)])
def test_the_rose_points_where_the_forecast_was_put(east, north, rows_run_south):
    """At 60° N a cell is half as wide as it is high, which turns a diagonal shift."""
    times = np.datetime64("2024-01-01", "ns") + np.arange(3) * np.timedelta64(1, "D")
    axes = {"time": times, "lat": 58.8 + 0.05 * np.arange(48), "lon": 5 + 0.05 * np.arange(64)}

    def file(dx, dy, dates):
        fields = [storm(28 + 2 * day + dx, 24 + dy) for day in range(3)]
        rain = xr.DataArray(fields, axes, attrs={"units": "mm"}).isel(time=dates)
        return netcdf_bytes(rain.sortby("lat", ascending=not rows_run_south).to_dataset(name="tp"))

    expected = np.degrees(np.arctan2(east / 2, north)) % 360
    page = uploaded("p.decoys=0", {"run.nc": file(east, north, [0])}, file(0, 0, [0]))
    figures = [content(page)["rose"]]

    page.uploader.add(
        {"run.nc": file(east, north, slice(None)), "seen.nc": file(0, 0, slice(None))}
    )
    page.uploader.state("obs", ("seen.nc",))
    page._archive_button().clicks += 1
    selection = View(page.store, page).select(Memory.empty())
    figures += [one for one in page.content(selection, print) if one.key == "series-rose"]
    assert len(figures) == 2
    for figure in figures:
        assert abs((bearing_drawn(figure) - expected + 180) % 360 - 180) < 4
