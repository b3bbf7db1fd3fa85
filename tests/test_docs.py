"""The examples in the README and the manual work as they are written."""

import json
import re
import shlex
from pathlib import Path
from urllib.request import urlopen

import pytest
from typer.main import get_command
from typer.testing import CliRunner

import fieldcast as fc
from fieldcast.data.elements import ELEMENTS
from fieldcast.io.catalogue import DATA_SETS
from fieldcast.live.place import Place
from fieldcast.methods import DEPENDENCES, MARGINS
from fieldcast_dashboard.cli import app
from tests.browser.driver import running_server
from tests.live.stand_ins import HAS_ICECHUNK, Store, standing_in
from tests.manual_files import write_all

ROOT = Path(__file__).parents[1]
PAGES = {
    path.name: path.read_text() for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
}
BLOCKS = [
    (name, *block)
    for name, text in PAGES.items()
    if name != "tutorial.md"  # its steps build on each other; see browser/test_tutorial.py
    for block in re.findall(r"^```(\w*)\n(.*?)^```", text, re.S | re.M)
]
# The examples of each release's manual run too; one that has not changed since runs once.
RELEASED = [
    json.loads(path.read_text()) for path in sorted(ROOT.glob("tests/released/*/manual.json"))
]
CODE = {one["code"]: f"released {one['page']}" for manual in RELEASED for one in manual["python"]}
CODE |= {code: name for name, kind, code in BLOCKS if kind == "python"}
SCRIPTS = [pytest.param(code, id=name) for code, name in CODE.items()]
COMMANDS = [
    line
    for _, kind, code in BLOCKS
    if kind != "python"
    for line in code.splitlines()
    if line.startswith("fieldcast ")
]
COMMANDS = list(dict.fromkeys([*COMMANDS, *(c for one in RELEASED for c in one["commands"])]))


@pytest.mark.parametrize("code", SCRIPTS)
def test_python_examples_run(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": __name__}
    exec(code, names)
    assert len(names) > 3


@pytest.fixture(scope="module")
def own_files(tmp_path_factory):
    write_all(folder := tmp_path_factory.mktemp("manual"))
    return folder


@pytest.fixture(scope="module")
def live_folder(own_files):
    store = Store(own_files / "store", -30, is_icechunk=HAS_ICECHUNK)
    store.publish(range(-30, 1), Place.named("Kassel"), 80, ["temperature_2m"])
    with pytest.MonkeyPatch.context() as patch, standing_in(store, patch):
        fc.fetch_live("Kassel", own_files / "kassel", radius=80, variables="temperature")
        road = fc.Route.through("Round", [(9.5, 51.3), (9.7, 51.2), (9.5, 51.3)], width=40)
        (own_files / "round.geojson").write_text(json.dumps(road.to_geojson()))
        yield


@pytest.mark.parametrize("line", COMMANDS)
def test_commands_run(line, own_files, monkeypatch, request):
    monkeypatch.chdir(own_files)
    name, *arguments = shlex.split(line, comments=True)[1:]
    if any(word in DATA_SETS and not DATA_SETS[word].simulated for word in arguments):
        request.getfixturevalue("real_data")
    if name == "live" or "kassel/" in line:
        request.getfixturevalue("live_folder")
    if name == "serve":
        with running_server(own_files / "log", *arguments) as server, urlopen(server.url) as page:
            assert b"Fieldcast" in page.read()
    else:
        result = CliRunner().invoke(app, [name, *arguments], catch_exceptions=False)
        assert result.exit_code == 0 and result.stdout


def test_the_manual_uses_the_front_door_alone():
    code = "".join(re.findall(r"^```python\n(.*?)^```", "".join(PAGES.values()), re.S | re.M))
    assert not re.findall(r"(?:from|import) fieldcast(?:\.|_data).*", code)
    assert [name for name in fc.__all__ if f"{name}`" not in PAGES["reference.md"]] == []


def test_links_lead_to_files():
    for name, text in PAGES.items():
        folder = ROOT if name == "README.md" else ROOT / "docs"
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", text):
            assert (folder / target).exists(), f"{name} links to {target}"


def test_every_margin_and_dependence_is_in_the_manual():
    manual = "".join(PAGES.values())
    assert [name for name in (*MARGINS, *DEPENDENCES) if f"`{name}`" not in manual] == []


def test_every_quantity_is_in_the_manuals_table():
    names = "".join(re.findall(r"(?m)^\|[^|]*", PAGES["data.md"].partition("## Quantities")[2]))
    assert [name for name in ELEMENTS if name not in names] == []


def test_the_readme_links_every_page():
    assert [name for name in PAGES if f"docs/{name}" not in PAGES["README.md"]] == ["README.md"]


def test_every_flag_and_variable_is_in_the_reference():
    commands = get_command(app).commands.values()
    flags = {option.opts[0] for command in commands for option in command.params}
    source = "".join(path.read_text() for path in ROOT.glob("[cd]*/fieldcast*/**/*.py"))
    names = {flag for flag in flags if flag.startswith("--")}
    names |= set(re.findall(r"FIELDCAST_\w+", source))
    listed = set(re.findall(r"--[\w-]+|FIELDCAST_\w+", PAGES["reference.md"] + PAGES["data.md"]))
    assert names - listed - {name.replace("--no-", "--") for name in listed} == set()
