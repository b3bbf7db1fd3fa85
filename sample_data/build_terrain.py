"""Rebuild terrain.npz, the cuts of the ETOPO5 relief that the samples stand on.

apt-get download ferret-datasets && dpkg -x ferret-datasets_*.deb ferret
python sample_data/build_terrain.py ferret/usr/share/ferret-vis/data/etopo5.cdf
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

from fieldcast_data.terrain import CUTS, POINTS_PER_DEGREE


def main(source: Path) -> None:
    relief = xr.load_dataset(source)["ROSE"].values  # from the south pole and from Greenwich
    arrays = {"format": np.array(1)}
    for name, (west, south, east, north) in CUTS.items():
        rows = np.arange((south + 90) * POINTS_PER_DEGREE, (north + 90) * POINTS_PER_DEGREE + 1)
        columns = np.arange(west * POINTS_PER_DEGREE, east * POINTS_PER_DEGREE + 1)
        arrays[name] = relief[np.ix_(rows, columns)].astype(np.int16)
    target = Path(__file__).parent / "fieldcast_data" / "terrain.npz"
    np.savez_compressed(target, allow_pickle=False, **arrays)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
