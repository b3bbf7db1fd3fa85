"""The data sets known by name: simulated samples, and public data that is downloaded once."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING

from fieldcast.io import published
from fieldcast.io.published import RemoteFile
from fieldcast.support.files import data_folder

if TYPE_CHECKING:
    import xarray as xr

    from fieldcast.areas import Area
    from fieldcast.support.arrays import Array

DEFAULT_DATA_SET = "pacific-northwest"
_SIMULATED_CREDIT = "Simulated by Fieldcast from a seed; not real weather."


@dataclass(frozen=True)
class DataSet:
    """A catalogue entry.

    `builder` names a function as 'module:function'. A sample's takes the lead and returns an
    `Archive`; a public data set's takes the folder of its files and returns a `Collection`.
    """

    name: str
    title: str
    summary: str
    credit: str = _SIMULATED_CREDIT
    simulated: bool = False
    builder: str | None = None
    files: tuple[RemoteFile, ...] = ()
    megabytes: float = 0
    #: The variables to choose from, if there are several; the first is the usual one.
    variables: tuple[str, ...] = ()

    @property
    def folder(self) -> Path:
        return data_folder() / self.name

    @property
    def missing(self) -> tuple[RemoteFile, ...]:
        return tuple(file for file in self.files if not (self.folder / file.name).is_file())

    @property
    def is_available(self) -> bool:
        """Whether it opens without a download."""
        return not self.missing

    @property
    def is_archive(self) -> bool:
        """Whether it holds dated forecasts and observations, rather than single fields."""
        return self.builder is not None


DATA_SETS: dict[str, DataSet] = {
    entry.name: entry
    for entry in (
        DataSet(
            DEFAULT_DATA_SET,
            "Pacific Northwest temperature (simulated)",
            "An eight-member temperature ensemble on a 12 km grid, with land and ocean stations.",
            simulated=True,
            builder="fieldcast_data.pacific_northwest:build",
        ),
        DataSet(
            "germany",
            "Germany temperature (simulated)",
            "A temperature ensemble of exchangeable members at stations across Germany.",
            simulated=True,
            builder="fieldcast_data.germany:build",
        ),
        DataSet(
            "germany-rain",
            "Germany rain (simulated)",
            "Daily rain for days 1 to 5 from a sharp ensemble and a smooth one, with gauges and a "
            "gridded analysis.",
            simulated=True,
            builder="fieldcast_data.germany_rain:build",
        ),
        DataSet(
            "north-atlantic",
            "North Atlantic sea surface temperature (simulated)",
            "Seasonal forecasts of monthly sea surface temperature on a grid.",
            simulated=True,
            builder="fieldcast_data.north_atlantic:build",
        ),
        DataSet(
            "minas-gerais",
            "Minas Gerais wind speed (simulated)",
            "Wind speed forecasts at stations in south-eastern Brazil, with calm spells.",
            simulated=True,
            builder="fieldcast_data.minas_gerais:build",
        ),
        DataSet(
            "uwme-2004",
            "University of Washington ensemble, 2004",
            "48-hour temperature forecasts by eight models on 52 dates: the data of the spatial "
            "BMA paper.",
            "University of Washington mesoscale ensemble, from the R package ensembleBMA "
            "(GPL >= 2).",
            builder="fieldcast.io.data_sets.washington:build_ensemble",
            files=published.UWME,
            megabytes=0.9,
        ),
        DataSet(
            "gop-2000",
            "University of Washington MM5, 2000",
            "One 48-hour temperature forecast on 102 dates: the data of the geostatistical output "
            "perturbation paper.",
            "University of Washington MM5, from the R package ProbForecastGOP (GPL >= 2).",
            builder="fieldcast.io.data_sets.washington:build_single",
            files=published.GOP,
            megabytes=3.7,
        ),
        DataSet(
            "cesm-sst",
            "CESM eastern Pacific sea surface temperature",
            "Yearly hindcasts from 64 starts, one to ten years ahead, against a reconstruction.",
            "NCAR CESM Decadal Prediction Large Ensemble, from climpred-data (MIT).",
            builder="fieldcast.io.data_sets.cesm:build",
            files=published.CESM,
            megabytes=2.8,
        ),
        DataSet(
            "frankfurt-rain",
            "Frankfurt rain, 2007 to 2017",
            "Daily rain at the airport: ECMWF's 52 forecasts for days 1 to 5, on 3,617 days.",
            "ECMWF through TIGGE, prepared by Walz, Henzi, Ziegel and Gneiting (no terms stated); "
            "dates from the R package isodistrreg (GPL >= 2).",
            builder="fieldcast.io.data_sets.rain:build_frankfurt",
            files=published.FRANKFURT + published.FRANKFURT_DATES,
            megabytes=16,
        ),
        DataSet(
            "east-africa-rain",
            "East Africa rain, 2010 to 2011",
            "Daily rain at 46 gauges from three systems: ECMWF, MOGREPS and HRES, up to day 10.",
            "ECMWF, the Met Office, and gauges on the GTS; teaching data with no terms stated.",
            builder="fieldcast.io.data_sets.rain:build_east_africa",
            files=published.EAST_AFRICA,
            megabytes=25,
        ),
        DataSet(
            "seoul-ldaps",
            "Seoul summer temperature, 2013 to 2017",
            "One forecast of the next day's maximum or minimum temperature at 25 stations.",
            "Korea Meteorological Administration; Cho et al. (2020), UCI data set 514 (reported "
            "as CC BY 4.0).",
            builder="fieldcast.io.data_sets.seoul:build",
            files=published.SEOUL,
            megabytes=1.7,
            variables=("Tmax", "Tmin"),
        ),
        DataSet(
            "surfrad-solar",
            "Solar irradiance at SURFRAD stations, 2017 to 2020",
            "Hourly day-ahead forecasts at 7 US stations, with further predictors; for 2020 also a "
            "neural network's distributions and an analogue ensemble.",
            "ECMWF, and NOAA's SURFRAD stations; Gneiting, Lerch and Schulz (2023) and Yang et al. "
            "(2022), CC BY 4.0.",
            builder="fieldcast.io.data_sets.surfrad:build",
            files=published.SURFRAD,
            megabytes=16.7,
        ),
        DataSet(
            "icp",
            "Spatial verification test cases",
            "Geometric, displaced and real rain fields for warping.",
            "Spatial Verification Inter-Comparison Project (Ahijevych et al. 2009; SPC and NSSL), "
            "from the R package SpatialVx (GPL >= 2).",
            files=published.ICP + published.ICP_EARLIER,
            megabytes=1.2,
        ),
    )
}


def ready_made_areas() -> "Sequence[Area]":
    """The states and roads that ship with the samples."""
    return resolve_name("fieldcast_data.presets:all_presets")()


def ground_height(lon: "Array", lat: "Array") -> "Array":
    """Metres above the sea from the samples' relief; NaN beyond it."""
    return resolve_name("fieldcast_data.terrain:elevation")(lon, lat)


def example_fields(case: str = "storms", *, seed: int = 0) -> "tuple[xr.DataArray, xr.DataArray]":
    """A simulated forecast of rain and its observation, to try the warp on.

    Parameters
    ----------
    case : str
        'storms', 'sequence' (a forecast that is late), or a geometric case such as 'geom001'.
    seed : int
        Another seed gives other storms.

    Returns
    -------
    forecast, observation : DataArray

    Examples
    --------
    >>> forecast, observation = fc.example_fields()
    >>> observation.dims
    ('y', 'x')
    """
    return resolve_name("fieldcast_data.warp_cases:named")(case, seed)


def write_examples(folder: str | Path, *, days: int = 40) -> list[Path]:
    """Write simulated files to try the readers on.

    Parameters
    ----------
    folder : path
        Where stations.csv, forecast.nc and observations.nc go.
    days : int
        How many daily runs they hold.

    Returns
    -------
    list of Path

    Examples
    --------
    >>> sorted(path.name for path in fc.write_examples("."))
    ['forecast.nc', 'observations.nc', 'stations.csv']
    """
    return resolve_name("fieldcast_data.examples:write_examples")(folder, days)
