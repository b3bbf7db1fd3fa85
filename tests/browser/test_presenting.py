import json
import subprocess
import sys

import pptx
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


# The parts of the slide on show that leave the screen, or cut off their own content.
_MISFITS = """slide => [...slide.querySelectorAll(":scope > *, .fc-table, .fc-slide-top, .fc-plot")]
    .filter(part => part.getBoundingClientRect().bottom > innerHeight + 1
        || part.getBoundingClientRect().right > innerWidth + 1
        || (!part.querySelector(".fc-plot") && !part.matches(".fc-plot")
            && part.scrollHeight > part.clientHeight + 2))
    .map(part => part.textContent)"""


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
        assert len(user.headings) == len(tour.scenes[number - 1].cards)
        assert not user.errors and not user.texts(".fc-slide-warning"), number
        assert user.page.locator(".fc-shown").evaluate(_MISFITS) == [], number
        captions += user.texts(".fc-narration")
    assert len(set(captions)) == len(tour.scenes)
    assert not any("nan" in text for text in captions), captions
    for _ in tour.scenes:  # far quicker than the server answers
        user.page.keyboard.press("PageUp")
    expect(user.page.locator(".fc-shown .fc-place")).to_have_text(f"1 of {len(tour.scenes)}")
    user.page.keyboard.press("Escape")
    expect(user.page.get_by_role("tab", name="Scores")).to_be_visible()


def test_scenes_are_saved_ordered_kept_and_written_as_a_report(visit, tmp_path):
    user = visit("p.view=mean")
    page = user.page

    def field(label, tab=page):
        return tab.get_by_label(label, exact=True).filter(visible=True)

    def add(title, count):
        page.get_by_role("button", name="Scenes", exact=True).click()
        page.get_by_role("button", name="Add this view").click()
        expect(page.locator(".fc-scenes li")).to_have_count(count)
        expect(field("Title")).to_have_value("")
        field("Title").fill(title)
        expect(page.get_by_role("button", name=f"{count}. {title}")).to_be_visible()

    def download(kind, name):
        page.get_by_role("button", name="Download", exact=True).click()
        with page.expect_download() as file:
            page.get_by_role("menuitem", name=kind).click()
        file.value.save_as(tmp_path / name)
        return tmp_path / name

    add("The mean", 1)
    user.open("p.view=spread")  # a reload must keep the first scene
    add("The <b>spread</b>", 2)
    page.locator(".fc-scenes li").last.drag_to(page.locator(".fc-scenes li").first)
    expect(page.get_by_role("button", name="1. The <b>spread</b>")).to_be_visible()
    expect(page.locator(".fc-scenes img[src]")).to_have_count(2)
    # Another tab rewords a title, and is closed with the cursor still in it.
    other = page.context.new_page()
    other.goto(f"{user.url}?page=data&methods=raw", timeout=TIMEOUT)
    other.get_by_role("button", name="Scenes", exact=True).click(timeout=TIMEOUT)
    other.get_by_role("button", name="2. The mean").click(timeout=TIMEOUT)
    expect(field("Title", other)).to_have_value("The mean")
    field("Title", other).fill("The mean, reworded")
    expect(page.get_by_role("button", name="2. The mean, reworded")).to_be_visible()
    other.close()
    titles = ["The <b>spread</b>", "The mean, reworded"]
    with page.expect_download() as file:
        page.get_by_role("button", name="Save to a file").click()
    assert [one["title"] for one in json.loads(file.value.path().read_text())["scenes"]] == titles

    with user.change():
        page.get_by_role("button", name="Show", exact=True).click()
    assert user.texts(".fc-slide-top h2") == titles[:1]
    user.press("Show the controls")
    user.choose("Right", "BMA")
    assert user.headings[1] == "BMA"
    user.press("Return to the scene")
    assert user.headings[1] != "BMA"
    user.press("Leave the presentation")

    page.get_by_role("button", name="Scenes", exact=True).click()
    slides = pptx.Presentation(download("PowerPoint", "talk.pptx")).slides
    assert [slide.shapes.title.text for slide in slides] == [*titles, "Provenance"]
    talk, report = download("Slides for a browser", "talk.html"), download("Report", "scenes.html")
    assert assert_report_is_drawn(user, report) == 4
    page.goto(talk.as_uri())
    page.keyboard.press("PageDown")
    assert user.texts("h2") == titles[1:] and page.locator("svg:visible").count() == 2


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
