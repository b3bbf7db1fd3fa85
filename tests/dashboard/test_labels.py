"""A method's label and colour reach every page, and a label stays text."""

import io
import json
from urllib.parse import urlencode

import pytest
import xarray as xr
from bokeh.embed import json_item
from PIL import Image

from fieldcast.methods import method
from fieldcast_dashboard.blocks import Card, Figure, Note, Table
from fieldcast_dashboard.pages import PAGES
from fieldcast_dashboard.rendering import Look, rendered
from fieldcast_dashboard.reproduce import python_for
from fieldcast_dashboard.serving.downloads import file_bytes
from fieldcast_dashboard.spelling import name_texts
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.views import Memory, View
from tests.dashboard.walk import data_sets
from tests.dashboard.window import Window

COLOURS = "#010203", "#040506"
LABELS = "_$$a$$;{0}=%3B", "\\(b\\) <i>@x"
CASES = {
    "west": ("raw", "spatial-emos"),
    "rain": ("raw@Sharp", "emos-censored"),
    "months": ("raw", "tapered-pca"),
    "wind": ("raw", "dgop"),
}
VIEWS = [f"page={slug}" for slug in PAGES if slug not in ("data", "warp")]
VIEWS += ["page=regions&p.view=history", "page=regions&p.view=zones", "page=fields&p.view=dressing"]


def query_for(methods):
    names = {"labels": LABELS, "colours": COLOURS}
    texts = {k: ";".join(name_texts(dict(zip(methods, v, strict=True)))) for k, v in names.items()}
    return urlencode({"methods": ";".join(methods), **texts})


def words_of(block):
    if isinstance(block, Note):
        return block.text
    words = f"{block.title} {block.caption} {block.colour}" if isinstance(block, Card) else ""
    if isinstance(block, Table):
        return f"{words} {block.cells.to_csv()} {block.row_colours} {block.hints}"
    if isinstance(block, Figure):
        return words + json.dumps(json_item(rendered(block, Look())), ensure_ascii=False)
    return words


@pytest.mark.parametrize("data", CASES)
def test_no_page_shows_the_usual_title_or_colour_of_a_method_that_has_its_own(data):
    like, memory, shown = Store(archives=data_sets(), scheduler="serial"), Memory.empty(), 0
    usual = [method(name) for name in CASES[data]]
    for own in VIEWS:
        view = View.from_query(f"data={data}&{query_for(CASES[data])}&{own}", like)[0]
        selection = view.select(memory)
        if not PAGES[view.store.page].listed(selection) or ("zones" in own and data != "west"):
            continue
        assert [one.title for one in selection.methods] == list(LABELS)
        for block in view.blocks(selection, memory):
            words = words_of(block)
            shown += LABELS[1] in words
            assert [one.title for one in usual if one.title in words] == [], (own, block.key)
            if isinstance(block, Card):
                colours = {block.colour, *getattr(block, "row_colours", ())}
                assert not colours & {one.colour for one in usual}, (own, block.key)
            if isinstance(block, Figure):
                plot = rendered(block, Look())
                ticks = [t for axis in plot.axis for t in axis.major_label_overrides.values()]
                titles = str([*ticks, *(axis.axis_label for axis in plot.axis)])
                assert "$$" not in titles and "\\(" not in titles
    assert shown > 10


def test_a_name_that_is_typed_reaches_the_link_the_downloads_and_the_code(monkeypatch):
    window = Window(monkeypatch, "page=scores&data=germany&methods=raw;bma&start=2011-04-28")
    monkeypatch.setattr("fieldcast_dashboard.selection.verify", pytest.fail)  # no new backtest
    window.sidebar.names.give("labels", "bma", "=Ours;  new")
    window.sidebar.names.give("colours", "bma", "#123456")
    card = window.settle().blocks["scorecard"]
    assert list(card.cells.index) == ["Raw ensemble", "=Ours; new"]
    assert (
        card.row_colours[1] == "#123456" and "=Ours; new" in window.sidebar._methods.widget.options
    )
    assert ",'=Ours; new," in file_bytes(card, "csv", origin=window.app._board.origin).decode()
    view, selection = window.app._current()
    assert "--label 'bma==Ours; new' --colour 'bma=#123456'" in view.page.command(selection)
    assert "labels={'bma': '=Ours; new'}" in python_for(view, selection)

    window.store.page = "fields"
    card, origin = window.settle().blocks["right"], window.app._board.origin
    attrs = xr.load_dataset(io.BytesIO(file_bytes(card, "nc", origin=origin))).attrs
    assert attrs["method_label"] == "=Ours; new"
    picture = Image.open(io.BytesIO(file_bytes(card, "png", origin=origin)))
    assert picture.text["Description"] == attrs["provenance"]
    assert json.loads(attrs["provenance"])["question"]["date"] == window.app._selection.date

    window.sidebar.names.give("labels", "bma", "")
    assert "labels" not in window.settle().choices


@pytest.mark.parametrize(
    "choice", ["colours=raw=red", "labels=raw=%251B[2J", "labels=raw=" + "x" * 61]
)
def test_a_links_name_that_cannot_be_shown_is_left_out_with_a_notice(choice):
    selection = View.from_query(f"data=germany&methods=raw&{choice}")[0].select(Memory.empty())
    assert selection.methods == (method("raw"),) and len(selection.notices) == 1
