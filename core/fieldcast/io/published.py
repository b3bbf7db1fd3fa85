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

FRANKFURT = _on_github(
    "evwalz/easyuq",
    "cbeebe168c04059092332c8596816abf4547506a",
    "Weather_example/Precipitation/data/",
    """
40134c4a64caead1e99cbf52bed8bea7d0ebb72d8d7e5e5ad68a2cdf933c2404  fra_lead_1.txt
cd4181e9a247627919ae3500501d53454e19cec3cf73d2a88aaa06fc6e6ceeb1  fra_lead_2.txt
5dab76b3747ef31fd2e00b6325e4c0152b5da0c0215595281b902fa509a4b02f  fra_lead_3.txt
97d73f413f2eb812e89f55f3c31b99df7d2c7b0d9162c683f2f826c8b5ce1e94  fra_lead_4.txt
eb357c786ef3a4e250d34df5e669c60ef6bff5ed9a7d4196389ddcc3b77b93ad  fra_lead_5.txt
""",
)

FRANKFURT_DATES = _on_github(
    "cran/isodistrreg",
    "17546ceb349ff3d868de0bedb9b36b6545fdd9b2",
    "data/",
    """
efff739b4c34528b6aa7cafef4643ba333d7d89156ff3c02fc4472353ac82558  rain.rda
""",
)

EAST_AFRICA = _on_github(
    "brianlo-xj833507/MPECDT-ForecastVerification",
    "8b203eb366a8ded844917ccf3bad58f2d1d7a592",
    "Project1/data/raw/",
    """
863fd48b879c9372e406eeed75e143e7a48c7277300bba5c4bb7af9709613c9c  201009.txt
3a530077d8e258bf04a296746d5a5a079080b0984a6a8dc0e4a344f946b87c08  201010.txt
6ffe185b5dda87ba98ac220870352cc4b58bedbdbe7506ea70a92b4f31f66a61  201011.txt
e5f29a23dcbd815d420783a7cf3a3c35293fa36a316aa02906d95609174d24fb  201012.txt
94cb285d7bfda8f066663b1d1089d959d9d2d2f0c6c300d3308670d15ba70529  201101.txt
0a0882ed9fb9948f836d2816ce4463644cca12d134758f3d26b26e3066e75bb3  201102.txt
73c7a8521b586d72d8eff03834e119cf39548c8b800c1acef8a46b07f527949a  201103.txt
a138224d327ebb763e908a6c36f9e25b31dda0bbf9da278638e38e69a659550a  201104.txt
462228015934b69c77ad93963ea2869ccfdd297e047b6989923176a49bfa5f72  201105.txt
2608849eef205d6d4b91ca046c313633b589b27ed91ccb67f5672654d1c3b279  UKMet201009-12.txt
8ca19bd0498e4340715e62d811176f2a829653f4bd1e790e81eff8d4d55122a4  UKMet201101-05.txt
""",
)

SEOUL = _on_github(
    "Zhendong-Wang/Probabilistic-Conformal-Prediction",
    "54a31cbfe0c87182cbc4351f1d12a59a65452a40",
    "data/",
    """
f1e630ba9a637e9dae3e2c75c9ec46c50c7f3a54377fc177dce6557f08676552  Bias_correction_ucl.csv
""",
)

SURFRAD = _on_github(
    "benediktschulz/probabilistic_solar_forecasting",
    "999dfe30b8528429a8c36bcd5c86a6e5bba779b0",
    "data/",
    """
56088f8a80d6fe1cee5b1e16ee3e5c37f7dd0d8f1ebe4dc3827c1c4f4a689144  AnEn_bon.RData
0b9fb7b62b26f49e03fde3687c970501de62f906e2214b02848ed657e49e2b94  AnEn_dra.RData
46057eedd2c484518976926cc45b01dd9c2ad147a99cab5764ee056f4c0d62a2  AnEn_fpk.RData
a289bf9a282f400ca440141b40a3613a58fca4550e7e6acc9627c3985a9cc7f2  AnEn_gwn.RData
aae6063daa985a90f4ca0ccfdb43315ce04629162d6bdb51cf36c0d6ff3dfefe  AnEn_psu.RData
24f28e420eb81ce745990b1d4008ec1cb730877a1f23149594c8c4b1eb69a519  AnEn_sxf.RData
3e981f555bbfad868b7f3d170fe73bb032f10091f823c77142510e36d7be328e  AnEn_tbl.RData
f52a5e4a4aa107aa0e751d921348459d4f8c354dc431ebf8522d854a27f0bbb9  SURFRAD.loc.RData
211835e147f376c155414acaba74e1415fdf37b2ba01a4f7384f5d398a54b60b  data_bon.RData
7d2c628b3972793c40a45cf152986ac41c453420bc9d504311ba07451ac5c89f  data_dra.RData
7248a788980635642056e21fc4653dc1d9b54ff961cf8c1a1607bbf82a315cf2  data_fpk.RData
36c0c7ccf1b675585bcca54943c2611fc932d874d07aae24442d64fe9a364c9f  data_gwn.RData
11d8e081ff196bfd7230944370919bcef6c7f10bd0fc65bb6faaa138a739fcd3  data_psu.RData
6f55784b208d6411c7c0bbf608b76b3a53387950a6d4a19d3eebde1d8dd43d4d  data_sxf.RData
12de4b2ba502ff6bcd592679cadc590e4597ce706255727c44b486eeae9559df  data_tbl.RData
9618b7daafd1910d01c9f7d863397eadbe67a65bd852866f544fd17e6cb245e4  drn_bias.RData
""",
)
