"""Nothing that goes into a scene is lost."""

import json
from dataclasses import replace

import numpy as np
import pytest

from fieldcast.areas import Library
from fieldcast.areas.importing import parse_areas
from fieldcast.data.collection import Collection
from fieldcast_dashboard.presenting import scene_list
from fieldcast_dashboard.presenting.scenes import Scene, read_scenes, scenes_text
from tests import synthetic
from tests.dashboard.window import Window, find, type_into

OWN = synthetic.archive(60, dates=30)


@pytest.fixture
def opened(monkeypatch, tmp_path):
    def open_window(query="", computer="first", data=OWN):
        monkeypatch.setenv("FIELDCAST_CONFIG", str(tmp_path / computer))
        window = Window(monkeypatch, f"data=own&methods=raw&{query}", own=Collection.of(data))
        window.app._toolbar._show_scenes()
        return window

    return open_window


def dialog(window):
    return window.app._toolbar.scene_list.dialog


def editor(window, number=None):
    """The fields and buttons of the picked scene, or of the one that is now clicked."""
    scenes = window.app._toolbar.scene_list
    if number is not None:
        scenes._heard({"id": scenes._strip.scenes[number - 1]["id"]})
    return scenes._picked.layout


def press(layout, label):
    find(layout, label).clicks += 1


def add(window, caption):
    press(dialog(window), "Add this view")
    type_into(find(editor(window), "Caption"), caption)


def kept(window):
    return read_scenes(window.app._bridge.scenes)


def captions(window):
    return [scene.caption for scene in kept(window)]


def states(window):
    """Once the dialog has computed its scenes."""
    scenes = window.app._toolbar.scene_list
    while scenes._worker.job:
        scenes._worker.run()
    return [one["state"] for one in scenes._strip.scenes]


def test_a_caption_is_kept_as_it_is_typed_whatever_happens_to_the_list(opened):
    window = opened()
    for caption in "abc":
        add(window, caption)
    third, first = find(editor(window, 3), "Caption"), editor(window, 1)
    type_into(third, "c, half typed")
    assert captions(window) == ["a", "b", "c, half typed"]
    press(first, "Delete"), press(first, "Delete")
    type_into(third, "c, typed")
    assert captions(window) == ["b", "c, typed"] and find(editor(window, 2), "Caption") is third


def test_scenes_are_duplicated_moved_updated_and_brought_back(opened):
    window = opened("page=model")
    add(window, "a"), add(window, "b")
    type_into(find(editor(window, 1), "Notes"), "Say it slowly")
    press(editor(window), "Duplicate")
    type_into(find(editor(window), "Title"), "Copy")
    press(editor(window), "Move down")
    before = kept(window)
    assert [(s.title, s.caption, s.notes[:3]) for s in before] == [
        ("", "a", "Say"), ("", "b", ""), ("Copy", "a", "Say")
    ]  # fmt: skip
    window.store.page = "members"
    press(editor(window.settle(), 2), "Update from this view")
    press(editor(window, 1), "Delete")
    assert "page=members" in kept(window)[0].query and captions(window) == ["b", "a"]
    press(dialog(window), "Undo"), press(dialog(window), "Undo")
    assert kept(window) == before and find(dialog(window), "Undo").disabled


def test_no_scene_is_added_when_there_is_no_room(opened, monkeypatch):
    window = opened()
    add(window, "first")
    monkeypatch.setattr(scene_list, "LARGEST_FILE", len(window.app._bridge.scenes))
    press(dialog(window), "Add this view")
    assert captions(window) == ["first"]
    assert "Delete some first" in window.app._toolbar.scene_list._message.object


def test_a_slide_shows_the_one_to_four_cards_that_were_picked(opened):
    window = opened("page=scores&methods=raw;emos-mean")
    add(window, "")
    states(window)
    picker = find(editor(window), "On the slide")
    assert picker.value == ["scorecard"]
    picker.value = ["intervals", "skill"]
    picker.value = []
    assert kept(window)[0].cards == ("intervals", "skill") == tuple(picker.value)
    verdict = window.blocks["verdict"].text
    window.app._presenter.present()
    assert list(window.settle().blocks) == ["intervals", "skill"]
    assert window.slide.caption == verdict


def test_a_typed_number_is_out_of_date_on_other_data_and_the_answer_follows_it(opened):
    window = opened("page=scores")
    add(window, "A CRPS of 1.5"), add(window, "So: {answer}")
    assert states(window) == ["", ""]
    window.app._presenter.present()
    assert not window.settle().complaints
    window.app._presenter.step(1)
    answer = window.settle().slide.caption

    later = opened(computer="second", data=synthetic.archive(60, dates=31))
    later.app._toolbar.scene_list.open(window.app._bridge.scenes)
    assert states(later) == ["Out of date", ""]
    later.app._presenter.present()
    assert "Out of date" in later.settle().complaints
    later.app._presenter.step(1)
    assert not later.settle().complaints
    assert later.slide.caption[:16] == answer[:16] and later.slide.caption != answer
    press(editor(later, 1), "It is still right")
    assert states(later) == ["", ""]


def test_the_speaker_answers_a_question_and_returns(opened):
    window = opened("date=2020-01-29")
    add(window, "About 10 degrees")
    talk = window.app._presenter
    talk.present()
    link, mean = window.settle().choices, window.blocks["left"].data().iloc[:, -1].mean()
    talk.obey("ask")
    assert not window.settle().complaints
    window.store.date = "2020-01-28"
    assert "Out of date" in window.settle().complaints
    assert window.blocks["left"].data().iloc[:, -1].mean() != mean
    window.app._heard({"open": window.app._view.page.link(page="members")})
    assert window.settle().slide.title == "Model: Member errors"
    talk.obey("return")
    assert window.settle().choices == link and not window.complaints


def test_a_scene_of_version_one_keeps_the_answer_of_its_page(opened):
    window = opened("page=scores")
    scenes = [Scene("data=own&methods=raw&page=scores", "Mine")]
    window.app._toolbar.scene_list.open(scenes_text(scenes))
    assert states(window) == [""] and kept(window) == scenes
    verdict = window.blocks["verdict"].text
    window.app._presenter.present()
    assert window.settle().slide.caption == f"Mine\n{verdict}"


def test_a_scene_that_fails_keeps_its_caption(opened):
    window = opened("page=scores&methods=emos-mean&end=2020-01-05")
    add(window, "My point")
    assert states(window) == ["Cannot be drawn"]
    window.app._presenter.present()
    assert "Too short" in window.settle().complaints and window.slide.caption == "My point"


def test_a_scene_is_of_the_choices_as_they_stand(opened):
    window = opened()
    window.store.param.update(date="2020-01-09", methods=["climatology"])
    add(window, "")
    [scene] = read_scenes(window.app._bridge.scenes)
    assert "date=2020-01-09" in scene.query and "methods=climatology" in scene.query


def test_a_long_track_goes_with_its_scene_and_its_link_stays_short(opened):
    walk = np.linspace((7, 48), (13, 52), 20_000) + np.random.default_rng(0).normal(
        0, 1e-4, (20_000, 2)
    )
    points = "".join(f'<trkpt lat="{lat:.7f}" lon="{lon:.7f}"/>' for lon, lat in walk)
    [track] = parse_areas(f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>".encode(), "ride.gpx")
    track, window = replace(track, width=150), opened()
    window.store.area = Library().save(track).encode()
    sites = window.settle().app._selection.site_positions.tolist()
    add(window, "The ride")
    file = window.app._bridge.scenes
    assert json.loads(file)["version"] == 1 and 0 < len(sites) < 60

    elsewhere = opened(computer="second")
    elsewhere.app._toolbar.scene_list.open(file)
    for _ in range(2):
        elsewhere.app._presenter.present()
    link = elsewhere.settle().app._bridge.query
    assert len(link) < 300 and Library().areas() == [track]
    for shown in (elsewhere, opened(link, computer="second")):
        assert shown.app._selection.site_positions.tolist() == sites and not shown.complaints
