import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = (
    "core/fieldcast",
    "dashboard/fieldcast_dashboard",
    "assets/fieldcast_assets",
    "sample_data/fieldcast_data",
)


def test_the_wheel_holds_every_file_and_runs_from_any_folder(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path],
        cwd=ROOT,
        check=True,
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
        packed = set(wheel.namelist())
    for package in map(ROOT.joinpath, PACKAGES):
        files = (p for p in package.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
        assert {p.relative_to(package.parent).as_posix() for p in files} <= packed

    script = (
        "import json, fieldcast, fieldcast_assets.geography as geography\n"
        "archive = fieldcast.load('pacific-northwest')\n"
        "print(json.dumps([fieldcast.__file__, len(archive.members), "
        "bool(geography.is_land(10, 50))]))"
    )
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
    output = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, env=environment)
    assert json.loads(output) == [str(tmp_path / "site/fieldcast/__init__.py"), 8, True]


def test_help_imports_nothing_heavy():
    script = "import sys, fieldcast_dashboard.cli; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert not loaded & {"numpy", "pandas", "xarray", "numba", "panel"}
