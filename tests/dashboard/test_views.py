"""Every page, computed without a browser: its blocks, downloads and Python."""

import io
import json
import re
from dataclasses import replace

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from bokeh.models import ColorBar
from PIL import Image, ImageColor

import fieldcast as fc
from fieldcast.data.quantity import Quantity
from fieldcast.geo.sites import make_sites
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard import figures, geo_map
from fieldcast_dashboard.blocks import Figure, Table
from fieldcast_dashboard.export.report import written_report
from fieldcast_dashboard.pages.fields.page import VIEWS
from fieldcast_dashboard.plots.frame import MapFrame
from fieldcast_dashboard.presenting.scenes import Scene, pinned_query, read_scenes, scenes_text
from fieldcast_dashboard.rendering import Look, rendered
from fieldcast_dashboard.reproduce import python_for
from fieldcast_dashboard.serving.downloads import file_bytes
from fieldcast_dashboard.serving.payloads import packed
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.views import Memory, View
from tests import synthetic

MEMORY = Memory.empty()
BMA = "methods=raw;bma;spatial-bma"
SHORT = f"{BMA}&start=2004-02-26"
STATION_PAGES = (
    "fields", "variograms", "calibration", "reliability", "pit-maps", "scores", "scores-time",
    "scores-map", "scores-scale", "model", "members",
)  # fmt: skip


def opened(query, archive=None):
    like = Store(archives={} if archive is None else {"own": archive})
    view, notices = View.from_query(query + "&data=own" * (archive is not None), like)
    selection = view.select(MEMORY)
    return view, selection, [*notices, *selection.notices]


def blocks_of(query, archive=None):
    view, selection, _ = opened(query, archive)
    view.page.controls(selection)
    return {block.key: block for block in view.blocks(selection, MEMORY)}


@pytest.mark.parametrize("page", STATION_PAGES)
def test_a_page_has_captions_downloads_and_python_that_runs(page):
    view, selection, notices = opened(f"page={page}&{SHORT}")
    cards = [b for b in view.blocks(selection, MEMORY) if isinstance(b, Figure | Table)]
    assert cards and not notices
    for card in cards:
        assert card.title and card.caption
        assert len(pd.read_csv(io.BytesIO(file_bytes(card, "csv")))) > 1
    figure = next(card for card in cards if isinstance(card, Figure))
    assert figure.title[:20] in file_bytes(figure, "svg").decode()
    code = python_for(view, selection)
    assert "from fieldcast." not in code
    exec(code.rsplit("figures(", 1)[0], {})


@pytest.mark.parametrize("view", sorted(set(VIEWS.values()) - {"line-up", "run"}))
def test_each_view_of_the_fields_draws_maps_on_a_shared_scale(view):
    blocks = blocks_of(f"p.view={view}").values()
    maps = [block for block in blocks if isinstance(block, Figure) and block.extent]
    first, last = (rendered(block, Look()).below[-1].color_mapper for block in (maps[0], maps[-1]))
    assert len(maps) >= 2
    assert first.low == last.low < last.high == first.high


def test_the_map_and_its_python_give_the_same_member():
    view, selection, _ = opened("date=2004-02-16&p.draw=3&seed=7")
    names = {}
    exec(python_for(view, selection).rsplit("figures(", 1)[0], names)
    shown = view.blocks(selection, MEMORY)[1].data()["Temperature (°C)"]
    np.testing.assert_allclose(shown, names["fields"][0])


def test_pictures_are_of_print_quality():
    figure = blocks_of("")["right"]
    picture = Image.open(io.BytesIO(file_bytes(figure, "png")))
    assert picture.width >= 1600
    assert len(picture.getcolors(2**24)) > 100
    assert file_bytes(figure, "pdf").startswith(b"%PDF")


def test_a_faded_field_is_printed_with_a_key_as_faded():
    blocks = blocks_of("page=regions&area=Seattle area&methods=raw").values()
    figure = next(block for block in blocks if isinstance(block, Figure) and block.extent)
    bar = rendered(figure, Look()).select_one(ColorBar)
    picture = Image.open(io.BytesIO(file_bytes(figure, "png"))).convert("RGB")
    printed = np.array([colour for _, colour in picture.getcolors(2**24)])
    full = np.array(ImageColor.getrgb(bar.color_mapper.palette[-5]))
    faded = 255 - bar.scale_alpha * (255 - full)
    assert abs(printed - faded).max(axis=1).min() <= 1
    assert abs(printed - full).max(axis=1).min() > 20


def test_the_dressed_ensemble_downloads_and_opens_again(tmp_path):
    (tmp_path / "fields.nc").write_bytes(file_bytes(blocks_of("members=5")["right"], "nc"))
    again = fc.load(tmp_path / "fields.nc")
    assert (len(again.members), again.quantity.units) == (5, "degC")
    assert again.grid.shape == fc.load("pacific-northwest").model_grid.grid.shape


def test_a_composite_downloads_and_opens_again(tmp_path):
    figure = blocks_of(f"page=regions&area=Seattle area&{BMA}")["distributions"]
    (tmp_path / "mean.nc").write_bytes(file_bytes(figure, "nc"))
    again = fc.load(tmp_path / "mean.nc")
    assert list(again.sites.id) == ["Seattle area"]
    np.testing.assert_allclose(
        again.at("2004-02-29").forecast[:, 0], figure.data()["spatial-bma"], atol=1e-5
    )


def test_too_short_a_history_is_said_where_the_map_would_be():
    blocks = blocks_of(f"date=2003-11-05&{BMA}")
    assert isinstance(blocks["left"], Figure)
    assert re.search(
        "Spatial BMA: Too short a history.*shorten the window with window=", blocks["right"].text
    )


def test_a_region_restricts_the_scores_and_zooms_the_maps():
    area = fc.find_area("Seattle area", archive := fc.load("pacific-northwest"))
    expected = fc.backtest(archive, "raw", area=area, start="2004-02-26")
    blocks = blocks_of(f"page=scores&area=Seattle area&{SHORT}")
    assert blocks["described"].data().loc["raw", "crps"] == expected.scores.loc["raw", "crps"]
    assert f"{expected.cases} cases in Seattle area" in blocks["cases"].text
    assert np.ptp(blocks_of("area=Seattle area")["left"].home[::2]) < 200_000  # metres


def test_scores_by_lead_cover_every_lead():
    query = "data=germany&page=scores-lead&methods=raw&area=Saarland&start=2011-04-21"
    table = blocks_of(query)["lines"].data()
    assert list(table.index) == ["3h", "9h", "15h", "21h"]
    exec(python_for(*opened(query)[:2]).split("# In Jupyter")[0], names := {})
    np.testing.assert_array_equal(names["table"]["raw"], table["raw"])
    assert list(table["dates"]) == [10] * 4
    with pytest.raises(FieldcastError, match="one lead"):
        blocks_of("page=scores-lead")


@pytest.mark.parametrize(("sites", "members"), [(1, 1), (2, 3)])
def test_a_tiny_archive_gives_figures_or_reasons_on_every_page(sites, members):
    archive = synthetic.archive(sites, members=members, dates=28)
    for page in STATION_PAGES:
        if (page, members) == ("members", 1):
            with pytest.raises(FieldcastError, match="two members"):
                blocks_of(f"page={page}", archive)
            continue
        if "one-place" in (blocks := blocks_of(f"page={page}", archive)):
            assert sites == 1
            continue
        if page == "scores-scale":
            assert "4 sites or more" in blocks["no-tiles"].text
            continue
        drawn = [block for block in blocks.values() if isinstance(block, Figure)]
        assert rendered(drawn[0], Look()).renderers


def test_a_link_survives_the_round_trip():
    query = (
        "page=scores&methods=raw;bma[window%3D15]&date=2004-02-16&threshold=2.5&seed=4&p.score=mae"
    )
    view, selection, notices = opened(query)
    assert (view.query, notices) == (query, [])
    assert [m.id for m in selection.methods] == ["raw", "bma[window=15]"]


@pytest.mark.parametrize(
    ("query", "notice"),
    [
        ("page=nowhere", "no page 'nowhere'"),
        ("data=/etc/hostname", "not open here"),
        ("data=own", "not open here"),
        ("area=../regions.geojson", "shape"),
        ("methods=magic", "Unknown method 'magic'"),
        ("date=1999-01-01", "no forecast for 1999-01-01"),
        ("lead=3h", "48h"),
        ("seed=-1", "seed '-1' cannot be used"),
        ("members=999999", "members '999999' cannot be used"),
        ("threshold=nan", "threshold 'nan' cannot be used"),
        ("p.view=sideways", "view 'sideways' cannot be used"),
    ],
)
def test_a_stale_or_edited_link_falls_back_with_a_notice(query, notice):
    view, selection, notices = opened(query)
    assert notice in " ".join(notices)
    assert (view.store.page, selection.data, selection.date) == (
        "fields",
        "pacific-northwest",
        "2004-02-29",
    )
    assert selection.methods == opened("")[1].methods


def test_another_date_shares_the_geography_and_differs_in_the_field():
    first, again, later = (
        packed(replace(blocks_of(f"date=2004-02-{day}")["right"]), Look()) for day in (16, 16, 17)
    )
    assert again is first
    [field] = set(later.parts) - set(first.parts)
    image = rendered(blocks_of("date=2004-02-17")["right"], Look()).renderers[1].data_source
    assert field.content == image.data["image"][0].tobytes()


@pytest.mark.parametrize("lon", [-122.0, 179.5])
def test_a_tap_on_a_projected_map_is_in_degrees(lon):
    frame = MapFrame.around([lon - 4, lon + 4], [44, 50])
    assert frame.position_of(*frame.project(lon, 47.5)) == pytest.approx((lon, 47.5))


def test_version_one_of_the_scenes_file_opens():
    stored = """{"format": "fieldcast-scenes", "version": 1,
        "scenes": [{"caption": "Wärme", "view": "page=scores"}]}"""
    assert read_scenes(stored.encode()) == [Scene("page=scores", "Wärme")]
    assert json.loads(scenes_text(read_scenes(stored))) == json.loads(stored)


def test_a_scene_spells_out_what_was_automatic():
    assert pinned_query(*opened("theme=dark")[:2]) == (
        "data=pacific-northwest&methods=raw;bma;spatial-bma;auto;spatial-auto&date=2004-02-29"
        "&page=fields"
    )


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\x89PNG", "not valid JSON"),
        ("[]", "not a scenes file"),
        ('{"format": "fieldcast-scenes", "version": 3}', "Upgrade Fieldcast"),
        ('{"format": "fieldcast-scenes", "version": 1, "scenes": [{"view": 3}]}', "Scene 1 needs"),
    ],
)
def test_a_wrong_scenes_file_is_explained(content, message):
    with pytest.raises(FieldcastError, match=message):
        read_scenes(content)


def test_names_from_files_stay_text_in_reports_and_csv():
    evil = "</script><img src=x>"
    sites = make_sites([8, 9, 10], [50, 51, 50], names=[evil, "=1+1", "c"])
    values = synthetic.arrays(sites, members=2)
    archive = synthetic.daily(
        *values, sites, members=[evil, "b"], title=evil, quantity=Quantity(evil, evil)
    )
    scenes = [Scene(f"data=own&page={page}", evil) for page in ("fields", "model", "scores")]
    html = written_report(evil, scenes, Store(archives={"own": archive}), MEMORY)[0]
    assert "<img src=x>" not in html
    assert "&lt;img src=x&gt;" in html
    assert b",=1+1" not in file_bytes(blocks_of("", archive)["left"], "csv")


def test_figures_work_in_a_notebook():
    layout = figures(f"http://127.0.0.1:5006/?p.view=mean&{BMA}", synthetic.archive())
    assert [plot.opts.get().kwargs["title"] for plot in layout] == ["Raw ensemble", "Spatial BMA"]
    bars = hv.render(layout).select({"type": ColorBar})
    assert [bar.title for bar in bars] == ["Temperature (°C)"] * 2
    archive = synthetic.archive()
    mean = (
        fc.method("raw")
        .fit(archive.training("2020-02-01"))
        .predict(archive.at("2020-02-01"))
        .mean()
    )
    np.testing.assert_allclose(
        hv.render(geo_map(mean)).renderers[0].data_source.data["color"], mean
    )


def test_exchangeable_members_share_a_row_of_parameters():
    query = "data=germany&page=model&methods=bma&start=2011-04-29"
    assert len(blocks_of(query)["parameters"].cells) == 4


def test_distinguishable_members_keep_their_rows_even_with_equal_values():
    sites = synthetic.scattered(40)
    forecast, observation = synthetic.arrays(sites)
    forecast[:, 2:] = -forecast[:, 2:]
    archive = synthetic.daily(forecast, observation, sites)
    slopes = blocks_of("page=model&methods=emos-plus", archive)["bars-Slope"].data()["Slope"]
    assert slopes["3"] == slopes["4"] == 0
