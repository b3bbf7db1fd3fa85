"""From a town's name to tonight's decision, against the stand-ins; and the same from the job."""

import os
from pathlib import Path

import pandas as pd
from playwright.sync_api import expect

from fieldcast.composites.answer import percent
from fieldcast.live.place import Place
from fieldcast_dashboard.wording import LABELS
from tests.browser.driver import TIMEOUT, running_server
from tests.browser.test_regions import enter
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
        page.get_by_label("fetch live data").fill("Kassel")
        assert not providers.asked
        page.get_by_role("button", name="Check the size").click()
        expect(page.get_by_text("32 new runs of GEFS")).to_be_visible(timeout=TIMEOUT)
        assert not [path for _, path, _ in providers.asked if "asos.py" in path]
        picture(visitor, "size")
        visitor.press("Fetch")
        assert "Spatial auto" in visitor.headings and not visitor.errors
        assert f"{TODAY:%Y-%m-%d} 00:00 UTC has not been" in "".join(visitor.texts(".fc-note"))
        picture(visitor, "map")

        visitor.tab("Regions & routes")
        visitor.press("Route")
        enter(visitor, "Or type points: latitude, longitude", "Kassel, Fulda, Kassel")
        visitor.press("Finish")
        visitor.choose("When", "A journey")
        visitor.choose("Depart (UTC)", f"{TODAY + pd.Timedelta(days=1):%A} 02:00")
        enter(visitor, LABELS["cost_loss"], "0.1")
        picture(visitor, "decision")
        said = visitor.texts(".fc-answer")[0]
        with page.expect_download() as download:
            page.get_by_role("link", name="Export").click()
        download.value.save_as(road := tmp_path / "round.geojson")
        assert "Traceback" not in (log := server.new_output()), log

    [study] = tmp_path.glob("studies/live-*/study.toml")
    asked = f"--area {road} --depart 26h --speed 80 --statistic min --below 0 --cost-loss 0.1"
    assert run(f"forecast {study} {asked} -q -o {tmp_path / 'tonight.csv'}")[0] == 0
    [row] = pd.read_csv(tmp_path / "tonight.csv").itertuples()
    assert "Chance of frost" in said and 0.1 < row.p_below_0 < 0.99
    assert f": {percent(row.p_below_0)}" in said and row.decision == "act" and "Act" in said
