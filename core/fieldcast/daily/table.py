"""One run's table, and its files."""

import json
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fieldcast.daily.runs import run_text
from fieldcast.io.export import csv_text, following_cf, provenance, write_netcdf
from fieldcast.question import Question
from fieldcast.studies.provenance import Provenance, provenance_of
from fieldcast.support.errors import FieldcastError
from fieldcast.support.files import replacing
from fieldcast.support.messages import count, listing

VERSION = 1
_NETCDF = ".nc"


@dataclass(frozen=True, eq=False, repr=False)
class ForecastTable:
    """One run's forecasts, as `forecast_table` gives them.

    Parameters
    ----------
    rows : DataFrame
        One for each site or area and lead, with columns such as `valid_time` and `q90`.
    run : datetime64
        The issue time.
    left_out : tuple of str
        The leads, areas and sites that could not be forecast, and why.
    warnings : tuple of str
        Such as that the newest run is old.
    notes : tuple of str
        What the reader and the method assumed.

    Examples
    --------
    >>> table = fc.forecast_table("germany", "raw", below=0)
    >>> table.write("frost.csv")
    >>> table.left_out
    ()
    """

    rows: pd.DataFrame
    run: np.datetime64
    left_out: tuple[str, ...]
    warnings: tuple[str, ...]
    notes: tuple[str, ...]
    question: Question = field(kw_only=True)

    def __repr__(self) -> str:
        return (
            f"<ForecastTable: {count(len(self.rows), 'row')} for the run of {run_text(self.run)}>"
        )

    def write(self, path: str | PathLike[str]) -> None:
        """As CSV, Parquet, GeoJSON or NetCDF, by the name's ending; whole or not at all."""
        source = self.question.data.source
        inputs = [one.path for one in source.inputs if one.path] if source else []
        write_table(self, Path(path), lambda: provenance_of(self.question), inputs)


def is_table_file(path: Path) -> bool:
    """Whether it can hold nothing but a table."""
    return path.suffix.lower() in _WRITERS


def require_table_file(path: Path) -> None:
    if not is_table_file(path) and path.suffix.lower() != _NETCDF:
        endings = listing([*_WRITERS, _NETCDF])
        raise FieldcastError(f"Cannot write a table as '{path.name}'. Use one of: {endings}.")


def write_table(
    table: ForecastTable, path: Path, record: Callable[[], Provenance], inputs: Iterable[Path]
) -> None:
    """The `record` takes checksums, so it is made only for a format that can hold it."""

    def about() -> dict[str, Any]:
        is_simulated = table.question.archive.simulated
        own = {"version": VERSION, "simulated": is_simulated, "left_out": list(table.left_out)}
        return own | {"credit": table.question.archive.credit, "provenance": record()}

    require_table_file(path)
    if not is_table_file(path):
        _netcdf(table, path, about(), inputs)
        return
    with replacing(path, inputs=inputs) as scratch:
        _WRITERS[path.suffix.lower()](table, scratch, about)


def _as_text(rows: pd.DataFrame) -> pd.DataFrame:
    times = rows.select_dtypes("datetimetz")
    return rows.assign(**{k: own.dt.strftime("%Y-%m-%dT%H:%M:%SZ") for k, own in times.items()})


def _csv(table: ForecastTable, path: Path, _about: Callable[[], dict[str, Any]]) -> None:
    path.write_bytes(csv_text(_as_text(table.rows)).encode())


def _parquet(table: ForecastTable, path: Path, about: Callable[[], dict[str, Any]]) -> None:
    rows = table.rows.copy()
    rows.attrs = {"fieldcast": about()}
    rows.to_parquet(path, index=False)


def _geojson(table: ForecastTable, path: Path, about: Callable[[], dict[str, Any]]) -> None:
    areas = table.question.zones or filter(None, [table.question.area])
    shapes = {area.name: area.to_geojson()["geometry"] for area in areas}

    def feature(row: dict[str, Any]) -> dict[str, Any]:
        shape = shapes.get(row.get("area", ""))
        if "longitude" in row:
            shape = {"type": "Point", "coordinates": [row["longitude"], row["latitude"]]}
        return {"type": "Feature", "geometry": shape, "properties": row}

    rows = _as_text(table.rows).astype(object)
    features = map(feature, rows.where(rows.notna(), None).to_dict("records"))
    content = {"type": "FeatureCollection", "fieldcast": about(), "features": list(features)}
    path.write_bytes(json.dumps(content, ensure_ascii=False, allow_nan=False).encode())


def _netcdf(
    table: ForecastTable, path: Path, about: dict[str, Any], inputs: Iterable[Path]
) -> None:
    rows, question = table.rows, table.question
    times = {
        name: own.dt.tz_localize(None) for name, own in rows.select_dtypes("datetimetz").items()
    }
    dataset = rows.assign(**times).rename_axis("row").to_xarray().drop_vars("row")
    for name, variable in dataset.data_vars.items():
        if variable.dtype.kind not in "fiM":
            dataset[name] = "row", variable.to_numpy().astype(str)
    made = provenance(
        method=question.methods[0].id, seed=question.seed, simulated=about["simulated"]
    )
    attrs = made | {"fieldcast_table": json.dumps(about)}
    write_netcdf(following_cf(dataset.assign_attrs(attrs)), path, inputs=inputs)


_WRITERS = {".csv": _csv, ".parquet": _parquet, ".geojson": _geojson, ".json": _geojson}
