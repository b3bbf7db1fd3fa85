"""The sidebar and the date bar, also while the page has not caught up with them."""

import numpy as np
import pytest

from fieldcast.data.archive import Archive
from fieldcast.data.collection import Collection
from fieldcast_dashboard.settling import Correction, date_at_new_lead
from fieldcast_dashboard.state import Store
from fieldcast_dashboard.views import Memory, View
from tests import synthetic
from tests.dashboard.window import Window, find, release

OWN = synthetic.archive(20, dates=32)  # emos-mean can forecast from 2020-01-27 to 2020-02-01


@pytest.fixture
def opened(monkeypatch):
    def open_window(query=""):
        own = Collection.of(OWN)
        return Window(monkeypatch, f"data=own&methods=raw;emos-mean&{query}", own=own, other=own)

    return open_window


def step(window, label, times=1):
    for _ in range(times):
        find(window.app.shell.dates.layout, label).clicks += 1
    return window.settle().choices["date"]


def test_steps_keep_to_dates_that_can_be_forecast_and_add_up_while_the_server_is_busy(opened):
    window = opened("date=2020-02-01")
    assert step(window, "Next date") == "2020-01-27"
    assert step(window, "Previous date") == "2020-02-01"
    assert step(window, "Previous date", 3) == "2020-01-29"
    assert not window.complaints
    assert step(opened("date=2020-01-05"), "Next date") == "2020-01-27"


def test_the_one_real_date_with_a_grid_stays_within_reach(opened, real_data):
    window = opened("data=uwme-2004")
    assert step(window, "Previous date") == "2004-02-28" and not window.complaints
    assert step(window, "Next date") == "2004-01-27" and not window.complaints


def test_a_slider_takes_a_click_where_it_was_last_released(opened):
    window = opened()
    slider = find(window.app.shell.dates.layout, "Valid")
    release(slider, 2)
    assert step(window.settle(), "Next date") == "2020-01-30"
    release(slider, 2)
    assert window.settle().choices["date"] == "2020-01-29"


def test_the_verify_slider_spans_what_is_verified(opened):
    window = opened("page=scores-time")
    slider = find(window.sidebar.layout, "Verify")

    def label():
        return slider.label.replace("\N{NON-BREAKING HYPHEN}", "-")

    assert (label(), slider.end) == ("Verify 2020-01-27 to 2020-02-01", 5)
    release(slider, (0, 0))
    assert label() == "Verify 2020-01-27"
    assert "cases on 2020-01-27" in window.settle().blocks["cases"].text and not window.complaints
    release(slider, (0, 5))
    find(window.sidebar.layout, "Methods").value = ["raw"]
    window.settle()
    assert label() == "Verify 2020-01-01 to 2020-02-01"
    window.app._heard({"open": "page=scores-time&data=own&methods=emos-mean&end=2020-01-09"})
    assert window.settle() and label() == "No date to verify"


def test_old_results_are_dimmed_and_take_no_clicks_once_their_data_is_left(opened):
    window = opened()
    cards, click = window.app._board._cards, {"key": "left", "x": 0, "y": 0}
    window.store.seed = 1
    assert cards.outdated
    window.app._board._heard(click)
    site = window.settle().choices["p.site"]
    assert not cards.outdated
    find(window.sidebar.layout, "Data set").value = "other"
    window.app._board._heard(click)
    find(window.app.shell.dates.layout, "Next date").clicks += 1
    assert window.settle().choices["p.site"] == site and "date" not in window.choices


def test_another_lead_keeps_the_date_and_the_plume(opened):
    window = opened("data=germany-rain&methods=raw")
    shown, site = window.app._selection.date, window.app._selection.archive.sites.id[3]
    window.app._view.page.site = str(site)
    window.settle()
    find(window.sidebar.layout, "Lead").value = "72h"
    assert window.settle().choices["date"] == shown
    assert "plume" in window.blocks and not window.complaints


@pytest.mark.parametrize(
    ("days", "expected"),
    [([3, 4, 5], "2020-01-05"), ([3, 6, 7], "2020-01-07"), ([1, 3, 9], "2020-01-04")],
)
def test_a_lead_without_the_date_shows_the_same_run_or_else_the_nearest(days, expected):
    def selection(days, lead_days, date=""):
        times, shape = np.datetime64("2020-01-01") + days, (len(days), 2, len(OWN.sites))
        archive = Archive.from_arrays(
            np.ones(shape), np.ones(shape)[:, 0], times=times, issued=times - lead_days,
            sites=OWN.sites, quantity=OWN.quantity,
        )  # fmt: skip
        view = View.from_query(
            f"data=own&methods=raw&date={date}", Store(archives={"own": archive})
        )
        return view[0].select(Memory.empty())

    before = selection(np.arange(9), 1, "2020-01-05")
    assert date_at_new_lead(before.time, before, selection(np.array(days), 3)) == expected


def test_a_built_method_keeps_what_was_typed_and_joins_what_was_just_chosen(opened):
    window = opened("page=data")
    builder = window.sidebar._builder.layout
    find(builder, "Training window").value = "20"
    find(builder, "Margin").value = "emos-mean"
    find(builder, "Dependence").value = "ecc"
    find(window.sidebar.layout, "Data set").value = "germany"
    window.settle()
    find(window.sidebar.layout, "Methods").value = ["raw"]
    find(builder, "Add to").clicks += 1
    assert window.store.methods == ["raw", "emos-mean:ecc[window=20]"]


def test_a_thirteenth_method_is_refused_in_words(opened):
    twelve = [f"emos-mean[window={n}]" for n in range(5, 17)]
    window = opened(f"methods={';'.join(twelve)}")
    methods = find(window.sidebar.layout, "Methods")
    assert methods.max_items is None  # the browser would drop the first without a word
    for _ in range(2):
        methods.value = [*twelve, "raw"]
        assert "At most 12 methods" in window.settle().complaints and methods.value == twelve
    find(window.sidebar._builder.layout, "Add to").clicks += 1
    assert "At most 12 methods" in window.sidebar._builder._about.object
    methods.value = twelve[1:]
    assert not window.settle().complaints


def test_a_threshold_can_be_zero_tiny_or_the_one_on_show(opened):
    window = opened("p.view=below")
    box = find(window.sidebar.layout, "Threshold")
    usual = box.value
    box.param.trigger("enter_pressed")
    assert float(window.settle().choices["threshold"]) == float(usual)
    for typed, shown in (("-0", "0"), ("1e-5", "1e-05"), ("\N{MINUS SIGN}2", "-2"), ("", usual)):
        box.value = typed
        assert window.settle() and box.value == shown
    box.value = "0"
    assert "of 0 °C or less" in window.settle().blocks["left"].caption
    assert find(opened(window.app._bridge.query).sidebar.layout, "Threshold").value == "0"
    box.value = "cold"
    assert (box.value, window.store.threshold) == ("0", 0) and "not a number" in box.helper_text


def test_counts_beyond_their_range_are_brought_within_it(opened):
    window = opened("page=data")
    window.sidebar._members.widget.value, window.sidebar._seed.widget.value = 1, None
    assert (window.store.members, window.sidebar._seed.widget.value) == (2, 0)


def test_corrections_that_undo_each_other_come_to_an_end(opened, monkeypatch):
    window, asked = opened("date=2020-01-30"), []

    def back_and_forth(view, *_selections):
        asked.append(view.store.date)
        assert len(asked) < 10
        return Correction({"date": "2020-01-28" if asked[-1] == "2020-01-29" else "2020-01-29"})

    monkeypatch.setattr("fieldcast_dashboard.window.app.correction", back_and_forth)
    assert step(window, "Next date") == "2020-01-28"
    assert asked == ["2020-01-31", "2020-01-29", "2020-01-28"]


@pytest.mark.parametrize(("end", "start"), [("1995-06", "1985-01"), ("2010-06", "2001-01")])
def test_a_last_date_alone_holds_in_either_half_of_a_long_record(end, start):
    view = View.from_query(f"data=north-atlantic&page=scores&methods=raw&end={end}")[0]
    question = view.select(Memory.empty()).question
    assert (question.start, question.end) == (start, end)
