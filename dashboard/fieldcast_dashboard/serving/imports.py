"""Import whatever the server may need before it has a second thread.

Two threads that enter a package by different modules can each find the other's half done. That
would strike at random, whenever two visitors first need Dask or Matplotlib at the same moment.
"""

from importlib import import_module
from pkgutil import walk_packages

_OWN_PACKAGES = ("fieldcast", "fieldcast_assets", "fieldcast_data", "fieldcast_dashboard")
#: What our functions, or the libraries that they call, import only on first use.
LATE_LIBRARIES = (
    "dask.array",
    "distributed",
    "h5py",
    "loky",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "matplotlib.backends.backend_svg",
    "openpyxl",
    "pyarrow.parquet",
    "pyogrio.raw",
    "rdata",
    "scipy.stats",
    "zarr",
)


def import_everything() -> None:
    for name in LATE_LIBRARIES:
        import_module(name)
    for package in map(import_module, _OWN_PACKAGES):
        for module in walk_packages(package.__path__, f"{package.__name__}."):
            if not module.name.endswith("__main__"):
                import_module(module.name)
