"""A visitor's files and what they have said about them, as one value."""

import io
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

from fieldcast.areas.base import joined
from fieldcast.areas.importing import parse_areas
from fieldcast.io import limits
from fieldcast.io.catalogue import DATA_SETS
from fieldcast.io.inputs import Checksum, Input
from fieldcast.io.options import OPTIONS, ReadOptions
from fieldcast.io.source import DataSource
from fieldcast.studies.bundles import from_a_stranger, study_in, unpacked
from fieldcast.studies.study import Study
from fieldcast.support.messages import listing
from fieldcast_dashboard.serving.uploads import check_size, harmless

#: Keys of what is stated, beside the reading options: the files that hold the observations, each
#: file's forecast system, and the options of single files.
OBS, SYSTEM, PER_FILE = "obs", "system", "per_file"
#: And those that pick a single field, for the warp.
ONE_FIELD = ("time", "member")
#: The options that say what a table's columns are.
OF_ROLES = ("columns", "member_columns", "obs_variable")


def has_roles(stated: Mapping[str, Any]) -> bool:
    return any(map(stated.get, OF_ROLES))


@dataclass(frozen=True, eq=False)
class File:
    content: bytes = field(repr=False)

    @cached_property
    def checksum(self) -> Checksum:
        return Checksum.of_bytes(self.content)

    @property
    def may_be_text(self) -> bool:
        head = self.content[:4096]
        is_marked = head.startswith((b"\xff\xfe", b"\xfe\xff", b"\x1f\x8b"))  # UTF-16, or gzip
        return bool(head) and (is_marked or b"\0" not in head)


@dataclass(frozen=True, eq=False)
class Upload:
    """It is replaced rather than changed, since other threads and tabs may be reading it."""

    files: Mapping[str, File] = field(default_factory=dict)
    stated: Mapping[str, Any] = field(default_factory=dict)
    #: The study that came with the files, if one did.
    study: Study | None = None

    def __bool__(self) -> bool:
        return bool(self.files or self.study)

    @property
    def title(self) -> str:
        return self.study.title if self.study else listing(self.files, 2)

    @property
    def contents(self) -> dict[str, bytes]:
        return {name: file.content for name, file in self.files.items()}

    def adding(self, contents: Mapping[str, bytes]) -> "Upload":
        """A file replaces its namesake, a study what was said, and a zipped study everything."""
        check_size(contents)
        upload, plain = self, {}
        for name, content in contents.items():
            if name.lower().endswith(".toml"):
                upload = Upload(upload.files, study=from_a_stranger(content, harmless(name)))
            elif content.startswith(b"PK") and study_in(io.BytesIO(content)):
                study, own = unpacked(io.BytesIO(content), name, limits.UPLOAD_MEGABYTES)
                upload = Upload(study=_with_its_shape(study, own))._with(own)._only_its_files()
                upload = upload if upload.files else Upload(self.files, study=upload.study)
            else:
                plain[name] = content
        if upload.study is None and len(upload.files) == 1 and plain.keys() - upload.files.keys():
            upload = upload._with_roles_apart()
        upload = upload._with(plain)
        check_size(upload.contents)
        return upload._as_its_study_says(anew=upload.study is not self.study)

    def _with(self, contents: Mapping[str, bytes]) -> "Upload":
        new = {harmless(name): File(content) for name, content in contents.items()}
        taken = {name.casefold() for name in new}  # some file systems know no case
        kept = {k: file for k, file in self.files.items() if k in new or k.casefold() not in taken}
        return replace(self, files=kept | new)

    def _with_roles_apart(self) -> "Upload":
        """The roles of a lone table stay its own when other files join it."""
        ((name, file),) = self.files.items()
        if not (has_roles(self.stated) and file.may_be_text):
            return self
        shared = replace(self, stated={k: v for k, v in self.stated.items() if k not in OF_ROLES})
        roles = {option: self.stated[option] for option in OF_ROLES if self.stated.get(option)}
        return shared.stating_for(PurePosixPath(name).name, roles)

    def _only_its_files(self) -> "Upload":
        named = (name for found in self._matches.values() for name in found)
        return replace(self, files={name: self.files[name] for name in named})

    def _as_its_study_says(self, *, anew: bool) -> "Upload":
        if self.study is None:
            return self
        source = self.study.source.with_entries(lambda entry: self._matches.get(entry, []))
        stated = dict(self.stated)
        if anew:
            stated = source.options.stated | {PER_FILE: source.per_file}
            stated |= {k: v for k, v in self.study.warp.items() if k in ONE_FIELD}
            stated.pop("window", None)  # it has its place in the sidebar
        named = {file: name for name, own in source.system_files.items() for file in own}
        stated[SYSTEM] = named | stated.get(SYSTEM, {})
        stated[OBS] = tuple(dict.fromkeys([*source.obs, *stated.get(OBS, ())]))
        order = dict.fromkeys([*source.entries, *self.files])
        return replace(self, files={name: self.files[name] for name in order}, stated=stated)

    @cached_property
    def _matches(self) -> dict[str, list[str]]:
        """The files that each of the study's entries stands for. No file system is asked."""
        entries = self.study.source.entries if self.study else []
        return {
            entry: _named_by(entry, sorted(self.files))
            for entry in entries
            if entry not in DATA_SETS
        }

    @property
    def missing(self) -> list[str]:
        """The study's entries that have no file."""
        return [entry for entry, found in self._matches.items() if not found]

    @property
    def about_missing(self) -> str:
        names = listing(f"'{entry}'" for entry in self.missing)
        return f"The study “{self.title}” lacks its data. Add {names}."

    def without(self, name: str) -> "Upload":
        stated = dict(self.stated)
        stated[OBS] = tuple(file for file in stated.get(OBS, ()) if file != name)
        stated[SYSTEM] = {k: own for k, own in stated.get(SYSTEM, {}).items() if k != name}
        short = PurePosixPath(name).name
        stated[PER_FILE] = {k: own for k, own in stated.get(PER_FILE, {}).items() if k != short}
        files = {other: file for other, file in self.files.items() if other != name}
        return replace(self, files=files, stated=stated) if files or self.study else Upload()

    def stating(self, option: str, value: Any) -> "Upload":
        if option == SYSTEM:
            value = self.stated.get(SYSTEM, {}) | value
        return replace(self, stated={**self.stated, option: value})

    def stating_for(self, name: str, options: Mapping[str, Any]) -> "Upload":
        """For one file alone. `None` takes an option back."""
        every = dict(self.stated.get(PER_FILE, {}))
        own = {**every.pop(name, {}), **options}
        if own := {option: value for option, value in own.items() if value}:
            every[name] = own
        return self.stating(PER_FILE, every)

    @property
    def source(self) -> DataSource:
        """With its files under their own names, and its systems not yet told apart."""
        options = ReadOptions.from_keywords({name: self.stated.get(name) for name in OPTIONS})
        obs = tuple(self.stated.get(OBS, ()))
        files = tuple(name for name in self.files if name not in obs) or tuple(self.files)
        if self.study is not None and not self._matches:  # it is about data of the catalogue
            return replace(self.study.source, options=options, systems=(), celsius=False)
        per_file = self.stated.get(PER_FILE, {})
        return DataSource(files, obs, options, per_file=per_file, untrusted=True)

    def as_found(self, source: DataSource) -> DataSource:
        """A source of these files, with their checksums."""
        if not self.files:
            return source.as_found() if not self.missing else source
        return replace(source, read={name: self._inputs([name]) for name in source.entries})

    def _inputs(self, names: list[str]) -> tuple[Input, ...]:
        return tuple(Input.in_memory(name, self.files[name].checksum) for name in names)

    @cached_property
    def changes(self) -> list[str]:
        """How the files differ from those that the study was saved with."""
        if self.study is None:
            return []
        read = {entry: self._inputs(found) for entry, found in self._matches.items() if found}
        return self.study.changes(replace(self.study.source, read=read))


def _named_by(entry: str, names: list[str]) -> list[str]:
    """By path, or else by name alone, since files that are dropped on a page have no folder."""
    path = PurePosixPath(entry)
    tests = (
        lambda name: name == harmless(entry) and not {*"*?"} & {*entry},
        lambda name: PurePosixPath(name).is_relative_to(path) or fnmatchcase(name, str(path)),
        lambda name: "/" not in name and (name == path.name or fnmatchcase(name, path.name)),
    )
    return next(filter(None, (list(filter(test, names)) for test in tests)), [])


def _with_its_shape(study: Study, contents: Mapping[str, bytes]) -> Study:
    """An area that comes as a file of the zip becomes one of its shapes."""
    file, _, part = (text := study.asked.get("area", "")).partition("#")
    if file not in contents or any(shape.name == text for shape in study.shapes):
        return study
    areas = parse_areas(contents[file], file)
    chosen = [area for area in areas if area.name.casefold() == part.casefold()] if part else areas
    if not chosen:
        return study
    shape = joined(chosen, part or PurePosixPath(file).stem)
    return replace(study, shapes=(*study.shapes, shape)).asking({"area": shape.name})
