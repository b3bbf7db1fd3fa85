"""Nothing that goes into a scene is lost."""

import json
from dataclasses import replace

import numpy as np
import pytest

from fieldcast.areas import Library
from fieldcast.areas.importing import parse_areas
from fieldcast.data.collection import Collection
from fieldcast_dashboard.presenting import scene_list
from fieldcast_dashboard.presenting.scenes import read_scenes
from tests import synthetic
from tests.dashboard.window import Window, find, type_into

OWN = synthetic.archive(60, dates=30)


@pytest.fixture
def opened(monkeypatch, tmp_path):
    def open_window(query="", computer="first"):
        monkeypatch.setenv("FIELDCAST_CONFIG", str(tmp_path / computer))
        window = Window(monkeypatch, f"data=own&methods=raw&{query}", own=Collection.of(OWN))
        window.app._presenter._ahead.start = lambda *_job, **_options: None
        return window

    return open_window


def dialog(window):
    return window.app._toolbar.scene_list.dialog


def add(window, caption):
    type_into(find(dialog(window), "Caption for this view"), caption)
    find(dialog(window), "Add this view").clicks += 1


def captions(window):
    return [scene.caption for scene in read_scenes(window.app._bridge.scenes)]


def test_a_caption_is_kept_as_it_is_typed_whatever_happens_to_the_list(opened):
    window = opened()
    for caption in "abc":
        add(window, caption)
    third, delete_first = find(dialog(window), "3. "), find(dialog(window), "Delete")
    type_into(third, "c, half typed")
    assert captions(window) == ["a", "b", "c, half typed"]
    delete_first.clicks += 1
    delete_first.clicks += 1
    type_into(third, "c, typed")
    assert captions(window) == ["b", "c, typed"] and find(dialog(window), "2. ") is third


def test_a_caption_stays_in_its_field_when_there_is_no_room(opened, monkeypatch):
    window = opened()
    add(window, "first")
    monkeypatch.setattr(scene_list, "LARGEST_FILE", len(window.app._bridge.scenes))
    add(window, "second")
    assert find(dialog(window), "Caption for this view").value_input == "second"
    assert "Delete some first" in window.app._toolbar.scene_list._message.object


def test_a_scene_that_fails_keeps_its_caption(opened):
    window = opened("page=scores&methods=emos-mean&end=2020-01-05")
    add(window, "My point")
    window.app._presenter.present()
    assert "Too short" in window.settle().complaints
    assert "My point" in window.app._presenter.caption.object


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
