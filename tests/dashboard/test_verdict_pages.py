"""The pages for seasonal and gridded scores, which the default sample cannot show."""

import pytest

from fieldcast_dashboard.blocks import Figure, Note
from fieldcast_dashboard.views import Memory, View

MEMORY = Memory.empty()
SEASONAL = "data=north-atlantic&methods=raw;ema&start=2016-07"


def blocks_of(query):
    view, notices = View.from_query(query)
    assert not notices
    return {block.key: block for block in view.blocks(view.select(MEMORY), MEMORY)}


@pytest.mark.parametrize(
    ("query", "keys"),
    [
        (f"{SEASONAL}&page=terciles", {"terciles", "observed", "rpss-map", "rpss"}),
        (f"{SEASONAL}&page=scores", {"skill", "crpss"}),
        ("data=germany-rain&methods=raw&start=2021-07-30&page=fractions", {"fractions", "fss"}),
    ],
)
def test_a_page_draws_its_figures_with_their_numbers(query, keys):
    figures = {key: one for key, one in blocks_of(query).items() if isinstance(one, Figure)}
    assert set(figures) == keys
    assert all(len(one.draw()) and len(one.data()) for one in figures.values())


def test_the_scorecard_speaks_of_climatology_although_it_is_not_chosen():
    verdict = blocks_of(f"{SEASONAL}&page=scores")["verdict"]
    assert isinstance(verdict, Note) and "climatology" in verdict.text
