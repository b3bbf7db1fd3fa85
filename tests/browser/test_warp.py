"""The Warp page, as a visitor uses it."""

import numpy as np
import pytest
import xarray as xr

from tests.warp.fields import storm

# Records every state of the grid lines that reaches the browser.
_WATCH_GRID = """() => {
  window.grids = new Set()
  for (const model of Bokeh.documents.flatMap(doc => [...doc.all_models])) {
    if (model.type == "GlyphRenderer" && model.glyph.line_width?.value == 0.8) {
      const source = model.data_source
      source.properties.data.change.connect(() => window.grids.add(source.data.x.join()))
    }
  }
}"""


def answer(visitor):
    return visitor.texts(".fc-answer")[0]


def test_the_grid_moves_and_the_slider_morphs(visit):
    visitor = visit("page=warp&p.decoys=0")
    assert "too far east" in answer(visitor)
    assert {"Error before", "Deformation grid", "Displacement directions"} < set(visitor.headings)

    visitor.page.evaluate(_WATCH_GRID)
    visitor.field("Case").get_by_role("combobox").click()
    with visitor.change():
        visitor.page.get_by_text("Storms forecast late").click()
    assert visitor.page.evaluate("window.grids.size") >= 2
    assert "30 minutes late" in answer(visitor)
    visitor.card("Time shift").wait_for()

    with visitor.change():
        visitor.page.get_by_role("slider").last.press("Home")
    visitor.card("Forecast, 0% warped").wait_for()
    assert "p.morph=0" in visitor.page.url


def test_own_files_are_warped_and_the_result_downloads(visit, tmp_path):
    fields = {"rain": (("y", "x"), storm(40)), "snow": (("y", "x"), storm(10))}
    xr.Dataset(fields).to_netcdf(tmp_path / "forecast.nc")
    xr.Dataset({"rain": (("y", "x"), storm(30))}).to_netcdf(tmp_path / "observed.nc")
    visitor = visit("page=warp&p.case=upload&p.decoys=9&p.control_points=4")
    for name in ("forecast.nc", "observed.nc"):
        with visitor.change():
            visitor.page.locator('.main-content input[type="file"]').set_input_files(
                tmp_path / name
            )
    assert "“Variable”" in visitor.errors[0]
    visitor.choose("Variable", "rain")
    assert "10 cells too far east" in answer(visitor)
    visitor.card("Against chance").wait_for()

    with visitor.page.expect_download() as download:
        visitor.page.locator(".fc-button", has_text="NetCDF").click()
    result = xr.load_dataset(download.value.path(), engine="netcdf4")
    assert result["dx"].mean() == pytest.approx(10, abs=0.05)
    np.testing.assert_allclose(result["warped"], storm(30), atol=0.02)


def test_many_controls_wrap_within_the_window(visit):
    visitor = visit("page=warp&data=germany-rain&p.case=archive&p.decoys=0")
    for label in ("Stiffness", "Control points", "Threshold", "Crop"):
        box = visitor.field(label).bounding_box()
        assert box["x"] + box["width"] <= 1280, label
