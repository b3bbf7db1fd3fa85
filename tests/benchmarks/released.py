"""The released code, exported from the repository's history, to run beside today's."""

import io
import json
import os
import subprocess
import sys
import tarfile
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.benchmarks.timing import run_command

COMMIT = "c4fb808"
ROOT = Path(__file__).parents[2]
#: It is kept between runs, with the kernels that it has compiled.
TREE = ROOT / "build" / f"release-{COMMIT}"
_FOLDERS = ("core", "dashboard", "sample_data", "assets")


def export():
    """Unpack the release into `TREE`. False, with the reason printed, if it cannot be had."""
    try:
        command = ["git", "-C", ROOT, "archive", COMMIT, *_FOLDERS]
        packed = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        print(
            f"NOT MEASURED: the ratios against commit {COMMIT} need git and a clone with that "
            "commit in its history. In a shallow clone, run `git fetch --unshallow`."
        )
        return False
    if TREE.is_dir():  # new files would be compiled again
        return True
    with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
        archive.extractall(TREE, filter="data")
    return True


def environment(tree, cache):
    """Variables that make Python import Fieldcast from `tree`, and keep results in `cache`."""
    return {
        "PYTHONPATH": os.pathsep.join(str(Path(tree, name)) for name in _FOLDERS),
        "PYTHONDONTWRITEBYTECODE": "",
        "FIELDCAST_CACHE": str(cache),
    }


def verify(tree, *words):
    """The `Timing` of a `fieldcast verify` with an empty cache, with its JSON as the result."""
    command = sys.executable, "-m", "fieldcast_dashboard", "verify", *map(str, words)
    with TemporaryDirectory() as cache:
        timing = run_command(*command, environment=environment(tree, cache))
        # Apart, since the JSON holds checksums of the files, which the release did not take.
        printed = run_command(*command, "--json", environment=environment(tree, cache)).result
    return replace(timing, result=json.loads(printed))
