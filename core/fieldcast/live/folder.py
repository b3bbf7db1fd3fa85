"""A folder of live data. Each file is whole or absent, so the files say what is still to fetch."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
from filelock import FileLock, Timeout

from fieldcast.live import airports
from fieldcast.live.place import Place
from fieldcast.support.errors import FieldcastError
from fieldcast.support.files import replacing

VERSION = 1
SETTINGS, AIRPORTS, REPORTS = "live.json", "airports.csv", "reports.csv"
_LOCK = ".lock"


@dataclass(frozen=True)
class Settings:
    place: Place
    radius: float
    hours: int
    #: The first is that of study.toml.
    variables: tuple[str, ...]
    #: The reports have no gap between these times.
    reports_from: str = ""
    reports_to: str = ""


@dataclass(frozen=True)
class Folder:
    path: Path

    def settings(self) -> Settings | None:
        """`None` for a new folder. One that holds anything else is refused."""
        file = self.path / SETTINGS
        if not file.is_file():
            if self.path.is_file() or any(self.path.glob("[!.]*")):
                raise FieldcastError(
                    f"'{self.path}' holds other things than live data. Name a new or empty folder."
                )
            return None
        try:
            stated = json.loads(file.read_text("utf-8"))
            is_newer = stated.pop("version") > VERSION
            own = {"place": Place(**stated["place"]), "variables": tuple(stated["variables"])}
            if not is_newer:
                return Settings(**stated | own)
        except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
            raise FieldcastError(f"'{file}' is damaged. Fetch into a new folder.") from error
        raise FieldcastError(f"'{file}' was written by a newer Fieldcast. Upgrade to read it.")

    def keep_settings(self, settings: Settings) -> None:
        self.write(SETTINGS, json.dumps({"version": VERSION} | asdict(settings), indent=2) + "\n")

    def write(self, name: str, text: str) -> None:
        with replacing(self.path / name) as scratch:
            scratch.write_bytes(text.encode())

    @contextmanager
    def locked(self) -> Iterator[None]:
        lock = FileLock(self.path / _LOCK, timeout=0)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except Timeout:
            raise FieldcastError("This data is being fetched already. Wait for that.") from None
        except OSError as error:
            raise FieldcastError(f"Cannot write in '{self.path}': {error.strerror}.") from error
        try:
            for unfinished in self.path.glob("**/.*.part"):  # left by a fetch that was killed
                unfinished.unlink()
            yield
        finally:
            lock.release()

    def run_file(self, variable: str, issued: np.datetime64) -> Path:
        return self.path / variable / f"{pd.Timestamp(issued):%Y-%m-%dT%H}.nc"

    def has_runs(self, variable: str) -> bool:
        return any(self.path.glob(f"{variable}/*.nc"))

    def airports(self) -> pd.DataFrame | None:
        if not (file := self.path / AIRPORTS).is_file():
            return None
        try:
            listed = pd.read_csv(file, dtype=str, keep_default_na=False)
            return listed.rename(columns={"station": "id"})[["id", "country"]]
        except (ValueError, KeyError) as error:
            raise FieldcastError(f"'{file}' is damaged. Delete it, and fetch again.") from error

    def keep_airports(self, listed: pd.DataFrame) -> None:
        self.write(AIRPORTS, listed.rename(columns={"id": "station"}).to_csv(index=False))

    def reports(self) -> pd.DataFrame:
        if not (file := self.path / REPORTS).is_file():
            return pd.DataFrame(columns=airports.COLUMNS, dtype=str)
        try:
            return airports.parsed(file.read_text("utf-8"))
        except ValueError as error:
            raise FieldcastError(f"'{file}' is damaged. Delete it, and fetch again.") from error

    def add_reports(self, rows: pd.DataFrame, settings: Settings) -> tuple[int, Settings]:
        """A report replaces an earlier copy. Gives how many are new, and how far they now reach."""
        before = self.reports()
        both = pd.concat([before, rows]).drop_duplicates(["station", "valid"], keep="last")
        self.write(REPORTS, both.sort_values(["valid", "station"]).to_csv(index=False))
        self.keep_settings(settings := replace(settings, reports_to=rows["valid"].max()))
        return len(both) - len(before), settings
