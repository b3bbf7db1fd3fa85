"""Uploads that stay for a while and studies that are kept, without a browser."""

import errno
import io
import json
import shutil
import zipfile
from pathlib import Path

import pytest

import fieldcast as fc
from fieldcast.io.source import DataSource
from fieldcast.studies.files import read_study
from fieldcast.studies.study import StoredScene, Study
from fieldcast_dashboard.blocks import Widgets
from fieldcast_dashboard.cli.serve import _first_view
from fieldcast_dashboard.cli.study_flags import job_from
from fieldcast_dashboard.keeping import desk as desks_module
from fieldcast_dashboard.keeping.desk import Desks
from fieldcast_dashboard.keeping.shelf import Audience, Shelf
from fieldcast_dashboard.presenting.scenes import Scene
from fieldcast_dashboard.url import query_text
from fieldcast_dashboard.views import View
from tests.dashboard.walk import upload
from tests.dashboard.window import WaitingWorker, Window, type_into, upload_of

FROZEN = Path(__file__).parents[1] / "studies/version-1"
ONE = Study(DataSource(("mine.csv",)), name="One")


@pytest.fixture
def shelf(tmp_path, monkeypatch):
    monkeypatch.setenv("FIELDCAST_CONFIG", str(tmp_path))
    monkeypatch.setattr("fieldcast_dashboard.keeping.dialog.Worker", WaitingWorker)
    return Shelf(folder=tmp_path / "studies", megabytes=1)


def using(window, files):
    window.store.desk.upload = upload_of(files)
    window.store.use_upload()
    return window.settle()


def press(window, action, name=None):
    """One of the study dialog's actions. Gives what it then says."""
    (dialog := window.app._toolbar.study).follow()
    type_into(dialog._name, name or dialog._name.value)
    action(dialog)
    if dialog._worker.job:
        dialog._worker.run()
    window.settle()
    return dialog._message.object


def keep(window, name=None):
    return press(window, lambda dialog: dialog._store_it(), name)


def zip_of(window, *, with_data=True):
    said = press(window, lambda dialog: dialog._download(with_data=with_data))
    offer = window.app._toolbar._offer
    return offer.produce("zip") if offer else said


def serving(monkeypatch, shelf, path, audience=Audience.LOCAL):
    job = job_from({}, [str(path)], ("methods", "start", "area", "statistic", "threshold", "seed"))
    opened, view = _first_view(job)
    own = Shelf(job.study, opened, folder=shelf.folder, megabytes=1, audience=audience)
    return Window(monkeypatch, query_text(view), shelf=own, own=opened.data)


def test_an_upload_goes_when_its_time_is_up_and_no_sooner(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(desks_module.time, "time", lambda: now[0])
    desks = Desks(2)
    desk = desks.join("me", "tab", print)
    desk.change("tab", own := upload_of(upload(0.0)), in_use=own)
    copy = desk.attempt(own).copy.folder
    assert not desks.join("you", "tab", print).upload
    now[0] += 1e6  # an open tab keeps it for ever
    desks.leave("me", "tab")
    now[0] += 7199
    assert desks.join("me", "tab", print).in_use is own and copy.exists()
    desks.leave("me", "tab")
    now[0] += 7200
    desks.sweep()
    assert not copy.exists() and not desks.join("me", "tab", print).in_use


def test_absent_visitors_cannot_fill_the_memory(monkeypatch):
    monkeypatch.setattr(desks_module, "MOST_ABSENT_BYTES", 250)
    desks = Desks(2)
    for browser in "abc":
        desks.join(browser, 0, print).upload = upload_of({"a.csv": bytes(100)})
        desks.leave(browser, 0)
    assert [bool(desks.join(browser, 0, print).upload) for browser in "abc"] == [False, True, True]


@pytest.mark.parametrize("page", ["fields", "scores", "data"])
@pytest.mark.parametrize(
    ("data", "said"),
    [("upload", "not here"), ("study.x-1", "not kept here"), ("study.../..", "no such study")],
)
def test_data_that_has_gone_is_never_replaced_by_a_sample(page, data, said, shelf, monkeypatch):
    window = Window(monkeypatch, f"page={page}&data={data}&methods=raw", shelf=shelf)
    assert said in window.complaints and window.choices["data"] == data
    assert all(hasattr(block, "text") for key, block in window.blocks.items() if key != "live")


def test_a_page_never_shows_the_buttons_of_another_view(monkeypatch):
    window = Window(monkeypatch, "page=model&methods=raw")
    window.store.desk.upload = upload_of(upload(0.0))
    other = View.from_query("page=data&methods=raw", window.store)[0]  # as a report makes it
    other.blocks(other.select(window.app._memory), window.app._memory)
    window.app._heard({"open": "page=data&methods=raw"})
    blocks = window.settle().blocks.items()
    [use] = (block for key, block in blocks if isinstance(block, Widgets) and key[:4] == "use ")
    use.make().clicks += 1
    assert window.settle().choices["data"] == "upload"


def test_keeping_is_limited_and_whole_or_not_at_all(shelf, monkeypatch):
    name = shelf.keep(ONE, {"mine.csv": bytes(600_000)})
    with pytest.raises(fc.FieldcastError, match="is kept already"):
        shelf.keep(ONE, {})
    two = Study(ONE.source, name="../Two")
    with pytest.raises(fc.FieldcastError, match=r"needs 601 kB, and 601 kB of the 1\.0 MB"):
        shelf.keep(two, {"mine.csv": bytes(600_000)})
    with pytest.raises(fc.FieldcastError, match="turned off"):
        Shelf().keep(two, {})

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(fc.FieldcastError, match="No space"):
        patch.setattr(Path, "write_bytes", full)
        shelf.keep(two, {"mine.csv": b"1"})
    assert shelf.titles() == {name: "One"} and len(list(shelf.folder.glob("*/"))) == 1


def test_a_damaged_study_is_listed_says_why_and_can_be_deleted(shelf, monkeypatch):
    name = shelf.keep(ONE, upload(0.0))
    shelf.file_of(name).write_text("version = 7")
    assert "version 7" in Window(monkeypatch, f"data={name}", shelf=shelf).complaints
    assert list(shelf.titles()) == [name]
    shelf.delete(name)
    assert not shelf.titles()


def test_scenes_keep_their_lead_and_window_when_the_study_has_others(shelf, monkeypatch):
    window = using(Window(monkeypatch, "page=scores&methods=raw", shelf=shelf), upload(9.0))
    scenes, before = window.app._toolbar.scene_list, window.blocks["scorecard"].data()
    window.app._decks.change([elsewhere := Scene("page=model&data=germany", "Not this data")])
    scenes.follow(), scenes._add()
    window.store.param.update(lead="48h", window="6")
    later = window.settle().blocks["scorecard"].data()
    assert "1 scene" in keep(window, "Mine") and not before.equals(later)
    assert window.app._decks._loose == [elsewhere]

    fresh = Window(monkeypatch, f"page=scores&data={window.store.data}", shelf=shelf)
    assert fresh.blocks["scorecard"].data().equals(later)
    assert (fresh.choices["lead"], fresh.choices["window"]) == ("48h", "6")
    fresh.app._presenter.present()
    assert fresh.settle().blocks["scorecard"].data().equals(before)


def test_unsaved_scenes_outlive_a_reload_and_merge_with_those_of_others(shelf, monkeypatch):
    a, b, c = (StoredScene(f"page={page}", page) for page in ("model", "scores", "members"))
    name = shelf.keep(Study(ONE.source, name="One", scenes=(a, b)), upload(0.0))
    query = f"page=model&data={name}&methods=raw"
    mine, theirs = (Window(monkeypatch, query, shelf=shelf) for _ in range(2))
    mine.app._decks.change([*mine.app._decks.scenes, Scene(f"data={name}&page=fields", "mine")])
    theirs.app._decks.change([theirs.app._decks.scenes[1], Scene(c.view, c.caption)])
    assert "Saved" in keep(theirs) and shelf.study(name).scenes == (b, c)

    again = Window(monkeypatch, query, shelf=shelf)
    again.app._heard({"stored": "drafts", "text": mine.app._bridge.drafts})
    assert [scene.caption for scene in again.app._decks.scenes] == ["scores", "mine", "members"]
    keep(again)
    assert len(shelf.study(name).scenes) == 3 and json.loads(again.app._bridge.drafts) == {}


def test_a_merge_of_too_many_scenes_drops_none_and_is_not_saved(shelf, monkeypatch):
    scenes = tuple(StoredScene("page=model", str(number)) for number in range(199))
    name = shelf.keep(Study(ONE.source, name="One", scenes=scenes), upload(0.0))
    query = f"page=model&data={name}&methods=raw"
    mine, theirs = (Window(monkeypatch, query, shelf=shelf) for _ in range(2))
    for window, caption in ((mine, "mine"), (theirs, "theirs")):
        window.app._decks.change([*window.app._decks.scenes, Scene("page=fields", caption)])
    assert "Saved" in keep(theirs)

    again = Window(monkeypatch, query, shelf=shelf)
    again.app._heard({"stored": "drafts", "text": mine.app._bridge.drafts})
    assert [scene.caption for scene in again.app._decks.scenes[-2:]] == ["mine", "theirs"]
    assert "at most 200 scenes" in keep(again)
    assert shelf.study(name).scenes[-1].caption == "theirs"


def test_the_first_format_opens_whole_and_is_saved_with_its_comments(shelf, monkeypatch, tmp_path):
    shutil.copytree(FROZEN, tmp_path / "copy")
    study = read_study(path := tmp_path / "copy/study.toml")
    assert [(s.kind, s.name) for s in study.shapes] == [("region", "North"), ("route", "The road")]
    results = fc.backtest_study(path)
    # Each raw member is 1 and 3 K too warm at the two northern stations, on the last two days.
    assert (results.cases, results.scores.loc["raw", "bias"]) == (4, pytest.approx(2))
    assert (results.methods[0].title, results.methods[0].colour) == ("Our model", "#c2409a")

    window = serving(monkeypatch, shelf, path)
    assert not window.complaints and window.choices["threshold"] == "0.0"  # 273.15 K
    for number, scene in enumerate(study.scenes, 1):
        window.app._presenter.start("own", number)
        assert not window.settle().complaints and scene.caption in window.slide.caption
        assert window.app._selection.area == study.shapes[number - 1]
    window.app._presenter.leave()
    window.store.choose_data("own")
    window.settle().sidebar.names.give("labels", "raw", "Renamed")
    assert "Saved" in keep(window.settle())
    text, saved = path.read_text(), read_study(path)
    assert text == (FROZEN / "study.toml").read_text().replace("Our model", "Renamed")
    assert (saved.shapes, saved.scenes, saved.checksums) == (
        study.shapes,
        study.scenes,
        study.checksums,
    )
    again = fc.backtest_study(path)
    assert again.scores.to_numpy() == pytest.approx(results.scores.to_numpy())
    assert (
        "# as in the paper"
        in zipfile.ZipFile(io.BytesIO(zip_of(window))).read("study.toml").decode()
    )


def test_a_page_says_that_the_data_of_its_study_has_changed(shelf, monkeypatch, tmp_path):
    shutil.copytree(FROZEN, tmp_path / "copy")
    table = tmp_path / "copy/runs.csv"
    table.write_text(table.read_text().replace("274", "275"))
    window = serving(monkeypatch, shelf, tmp_path / "copy/study.toml")
    assert "has changed since the study was saved" in window.complaints
    keep(window)
    assert not window.complaints


def test_an_open_server_neither_hands_out_nor_rewrites_what_it_serves(shelf, monkeypatch, tmp_path):
    shutil.copytree(FROZEN, tmp_path / "copy")
    before = (path := tmp_path / "copy/study.toml").read_bytes()
    window = serving(monkeypatch, shelf, path, Audience.ANYONE)
    assert "does not hand out" in zip_of(window)
    assert "Kept" in keep(window, "A copy") and path.read_bytes() == before
    assert "does not hand out" in zip_of(window) and not window.complaints
    assert zipfile.ZipFile(io.BytesIO(zip_of(window, with_data=False))).namelist() == ["study.toml"]
    window.store.shelf.delete(window.store.data)
    assert path.with_name("runs.csv").exists()


def test_saving_undoes_no_edit_to_the_file_and_keeps_its_units(shelf, monkeypatch, tmp_path):
    shutil.copytree(FROZEN, tmp_path / "copy")
    window = serving(monkeypatch, shelf, path := tmp_path / "copy/study.toml")
    path.write_text(path.read_text().replace("seed = 2", "seed = 7").replace('"2"', '"3"'))
    window.store.param.update(threshold=1.0, members=5)
    keep(window.settle())
    saved = read_study(path)
    assert [saved.asked[name] for name in ("seed", "threshold", "members")] == [7, 274.15, 5]
    assert saved.source.options.window == "3" and not saved.source.celsius


def test_a_study_of_a_composite_takes_the_statistic_on_show(shelf, monkeypatch, tmp_path):
    shutil.copytree(FROZEN, tmp_path / "copy")
    (path := tmp_path / "copy/study.toml").write_text(path.read_text().replace('"none"', '"min"'))
    window = serving(monkeypatch, shelf, path)
    assert (window.choices["page"], window.choices["p.statistic"]) == ("regions", "min")
    window.app._view.page.statistic = "max"
    keep(window.settle())
    assert read_study(path).asked["statistic"] == "max"


def test_the_scenes_of_an_earlier_upload_stay_out_of_a_study(shelf, monkeypatch):
    window = using(Window(monkeypatch, "page=model&methods=raw", shelf=shelf), upload(0.0))
    window.app._toolbar.scene_list._add()
    using(window, {"other.csv": upload(4.0)["mine.csv"]})
    assert "0 scenes" in keep(window, "Other") and len(window.app._decks._loose) == 1
    assert "1 scene" in keep(using(window, upload(0.0)), "First")
