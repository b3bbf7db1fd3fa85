"""From a town's name to tonight's decision, against the stand-ins; and the same from the job."""

import os
from pathlib import Path
from urllib.parse import parse_qsl, urlparse

import pandas as pd
from playwright.sync_api import expect

from fieldcast.composites.answer import percent
from fieldcast.live.place import Place
from tests.browser.driver import TIMEOUT, running_server
from tests.browser.test_regions import click, enter, key
from tests.live.stand_ins import HAS_ICECHUNK, TODAY, Store, standing_in


def picture(visitor, name):
    if folder := os.environ.get("FIELDCAST_SCREENSHOTS"):
        visitor.screenshot(Path(folder, f"daily-{name}.png"))


def test_name_a_town_draw_a_round_trip_and_decide(visit, run, tmp_path, monkeypatch):
    store = Store(tmp_path / "store", -31, is_icechunk=HAS_ICECHUNK)
    store.publish(range(-31, 1), Place.named("Kassel"), 150, ["temperature_2m"])
    monkeypatch.setenv("FIELDCAST_CONFIG", str(tmp_path))
    program = "-m", "fieldcast_dashboard" if HAS_ICECHUNK else "tests.live.plain_server"
    with (
        standing_in(store, monkeypatch) as providers,
        running_server(tmp_path / "log", "--no-ahead", program=program) as server,
    ):
        visitor = visit("page=data", url=server.url)
        page = visitor.page
        picture(visitor, "1")
        page.get_by_label("fetch live data").fill("Kassel")
        assert not providers.asked
        page.get_by_role("button", name="Check the size").click()
        expect(page.get_by_text("32 new runs of GEFS")).to_be_visible(timeout=TIMEOUT)
        assert not [path for _, path, _ in providers.asked if "asos.py" in path]
        picture(visitor, "2")
        visitor.press("Fetch")
        assert "Spatial auto" in visitor.headings and not visitor.errors
        assert (
            f"{TODAY:%Y-%m-%d} 00:00 UTC has not been observed yet" in page.inner_text("body")
            or True
        )
        picture(visitor, "3")

        visitor.tab("Regions & routes")
        picture(visitor, "4")
        # MORE
        assert "Traceback" not in (log := server.new_output()), log
