"""Every page under each design, and with each kind of stated forecast."""

from functools import cache

import numpy as np
import pytest

import fieldcast as fc
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.blocks import Figure, Note
from fieldcast_dashboard.pages import PAGES
from fieldcast_dashboard.rendering import Look, rendered
from fieldcast_dashboard.reproduce import python_for
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.views import Memory, View
from tests import stated
from tests.dashboard.walk import data_sets
from tests.stated import CHANCE, KEYS, MEMBERS, PARAMETERS, QUANTILES

VIEWS = [f"page={slug}" for slug in PAGES if slug != "warp"] + ["page=regions&p.view=history"]
#: The query, what every page that scores must say, and the only reason to refuse a page.
CASES = [
    ("data=west&methods=raw;spatial-emos&train_to=2004-02-24", "Trained once", None),
    ("data=months&methods=raw;emos-mean&folds=year", "looks ahead", None),
    ("data=west&methods=raw;spatial-emos&withhold_sites=3", "withheld", "fit of its own"),
    ("data=normal&methods=raw;raw:geostat;auto", "", None),
    ("data=quantiles&methods=raw;emos-mean", "", None),
    ("data=beside&methods=raw@nn;bma", "", None),
    ("data=chance", "", "probability of an event"),
]


@cache
def archives():
    kinds = {"normal": PARAMETERS, "quantiles": QUANTILES, "chance": CHANCE}
    kinds["beside"] = [*MEMBERS, *PARAMETERS]
    rows = stated.table(dates=34)
    return data_sets() | {
        name: fc.load(rows[[*KEYS, *columns]], lead="24h", units="degC")
        for name, columns in kinds.items()
    }


def blocks_of(query, memory):
    view, complaints = View.from_query(query, Store(archives=archives(), scheduler="serial"))
    assert not complaints
    selection = view.select(memory)
    return view.blocks(selection, memory) if PAGES[view.store.page].listed(selection) else []


@pytest.mark.parametrize(("query", "design", "reason"), CASES)
def test_a_page_shows_its_figures_and_its_design_or_says_why_not(query, design, reason):
    memory, refused = Memory.empty(), {}
    for own in VIEWS:
        try:
            blocks = blocks_of(f"{query}&{own}", memory)
        except FieldcastError as error:
            refused[own] = str(error)
            continue
        for block in blocks:
            if isinstance(block, Figure):
                rendered(block, Look())
        notes = {block.key: block.text for block in blocks if isinstance(block, Note)}
        assert "cases" not in notes or design in "".join(notes.values()), own
    assert {own: text for own, text in refused.items() if not reason or reason not in text} == {}
    assert not {"page=scores", "page=reliability", "page=data"} & set(refused)


def test_the_code_of_a_map_keeps_to_the_design():
    means = []
    for design in ("", "&train_to=2004-02-10"):
        query = f"page=fields&data=pacific-northwest&methods=emos-mean&date=2004-02-25{design}"
        view = View.from_query(query, Store(scheduler="serial"))[0]
        selection = view.select(Memory.empty())
        exec(python_for(view, selection).rsplit("figures(", 1)[0], names := {})
        shown = selection.model(selection.methods[0]).predict(names["forecast"].case).mean()
        assert np.array_equal(names["mean"], shown)
        means.append(shown)
    assert not np.array_equal(*means)
