"""The page after hasty clicks, and the other ways of getting its numbers."""

import json
import shlex

import numpy as np
from playwright.sync_api import expect

from tests.dashboard.test_agreement import text_of

TABS = "Fields", "Variograms", "Calibration", "Scores", "Regions & routes", "Model"
LISTS = {
    "Data set": ["Germany temperature (simulated)", "Pacific Northwest temperature (simulated)"],
    "Lead": ["3 h", "9 h", "21 h"],
    "Region": ["Hesse", "Saxony", "Oregon", "Washington"],
}
OPEN_LIST = "all => all.map(one => one.dispatchEvent(new MouseEvent('mousedown', {bubbles: true})))"


def click_something(user, rng):
    """Without waiting for the server. A control that has just gone is passed over."""
    page, kind = user.page, rng.choice(["tab", "tab", "date", "list", "list", "back"])
    if kind == "tab":
        page.get_by_role("tab", name=rng.choice(TABS), exact=True).click()
    elif kind == "back" and page.evaluate("navigation.canGoBack"):
        page.evaluate("history.back()")
    elif kind == "date":
        button = page.get_by_role("button", name=rng.choice(["Next date", "Previous date"]))
        button.evaluate_all("buttons => buttons.forEach(one => one.click())")
    elif kind == "list":
        label = rng.choice(list(LISTS))
        if user.field(label).get_by_role("combobox").evaluate_all(OPEN_LIST):
            options = page.get_by_role("option").filter(has_text=rng.choice(LISTS[label]))
            options.evaluate_all("options => options[0]?.click()")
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
        clicks = [click_something(user, rng) for _ in range(7)]
        shown = at_rest(user)
        assert not user.errors, clicks
        assert at_rest(visit(user.page.url.partition("?")[2])) == shown, clicks
        addresses.add(user.page.url)
    assert len(addresses) == 3


def test_the_page_its_link_report_python_and_command_agree(visit, run, real_data, tmp_path):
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
    user.screenshot(tmp_path / "code.png")
    exec(python.rsplit("figures(", 1)[0], names := {})
    status, output, _ = run([*shlex.split(command)[1:], "--json", "--no-cache"])
    assert status == 0 and "Oregon" in command
    assert names["verdict"] == json.loads(output)["verdict"] == verdict
