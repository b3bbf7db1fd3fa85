"""Keeps the modules and names of earlier releases importable from where they were.

Nothing in the project imports through these paths.
"""

import sys
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

#: For each package of a release, its modules that moved, by the package that now holds them.
_NEW_HOMES = {
    "": {
        "support": "arrays blas caching cluster errors files parallel progress settings",
        "methods": "correlation",
        "dependence": "model",
    },
    "areas.": {"composites": "answer forecast lookup profile zones"},
    "margins.": {
        "margins.papers": "bma emos normal_regression regression",
        "margins.seasonal": "moving_average ngr site_normal variance_regression weighting",
        "margins.auto": "local recent ridge",
    },
    "data.": {
        "io": "catalogue download export inspection loading published",
        "io.data_sets": "cesm washington",
    },
    "data.readers.": {
        "io": "fields leads limits names options paths quantities stack stations",
        "io.formats": "dates",
        "io.formats.cubes": "cf_space cf_time",
        "io.formats.tables": "numbers text",
        "io.pairing": "assembly merging placing quality timing totals variables",
    },
}
MOVED_MODULES = {
    f"fieldcast.{old}{name}": f"fieldcast.{new}.{name}"
    for old, homes in _NEW_HOMES.items()
    for new, names in homes.items()
    for name in names.split()
} | {
    "fieldcast.data.readers.formats": "fieldcast.io.formats.detection",
    "fieldcast.data.readers.cube": "fieldcast.io.formats.cubes.layout",
    "fieldcast.data.readers.cube_files": "fieldcast.io.formats.cubes.files",
    "fieldcast.data.readers.grib": "fieldcast.io.formats.grib.files",
    "fieldcast.data.readers.table": "fieldcast.io.formats.tables.layout",
    "fieldcast.data.readers.table_columns": "fieldcast.io.formats.tables.columns",
    "fieldcast.data.readers.table_files": "fieldcast.io.formats.tables.files",
    "fieldcast.data.readers.table_times": "fieldcast.io.formats.tables.times",
    "fieldcast.verify.composite": "fieldcast.areas.statistics",
}
_FORMER_PACKAGES = ("fieldcast.data.readers",)
_MOVED_NAMES = {
    "fieldcast.areas.find_area": "fieldcast.composites.lookup:find_area",
    "fieldcast.areas.presets": "fieldcast.composites.lookup:presets",
    "fieldcast.areas.saved_areas": "fieldcast.composites.lookup:saved_areas",
    "fieldcast.data.archive.grid_sites": "fieldcast.geo.sites:grid_sites",
    "fieldcast.data.archive.make_sites": "fieldcast.geo.sites:make_sites",
    "fieldcast.data.archive.one_place": "fieldcast.geo.sites:one_place",
    "fieldcast.data.units.for_display": "fieldcast.data.display:for_display",
    "fieldcast.io.loading.load": "fieldcast.opening:load",
    "fieldcast.io.loading.open": "fieldcast.opening:open",
    "fieldcast.warp.warp": "fieldcast.warp.fitting:warp_field",
    "fieldcast.warp.Pair": "fieldcast.warp.pair:FieldPair",
}


class _Redirect(MetaPathFinder, Loader):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MOVED_MODULES or name in _FORMER_PACKAGES:
            return ModuleSpec(name, self, is_package=name in _FORMER_PACKAGES)
        return None

    def exec_module(self, module: ModuleType) -> None:
        # The importer hands out whatever stands in `sys.modules` afterwards.
        if module.__name__ in MOVED_MODULES:
            sys.modules[module.__name__] = import_module(MOVED_MODULES[module.__name__])


def redirect_imports() -> None:
    sys.meta_path.append(_Redirect())


def moved_names(package: str) -> Callable[[str], Any]:
    """A package's `__getattr__`, for the names and modules that it no longer holds."""

    def find(name: str) -> Any:
        former = f"{package}.{name}"
        if former in _MOVED_NAMES:
            return resolve_name(_MOVED_NAMES[former])
        if former in MOVED_MODULES:
            return import_module(former)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find
