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


_OPENING = """
import sys
from fieldcast_dashboard.serving.imports import import_for_opening
import_for_opening()
before = set(sys.modules)
from fieldcast_dashboard.rendering import Look
from fieldcast_dashboard.views import Memory, View
from fieldcast_dashboard.window.board import Sheet
from fieldcast_dashboard.window.shell import Shell
view, memory = View.from_query("theme=dark")[0], Memory.empty()
assert view.is_opening and not View.from_query("p.view=mean")[0].is_opening
Shell(view.store, board=None, dialogs=[], tools=[])
Sheet("", view.blocks(view.select(memory), memory), Look()).drawn()
by_opening = set(sys.modules) - before
from fieldcast.data.units import convert
assert convert(273.15, "K", "°C") == 0
assert not {"distributed", "pint"} & sys.modules.keys()
print(*by_opening)
"""
_THE_REST = """
import sys
from fieldcast_dashboard.serving.imports import import_everything, import_for_opening
import_for_opening()
before = set(sys.modules)
import_everything()
print(*set(sys.modules) - before)
"""


def test_the_opening_view_and_the_late_imports_share_no_module():
    opening, rest = (
        set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
        for script in (_OPENING, _THE_REST)
    )
    assert "distributed" in rest
    assert opening & rest == set()


def test_the_server_imports_no_library_once_it_has_threads(tmp_path):
    command = [sys.executable, "-c", _WORK_AFTER_START]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
