"""The examples in the README and the manual work as they are written."""

import re
import shlex
from pathlib import Path

import pytest
import typer.main
from typer.testing import CliRunner

from fieldcast.data.catalogue import DATA_SETS
from fieldcast.methods import DEPENDENCES, MARGINS
from fieldcast_dashboard.cli import app

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text() for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
}
BLOCKS = [
    (name, *block)
    for name, text in PAGES.items()
    for block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.S | re.M)
]
SCRIPTS = [pytest.param(code, id=name) for name, kind, code in BLOCKS if kind == "python"]
COMMANDS = [
    line
    for _, kind, code in BLOCKS
    if kind != "python"
    for line in code.splitlines()
    if line.startswith("fieldcast ")
]


@pytest.mark.parametrize("code", SCRIPTS)
def test_python_examples_run(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}
    exec(code, names)
    assert len(names) > 3


@pytest.mark.parametrize("line", COMMANDS)
def test_commands_run_or_parse_if_they_name_the_readers_own_files(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name, *arguments = shlex.split(line, comments=True)[1:]
    data = DATA_SETS.get(arguments[0]) if arguments else None
    if data and data.simulated and name != "serve":
        result = CliRunner().invoke(app, [name, *arguments], catch_exceptions=False)
        assert result.exit_code == 0 and result.stdout
    else:
        assert typer.main.get_command(app).commands[name].make_context(name, arguments).params


def test_links_lead_to_files():
    for name, text in PAGES.items():
        folder = ROOT if name == "README.md" else ROOT / "docs"
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
            assert (folder / target).exists(), f"{name} links to {target}"


def test_every_margin_and_dependence_is_in_the_manual():
    manual = "".join(PAGES.values())
    assert [name for name in (*MARGINS, *DEPENDENCES) if f"`{name}`" not in manual] == []
