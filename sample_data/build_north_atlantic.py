"""Cut `north_atlantic_sst.npz` from the COADS climatology in Debian's `ferret-datasets`.

python sample_data/build_north_atlantic.py /usr/share/ferret-vis/data/coads_climatology.cdf
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr

from fieldcast_data.north_atlantic import CLIMATOLOGY, LATITUDES, LONGITUDES


def main(source: str) -> None:
    with xr.open_dataset(source, decode_times=False) as coads:
        # Its longitudes run from 21°E round to 379°E.
        cut = coads["SST"].sel(COADSY=LATITUDES, COADSX=(LONGITUDES - 21) % 360 + 21)
        target = Path(__file__).parent / "fieldcast_data" / CLIMATOLOGY
        np.savez_compressed(target, sst=cut.values.astype(np.float16))


if __name__ == "__main__":
    main(sys.argv[1])
