import pytest

from tests.backtesting.test_plugins import PLUGIN
from tests.browser.driver import running_server


@pytest.mark.browser
def test_the_dashboard_shows_a_plugin(browser, tmp_path):
    (plugin := tmp_path / "mine.py").write_text(PLUGIN)
    with running_server(tmp_path / "log", "--plugin", str(plugin)) as server:
        page = browser.new_page()
        page.goto(f"{server.url}?page=scores&methods=raw;plain:geostat&start=2004-02-28")
        page.get_by_role("columnheader", name="Twice the error").wait_for(timeout=120_000)
        assert page.get_by_role("rowheader", name="Plain + geostatistical errors").count()
        page.close()
