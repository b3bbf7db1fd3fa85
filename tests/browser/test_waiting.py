import time

from tests.browser.driver import TIMEOUT, running_server


def test_a_link_cannot_start_hours_of_work_but_a_button_can(visit):
    heavy = "dgop[mode=mcmc,iterations=1000000,chains=16]"
    visitor = visit(f"data=minas-gerais&methods={heavy}&go-on=1")
    assert "This needs about" in visitor.texts(".fc-warning")[0]
    visitor.page.get_by_role("link", name="Compute it").click()
    progress = visitor.page.locator(".fc-progress")
    progress.wait_for()
    # Twice the trial's length: had the button done nothing, the work would have stopped again.
    visitor.page.wait_for_timeout(9000)
    assert "of 1,000,000" in progress.inner_text()
    assert "go-on" not in visitor.page.url
    visitor.tab("Data")


def test_scores_are_computed_ahead_and_a_server_that_has_gone_is_noticed(visit, tmp_path):
    cache = tmp_path / "cache"
    with running_server(tmp_path / "log", environment={"FIELDCAST_CACHE": str(cache)}) as server:
        visitor = visit("methods=raw&start=2004-02-20", url=server.url)
        deadline = time.monotonic() + TIMEOUT / 1000
        while not any(path.is_file() for path in cache.glob("records/**/*")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        visitor.tab("Scores")
        assert "CRPS" in visitor.page.locator(".fc-board").inner_text()
        assert "Traceback" not in server.new_output()
        assert not visitor.texts(".fc-gone")
    assert "connection to Fieldcast is lost" in visitor.page.locator(".fc-gone").inner_text()
