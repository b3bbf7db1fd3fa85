"""Headings of quantiles as people type them."""

import pytest

from fieldcast import load
from tests.files import station_table


@pytest.mark.parametrize(
    "headings",
    [
        ("2.5%", "50%", "97.5%"),
        ("mine_2.5%", "mine_50%", "mine_97.5%"),
        ("2,5%", "50%", "97,5%"),
        ("2.5 %", "50 %", "97,5 %"),
        ("q0,025", "q0,5", "q0,975"),
        ("2.5th percentile", "Median", "97.5th Percentile"),
    ],
)
def test_they_are_not_taken_for_members(headings):
    table = station_table()
    low = table.pop("m1")

    def loaded(names):
        own = {name: low + step for step, name in enumerate(names)}
        return load(table.drop(columns=["m2", "m3"]).assign(**own))

    archive = loaded(headings)
    assert "quantiles at 2.5, 50, 97.5%" in repr(archive)
    assert archive.dataset.forecast.equals(loaded(("q2.5", "q50", "q97.5")).dataset.forecast)


@pytest.mark.parametrize("headings", [("lower", "median", "upper"), ("yhat_lower", "yhat_upper")])
def test_bounds_without_levels_get_a_note(headings):
    table = station_table()
    low = table.pop("m1")
    own = {name: low + step for step, name in enumerate(headings)}
    table = table.drop(columns=["m2", "m3"]).assign(**own)

    def notes(**options):
        return [note for note in load(table, **options).warnings if "bound an interval" in note]

    assert len(notes()) == 1 and not notes(distribution="members")
