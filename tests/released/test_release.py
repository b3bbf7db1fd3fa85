"""What each release offered and stored. The folders beside this file never change."""

import json
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pytest
import typer.main
import xarray as xr

import fieldcast as fc
from fieldcast_dashboard.blocks import Figure, Note, Table
from fieldcast_dashboard.cli import app
from fieldcast_dashboard.presenting.scenes import read_scenes
from fieldcast_dashboard.views import Memory, View

FIRST, SECOND = RELEASES = [Path(__file__).parent / name for name in ("06c2fa3", "c4fb808")]
MEMORY = Memory.empty()


def read(release, name):
    return json.loads((release / name).read_text())


def test_every_import_works_in_a_new_process():
    modules = [f"import {name}" for name in (FIRST / "modules.txt").read_text().split()]
    code = [
        *((release / "imports.txt").read_text() for release in RELEASES),
        "from fieldcast.warp import Pair, Warp, morph, rank, warp_pair",
        "from fieldcast.areas import saved_areas",
        *modules,
        "assert fieldcast.errors.FieldcastError is FieldcastError",
        "assert fieldcast.data.readers.fields.read_field is fieldcast.read_field",
    ]
    ran = subprocess.run([sys.executable, "-c", "\n".join(code)], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


@pytest.mark.parametrize(
    ("name", "flags"), [one for release in RELEASES for one in read(release, "flags.json").items()]
)
def test_every_flag_is_still_taken(name, flags):
    command = typer.main.get_command(app).commands[name]
    taken = {flag for one in command.params for flag in (*one.opts, *one.secondary_opts)}
    assert set(flags) - taken <= {"--help"}


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_scenes_are_read_whole(release):
    scenes, listed = (
        read_scenes((release / "scenes.json").read_bytes()),
        read(release, "scenes.json"),
    )
    assert [(s.caption, s.query) for s in scenes] == [
        (s["caption"], s["view"]) for s in listed["scenes"]
    ]


@pytest.mark.parametrize(
    "query", [one["view"] for release in RELEASES for one in read(release, "scenes.json")["scenes"]]
)
def test_a_link_shows_what_it_names(query):
    view, notices = View.from_query(query)
    selection = view.select(MEMORY)
    assert not notices and not selection.notices
    kept = dict(parse_qsl(view.query))
    for name, text in parse_qsl(query):
        assert kept.get(name, "fields") in (text, f"{text}.0")
    blocks = view.blocks(selection, MEMORY)
    assert any(isinstance(block, Figure | Table) for block in blocks)
    assert not any(isinstance(block, Note) and block.tone == "error" for block in blocks)


def test_saved_shapes_open_and_keep_their_files(tmp_path):
    shutil.copytree(FIRST / "shapes", folder := tmp_path / "shapes")
    stored = {path.name: json.loads(path.read_text()) for path in folder.iterdir()}
    library = fc.Library(folder)
    assert sorted(area.kind for area in library.areas()) == ["region", "region", "route"]
    for area in library.areas():
        assert area.to_geojson() in stored.values()
        library.save(area)
    assert {path.name for path in folder.glob("*.geojson")} == stored.keys()


@pytest.mark.parametrize(
    "file",
    [
        *(FIRST / f"{name}.nc" for name in ("stations", "grid", "composite")),
        *sorted(SECOND.glob("*.nc")),
    ],
    ids=lambda file: file.name,
)
def test_an_exported_ensemble_opens_whole(file):
    archive, stored = fc.load(file), xr.load_dataset(file)
    assert (archive.times[0], archive.issued[0]) == (stored["time"], stored["issued"])
    assert archive.simulated and archive.quantity.units == stored["forecast"].attrs["units"]
    for opened, variable in zip(archive.read(0), ("forecast", "observation"), strict=True):
        values = stored[variable].values
        np.testing.assert_array_equal(opened, values.reshape(opened.shape))


def test_an_exported_warp_opens_whole():
    stored = xr.load_dataset(FIRST / "warp.nc")
    for name in ("warped", "dx", "dy"):
        np.testing.assert_array_equal(fc.read_field(FIRST / "warp.nc", variable=name), stored[name])
