"""The tutorial, followed from top to bottom in one folder, gives what it says."""

import re
import shlex
from pathlib import Path

import xarray as xr
from PIL import Image
from typer.testing import CliRunner

from fieldcast_dashboard.cli import app
from tests.browser.driver import running_server

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text()
HEADING = "Rank and PIT"


def take_the_figure(visit, arguments):
    with running_server(Path("log"), *arguments, "--no-ahead") as server:
        visitor = visit(url=server.url)
        visitor.tab("Calibration")
        if (go_on := visitor.page.get_by_role("link", name="Compute it")).count():
            with visitor.change():
                go_on.click()
        notes = " ".join(visitor.texts(".fc-note"))
        assert re.search(r"\d+% of observations", notes)[0].replace("of", "of the") in TUTORIAL
        assert "Auto: flat" in notes and "Spatial auto: flat" in notes
        visitor.card(HEADING).locator("summary").click()
        with visitor.page.expect_download() as download:
            visitor.card(HEADING).get_by_role("link", name="PNG").click()
        download.value.save_as("figure.png")
        visitor.close()


def assert_table_is_quoted(printed):
    for title, form in (("CRPS (°C)", "{:.2f}"), ("Coverage", "{:.0f}%")):
        row = next(line for line in printed.splitlines() if line.strip().startswith(title))
        cells = [form.format(float(number)) for number in re.findall(r"\d+\.\d+", row)]
        assert f"| {title} | {' | '.join(cells)} |" in TUTORIAL


def test_the_tutorial_leads_from_a_csv_to_a_figure(visit, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    printed = ""
    for kind, block in re.findall(r"^```(\w+)\n(.*?)^```", TUTORIAL, re.S | re.M):
        if kind == "text":
            assert " ".join(block.split()) in " ".join(printed.split())
        elif kind == "python":
            exec(block, {})
            printed = capsys.readouterr().out
        elif (words := shlex.split(block))[1] == "serve":
            take_the_figure(visit, words[2:])
        else:
            result = CliRunner().invoke(app, words[1:], catch_exceptions=False)
            assert result.exit_code == 0
            printed = result.stdout
            if words[1] == "verify":
                assert_table_is_quoted(printed)

    with Image.open("figure.png") as figure:
        assert figure.width > 2000 and round(figure.info["dpi"][0]) == 300
    report = Path("report.html").read_text()
    assert "Spatial auto" in report and "Our model" in report and "SHA-256" in report
    assert xr.load_dataset("calibrated.nc")["forecast"].shape == (50, 40)
