"""Rebuild geography.npz from Natural Earth's 1:10m shapefiles.

    apt-get download libmagics++-data && dpkg -x libmagics++-data_*.deb magics
    python assets/build_geography.py magics/usr/share/magics/10m

That package's land polygons already have the lakes cut out.
"""

import sys
from pathlib import Path

import numpy as np
import shapely
from pyogrio.raw import read

from fieldcast_assets.geography import FORMAT, LEVELS, STEP

# The world just inside the edges along which the source cuts its polygons.
_INSIDE_CUTS = (-179.995, -89.9, 179.995, 90)


def _shapes(path: Path) -> np.ndarray:
    return shapely.from_wkb(read(path, columns=[])[2])


def _polygons(shapes: np.ndarray) -> np.ndarray:
    parts = shapely.get_parts(shapely.get_parts(shapes))
    return parts[(shapely.get_dimensions(parts) == 2) & ~shapely.is_empty(parts)]


def _land(folder: Path) -> np.ndarray:
    parts = _polygons(shapely.make_valid(_shapes(folder / "ne_10m_land.shp")))
    null_island = shapely.intersects_xy(parts, 0, 0)  # a marker for geocoding errors, not land
    return _polygons(shapely.disjoint_subset_union_all(parts[~null_island]))


def _generalised_land(land: np.ndarray, tolerance: float) -> np.ndarray:
    simple = shapely.simplify(land, tolerance, preserve_topology=False)
    parts = _polygons(shapely.set_precision(shapely.make_valid(simple), STEP))
    return parts[shapely.area(parts) > (2 * tolerance) ** 2]


def _lines(shapes: np.ndarray, tolerance: float) -> np.ndarray:
    merged = shapely.line_merge(shapely.multilinestrings(shapely.get_parts(shapes)))
    return shapely.simplify(shapely.get_parts(merged), tolerance)


def _packed(name: str, shapes: np.ndarray) -> dict[str, np.ndarray]:
    _, points, offsets = shapely.to_ragged_array(shapes)
    steps = np.diff(np.rint(points / STEP).astype(np.int32), axis=0, prepend=np.int32(0))
    parts = {f"{name}.offsets{depth}": o.astype(np.int32) for depth, o in enumerate(offsets)}
    return {f"{name}.steps": np.ascontiguousarray(steps.T), **parts}


def main(folder: Path) -> None:
    land = _land(folder)
    borders = _shapes(folder / "ne_10m_admin_0_boundary_lines_land.shp")
    states = _shapes(folder / "ne_10m_admin_1_states_provinces_lines.shp")
    arrays = {"format": np.array(FORMAT)}
    for level, tolerance in enumerate(LEVELS):
        polygons = _generalised_land(land, tolerance)
        coast = shapely.clip_by_rect(shapely.get_rings(polygons), *_INSIDE_CUTS)
        arrays |= _packed(f"land{level}", polygons)
        for layer, shapes in {"coast": coast, "borders": borders, "states": states}.items():
            arrays |= _packed(f"{layer}{level}", _lines(shapes, tolerance))
    target = Path(__file__).parent / "fieldcast_assets" / "geography.npz"
    np.savez_compressed(target, allow_pickle=False, **arrays)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
