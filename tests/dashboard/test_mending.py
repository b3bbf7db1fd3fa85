import subprocess
import sys

_TWO_WAYS_IN = """
import sys, threading, time
from fieldcast_dashboard.serving.mending import import_one_at_a_time

import_one_at_a_time()
threading.Thread(target=__import__, args=["cyclic"]).start()
while "cyclic" not in sys.modules:
    time.sleep(0.001)
import cyclic.part
"""


def test_two_threads_can_enter_a_package_by_different_modules(tmp_path):
    (package := tmp_path / "cyclic").mkdir()
    (package / "__init__.py").write_text(
        "import time\ntime.sleep(1)\nFIRST = 1\nfrom cyclic.part import SECOND\n"
    )
    (package / "part.py").write_text("from cyclic import FIRST\nSECOND = 2\n")
    command = [sys.executable, "-c", _TWO_WAYS_IN]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert "ImportError" not in ran.stderr
