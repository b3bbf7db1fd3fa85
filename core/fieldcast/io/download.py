"""Fetching a public data set, once."""

import logging
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pooch
import requests

from fieldcast.io.catalogue import DATA_SETS, DataSet
from fieldcast.io.published import RemoteFile
from fieldcast.support import progress
from fieldcast.support.errors import FieldcastError, unknown

_TIMEOUT_SECONDS = 20


def fetch(name: str) -> Path:
    """The folder of a catalogue data set, after downloading the files that it lacks.

    Parameters
    ----------
    name : str
        A public data set, such as 'uwme-2004'.

    Returns
    -------
    Path
        Its folder, within FIELDCAST_DATA.

    Examples
    --------
    >>> (fc.fetch("uwme-2004") / "srft.rda").is_file()
    True
    """
    if name not in DATA_SETS:
        raise unknown("data set", name, (key for key, entry in DATA_SETS.items() if entry.files))
    entry = DATA_SETS[name]
    if not entry.files:
        raise FieldcastError(f"'{name}' is simulated and built in: there is nothing to download.")
    if missing := entry.missing:
        _check_writable(entry)
        pooch.get_logger().setLevel(logging.WARNING)
        for done, file in enumerate(missing):
            _download(file, entry.folder, _DownloadProgress(file.name, done, len(missing)))
        progress.report(1, f"Downloaded {name}")
    return entry.folder


def _check_writable(entry: DataSet) -> None:
    try:
        entry.folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=entry.folder).close()
    except OSError as error:
        raise FieldcastError(
            f"'{entry.name}' has to be downloaded, but '{entry.folder}' cannot be written to "
            f"({error.strerror}). Set FIELDCAST_DATA to a folder that can."
        ) from error


def _download(file: RemoteFile, folder: Path, meter: "_DownloadProgress") -> None:
    downloader = pooch.HTTPDownloader(
        progressbar=meter, chunk_size=1 << 16, timeout=_TIMEOUT_SECONDS
    )
    by_hand = f"or save {file.url} in '{folder}' yourself."
    try:
        pooch.retrieve(file.url, f"sha256:{file.sha256}", file.name, folder, downloader=downloader)
    except requests.HTTPError as error:
        status = getattr(error.response, "status_code", "with an error")
        raise FieldcastError(
            f"Cannot download {file.name}: the server answered {status}. Try again later, {by_hand}"
        ) from error
    except requests.RequestException as error:
        raise FieldcastError(
            f"Cannot download {file.name}: no connection. Check the network and try again, "
            f"{by_hand}"
        ) from error
    except OSError as error:
        raise FieldcastError(f"Cannot save {file.name} in '{folder}': {error.strerror}.") from error
    except ValueError as error:
        raise FieldcastError(
            f"The download of {file.name} has the wrong checksum and was discarded. A proxy may "
            f"have changed it. Try again, {by_hand}"
        ) from error


@dataclass
class _DownloadProgress:
    """What pooch expects of a progress bar, passed on to `fieldcast.support.progress`."""

    name: str
    files_done: int
    files: int
    total: int = 0
    received: int = 0

    def update(self, size: int) -> None:
        self.received += size
        share = min(self.received / self.total, 1) if self.total else 0
        progress.report((self.files_done + share) / self.files, f"Downloading {self.name}")

    def reset(self) -> None:
        self.received = 0

    def close(self) -> None:
        pass
