"""Run every benchmark, or the named ones, each in a process of its own with an empty cache."""

import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

known = sorted(
    path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")
)
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"Unknown benchmark {', '.join(unknown)}. Choose from: {', '.join(known)}.")
print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
failed = []
for name in sys.argv[1:] or known:
    print(f"\n== {name}", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"FIELDCAST_CACHE": folder, "FIELDCAST_CONFIG": folder}
        if subprocess.run(
            [sys.executable, "-m", f"tests.benchmarks.bench_{name}"], env=environment
        ).returncode:
            failed.append(name)
sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)
