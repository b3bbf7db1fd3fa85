import subprocess
import sys

_WORK_AFTER_START = """
import sys
from fieldcast_dashboard.serving.imports import import_everything
import_everything()
packages = lambda: {name.partition(".")[0] for name in sys.modules} - sys.stdlib_module_names
before = packages()
import fieldcast as fc
from fieldcast_dashboard.serving.downloads import file_bytes
from fieldcast_dashboard.views import Memory, View
fc.write_examples(".")
fc.backtest(fc.load("forecast.nc", obs="observations.nc"), "raw"), fc.load("stations.csv")
view, memory = View.from_query("methods=raw")[0], Memory.empty()
file_bytes(view.blocks(view.select(memory), memory)[0], "pdf")
sys.exit(", ".join(packages() - before) or None)
"""


def test_the_server_imports_no_library_once_it_has_threads(tmp_path):
    command = [sys.executable, "-c", _WORK_AFTER_START]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
