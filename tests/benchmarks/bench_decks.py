"""How long the command takes for a deck of ten scenes whose results are in the cache."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from fieldcast_dashboard.presenting.scenes import scenes_text
from fieldcast_dashboard.presenting.tours import TOURS

SCENES = [*TOURS["spatial-bma"].simulated, *TOURS["spatial-emos"].simulated][:10]


def seconds(folder, flags):
    start = time.perf_counter()
    line = [sys.executable, "-m", "fieldcast_dashboard", "report", "--scenes", "talk.json"]
    subprocess.run([*line, *flags.split()], cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "talk.json").write_text(scenes_text(SCENES))
        print(f"With an empty cache: {seconds(folder, '-o talk.pptx'):.0f} s")
        for flags in ("-o talk.pptx", "-o talk.pdf", "--slides -o talk.html", "--figures paper"):
            print(f"{flags}: {seconds(folder, flags):.0f} s; target 30 s", flush=True)
