"""Where the public data sets are published, each file pinned by commit and checksum."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RemoteFile:
    name: str
    url: str
    sha256: str


def _on_github(repository: str, commit: str, folder: str, sums: str) -> tuple[RemoteFile, ...]:
    """Files from lines as `sha256sum` prints them."""
    base = f"https://raw.githubusercontent.com/{repository}/{commit}/{folder}"
    pairs = (line.split() for line in sums.strip().splitlines())
    return tuple(RemoteFile(name, base + name, sha256) for sha256, name in pairs)


UWME = _on_github(
    "cran/ensembleBMA",
    "2bbb7ed69a64dd97b55a40d832b19fbc77e89b10",
    "data/",
    """
8311c98298620767a02d0911d77d4ee74b298567ed8b2117fbefe243d0c67548  srft.rda
a5b611620afa8083226b171b3a06e3274eb40e6aea6831d452f51cd472925f16  srftGrid.rda
""",
)

GOP = _on_github(
    "cran/ProbForecastGOP",
    "e37e32b9d87fde59f8974695c2e12fe00f0d55c6",
    "data/",
    """
ff2dac86236b1e41a3e588c9f2717444a346f77dc686914f1e31d316858bdbd5  phase1temp.txt
""",
)

CESM = _on_github(
    "pangeo-data/climpred-data",
    "14ee1046dc9ec32753db85ad15ce8a2e428238d9",
    "",
    """
eed4e77c47c374d7e26ff274bfe23b8d7c115b75757fcf05356fef58a1d3d59f  CESM-DP-LE.SST.eastern_pacific.nc
5566b81d9f271c30f3e715ef2d5f988138df8fdcf9d40e0fee883674a2f78b8d  FOSI.SST.eastern_pacific.nc
""",
)

ICP = _on_github(
    "cran/SpatialVx",
    "629e39f1437cda7c9587d0aae371b96026ead583",
    "data/",
    """
e585049000dc5387b7485aa24a5386d7b911a8dbb70f63f3089c2102586ac597  ICPg240Locs.rda
c8f59c32209143241f414635e929f8de34c39aeeb31899a8409a9a3763a5a9e6  geom000.rda
a688d4b14abf76c0b820b5f0bb773e8e9a87c1813aa831593600f50f35a308c5  geom001.rda
405b9f4aab2a4e1d40ab1a068cb9d0bcf538061c9ad94863cc5a2c41c9aeb072  geom002.rda
de656f1ea8fc81cfb1b4a82e845b78e334e6d0bb6b6035bb742565f6d929f346  geom003.rda
a4edaf31fd67b70e1eafdb17083a58c73e9007db104740eb7eb18632a54bc8ca  geom004.rda
2a7e7ad68955752734f915899812997af37e537e60188c345d4bb078e50b692d  geom005.rda
fb2d05f883a75b7e7ba295e794922e6942676ad24b7c1ba278e2a04190d074c9  obs0601.rda
6d56cd43a515952d52d1defe211c23d9f434ab408ccb6c2e6f665141430ae725  wrf4ncar0531.rda
""",
)

# Later releases of the package no longer hold these cases.
ICP_EARLIER = _on_github(
    "cran/SpatialVx",
    "11c4bb7dce94be589edcc3b864afcfc77f329e42",
    "data/",
    """
f8d5bd77cb40c6497019695ae57dd2105687acd91871afa2d18300dbace52fe8  pert000.rda
9f9f20ebcc96aa852185c71b974ce6518ab1e431367be447469e669e51b3029a  pert001.rda
d282f2cfea7f91078ce1947d595942becf6790e7a45bb70a42784e54257efaf8  pert002.rda
3a9f4979ee0cdaf2f50a10170967aed40ac6ab1c9efdcbb80265d4e775915392  pert003.rda
a07ab991cd2d8f01644920978ee6f0ce1bec116a12dd886ac678973bbe4e7a59  pert006.rda
eeb7c3a5d8137ac7b3919d6785c1ba6a2aa7a69dcb8083a9a4b2e24c651de538  wrf2caps0531.rda
a0c76f2f4c9eea5d4628347779457eceaf0757304e06410415c834da1c4865ef  wrf4ncep0531.rda
""",
)
