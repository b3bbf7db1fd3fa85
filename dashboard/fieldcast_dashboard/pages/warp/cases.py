"""The forecasts and observations that the Warp page offers."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import rdata

from fieldcast.data.archive import Archive
from fieldcast.data.gridded import analysed_grid
from fieldcast.io.catalogue import DATA_SETS, example_fields
from fieldcast.io.fields import read_field
from fieldcast.support.errors import FieldcastError
from fieldcast.warp import FieldPair
from fieldcast.warp.decoys import MOST_DECOYS
from fieldcast.warp.series import archive_pair
from fieldcast_dashboard.selection import Selection
from fieldcast_dashboard.spelling import data_words, source_of
from fieldcast_dashboard.wording import as_flags

ARCHIVE, UPLOAD = "archive", "upload"
_MEAN = "Ensemble mean"
_SIMULATED = "Simulated by Fieldcast; not real weather."


@dataclass(frozen=True)
class WarpCase:
    title: str
    #: Equal only for cases whose fields are equal, and so the key of all that is remembered.
    identity: Hashable
    #: For each forecast's name, a function that pairs it with the observation.
    forecasts: Mapping[str, Callable[[], FieldPair]]
    #: What the case is, and where it comes from.
    about: str
    #: Python that defines `forecast` and `observation`, given the forecast's `name`.
    code: str
    #: For some forecasts' names, the arguments of `fieldcast warp`; none if it cannot read them.
    arguments: Callable[[Sequence[str]], list[str]] = lambda _names: []
    simulated: bool = False
    #: Whether it is a date of an archive, whose other dates are its decoys.
    is_dated: bool = False
    #: The catalogue data set that it needs.
    download: str = ""
    #: Keywords of `warp_field`, such as the valid time or a crop.
    layout: Mapping[str, Any] = field(default_factory=dict)


def _generated(name: str, title: str, about: str) -> WarpCase:
    forecasts = {"Forecast": lambda: FieldPair.of(*example_fields(name))}
    code = f"forecast, observation = fc.example_fields({name!r})\n"
    return WarpCase(title, name, forecasts, f"{about} {_SIMULATED}", code, simulated=True)


def _geometric(name: str, title: str, fault: str) -> WarpCase:
    about = f"The forecast's ellipse is {fault}, after Ahijevych et al. (2009)."
    return _generated(name, title, about)


def _icp_pair(*names: str) -> FieldPair:
    folder = DATA_SETS["icp"].folder
    forecast, observed = (read_field(folder / f"{name}.rda", units="mm h-1") for name in names)
    # The positions are two columns, with the north index fastest.
    (positions,) = rdata.read_rda(folder / "ICPg240Locs.rda", default_encoding="utf-8").values()
    lon, lat = np.asarray(positions).T.reshape(2, *observed.shape[::-1])
    observed = observed.assign_coords(lon=(("x", "y"), lon), lat=(("x", "y"), lat))
    return FieldPair.of(forecast, observed.assign_attrs(long_name="rain"))


def _icp(title: str, about: str, observed: str, forecasts: Mapping[str, str]) -> WarpCase:
    code = f"""\
import numpy as np, rdata
folder, files = fc.fetch('icp'), {dict(forecasts)!r}
forecast = fc.read_field(folder / (files[name] + '.rda'), units='mm h-1')
observation = fc.read_field(folder / '{observed}.rda', units='mm h-1')
(positions,) = rdata.read_rda(folder / 'ICPg240Locs.rda', default_encoding='utf-8').values()
lon, lat = np.asarray(positions).T.reshape(2, *observation.shape[::-1])
observation = observation.assign_coords(lon=(('x', 'y'), lon), lat=(('x', 'y'), lat))
"""
    readers = {label: partial(_icp_pair, name, observed) for label, name in forecasts.items()}
    about = f"{about} {DATA_SETS['icp'].credit}"
    return WarpCase(title, observed, readers, about, code, download="icp")


_STORMS = "Each storm of a squall line is forecast in a different wrong place."
_LATE = "Half-hourly forecasts of moving storms run 30 minutes late."
_SWAPPED = "shifted, with its width and height swapped but not turned"
CASES: dict[str, WarpCase] = {
    "storms": _generated("storms", "Displaced storms", _STORMS),
    "sequence": _generated("sequence", "Storms forecast late", _LATE),
    "geom001": _geometric("geom001", "Ellipse, shifted", "200 km too far east"),
    "geom002": _geometric("geom002", "Ellipse, shifted far", "800 km too far east"),
    "geom003": _geometric("geom003", "Ellipse, too wide", "shifted and 4 times too wide"),
    "geom004": _geometric("geom004", "Ellipse, wrong aspect", _SWAPPED),
    "geom005": _geometric("geom005", "Ellipse, far too wide", "shifted and 8 times too wide"),
    "rotation": _geometric("rotation", "Ellipse, rotated", "shifted and turned by 90°"),
    "icp": _icp(
        "Real rain forecasts",
        "Three 24-hour forecasts of hourly rain, against the Stage II analysis of 1 June 2005.",
        "obs0601",
        {"NCAR WRF": "wrf4ncar0531", "NCEP WRF": "wrf4ncep0531", "CAPS WRF": "wrf2caps0531"},
    ),
    "icp-shifted": _icp(
        "Real rain, shifted",
        "A rain field against copies of itself, moved east and south by a known number of cells.",
        "pert000",
        {
            "12 east, 20 south": "pert003",
            "6 east, 10 south": "pert002",
            "3 east, 5 south": "pert001",
        },
    ),
}
TITLES = {case.title: key for key, case in CASES.items()}
TITLES |= {"Sidebar's data set": ARCHIVE, "Your own files": UPLOAD}


def required(selection: Selection | None) -> Selection:
    if selection is None:
        raise FieldcastError("The sidebar's data set cannot be opened. Choose another.")
    return selection


def archive_members(archive: Archive) -> dict[str, int | None]:
    """The position of each forecast that can be chosen; `None` is the mean."""
    members: dict[str, int | None] = {f"Member {name}": k for k, name in enumerate(archive.members)}
    return {_MEAN: None} | members if len(members) > 1 else members


def archive_arguments(selection: Selection, member: int | None, start: str, end: str) -> list[str]:
    """None for data that `fieldcast warp` has no flags to open as the page has it."""
    source = source_of(selection.question)
    # Without --obs, the command takes the last of several files for the analyses.
    is_unsorted = len(source.files) > 1 and not source.obs
    untaken = source.system_files, source.systems, source.celsius, source.options.drop_gross_errors
    if selection.collection.source is None or is_unsorted or any(untaken):
        return []
    # These matter only to training and to stations.
    options = replace(source.options, window=None, exchangeable=None, lapse_rate=False)
    name = None if member is None else selection.archive.members[member]
    stated = {"archive": True, "member": name, "from": start, "to": end}
    return [*data_words(replace(source, options=options)), *as_flags(stated)]


def archive_case(selection: Selection, layout: Mapping[str, Any]) -> WarpCase:
    """The members and the mean of the sidebar's data set, against its analysis on the date."""
    whole, date = selection.archive, selection.date
    archive = analysed_grid(whole, date)
    members = archive_members(archive)
    about = f"{whole.title}, valid {selection.when}. {whole.credit}"
    if archive.forecast_is_anomaly:
        about += " The forecast is an anomaly, so the observation's own mean is taken off it."
    code = (
        f"member = {members!r}[name]\n"
        f"forecast, observation = fc.gridded_pair(archive, {date!r}, member=member)\n"
    )
    forecasts = {
        name: partial(archive_pair, archive, date, member, MOST_DECOYS, **layout)
        for name, member in members.items()
    }
    return WarpCase(
        whole.title,
        (archive.fingerprint, whole.simulated, date, repr(layout)),
        forecasts,
        about,
        code,
        lambda names: archive_arguments(selection, members[names[0]], date, date),
        simulated=whole.simulated,
        is_dated=True,
        layout=layout,
    )
