"""Systems and leads in the browser."""

from urllib.parse import parse_qs, urlsplit

RAIN = "data=germany-rain&methods=raw@Sharp;raw@Smooth&start=2021-07-10&area=Saarland"


def choices(visitor):
    return {key: values[0] for key, values in parse_qs(urlsplit(visitor.page.url).query).items()}


def test_a_cell_of_the_scorecard_opens_its_lead_and_back_returns(visit):
    visitor = visit(f"{RAIN}&page=scores-lead")
    assert visitor.headings[:3] == [
        "CRPS by lead",
        "Skill against Sharp raw",
        "Spread against error",
    ]
    visitor.press("Lead scorecard")
    assert "cases" in visitor.texts(".fc-shown thead")[0]
    with visitor.change():
        visitor.card("Smooth raw against Sharp raw").locator(".fc-cell").nth(2).click()
    assert (choices(visitor)["page"], choices(visitor)["lead"]) == ("scores", "72h")
    assert "lead 72 h" in visitor.texts(".fc-subject")[0]
    with visitor.change():
        visitor.page.go_back()
    assert visitor.headings == ["Smooth raw against Sharp raw"]


def test_the_slider_follows_a_run_or_a_valid_time_and_a_site_has_a_plume(visit):
    visitor = visit(f"{RAIN}&date=2021-07-14")

    def next_lead():
        with visitor.change():
            visitor.page.locator('input[type="range"][max="4"]').press("ArrowRight")
        return choices(visitor)["lead"], choices(visitor)["date"]

    assert next_lead() == ("48h", "2021-07-15")
    visitor.choose("Follow", "One valid time")
    assert next_lead() == ("72h", "2021-07-15")
    with visitor.change():
        visitor.click_map("Sharp raw")
    assert visitor.headings[-1].endswith("forecasts for 2021-07-15")


def test_a_system_is_let_go_in_the_sidebar(visit):
    visitor = visit(f"{RAIN}&page=scores-terrain")
    assert len(visitor.texts(".fc-shown tbody tr")) == 2
    with visitor.change():
        visitor.field("Systems").locator(".MuiChip-deleteIcon").last.click()
    assert (choices(visitor)["systems"], choices(visitor)["methods"]) == ("Sharp", "raw@Sharp")
    assert len(visitor.texts(".fc-shown tbody tr")) == 1
