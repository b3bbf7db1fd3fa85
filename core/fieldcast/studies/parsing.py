"""From a study's text to its value. Every fault is named with its line."""

import json
import tomllib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import shapely

from fieldcast.areas import Area
from fieldcast.areas.geojson import FORMAT, as_text
from fieldcast.areas.statistics import STATISTICS
from fieldcast.io.inputs import Checksum
from fieldcast.io.options import ReadOptions
from fieldcast.io.source import DataSource
from fieldcast.methods.naming import checked_colour, checked_label
from fieldcast.question import MAXIMUM_MEMBERS
from fieldcast.studies import keys
from fieldcast.studies.editing import Place, line_of
from fieldcast.studies.keys import Files, Key
from fieldcast.studies.sizes import check_brackets, check_keys, check_size
from fieldcast.studies.study import StoredScene, Study
from fieldcast.support.errors import FieldcastError
from fieldcast.support.messages import listing

MOST_SCENES, MOST_CARDS = 200, 4
_HOMES = {"data": keys.DATA_KEYS, "question": keys.QUESTION_KEYS, "warp": keys.WARP_KEYS}
_RANGES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "statistic": ([*STATISTICS, "none"].__contains__, f"one of {listing(STATISTICS)} and none"),
    "interval": (lambda level: 0 < level < 1, "a fraction such as 0.8"),
    "seed": (lambda seed: seed >= 0, "0 or more"),
    "members": (lambda size: 0 < size <= MAXIMUM_MEMBERS, f"1 to {MAXIMUM_MEMBERS:,}"),
}
#: What people try for keys that are called otherwise.
_MEANT = {"start": "from", "end": "to", "level": "interval", "observations": "obs"}


def parse_study(content: bytes, path: Path) -> Study:
    """This opens no other file, and runs no code. Its paths count from the folder of `path`."""
    check_size(len(content), f"'{path.name}'")
    check_keys(text := as_text(content), path.name)
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        hint = " In a path, write / for \\." if "\\" in str(error) or "hex" in str(error) else ""
        raise FieldcastError(f"'{path.name}' is not valid TOML: {error}.{hint}") from None
    return _Parser(text, path).study(document)


class _Parser:
    def __init__(self, text: str, path: Path) -> None:
        self._text, self._path = text, path

    def study(self, document: dict[str, Any]) -> Study:
        self._check_version(document)
        top = self._values(document, (), keys.TOP_KEYS, keys.TABLES)
        tables = {name: document.get(name, {}) for name in keys.TABLES}
        return Study(
            source=self._source(tables["data"]),
            name=top.get("name", ""),
            asked=self._question(tables["question"]),
            warp=self._values(tables["warp"], ("warp",), keys.WARP_KEYS),
            labels=self._by_method(tables["labels"], "labels", checked_label),
            colours=self._by_method(tables["colours"], "colours", checked_colour),
            shapes=self._shapes(document.get("shapes", [])),
            scenes=self._scenes(document.get("scenes", [])),
            plugins=top.get("plugins", ()),
            checksums=self._checksums(tables["checksums"]),
            path=self._path,
        )

    def _fault(self, place: Place, cause: str) -> FieldcastError:
        line = line_of(self._text, place)
        return FieldcastError(f"'{self._path.name}'{f', line {line}' if line else ''}: ", cause)

    @contextmanager
    def _at(self, place: Place) -> Iterator[None]:
        try:
            yield
        except FieldcastError as error:
            raise self._fault(place, error.message) from None

    def _check_version(self, document: Mapping[str, Any]) -> None:
        if "version" not in document:
            for near in get_close_matches("version", list(document), n=1):
                raise self._fault((near,), f"unknown key '{near}'. Did you mean 'version'?")
            raise FieldcastError(
                f"'{self._path.name}' is not a study: it lacks the line 'version = {keys.VERSION}' "
                "above its first table."
            )
        version = document["version"]
        if type(version) is not int or version < 1:
            raise self._fault(("version",), f"write 'version = {keys.VERSION}'.")
        if version > keys.VERSION:
            raise FieldcastError(
                f"'{self._path.name}' is a study of version {version}, and this Fieldcast reads "
                f"version {keys.VERSION}. Upgrade Fieldcast to open it."
            )

    def _table(self, table: Any, place: Place) -> dict[str, Any]:
        if not isinstance(table, dict):
            raise self._fault(place, f"'{place[-1]}' must be a table of keys and values.")
        return table

    def _values(
        self, table: Any, place: Place, known: Mapping[str, Key], tables: tuple[str, ...] = ()
    ) -> dict[str, Any]:
        """A table's values by their names in the code, less the `tables` within it."""
        values = {}
        for name, written in self._table(table, place).items():
            if name in known:
                values[known[name].field] = self._value(known[name], written, (*place, name))
            elif name not in tables:
                raise self._fault((*place, name), _unknown(name, place, [*known, *tables]))
        return {name: value for name, value in values.items() if value not in ("", ())}

    def _value(self, key: Key, written: Any, place: Place) -> Any:
        try:
            return key.value(written)
        except ValueError as wanted:
            raise self._fault(place, f"'{place[-1]}' takes {wanted}.") from None

    def _question(self, table: Any) -> dict[str, Any]:
        asked = self._values(table, ("question",), keys.QUESTION_KEYS)
        for name, (is_sound, wanted) in _RANGES.items():
            if (value := asked.get(keys.QUESTION_KEYS[name].field)) is not None and not is_sound(
                value
            ):
                raise self._fault(("question", name), f"'{name}' takes {wanted}.")
        return asked

    def _source(self, table: Any) -> DataSource:
        values = self._values(table, ("data",), keys.DATA_KEYS, ("system", "per_file"))
        systems, files = (
            self._table(table.get(name, {}), ("data", name)) for name in ("system", "per_file")
        )
        if bool(values.get("files")) == bool(systems):
            cause = 'give the forecasts under [data], as files = ["..."] or in [data.system]'
            raise self._fault(("data",), f"{cause}, but not both." if systems else f"{cause}.")
        return DataSource(
            files=values.pop("files", ()),
            obs=values.pop("obs", ()),
            systems=values.pop("systems", ()),
            celsius=values.pop("celsius", False),
            options=ReadOptions(**values),
            system_files={
                name: self._value(Key(name, Files), own, ("data", "system", name))
                for name, own in systems.items()
            },
            per_file={
                name: self._values(own, ("data", "per_file", name), keys.FILE_KEYS)
                for name, own in files.items()
            },
            folder=self._path.parent,
        )

    def _by_method(self, table: Any, title: str, check: Callable[[str], str]) -> dict[str, str]:
        texts = {}
        for name, written in self._table(table, (title,)).items():
            text = self._value(Key(name, str), written, (title, name))
            with self._at((title, name)):
                texts[name] = check(text)
        return texts

    def _entries(
        self, listed: Any, title: str, known: Mapping[str, Key], *needed: str
    ) -> Iterator[tuple[Place, dict[str, Any]]]:
        if not isinstance(listed, list):
            raise self._fault((title,), f"begin each entry with [[{title}]], in double brackets.")
        for number, table in enumerate(listed):
            values = self._values(table, place := (title, number), known)
            for name in needed:
                if name not in values:
                    raise self._fault(place, f"this entry of [[{title}]] needs a '{name}'.")
            yield place, values

    def _shapes(self, listed: Any) -> tuple[Area, ...]:
        shapes: dict[str, Area] = {}
        for place, values in self._entries(listed, "shapes", keys.SHAPE_KEYS, "name", "geometry"):
            with self._at(place):
                shape = _shape(**values)
            if shapes.setdefault(shape.name, shape) != shape:
                raise self._fault(place, f"another shape is called '{shape.name}' too.")
        return tuple(shapes.values())

    def _scenes(self, listed: Any) -> tuple[StoredScene, ...]:
        entries = list(self._entries(listed, "scenes", keys.SCENE_KEYS, "view"))
        if len(entries) > MOST_SCENES:
            raise self._fault(entries[MOST_SCENES][0], f"a study has at most {MOST_SCENES} scenes.")
        for place, values in entries:
            if len(values.get("cards", ())) > MOST_CARDS:
                raise self._fault((*place, "cards"), f"a slide takes at most {MOST_CARDS} cards.")
        return tuple(StoredScene(**values) for _, values in entries)

    def _checksums(self, table: Any) -> dict[str, Checksum]:
        found = {}
        for entry, own in self._table(table, ("checksums",)).items():
            values = self._values(own, place := ("checksums", entry), keys.CHECKSUM_KEYS)
            if not {"size", "sha256"} <= values.keys():
                raise self._fault(place, "a checksum has a size and a sha256. Or delete this line.")
            found[entry] = Checksum(**values)
        return found


def _unknown(name: str, place: Place, known: list[str]) -> str:
    where = f" in [{place[0]}]" if place else ""
    homes = [home for home, own in _HOMES.items() if name in own and (home,) != place]
    nearest = get_close_matches(name.lower().replace("-", "_"), known, n=1)
    if _MEANT.get(name) in known:
        nearest = [_MEANT[name]]
    elif name in keys.TOP_KEYS and place:
        return f"'{name}' belongs above the first table, not{where}."
    elif homes:
        return f"'{name}' belongs under [{homes[0]}]{f', not{where}' if place else ''}."
    hint = f"Did you mean '{nearest[0]}'?" if nearest else f"The keys are: {listing(known, 50)}."
    return f"unknown key '{name}'{where}. {hint}"


def _shape(name: str, geometry: str, **details: Any) -> Area:
    check_brackets(geometry, name)
    try:
        outline = json.loads(shapely.to_geojson(shapely.from_wkt(geometry)))
    except (shapely.errors.ShapelyError, NotImplementedError) as error:
        raise FieldcastError(
            f"the geometry of '{name}' is not well-known text ({error}). Write it like "
            "'POLYGON ((7 50, 8 50, 8 51, 7 50))', with the longitude first."
        ) from None
    if "times" in details:
        details["times"] = details["times"].split(",")
    properties = {"name": name, "fieldcast": {"format": FORMAT, **details}}
    return Area.from_geojson({"type": "Feature", "geometry": outline, "properties": properties})
