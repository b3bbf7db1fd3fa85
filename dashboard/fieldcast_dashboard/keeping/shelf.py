"""The studies of a server: the one that it was started with, and those that visitors keep."""

import math
import re
import secrets
import shutil
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from enum import Enum
from pathlib import Path

from filelock import FileLock

from fieldcast.io.catalogue import DATA_SETS
from fieldcast.io.paths import stays_inside
from fieldcast.live.folder import SETTINGS
from fieldcast.studies.bundles import STUDY_FILE
from fieldcast.studies.files import read_study
from fieldcast.studies.study import Study
from fieldcast.studies.writing import study_text, write_study
from fieldcast.support.caching import Memo, on_behalf_of
from fieldcast.support.errors import FieldcastError
from fieldcast_dashboard.keeping.opened import Opened, for_browsing
from fieldcast_dashboard.serving.uploads import write_files

#: The name in links of the data that the server was started with, and how a kept study's begins.
OWN_DATA, KEPT = "own", "study."
LONGEST_NAME = 60
MOST_STUDIES = 200
_FOLDER = re.compile(r"[\w-]+", re.ASCII)
_PATIENCE_SECONDS = 60


class Audience(Enum):
    LOCAL = "anyone who uses the computer that Fieldcast runs on"
    INVITED = "anyone who has this server's link"
    ANYONE = "anyone who can reach this server"


class Gone(FieldcastError):
    """The data that a view is about is no longer on the server."""


class Shelf:
    """Without a `folder`, nothing can be kept."""

    def __init__(
        self,
        served: Study | None = None,
        opened: Opened | None = None,
        *,
        folder: Path | None = None,
        megabytes: float = 0,
        audience: Audience = Audience.LOCAL,
    ) -> None:
        self.folder, self.megabytes, self.audience = folder, megabytes, audience
        self.opened = opened
        self._served = served if served and served.source.is_given else None
        self._served_stamp = _stamp(served.path) if served and served.path else None
        self._read: dict[str, tuple[object, Study]] = {}
        self._open: Memo[Opened] = Memo()
        self._writing = threading.Lock()

    def titles(self) -> dict[str, str]:
        """Of the kept studies, by their names in links. One that is damaged goes by its folder."""
        found = {}
        for path in self.folder.glob(f"*/{STUDY_FILE}") if self.folder else ():
            if _FOLDER.fullmatch(key := path.parent.name):
                found[KEPT + key] = key
                with suppress(FieldcastError):
                    found[KEPT + key] = self._kept(KEPT + key).name or key
        return dict(sorted(found.items(), key=lambda pair: pair[1].casefold()))

    def study(self, name: str) -> Study | None:
        """As its file has it now; `None` for other data, or if that cannot be read."""
        with suppress(FieldcastError):
            if name.startswith(KEPT):
                return self._kept(name)
            if name == OWN_DATA:
                self._follow_served_file()
        return self._served if name == OWN_DATA else None

    def _follow_served_file(self) -> None:
        """The data stays as it was opened, but an edit to the rest shows at once."""
        served = self._served
        if served and served.path and (stamp := _stamp(served.path)) != self._served_stamp:
            anew = read_study(served.path).seen_from(Path())
            source = anew.source if anew.source.entries == served.source.entries else served.source
            self._served, self._served_stamp = replace(anew, source=source), stamp

    def _path(self, name: str) -> Path:
        key = name.removeprefix(KEPT)
        if self.folder is None or not _FOLDER.fullmatch(key) or len(key) > 200:
            raise Gone("This server has no such study.")
        if not (path := self.folder / key / STUDY_FILE).is_file():
            raise Gone("This study is not kept here any more. Someone may have deleted it.")
        return path

    def _kept(self, name: str) -> Study:
        path = self._path(name)
        stamp, known = _stamp(path), self._read.get(name)
        if known is None or known[0] != stamp:
            study = read_study(path)
            # Files in its own folder were uploaded. Others can only be those of a command line.
            is_uploaded = all(map(stays_inside, study.source.entries))
            known = stamp, replace(study, source=replace(study.source, untrusted=is_uploaded))
            self._read[name] = known
        return known[1]

    def open(self, name: str) -> Opened:
        study = self._kept(name)
        source = replace(for_browsing(study), celsius=False)

        def read() -> Opened:
            study.require_files()
            require_downloaded(study)
            return Opened.of(source.open())

        with on_behalf_of(None):
            # Live data grows, and each fetch writes its settings last.
            return self._open.get((repr(source), _stamp(source.folder / SETTINGS)), read)

    @property
    def used_megabytes(self) -> float:
        return _megabytes(self.folder) if self.folder else 0

    def megabytes_of(self, name: str) -> float:
        with suppress(Gone):
            return _megabytes(self._path(name).parent)
        return 0

    @property
    def shares_served_files(self) -> bool:
        """Whether visitors may download the files that it was started with, and save its study."""
        return self.folder is not None and self.audience is not Audience.ANYONE

    def file_of(self, name: str) -> Path | None:
        """Where changes to a study are saved; `None` if it has to be kept first."""
        study = self.study(name)
        path = study and study.path
        may_write = name.startswith(KEPT) or self.shares_served_files
        return path if path and may_write and path.suffix.lower() == ".toml" else None

    def keep(self, study: Study, files: Mapping[str, bytes]) -> str:
        """Store it whole or not at all, with these files beside it. Returns its name in links."""
        with self._locked() as folder:
            study = replace(study, name=self._free(study.name), path=None)
            if len(self.titles()) >= MOST_STUDIES:
                raise FieldcastError(f"At most {MOST_STUDIES} studies are kept. Delete one first.")
            self._require_room(len(study_text(study).encode()) + sum(map(len, files.values())))
            words = re.sub(r"[^a-z0-9]+", "-", study.name.lower()).strip("-")[:30]
            key = f"{words or 'study'}-{secrets.token_hex(3)}"
            scratch = folder / f".{key}.part"
            try:
                scratch.mkdir(mode=0o700)
                write_files(files, scratch)
                own = replace(study, source=replace(study.source, folder=scratch))
                write_study(own if files else study, scratch / STUDY_FILE)
                scratch.rename(folder / key)
            finally:
                shutil.rmtree(scratch, ignore_errors=True)
        return KEPT + key

    @property
    def takes_live_data(self) -> bool:
        """Strangers may not make the server fetch."""
        return self.folder is not None and self.audience is not Audience.ANYONE

    def live_folder(self, key: str) -> Path:
        """Where live data goes, to be a kept study once it is there."""
        if self.folder is None or not self.takes_live_data:
            raise FieldcastError("This server fetches no live data.")
        with self._locked() as folder:
            return folder / f"live-{key}"

    def require_room(self, megabytes: float) -> None:
        self._require_room(round(megabytes * 1e6), way_out="")

    def save(self, name: str, study: Study) -> None:
        if (path := self.file_of(name)) is None:
            raise FieldcastError("This study cannot be saved here any more. Download it instead.")
        if name == OWN_DATA:
            with self._writing:
                write_study(study, path)
            return
        with self._locked():
            self._require_room(len(study_text(study).encode()) - path.stat().st_size)
            write_study(replace(study, name=self._free(study.name, but=name)), path)

    def rename(self, name: str, title: str) -> None:
        with self._locked():
            study = replace(self._kept(name), name=self._free(title, but=name))
            write_study(study, self._path(name))

    def delete(self, name: str) -> None:
        """Its folder alone. Data that it only refers to stays where it is."""
        with self._locked():
            folder = self._path(name).parent
            folder.rename(hidden := folder.with_name(f".{folder.name}.part"))
            (Path.unlink if hidden.is_symlink() else shutil.rmtree)(hidden)
            self._read.pop(name, None)
            self._open.clear()

    def _free(self, title: str, but: str = "") -> str:
        title = "".join(filter(str.isprintable, " ".join(title.split())))
        if not 0 < len(title) <= LONGEST_NAME:
            raise FieldcastError(f"Give the study a name of 1 to {LONGEST_NAME} signs.")
        if title.casefold() in (own.casefold() for k, own in self.titles().items() if k != but):
            raise FieldcastError(f"A study called “{title}” is kept already. Choose another name.")
        return title

    def _require_room(self, size: int, way_out: str = ", or download this as a zip file") -> None:
        if size > 0 and (used := self.used_megabytes) + size / 1e6 > self.megabytes:
            raise FieldcastError(
                f"Nothing was kept: this needs {size_text(size / 1e6)}, and {size_text(used)} of "
                f"the {size_text(self.megabytes)} for studies are in use. Delete one{way_out}."
            )

    @contextmanager
    def _locked(self) -> Iterator[Path]:
        if self.folder is None:
            raise FieldcastError("Keeping is turned off on this server.")
        try:
            self.folder.mkdir(parents=True, exist_ok=True, mode=0o700)
            with self._writing, FileLock(self.folder / ".lock", timeout=_PATIENCE_SECONDS):
                for unfinished in self.folder.glob(".*.part"):  # left by a server that was killed
                    shutil.rmtree(unfinished, ignore_errors=True)
                yield self.folder
        except OSError as error:
            cause = error.strerror or "another server is busy with them"
            raise FieldcastError(f"The kept studies cannot be changed: {cause}.") from error


def require_downloaded(study: Study) -> None:
    """Opening a study starts no download."""
    for known in filter(None, map(DATA_SETS.get, study.source.entries)):
        if not known.is_available:
            raise FieldcastError(
                f"This study is about {known.title}, which is not on this computer yet. Choose it "
                "under “Data set” and download it first."
            )


def size_text(megabytes: float) -> str:
    if megabytes < 1:
        return f"{math.ceil(1000 * megabytes)} kB"
    return f"{megabytes:,.{0 if megabytes >= 10 else 1}f} MB"


def _stamp(path: Path) -> object:
    with suppress(OSError):
        status = path.stat()
        return status.st_ino, status.st_size, status.st_mtime_ns
    return None


def _megabytes(folder: Path) -> float:
    size = 0
    for path in folder.rglob("*"):
        with suppress(OSError):
            size += path.stat().st_size if path.is_file() else 0
    return size / 1e6
