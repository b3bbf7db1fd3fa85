"""The Data page's form for live data, without a browser."""

import pytest

from fieldcast.live.place import Place
from fieldcast_dashboard.keeping.shelf import Audience, Shelf
from tests.dashboard.window import WaitingWorker, Window, type_into
from tests.live.stand_ins import TODAY

KASSEL = Place.named("Kassel")


@pytest.fixture
def data_page(monkeypatch, tmp_path):
    monkeypatch.setattr("fieldcast_dashboard.pages.data.live.Worker", WaitingWorker)

    def visit(**changes):
        shelf = Shelf(**{"folder": tmp_path / "studies", "megabytes": 100} | changes)
        return Window(monkeypatch, "page=data&data=germany", shelf=shelf)

    return visit


def press(form, action):
    action()
    form._worker.run()
    return form._message.object


def test_the_same_town_again_brings_the_new_run_onto_the_page(stand_in, data_page):
    providers, window = stand_in(-1), data_page()
    form = window.app._view.page.live
    type_into(form._town, "Kassel")
    assert not providers.asked
    for run in (-1, 0):
        providers.store.publish([run], KASSEL, 150, ["temperature_2m"])
        assert "1 new run of GEFS" in press(form, form._make_plan)
        assert "Fetched 1 new run" in press(form, form._carry_out)
        assert window.settle().store.page == "fields"
        assert (window.app._selection.issued - TODAY).days == run
        window.store.page = "data"
    assert list(window.store.shelf.titles().values()) == ["Kassel (Germany): temperature"]


def test_a_visitor_who_has_moved_on_stays_there(stand_in, data_page):
    stand_in(0).store.publish([0], KASSEL, 150, ["temperature_2m"])
    window = data_page()
    form = window.app._view.page.live
    type_into(form._town, "Kassel")
    press(form, form._make_plan)
    window.store.page = "model"
    press(form, form._carry_out)
    assert (window.store.page, window.store.data, form._open.visible) == ("model", "germany", True)


def test_a_size_is_for_the_town_that_it_was_stated_for(stand_in, data_page):
    stand_in(0).store.publish([0], KASSEL, 150, ["temperature_2m"])
    form = data_page().app._view.page.live
    type_into(form._town, "Kassel")
    press(form, form._make_plan)
    type_into(form._town, "Fulda")
    form._carry_out()
    assert form._worker.job is None and not form._fetch.visible


@pytest.mark.parametrize(
    ("town", "megabytes", "cause"),
    [
        ("", 100, "Name a town"),
        ("http://127.0.0.1:1/a", 100, "No town called"),
        ("Kassel", 0.5, "Delete one."),
    ],
)
def test_what_cannot_be_fetched_is_said(stand_in, data_page, town, megabytes, cause):
    stand_in(0).store.publish([0], KASSEL, 150, ["temperature_2m"])
    form = data_page(megabytes=megabytes).app._view.page.live
    type_into(form._town, town)
    assert cause in press(form, form._make_plan) and not form._fetch.visible


def test_strangers_are_offered_no_fetch(data_page):
    assert "live" in data_page().blocks
    assert "live" not in data_page(audience=Audience.ANYONE).blocks
    assert "live" not in data_page(folder=None).blocks
