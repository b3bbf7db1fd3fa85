"""From a study to its text, and to a file that is whole or untouched."""

from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any

import shapely

from fieldcast.areas import Area
from fieldcast.areas.geojson import as_text
from fieldcast.io.source import DataSource
from fieldcast.studies import keys
from fieldcast.studies.editing import rewritten
from fieldcast.studies.parsing import parse_study
from fieldcast.studies.sizes import LARGEST_STUDY, check_size
from fieldcast.studies.study import Study
from fieldcast.support.errors import FieldcastError
from fieldcast.support.files import replacing

_HEADING = "# A Fieldcast study. Its paths count from the folder of this file.\n"


def study_text(study: Study, earlier: bytes = b"") -> str:
    """With the comments and the spelling of an `earlier` text of it."""
    text, before = _HEADING, {}
    if earlier.strip():
        text = as_text(earlier)
        before = document_of(parse_study(earlier, study.path or Path("study.toml")))
    document, called = document_of(study), "What is to be saved"
    check_size(len(str(document.get("shapes"))), called)  # spares the slow writing
    text = rewritten(text, document, before)
    check_size(len(text.encode(errors="replace")), called)
    return text


def saved_at(path: Path) -> Study | None:
    """The study that saving there would replace. Any other file is refused."""
    if path.suffix.lower() != ".toml":
        raise FieldcastError(f"A study's name ends in .toml, which '{path.name}' does not.")
    if not (earlier := _content(path)).strip():
        return None
    try:
        return parse_study(earlier, path)
    except FieldcastError as error:
        raise FieldcastError("Nothing is saved over this file. ", error.message) from None


def write_study(study: Study, path: Path) -> None:
    saved_at(path)
    text = study_text(study.seen_from(path.parent), _content(path))
    try:
        content = text.encode()
    except UnicodeError:
        raise FieldcastError("A study cannot name a file whose name is not UTF-8.") from None
    parse_study(content, path)  # what would not open again is not written
    target = path.resolve() if path.is_symlink() else path
    with replacing(target) as scratch:
        scratch.write_bytes(content)
        if target.exists():
            scratch.chmod(target.stat().st_mode)


def _content(path: Path) -> bytes:
    try:
        with path.open("rb") as stream:
            return stream.read(LARGEST_STUDY + 1)
    except (FileNotFoundError, NotADirectoryError):
        return b""
    except OSError as error:
        raise FieldcastError(f"Cannot read '{path}': {error.strerror}.") from error


def document_of(study: Study) -> dict[str, Any]:
    sums = {entry: asdict(one) for entry, one in study.checksums.items()}
    return _filled(
        version=keys.VERSION,
        name=study.name,
        plugins=list(study.plugins),
        data=data_table(study.source),
        question=table_of(study.asked, keys.QUESTION_KEYS),
        warp=table_of(study.warp, keys.WARP_KEYS),
        labels=dict(study.labels),
        colours=dict(study.colours),
        shapes=list(map(shape_table, study.shapes)),
        scenes=[_filled(**table_of(one._asdict(), keys.SCENE_KEYS)) for one in study.scenes],
        checksums={
            entry: {k: v for k, v in own.items() if (k, v) != ("files", 1)}
            for entry, own in sums.items()
        },
    )


def data_table(source: DataSource) -> dict[str, Any]:
    return _filled(
        files=list(source.files),
        obs=list(source.obs),
        systems=list(source.systems),
        celsius=source.celsius or None,
        **table_of(source.options.stated, keys.OPTION_KEYS),
        system={name: list(files) for name, files in source.system_files.items()},
        per_file=_filled(**{name: _filled(**own) for name, own in source.per_file.items()}),
    )


def table_of(values: Mapping[str, Any], known: Mapping[str, keys.Key]) -> dict[str, Any]:
    """Values by their keys in the file, in its order and its spelling."""
    table = {}
    for name, key in known.items():
        if (value := values.get(key.field)) is not None:
            own = key.value(list(value) if isinstance(value, tuple) else value)
            table[name] = list(own) if isinstance(own, tuple) else own
    return table


def shape_table(shape: Area) -> dict[str, Any]:
    geometry = shapely.to_wkt(shape.geometry, rounding_precision=-1)
    question = {"statistic": shape.statistic, "threshold": shape.threshold}
    return _filled(name=shape.name, **shape.settings(), **question, geometry=geometry)


def _filled(**values: Any) -> dict[str, Any]:
    return {name: value for name, value in values.items() if value not in (None, "", [], {})}
