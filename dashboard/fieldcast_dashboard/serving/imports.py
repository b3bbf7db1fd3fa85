"""Import whatever the server may need, before two threads can need it at once.

Two threads that enter a package by different modules can each find the other's half done. That
would strike at random, whenever two visitors first need Dask or Matplotlib at the same moment.
So the opening view has its imports before there is a second thread, and all other work begins
with `import_everything`.
"""

import sys
import threading
from functools import cache
from importlib import import_module
from pkgutil import walk_packages

_FOR_OPENING = (
    "dask.array",
    "matplotlib.figure",  # Panel asks whether each part of a page is one
    "numba.core.typing.cffi_utils",
    "fieldcast.io.loading",
    "fieldcast_dashboard.pages.fields.page",
    "fieldcast_dashboard.window.app",
    "fieldcast_data.pacific_northwest",
    "fieldcast_data.presets",
)
_OWN_PACKAGES = ("fieldcast", "fieldcast_assets", "fieldcast_data", "fieldcast_dashboard")
#: What our functions, or the libraries that they call, import only on first use.
LATE_LIBRARIES = (
    "distributed",
    "h5netcdf",
    "h5py",
    "loky",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "matplotlib.backends.backend_svg",
    "openpyxl",
    "pint",
    "pptx",
    "pyarrow.parquet",
    "pyogrio.raw",
    "pypdf",
    "rdata",
    "scipy.stats",
    "sklearn.tree",
    "zarr",
)


_importing = threading.Lock()


def import_for_opening() -> None:
    """What the first page of the default sample needs."""
    _spare_xarray_pint()
    for name in _FOR_OPENING:
        import_module(name)


def _spare_xarray_pint() -> None:
    """xarray imports Pint once to learn its type of array, which a server never meets."""
    import xarray as xr

    if "pint" not in sys.modules:
        sys.modules["pint"] = None  # type: ignore[assignment]
        try:
            xr.Dataset(coords={"x": [0]})
        finally:
            del sys.modules["pint"]


def import_everything() -> None:
    with _importing:
        _import_the_rest()


@cache
def _import_the_rest() -> None:
    import_for_opening()
    for name in LATE_LIBRARIES:
        import_module(name)
    for package in map(import_module, _OWN_PACKAGES):
        for module in walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                import_module(module.name)
