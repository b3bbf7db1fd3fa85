"""The page after hasty clicks, and the other ways of getting its numbers."""

import json
import shlex
from contextlib import suppress

import numpy as np
from playwright.sync_api import TimeoutError as PlaywrightTimeout
from playwright.sync_api import expect

from tests.dashboard.test_agreement import text_of

BRIEFLY = 3000
TABS = "Fields", "Variograms", "Calibration", "Scores", "Regions & routes", "Model"
DATA_SETS = "Germany temperature (simulated)", "Pacific Northwest temperature (simulated)"


def click_something(user, rng):
    """Without waiting for the server. A control that is not there is passed over."""
    page, kind = user.page, rng.choice(["tab", "date", "Lead", "Region", "Data set", "back"])
    with suppress(PlaywrightTimeout):
        if kind == "tab":
            page.get_by_role("tab", name=rng.choice(TABS), exact=True).click()
        elif kind == "back":
            page.evaluate("navigation.canGoBack && history.back()")
        elif kind == "date":
            page.get_by_role("button", name="Previous date").click(timeout=BRIEFLY)
        else:
            place, name = rng.integers(1, 4), rng.choice(DATA_SETS)
            user.field(kind).get_by_role("combobox").click(timeout=BRIEFLY)
            options = page.get_by_role("listbox").locator("li")
            chosen = options.filter(has_text=name) if kind == "Data set" else options.nth(place)
            chosen.click(timeout=BRIEFLY)
    page.keyboard.press("Escape")
    return kind


def at_rest(user):
    """What is on show once the server has heard every click."""
    status, run = user.page.locator(".fc-status"), None
    while run != (run := status.get_attribute("data-run")):
        user.wait()
        user.page.wait_for_timeout(1500)
    return user.texts(".fc-subject"), user.texts(".fc-shown .fc-heading h3, .fc-shown table")


def test_after_hasty_clicks_the_page_equals_a_new_tab_on_its_address(visit):
    user, rng = visit("data=germany&methods=raw"), np.random.default_rng(4)
    addresses = set()
    for _ in range(3):
        clicks = [click_something(user, rng) for _ in range(6)]
        shown = at_rest(user)
        assert not user.errors, clicks
        assert at_rest(visit(user.page.url.partition("?")[2])) == shown, clicks
        addresses.add(user.page.url)
    assert len(addresses) == 3 and any("area=" in one for one in addresses), addresses


def test_the_page_its_link_report_python_and_command_agree(visit, run, real_data):
    user = visit("data=uwme-2004&methods=raw;spatial-emos&start=2004-02-22")
    user.choose("Region", "Oregon")
    user.tab("Scores")
    [verdict] = user.texts(".fc-shown .fc-answer")
    assert visit(user.page.url.partition("?")[2]).texts(".fc-shown .fc-answer") == [verdict]

    with user.page.expect_download() as download:
        user.page.get_by_role("button", name="Write a report").click()
    assert verdict in text_of(download.value.path().read_text())
    user.page.keyboard.press("Escape")

    user.page.get_by_role("button", name="Show the Python").click()
    expect(user.page.locator(".fc-code")).to_have_count(2)
    python, command = user.texts(".fc-code")
    exec(python.rsplit("figures(", 1)[0], names := {})
    status, output, _ = run([*shlex.split(command)[1:], "--json", "--no-cache"])
    assert status == 0 and "Oregon" in command
    assert names["verdict"] == json.loads(output)["verdict"] == verdict
