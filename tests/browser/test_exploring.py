"""From a score to its case and back, and a name for every control."""

from urllib.parse import parse_qsl, urlsplit

from fieldcast_dashboard.pages import PAGES

QUICK = "methods=raw;emos-mean&start=2004-02-22"
SMALLEST = "methods=raw;emos-mean&start=2004-02-29&area=Seattle area&p.case=geom001"


def choices(visitor):
    return dict(parse_qsl(urlsplit(visitor.page.url).query))


def test_a_score_is_followed_to_its_case_and_back_returns(visit):
    user = visit(f"page=scores-time&{QUICK}")
    with user.change():
        user.click_map("CRPS by date", x=0.1, y=0.5)
    assert choices(user)["date"] == "2004-02-22"
    assert user.headings == ["Raw ensemble", "EMOS mean", "Observed"]
    user.back()
    assert user.headings[0] == "CRPS by date"

    user.press("By site")
    with user.change():
        user.click_map("CRPS of EMOS mean")
    station = user.headings[0].removesuffix(": mean forecasts and observations")
    worst = user.card("The largest misses").locator("tbody th").first.inner_text()
    with user.change():
        user.card("The largest misses").locator(".fc-cell").first.click()
    assert choices(user)["date"] == worst
    assert user.headings == ["Observed", "EMOS mean", station]
    user.back()
    user.back()
    assert choices(user)["page"] == "scores-map"

    user.tab("Calibration")
    with user.change():
        user.click_map("Rank and PIT", x=0.2, y=0.4)
    assert "Rank histogram of Raw ensemble" in user.texts(".fc-answer")[0]
    user.back()
    assert user.headings[0].startswith("Rank and PIT")


def test_a_line_up_is_revealed_and_real_weather_is_one_click_away(visit, real_data):
    user = visit(f"p.view=line-up&{QUICK}")
    with user.change():
        user.click_map("Which is the observed field", x=0.45, y=0.25)
    assert " is the observed field" in user.headings[0][:24] and "?" not in user.headings[0]
    user.back()
    assert user.headings[0].startswith("Which")
    user.press("Reveal")
    assert user.headings[0][1:] == " is the observed field"
    user.press("Try real weather (0.9 MB)")
    assert choices(user)["data"] == "uwme-2004" and not user.texts(".fc-badge")
    assert user.page.get_by_role("slider", name="Valid 2004-01-27, with the grid").count() == 1


def test_every_control_has_a_name(visit):
    user = visit("data=germany-rain&methods=raw&start=2021-08-03")
    unnamed = {"leads": user.unnamed_controls()}
    for page in PAGES:
        user.go(f"page={page}&{SMALLEST}")
        unnamed[page] = user.unnamed_controls()
    for opener, inside in (
        ("Build a method", "Add to the comparison"),
        ("More settings", "Members drawn"),
        ("Scenes", "Add this view"),
    ):
        user.go("methods=raw")
        user.page.get_by_role("button", name=opener).click()
        user.page.get_by_text(inside).first.wait_for()
        unnamed[opener] = user.unnamed_controls()
    assert {where: found for where, found in unnamed.items() if found} == {}

    user.page.evaluate("document.body.append(document.createElement('button'))")
    user.page.keyboard.press("Escape")
    user.page.get_by_role("dialog").wait_for(state="hidden")
    assert user.unnamed_controls() == ["<button></button>"]


def test_the_controls_work_from_the_keyboard_and_a_slider_takes_the_same_click_twice(visit):
    user = visit(QUICK)
    page = user.page

    def keys(*names):
        with user.change():
            for name in names:
                page.keyboard.press(name)
        return choices(user)

    track = page.locator(".MuiSlider-root:visible")
    with user.change():
        track.click()
    clicked = choices(user)["date"]
    user.press("Next date")
    with user.change():
        track.click()
    assert choices(user)["date"] == clicked

    user.field("View").get_by_role("combobox").press("Enter")
    page.get_by_role("listbox").wait_for()
    assert keys("s", "ArrowUp", "Enter")["p.view"] == "mean"
    page.get_by_role("listbox").wait_for(state="hidden")
    user.card("Raw ensemble").locator("summary").focus()
    assert "p.site" in keys("Tab", "+", "ArrowRight", "Space")

    page.get_by_role("button", name="More settings").press("Enter")
    page.get_by_label("Seed").focus()
    for seed in "37":  # without leaving the box in between
        assert keys("Control+a", seed, "Enter")["seed"] == seed
    page.get_by_role("tab", name="Fields").focus()
    assert keys("End", "Enter")["page"] == "data"


def test_a_point_by_scale_maps_its_tiles_and_back_returns(visit):
    visitor = visit("page=scores-scale&methods=bma;spatial-bma&start=2004-02-20")
    assert visitor.headings[0] == "Does the 80% interval hold?"
    with visitor.change():
        visitor.click_map("interval hold", 0.55, 0.75)
    assert visitor.headings[0].startswith("BMA, ") and visitor.headings[0].endswith(" km")
    visitor.choose("Over a tile", "Minimum")
    assert "CRPS of a tile's minimum" in visitor.headings
    visitor.back()
    assert visitor.headings[0] == "Does the 80% interval hold?"
