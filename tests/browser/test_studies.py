"""From a table with odd names to a study that outlives the server and opens on another."""

import json
import os
import time

import pandas as pd
import pytest
import xarray as xr
from playwright.sync_api import expect

from fieldcast_data.examples import example_table
from tests.browser.driver import TIMEOUT, running_server
from tests.browser.test_data import upload
from tests.browser.test_regions import drag, key
from tests.warp.fields import storm

expect.set_options(timeout=TIMEOUT)

LABEL = "<b>Ours</b>; $$x$$"
ODD = {
    "issue_time": "Lauf",
    "valid_time": "Termin",
    "station": "Kennung",
    "observation (degC)": "W",
}


def look(visitor, name):
    """Set FIELDCAST_SCREENSHOTS to a folder to see each step."""
    if folder := os.environ.get("FIELDCAST_SCREENSHOTS"):
        visitor.screenshot(f"{folder}/{name}.png")


@pytest.fixture
def table(tmp_path):
    example_table().rename(columns=ODD).to_csv(
        path := tmp_path / "mein Netz.csv", index=False, sep="|"
    )
    return path


def serving(home, *flags):
    home.mkdir(exist_ok=True)
    folders = {"FIELDCAST_CONFIG": "config", "FIELDCAST_CACHE": "cache"}
    environment = {name: str(home / folder) for name, folder in folders.items()}
    return running_server(home / "log", "--no-ahead", *flags, environment=environment)


def stored_in(home):
    return sorted(p.name for p in home.rglob("*") if p.is_file() and p.name not in ("log", ".lock"))


def open_dialog(visitor, button):
    visitor.page.get_by_role("button", name=button, exact=True).click()
    expect(dialog := visitor.page.get_by_role("dialog")).to_be_visible()
    return dialog


def close_dialog(visitor):
    visitor.page.keyboard.press("Escape")
    expect(visitor.page.get_by_role("dialog")).to_have_count(0)


def scores(visitor):
    if visitor.page.get_by_role("tab", name="Scores").get_attribute("aria-selected") != "true":
        visitor.tab("Scores")
    with visitor.page.expect_download() as download:
        (card := visitor.card("Scorecard")).locator("summary").click()
        card.get_by_role("link", name="CSV").click()
    return pd.read_csv(download.value.path())


def assert_set_up(visitor):
    assert "Rectangle 1" in visitor.field("Region").inner_text()
    assert LABEL in visitor.field("Methods").inner_text()
    dialog = open_dialog(visitor, "Scenes")
    expect(dialog.get_by_label("Caption")).to_have_value("My valley. {answer}")
    close_dialog(visitor)


def test_a_table_becomes_a_study_that_outlives_the_server_and_travels(visit, table, tmp_path, run):
    home = tmp_path / "first"
    with serving(home) as server:
        user = visit("page=data&methods=raw;emos-mean", url=server.url)
        upload(user, table)
        look(user, "1-upload")
        with user.change():
            user.page.get_by_label(f"Separator of {table.name}").select_option(label="Bar")
        roles = {
            "Lauf": "Issue time",
            "Termin": "Valid time",
            "Kennung": "Station",
            "W": "Observation",
        }
        for column, role in roles.items():
            with user.change():
                user.page.get_by_label(f"Role of {column}", exact=True).select_option(label=role)
        with user.change():
            (box := user.page.get_by_role("textbox", name="Units").first).fill("degC")
            box.press("Enter")
        look(user, "2-roles")
        user.press("Use on every page")

        user.page.get_by_role("button", name="Names and colours").click()
        with user.change():
            (box := user.page.get_by_label("Name of EMOS")).fill(LABEL)
            box.press("Enter")
        with user.change():
            user.page.get_by_label("Colour of EMOS").fill("#aa00aa")
        assert any(LABEL in heading for heading in user.headings)
        look(user, "3-named")
        assert stored_in(home) == []

        user.tab("Regions & routes")
        user.press("Rectangle")
        drag(user, (0.3, 0.2), (0.7, 0.8))
        key(user, "Enter")
        dialog = open_dialog(user, "Scenes")
        dialog.get_by_role("button", name="Add this view").click()
        expect(dialog.get_by_role("button", name="1. Regions")).to_be_visible()
        dialog.get_by_label("Caption").fill("My valley. {answer}")
        close_dialog(user)
        first = scores(user)
        assert LABEL in set(first["method"])
        look(user, "4-scores")

        dialog = open_dialog(user, "Keep or share as a study")
        expect(dialog).to_contain_text("anyone who uses the computer")
        dialog.get_by_label("Name", exact=True).fill("Mein Netz")
        look(user, "5-keep")
        with user.change():
            dialog.get_by_role("button", name="Keep", exact=True).click()
        expect(dialog).to_contain_text("Kept “Mein Netz”, with 1 shape and 1 scene")
        look(user, "6-kept")
        assert user.unnamed_controls() == []
        user.close()
    assert "Traceback" not in server.log.read_text()
    for shape in home.rglob("*.geojson"):
        shape.unlink()  # the study needs none of the saved shapes

    with serving(home) as server:
        user = visit("page=data", url=server.url)
        user.choose("Data set", "Mein Netz (kept)")
        pd.testing.assert_frame_equal(scores(user), first)
        assert_set_up(user)
        dialog = open_dialog(user, "Keep or share as a study")
        with user.page.expect_download() as download:
            dialog.get_by_role("button", name="Download with its data").click()
        download.value.save_as(bundle := tmp_path / download.value.suggested_filename)
        with user.change():
            (box := dialog.get_by_label("Rename")).fill("Renamed")
            box.press("Enter")
        assert "Renamed (kept)" in user.field("Data set").inner_text()
        dialog.get_by_role("button", name="Delete", exact=True).click()
        look(user, "7-delete")
        with user.change():
            dialog.get_by_role("button", name="Delete for good").click()
        close_dialog(user)
        assert "not kept here any more" in user.errors[0]
        look(user, "8-gone")
        assert stored_in(home / "config") == []
        user.close()
    assert "Traceback" not in server.log.read_text()

    with serving(other := tmp_path / "second", "--no-keep") as server:
        user = visit("page=data", url=server.url)
        upload(user, bundle)
        look(user, "9-zip")
        user.press("Use on every page")
        pd.testing.assert_frame_equal(scores(user), first)
        assert_set_up(user)
        user.press("Present")
        [caption] = user.texts(".fc-narration")
        assert caption.startswith("My valley. ") and LABEL in caption
        look(user, "10-scene")
        with user.change():
            user.page.keyboard.press("Escape")
        expect(open_dialog(user, "Keep or share as a study")).to_contain_text("turned off")
        assert stored_in(other) == []
        user.close()
    assert "Traceback" not in server.log.read_text()

    printed = json.loads(run(["verify", bundle, "--json"])[1])
    on_page = first.query("score == 'crps'")["value"].tolist()
    assert [one["crps"] for one in printed["methods"].values()] == pytest.approx(on_page, rel=1e-12)
    assert LABEL in printed["verdict"]


def test_an_upload_stays_with_its_browser_for_the_stated_time(visit, tmp_path):
    example_table().to_csv(table := tmp_path / "mine.csv", index=False)
    (empty := tmp_path / "empty.csv").touch()
    with serving(tmp_path / "home", "--upload-hours", "0.002") as server:
        user = visit("page=model&methods=raw", url=server.url)
        user.tab("Data")
        user.tab("Model")
        user.back()
        upload(user, table, empty)
        expect(user.page.locator(".files b")).to_have_count(2)
        expect(user.page.locator(".fc-error")).to_contain_text("'empty.csv' is empty")
        user.press("Remove empty.csv")
        assert user.reload().texts(".files b") == ["mine.csv"]
        user.press("Use on every page")
        link = user.page.url.partition("?")[2]
        assert "mine.csv" in user.reload().texts(".fc-subject")[0]
        user.back()
        assert "1 minute after your last tab is closed" in " ".join(user.texts(".fc-note"))
        user.press("Use on every page")

        stranger = visit(link, url=server.url)
        assert "which are not here" in stranger.errors[0] and not stranger.headings
        assert "mine.csv" not in stranger.page.content() + " ".join(stranger.texts("div"))

        second = user.new_tab().open("page=data&methods=raw")
        with user.change():  # the first tab follows what the second does
            second.press("Remove files")
        assert "which are not here" in user.errors[0]
        upload(second, table)
        second.press("Use on every page")
        expect(user.page.locator(".fc-subject")).to_contain_text("mine.csv")

        for tab in (user, second):
            tab.page.goto("about:blank")
        assert "mine.csv" in user.open(link).texts(".fc-subject")[0]
        user.page.goto("about:blank")
        time.sleep(35)  # 15 s until a closed tab counts as closed, and 7 s more
        assert "which are not here" in user.open(link).errors[0]
        user.close(), stranger.close()
    assert "Traceback" not in server.log.read_text()


def test_a_pair_is_warped_after_a_reload_and_as_a_kept_study(visit, tmp_path):
    for name, east in (("observed.nc", 30), ("run.nc", 40)):
        xr.Dataset({"rain": (("y", "x"), storm(east))}).to_netcdf(tmp_path / name)
    with serving(tmp_path / "home") as server:
        user = visit("page=warp&p.case=upload&p.decoys=0&p.control_points=4", url=server.url)
        upload(user, tmp_path / "observed.nc", tmp_path / "run.nc")
        assert "10 cells too far east" in user.reload().texts(".fc-answer")[0]
        look(user, "11-pair")
        dialog = open_dialog(user, "Keep or share as a study")
        dialog.get_by_label("Name", exact=True).fill("Storm")
        with user.change():
            dialog.get_by_role("button", name="Keep", exact=True).click()
        user.close()

        other = visit("page=model&methods=raw", url=server.url)
        other.choose("Data set", "Storm (kept)")
        with other.change():
            other.page.get_by_role("link", name="Open it").click()
        assert "10 cells too far east" in other.texts(".fc-answer")[0]
        assert "p.control_points=4" in other.page.url
        look(other, "12-kept-pair")
        other.close()
    assert "Traceback" not in server.log.read_text()
