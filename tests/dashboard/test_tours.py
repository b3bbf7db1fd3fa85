"""Every number and comparison of a tour comes from its slide, and every slide can be read."""

import re

import numpy as np
import pytest

from fieldcast_dashboard.export.layout import laid_out
from fieldcast_dashboard.export.parts import Grid, Picture, Text
from fieldcast_dashboard.presenting.narration import Facts
from fieldcast_dashboard.presenting.slides import computed
from fieldcast_dashboard.presenting.tours import TOURS
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.views import Memory
from tests.dashboard.test_decks import assert_in_order

CLAIM = re.compile(
    r"\d+(?:\.\d+)?|\b(?:better|worse|best|worst|lower|higher|more|less|fewer|too|beats?|wider|"
    r"narrower|colder|warmer|larger|smaller|significantly|beyond)\b"
)


def disturbed(table, rng):
    """Other numbers of either sign, and some of the rows left out."""
    sign = rng.choice([-1, 1])

    def other(value):
        return (
            (value + rng.random()) * rng.uniform(0.1, 3) * sign
            if isinstance(value, float)
            else value
        )

    table = table.head(600).map(other)
    if "p_reference" in table:
        table["p_reference"] = rng.choice([0.001, 0.5], len(table)) ** rng.integers(0, 2)
    if "count" in table:
        table["count"] = rng.integers(1, 99, len(table))
    is_of_cases = table.index.name in ("time", "field")
    return table.iloc[: rng.integers(2, len(table))] if is_of_cases else table


def fixed_claims(scene, slide):
    """The numbers and comparisons of its words that stay whatever its cards hold."""
    rng, names = np.random.default_rng(0), dict.fromkeys(slide.names, "X")
    data = {card.key: card.data() for card in slide.cards}
    told = [
        scene.tell(Facts({key: disturbed(table, rng) for key, table in data.items()}, names))
        for _ in range(25)
    ]
    return set.intersection(*(set(CLAIM.findall(f"{scene.title} {text}")) for text in told))


@pytest.mark.parametrize("name", TOURS)
def test_a_tour_says_only_what_its_slides_show(name):
    memory = Memory.empty()
    for number, scene in enumerate(TOURS[name].simulated, 1):
        slide = computed(scene, Store(scheduler="serial"), memory).slide
        assert not slide.problem and not slide.warnings, number
        assert [card.key for card in slide.cards] == list(scene.cards)
        assert slide.source.simulated and slide.notes and "nan" not in slide.caption
        assert not fixed_claims(scene, slide), slide.caption
        assert_in_order(parts := laid_out(slide, number))
        for part in parts:
            if isinstance(part, Text) and part.role not in ("origin", "number"):
                assert part.size >= 15, part.text
            assert not isinstance(part, Grid) or part.rows[0][0].texts[0].size >= 15, number
            assert not isinstance(part, Picture) or part.scale >= 1.2, number


def test_a_claim_that_is_typed_into_a_tour_is_found():
    scene = TOURS["warp"].simulated[0]
    slide = computed(scene, Store(), Memory.empty()).slide
    typed = type(scene)("", tell=lambda f: f"{scene.tell(f)} That is 40 km better.")
    assert fixed_claims(typed, slide) == {"40", "better"}
