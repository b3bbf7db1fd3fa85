"""What well-known providers leave unsaid in their files, because their documentation says it."""

import re

import pandas as pd

from fieldcast.data.intervals import Reduction

#: ecCodes' step types, which cfgrib and the Climate Data Store pass on as GRIB_stepType.
REDUCTIONS: dict[str, Reduction] = {
    "instant": "instant",
    "accum": "sum",
    "avg": "mean",
    "max": "max",
    "min": "min",
}
#: The step types of ERA5's monthly means, in which an amount of rain is that of a mean day.
MONTHLY_MEANS_OF_DAYS = ("avgad", "avgua", "avgid")

_CENTRES = {
    "ECMWF": "ecmf|european cent.*",
    "NCEP": "kwbc|.*ncep.*",
    "UKMO": "egrr|(u.?k.? )?met office.*",
    "DWD": "edzw|.*offenbach.*|deutscher wetterdienst",
    "Météo-France": "lfpw|french weather.*",
    "ECCC": "cwao|canadian met.*",
    "JMA": "rjtd|japan.* met.*",
    "CMA": "babj",
    "KMA": "rksl",
    "BoM": "ammc",
    "CPTEC": "sbsj",
    "CMCC": "cnmc|cmcc",
}


def centre_name(text: str) -> str:
    """The usual short name of a forecasting centre, from its WMO code or its full name."""
    for name, pattern in _CENTRES.items():
        if re.fullmatch(pattern, text.strip().lower()):
            return name
    return f"centre {text}" if text.isdigit() else " ".join(text.split())[:40]


#: The name and the units of what each of a provider's columns holds.
KnownColumns = dict[str, tuple[str, str]]

_ISD = {
    "TMP": ("air temperature", "degC"),
    "DEW": ("dew point", "degC"),
    "SLP": ("sea level pressure", "hPa"),
    "WND": ("wind speed", "m/s"),
}
_GHCN = {
    "TMAX": ("maximum temperature", "0.1 degC"),
    "TMIN": ("minimum temperature", "0.1 degC"),
    "TAVG": ("temperature", "0.1 degC"),
    "PRCP": ("precipitation", "0.1 mm"),
    "AWND": ("wind speed", "0.1 m/s"),
}
# Each provider is known by the first of its columns, in their order.
_BY_HEADER = {
    r"STATION,DATE,SOURCE,.*REPORT_TYPE.*": _ISD,
    r"STATION,DATE,LATITUDE,LONGITUDE,ELEVATION,NAME,.*_ATTRIBUTES.*": _GHCN,
    # The Iowa Environmental Mesonet's airport reports.
    r"station,valid,.*": {
        "tmpf": ("air temperature", "degF"),
        "tmpc": ("air temperature", "degC"),
        "dwpf": ("dew point", "degF"),
        "dwpc": ("dew point", "degC"),
        "sknt": ("wind speed", "kt"),
        "p01i": ("precipitation", "in"),
        "p01m": ("precipitation", "mm"),
    },
    r"STATIONS_ID,MESS_DATUM,.*": {
        "TT_TU": ("air temperature", "degC"),
        "TT_10": ("air temperature", "degC"),
        "TXK": ("maximum temperature", "degC"),
        "TNK": ("minimum temperature", "degC"),
        "R1": ("precipitation", "mm"),
        "RWS_10": ("precipitation", "mm"),
        "RSK": ("precipitation", "mm"),
        "F": ("wind speed", "m/s"),
        "D": ("wind direction", "degrees"),
    },
    r"STN,YYYYMMDD,.*": {
        "T": ("air temperature", "0.1 degC"),
        "TD": ("dew point", "0.1 degC"),
        "TG": ("temperature", "0.1 degC"),
        "TX": ("maximum temperature", "0.1 degC"),
        "TN": ("minimum temperature", "0.1 degC"),
        "FF": ("wind speed", "0.1 m/s"),
        "FH": ("wind speed", "0.1 m/s"),
        "FG": ("wind speed", "0.1 m/s"),
        "RH": ("precipitation", "0.1 mm"),
        "P": ("sea level pressure", "0.1 hPa"),
    },
    # Meteostat, whose second version dropped columns and renamed the snow depth.
    r".*,(rhum|tmax),prcp,(snow|snwd),(wdir,)?wspd,.*": {
        "temp": ("air temperature", "degC"),
        "tavg": ("temperature", "degC"),
        "tmin": ("minimum temperature", "degC"),
        "tmax": ("maximum temperature", "degC"),
        "dwpt": ("dew point", "degC"),
        "prcp": ("precipitation", "mm"),
        "wspd": ("wind speed", "km/h"),
        "pres": ("sea level pressure", "hPa"),
    },
}


def recognised(frame: pd.DataFrame) -> tuple[pd.DataFrame, KnownColumns]:
    """A provider's table with plain numbers in its cells, and what its columns mean."""
    header = ",".join(frame.columns[:40])
    meanings = next((m for pattern, m in _BY_HEADER.items() if re.fullmatch(pattern, header)), {})
    meanings = {column: meaning for column, meaning in meanings.items() if column in frame}
    if meanings and meanings.items() <= _ISD.items():
        frame = frame.assign(**{column: _isd_numbers(frame[column]) for column in meanings})
    if "RH" in meanings:  # KNMI writes -1 for less than 0.05 mm
        frame = frame.assign(RH=frame["RH"].replace({"-1": "0", -1: 0}))
    return frame, meanings


def _isd_numbers(column: pd.Series) -> pd.Series:
    """From tenths followed by a quality code, of which 2, 3, 6 and 7 mean suspect or wrong."""
    parts = column.astype(str).str.extract(r"([+-]?\d+),(\w)$")
    missing = parts[0].str.fullmatch(r"\+?9{4,5}", na=True) | parts[1].isin(list("2367"))
    return pd.to_numeric(parts[0]).mask(missing) / 10
