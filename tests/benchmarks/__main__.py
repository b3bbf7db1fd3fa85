"""Run every benchmark, or the named ones, each in a process of its own with an empty cache.

`quick` runs a short form of those that measure ratios, in under five minutes.
"""

import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

QUICK = ("release", "peers", "dashboard")

known = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
names, is_quick = [name for name in sys.argv[1:] if name != "quick"], "quick" in sys.argv
if unknown := set(names) - set(known):
    sys.exit(f"Unknown benchmark {', '.join(unknown)}. Choose from: quick, {', '.join(known)}.")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
failed, started = [], time.monotonic()
for name in names or (QUICK if is_quick else known):
    print(f"\n== {name} (other work takes {psutil.cpu_percent(1):.0f}% of the cores)", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"FIELDCAST_CACHE": folder, "FIELDCAST_CONFIG": folder}
        if is_quick:
            environment["FIELDCAST_BENCH_QUICK"] = "1"
        if subprocess.run(
            [sys.executable, "-m", f"tests.benchmarks.bench_{name}"], env=environment
        ).returncode:
            failed.append(name)
print(f"\nThat took {time.monotonic() - started:.0f} s.")
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
