"""A round trip is drawn on a run that has not been observed, and the page says what to do."""

import fieldcast as fc
from tests.browser.driver import running_server
from tests.browser.test_regions import enter, key, linked_area
from tests.composites.test_journeys import frost, weather


def test_frost_on_the_way_home_is_acted_on(visit, tmp_path):
    weather(frost(5, 6, 9), unobserved=True).to_netcdf(file := tmp_path / "road.nc")
    config = {"FIELDCAST_CONFIG": str(tmp_path)}
    with running_server(tmp_path / "log", str(file), "--no-ahead", environment=config) as server:
        query = "page=regions&methods=raw&lead=6h&date=2024-01-03T06:00"
        visitor = visit(query, url=server.url)
        visitor.press("Route")
        enter(visitor, "Or type points: latitude, longitude", "51, 5\n51, 9\n51, 5")
        visitor.press("Finish")
        visitor.choose("When", "A journey")
        visitor.page.get_by_label("Cost ÷ loss").fill("0.1")
        key(visitor, "Enter")
        trip = {"depart": "0h", "speed": 80, "statistic": "min", "threshold": 0, "cost_loss": 0.1}
        said = fc.answer(fc.composite_over_time(fc.open(file), "raw", linked_area(visitor), **trip))
        assert (said.value, said.action, said.outcome) == (1, "act", "")
        assert visitor.texts(".fc-answer") == [
            f"{said.question}: 100% (Raw ensemble). {said.advice}."
        ]
        assert "Never act" in visitor.card("Acting above a chance of 10%").inner_text()
        visitor.choose("Depart (UTC)", "Wednesday 04:00")
        assert "Wait: " in visitor.texts(".fc-answer")[0]
        enter(visitor, "Cost ÷ loss", "")
        assert "acting pays" not in visitor.texts(".fc-answer")[0]
        assert "Traceback" not in server.new_output()
