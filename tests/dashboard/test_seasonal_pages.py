import numpy as np
import pytest

import fieldcast as fc
from fieldcast.support.errors import NotEnoughHistory
from fieldcast_dashboard.blocks import Figure, Note
from fieldcast_dashboard.rendering import Look, rendered
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.views import Memory, View
from tests import synthetic
from tests.seasonal import cells, with_errors

SITES = cells(8, 6)
ARCHIVES = {
    "grid": with_errors(
        synthetic.correlated(SITES, 20, np.random.default_rng(0), length=600), SITES
    ),
    "stations": synthetic.archive(30),
}


def opened(query):
    view, _ = View.from_query(query, Store(archives=ARCHIVES))
    memory = Memory.empty()
    selection = view.select(memory)
    return view.page, selection, {block.key: block for block in view.blocks(selection, memory)}


def names_after_code(page, selection):
    names = {"fc": fc, "archive": selection.archive, "methods": [m.id for m in selection.methods]}
    exec(page.code(selection), names)
    return names


@pytest.mark.parametrize("data", ARCHIVES)
def test_a_click_picks_the_site_and_the_code_gives_the_same_map(data):
    page, selection, _ = opened(f"page=correlation&data={data}&methods=ema;ema:schaake;tapered-pca")
    sites = selection.archive.sites
    page.tapped(selection, "past", sites.lon[7] + 0.001, sites.lat[7])
    maps = {
        b.key: b.data()["Correlation"]
        for b in page.content(selection, print)
        if isinstance(b, Figure)
    }
    assert len(maps) == 4
    assert [values.iloc[7] for values in maps.values()] == pytest.approx([1] * 4)
    coded = names_after_code(page, selection)["correlations"]
    np.testing.assert_allclose(maps["tapered-pca"], coded["tapered-pca"])


def test_a_method_that_cannot_be_fitted_yet_leaves_the_other_maps():
    blocks = opened("page=correlation&data=stations&methods=raw;tapered-pca&date=2020-01-05")[2]
    assert isinstance(blocks["raw"], Figure)
    assert isinstance(blocks["tapered-pca"], Note)
    assert "Too short a history" in blocks["tapered-pca"].text


@pytest.mark.parametrize("data", ARCHIVES)
def test_components_are_those_of_the_fit(data):
    page, selection, blocks = opened(f"page=components&data={data}&methods=raw&p.first=4")
    names = names_after_code(page, selection)
    assert blocks["component-0"].title == "Component 4"
    np.testing.assert_array_equal(blocks["component-0"].data().iloc[:, -1], names["loadings"][:, 3])
    assert blocks["spectrum"].data()["cumulative share"].iloc[-1] == pytest.approx(0.9, abs=0.02)
    assert rendered(blocks["spectrum"], Look()).renderers


def test_the_weighting_curves_are_those_that_chose_the_fit():
    page, selection, blocks = opened("page=weighting&data=grid")
    names, margin = names_after_code(page, selection), selection.model(fc.method("ema")).margin
    assert (names["mse"][1].best, names["crps"][1].best) == (
        margin.bias_weighting,
        margin.variance_weighting,
    )
    np.testing.assert_array_equal(blocks["Bias-ema"].data().iloc[:, 0], names["mse"][1].scores)
    with pytest.raises(NotEnoughHistory, match="Too few past forecasts"):
        opened("page=weighting&data=grid&window=2")
