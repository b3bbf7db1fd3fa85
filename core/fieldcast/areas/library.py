"""The user's saved shapes: one GeoJSON file each, so that saving one cannot harm another."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from filelock import FileLock

from fieldcast.areas.base import LONGEST_NAME, Area, saved_in
from fieldcast.support.arrays import digest
from fieldcast.support.errors import FieldcastError
from fieldcast.support.files import replacing, shapes_folder

_PATIENCE_SECONDS = 10


@dataclass(frozen=True)
class Library:
    """A folder of shapes with distinct names, safe to use from several threads and processes.

    Parameters
    ----------
    folder : Path
        By default the dashboard's, within FIELDCAST_CONFIG.

    Examples
    --------
    >>> from pathlib import Path
    >>> library = fc.Library(Path("shapes"))
    >>> library.save(fc.Region.box("Basin", -121, 45, -118, 48))
    <Region 'Basin'>
    """

    folder: Path = field(default_factory=shapes_folder)

    def areas(self) -> list[Area]:
        """The saved shapes, by name."""
        saved = (area for area in saved_in(self.folder).values() if area is not None)
        return sorted(saved, key=lambda area: area.name.casefold())

    def unreadable(self) -> list[Path]:
        """Files that are damaged or come from a newer version. They are never touched."""
        return [path for path, area in saved_in(self.folder).items() if area is None]

    def save(self, area: Area, *, instead_of: Area | None = None) -> Area:
        """Keep a shape, and return it as kept: if another has its name, a number is added.

        `instead_of` is the shape that it was edited from, which goes once the new one is safe.
        """
        with self._locked():
            others = [other for other in self.areas() if other not in (area, instead_of)]
            taken = {other.name.casefold() for other in others}
            stem = area.name[: LONGEST_NAME - 8]
            names = (area.name if n == 1 else f"{stem} ({n})" for n in count(1))
            kept = replace(area, name=next(n for n in names if n.casefold() not in taken))
            path = self.folder / f"{digest(kept.name, kept.fingerprint)}.geojson"
            with replacing(path) as scratch:
                scratch.write_text(json.dumps(kept.to_geojson()), encoding="utf-8")
            if instead_of is not None and instead_of != kept:
                self._remove(instead_of)
        return kept

    def delete(self, area: Area) -> None:
        with self._locked():
            self._remove(area)

    def _remove(self, area: Area) -> None:
        for path, saved in saved_in(self.folder).items():
            if saved == area:
                path.unlink(missing_ok=True)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            with FileLock(self.folder / ".lock", timeout=_PATIENCE_SECONDS):
                yield
        except OSError as error:
            raise FieldcastError(
                f"Cannot change the saved shapes in '{self.folder}': {error.strerror or error}. "
                "Set FIELDCAST_CONFIG to a folder that you can write to."
            ) from error
