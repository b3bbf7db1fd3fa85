"""Composites over time in the browser."""

from playwright.sync_api import expect

from tests.browser.test_leads import choices


def test_a_span_and_a_journey_are_asked_for_and_answered(visit):
    visitor = visit("page=regions&data=germany&methods=raw&date=2011-02-15")
    visitor.choose("When", "A journey")
    assert "on this journey, leaving Tuesday 03:00" in visitor.texts(".fc-answer")[0]
    assert "Chance for each departure" in visitor.headings
    visitor.choose("Depart (UTC)", "Tuesday 09:00")
    assert "leaving Tuesday 09:00" in visitor.texts(".fc-answer")[0]
    visitor.choose("When", "A span")
    visitor.field("Over time").get_by_role("combobox").click()
    expect(visitor.page.get_by_role("listbox").locator("li", has_text="Sum")).to_be_disabled()
    visitor.page.keyboard.press("Escape")
    visitor.choose("Over time", "Mean")
    assert "from Tuesday" in visitor.texts(".fc-answer")[0]


def test_play_follows_a_member_through_its_run(visit):
    visitor = visit("data=germany-rain&methods=raw&p.view=run&date=2021-07-19")
    visitor.page.get_by_role("button", name="Play").click()
    visitor.page.wait_for_url("**lead=72h**")
    visitor.page.get_by_role("button", name="Pause").click()
    visitor.wait()
    shown = choices(visitor)
    assert int(shown["date"][-2:]) - 18 == int(shown["lead"][:-1]) // 24
