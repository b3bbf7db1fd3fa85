"""The page by scale, and the patches of the Calibration page, without a browser."""

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.geo.sites import one_place
from fieldcast_dashboard.serving.downloads import file_bytes
from tests import synthetic
from tests.dashboard.test_views import blocks_of

ARCHIVE = synthetic.archive(90, dates=45)
METHODS = ["emos-mean", "emos-mean:geostat"]
ASKED = f"methods={';'.join(METHODS)}"


@pytest.mark.parametrize("statistic", ["mean", "max"])
def test_the_page_shows_what_python_gives(statistic):
    blocks = blocks_of(f"page=scores-scale&{ASKED}&p.statistic={statistic}", ARCHIVE)
    results = fc.backtest(ARCHIVE, METHODS, by="scale", statistic=statistic)
    assert blocks["verdict"].text == results.verdict()
    shown = blocks["coverage"].data()["coverage"].unstack("method").loc[list(results)]
    np.testing.assert_allclose(shown, 100 * results.table("coverage"))


@pytest.mark.parametrize(
    ("x", "size"), [(0.2, "1 site"), (0.9, "100 km"), (9, "660 km, all sites")]
)
def test_a_point_opens_its_tiles_and_their_cases(x, size):
    chart = blocks_of(f"page=scores-scale&{ASKED}", ARCHIVE)["coverage"]
    blocks = blocks_of(chart.opens(x, 0), ARCHIVE)
    lowest = chart.data().xs(size, level="scale")["coverage"][::-1].idxmin()
    assert blocks["tiles"].title == f"{fc.method(lowest).title}, {size}"
    assert file_bytes(blocks["tiles"], "png").startswith(b"\x89PNG")
    cases, tiles = blocks["misses"].data(), blocks["tiles"].data()
    np.testing.assert_allclose(cases.groupby("site")["crps"].mean()[tiles.index], tiles["crps"])
    worst = cases.loc[cases["crps"].idxmax(), "time"]
    assert f"date={worst:%Y-%m-%d}" in blocks["misses"].links.iat[0, 0]


def test_too_few_sites_get_a_sentence():
    query = "page=scores-scale&methods=raw"
    [note] = blocks_of(query, synthetic.archive(one_place())).values()
    assert note.text.endswith("one place, without a position.")
    assert "needs 4 sites or more" in blocks_of(query, synthetic.archive(3))["no-tiles"].text


@pytest.mark.parametrize(("choice", "per_date"), [("", 22), ("16", 5), ("all", 1)])
def test_a_bar_of_patches_opens_the_same_cases(choice, per_date):
    sheet = blocks_of(f"page=calibration&{ASKED}&p.patch={choice}", ARCHIVE)["histograms"]
    counts = sheet.data().sort_index().loc[(METHODS[0], "Band depth"), "count"]
    assert counts.sum() == pytest.approx(19 * per_date)
    told = blocks_of(sheet.opens(3.01, 0.2), ARCHIVE)["bar"].text
    assert f"holds {counts.iloc[0]:.0f} of {19 * per_date} cases" in told


def test_a_small_network_is_ranked_whole():
    blocks = blocks_of("page=calibration&methods=raw", synthetic.archive(7))
    assert blocks["histograms"].title.endswith("whole fields")


def test_one_kind_stands_side_by_side_and_its_bars_open():
    sheet = blocks_of(f"page=calibration&{ASKED}&p.kind=band_depth", ARCHIVE)["histograms"]
    assert set(sheet.data().index.get_level_values("histogram")) == {"Band depth"}
    assert "p.method=emos-mean:geostat&p.histogram=band_depth&p.bar=1" in sheet.opens(1.01, 0.2)
