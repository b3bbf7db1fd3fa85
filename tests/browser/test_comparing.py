"""From an upload of a model's output to its scorecard under a fair test, and to a map."""

from urllib.parse import parse_qs, urlparse

from tests import stated
from tests.browser.test_data import facts, upload
from tests.browser.test_studies import look


def test_a_networks_output_reaches_a_scorecard_and_a_map(visit, tmp_path):
    rows = stated.table(dates=50, sites=25).assign(lead_hours=24)
    columns = [*stated.KEYS, "lead_hours", *stated.MEMBERS, *stated.PARAMETERS]
    named = rows[columns].rename(columns={"observation": "observation (degC)", "date": "valid"})
    named.to_csv(path := tmp_path / "network.csv", index=False)
    visitor = visit("page=data&data=germany&methods=raw")
    upload(visitor, path)
    assert "normal distribution" in facts(visitor)
    assert "5 members and a normal distribution" in visitor.texts(".fc-note")[0]
    visitor.press("Use on every page")

    visitor.go("page=scores&data=upload&methods=raw@nn;emos-mean@ensemble;auto@ensemble")
    visitor.page.get_by_text("Fair tests").click()
    visitor.choose("Training", "Once, up to a date")
    with visitor.change():
        visitor.field("Train to").locator("input").fill("2021-04-05")
        visitor.page.keyboard.press("Enter")
    assert parse_qs(urlparse(visitor.page.url).query)["train_to"] == ["2021-04-05"]
    assert "Trained once" in " ".join(visitor.texts(".fc-note"))
    expected = stated.true_crps(rows[rows.date > "2021-04-05"])
    assert f"{expected:.3f}" in visitor.card("Scorecard").inner_text()
    look(visitor, "stated-scorecard")

    visitor.go("page=fields&data=upload&methods=raw@nn;raw:geostat@nn")
    assert visitor.errors == [] and visitor.headings
    look(visitor, "stated-fields")
