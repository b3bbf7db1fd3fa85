"""The Warp page and its pictures, without a browser."""

import numpy as np
import pytest
import xarray as xr

import fieldcast as fc
from fieldcast.warp import FieldPair, warp_pair
from fieldcast_dashboard.plots.style import AMOUNT, Scale
from fieldcast_dashboard.plots.warp import WarpCanvas, rose_table
from fieldcast_dashboard.views import Memory, View
from tests.warp.fields import storm


def opened(query):
    view, memory, shown = View.from_query(f"page=warp&{query}")[0], Memory.empty(), []
    selection = view.select(memory)
    blocks = view.blocks(selection, memory, shown.append)
    return view.page, selection, {block.key: block for block in blocks}, shown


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
    assert rose_table(result).sum(axis=1).idxmax() == 0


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
    assert names["series"].table.equals(blocks["series"].data())


@pytest.mark.parametrize(("west", "south", "has_paris"), [(-1, 46, True), (-140, -50, False)])
def test_maps_name_their_towns_and_an_ocean_has_none(west, south, has_paris):
    coords = {"lat": south + 0.1 * np.arange(48), "lon": west + 0.1 * np.arange(64)}
    field = xr.DataArray(storm(30), coords)
    (towns,) = WarpCanvas(FieldPair.of(field, field)).towns
    assert ("Paris" in towns.dframe().to_string()) == has_paris
