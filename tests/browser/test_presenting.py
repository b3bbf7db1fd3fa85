import json
import re
import subprocess
import sys

import pytest
from playwright.sync_api import expect

from fieldcast_dashboard.presenting.tours import TOURS
from tests.browser.driver import TIMEOUT

expect.set_options(timeout=TIMEOUT)

# The share of a plot's canvas that is not blank.
_INK = """canvas => {
    const {data} = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height)
    let painted = 0
    for (let i = 0; i < data.length; i += 4)
        painted += data[i + 3] > 0 && data[i] + data[i + 1] + data[i + 2] < 700
    return 4 * painted / data.length
}"""


def assert_report_is_drawn(user, path):
    requests = []
    user.page.on("request", lambda request: requests.append(request.url))
    user.page.goto(path.as_uri())
    plots = user.page.locator(".plot")
    user.page.wait_for_function(
        "n => Bokeh.documents.filter(d => d.is_idle).length == n", arg=plots.count()
    )
    for plot in plots.all():
        assert plot.locator("canvas").first.evaluate(_INK) > 0.005
    assert requests == [path.as_uri()]
    return plots.count()


@pytest.mark.parametrize("name", TOURS)
def test_a_tour_steps_through_its_scenes(visit, name):
    tour, user = TOURS[name], visit("page=model&methods=raw")
    user.page.get_by_role("button", name="Tours").click()
    with user.change():
        user.page.get_by_role("menuitem", name=tour.title).click()
    expect(user.page.get_by_role("tab", name="Scores")).to_be_hidden()
    captions = []
    for number in range(1, len(tour.scenes) + 1):
        if number > 1:
            with user.change():
                user.page.keyboard.press("ArrowRight")
        assert f"scene={number}" in user.page.url or number == 1
        assert user.headings and not user.errors and not user.texts(".fc-warning"), number
        captions += user.texts(".fc-narration")
    assert len(set(captions)) == len(tour.scenes)
    assert all(re.search(r"\d", text) and "nan" not in text for text in captions), captions
    user.page.keyboard.press("Escape")
    expect(user.page.get_by_role("tab", name="Scores")).to_be_visible()


def test_scenes_are_saved_ordered_kept_and_written_as_a_report(visit, tmp_path):
    user = visit("p.view=mean")
    page = user.page

    def add(caption, count):
        page.get_by_role("button", name="Scenes", exact=True).click()
        page.get_by_label("Caption for this view").fill(caption)
        page.get_by_role("button", name="Add this view").click()
        expect(page.get_by_role("button", name="Move up")).to_have_count(count)
        expect(page.get_by_label("Caption for this view")).to_have_value("")

    add("The mean", 1)
    user.open("p.view=spread")  # a reload must keep the first scene
    add("The <b>spread</b>", 2)
    page.get_by_role("button", name="Move up").last.click()
    expect(page.get_by_label("1. Fields").first).to_have_value("The <b>spread</b>")
    # Another tab rewords a caption, and is closed with the cursor still in it.
    other = page.context.new_page()
    other.goto(f"{user.url}?page=data&methods=raw", timeout=TIMEOUT)
    other.get_by_role("button", name="Scenes", exact=True).click(timeout=TIMEOUT)
    other.get_by_label("2. Fields").fill("The mean, reworded", timeout=TIMEOUT)
    expect(page.get_by_label("2. Fields")).to_have_value("The mean, reworded")
    other.close()
    with page.expect_download() as download:
        page.get_by_role("button", name="Save to a file").click()
    saved = json.loads(download.value.path().read_text())
    assert [scene["caption"] for scene in saved["scenes"]] == [
        "The <b>spread</b>",
        "The mean, reworded",
    ]

    with user.change():
        page.get_by_role("button", name="Show", exact=True).first.click()
    assert user.texts(".fc-narration") == ["The <b>spread</b>"]
    user.press("Leave the presentation")

    page.get_by_role("button", name="Scenes", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("button", name="Write as a report").click()
    download.value.save_as(tmp_path / "scenes.html")
    assert assert_report_is_drawn(user, tmp_path / "scenes.html") == 4


def test_the_report_command_writes_a_file_that_works_offline(visit, tmp_path):
    line = "report pacific-northwest --methods raw,spatial-bma --from 2004-02-27 -o report.html"
    subprocess.run(
        [sys.executable, "-m", "fieldcast_dashboard", *line.split()], cwd=tmp_path, check=True
    )
    user = visit()
    user.page.get_by_role("button", name="Show the Python").click()
    expect(user.page.locator(".fc-code")).to_contain_text("fc.open('pacific-northwest'")
    assert assert_report_is_drawn(user, tmp_path / "report.html") >= 12
    assert "Simulated data" in user.texts(".fc-badge")
