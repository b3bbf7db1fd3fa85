"""What each release offered and stored. The folders beside this file never change."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import typer.main
import xarray as xr

import fieldcast as fc
from fieldcast_dashboard.blocks import Figure, Note, Table
from fieldcast_dashboard.cli import app
from fieldcast_dashboard.presenting.scenes import read_scenes
from fieldcast_dashboard.views import Memory, View

FIRST = Path(__file__).parent / "06c2fa3"
SCENES = json.loads((FIRST / "scenes.json").read_text())["scenes"]
MEMORY = Memory.empty()


def test_every_import_works_in_a_new_process():
    modules = [f"import {name}" for name in (FIRST / "modules.txt").read_text().split()]
    code = [
        (FIRST / "imports.txt").read_text(),
        "from fieldcast.warp import Pair, Warp, morph, rank, warp_pair",
        "from fieldcast.areas import saved_areas",
        *modules,
        "assert fieldcast.errors.FieldcastError is FieldcastError",
        "assert fieldcast.data.readers.fields.read_field is fieldcast.read_field",
    ]
    ran = subprocess.run([sys.executable, "-c", "\n".join(code)], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


@pytest.mark.parametrize(("name", "flags"), json.loads((FIRST / "flags.json").read_text()).items())
def test_every_flag_is_still_taken(name, flags):
    command = typer.main.get_command(app).commands[name]
    taken = {flag for one in command.params for flag in (*one.opts, *one.secondary_opts)}
    assert set(flags) - taken == {"--help"}


def test_scenes_are_read_whole():
    scenes = read_scenes((FIRST / "scenes.json").read_bytes())
    assert [(s.caption, s.query) for s in scenes] == [(s["caption"], s["view"]) for s in SCENES]


@pytest.mark.parametrize("query", [scene["view"] for scene in SCENES])
def test_a_link_shows_what_it_names(query):
    view, notices = View.from_query(query)
    selection = view.select(MEMORY)
    assert not notices and not selection.notices
    assert set(query.split("&")) - {"page=fields"} <= set(view.query.replace("%3D", "=").split("&"))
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


@pytest.mark.parametrize("name", ["stations", "grid", "composite"])
def test_an_exported_ensemble_opens_whole(name):
    archive, stored = fc.load(FIRST / f"{name}.nc"), xr.load_dataset(FIRST / f"{name}.nc")
    assert (archive.times[0], archive.issued[0]) == (stored["time"], stored["issued"])
    assert archive.simulated and archive.quantity.units == stored["forecast"].attrs["units"]
    for read, variable in zip(archive.read(0), ("forecast", "observation"), strict=True):
        values = stored[variable].values
        np.testing.assert_array_equal(read, values.reshape(read.shape))


def test_an_exported_warp_opens_whole():
    stored = xr.load_dataset(FIRST / "warp.nc")
    for name in ("warped", "dx", "dy"):
        np.testing.assert_array_equal(fc.read_field(FIRST / "warp.nc", variable=name), stored[name])
