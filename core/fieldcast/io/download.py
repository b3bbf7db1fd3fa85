"""Fetching a public data set, once."""

import hashlib
import tempfile
from functools import partial
from pathlib import Path

import requests

from fieldcast.io.catalogue import DATA_SETS, DataSet
from fieldcast.io.published import RemoteFile
from fieldcast.io.retries import tried
from fieldcast.support import progress
from fieldcast.support.errors import FieldcastError, unknown
from fieldcast.support.files import replacing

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
        for done, file in enumerate(missing):
            with progress.share_of_progress(done, len(missing), file.name):
                _download(file, entry.folder)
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


def _download(file: RemoteFile, folder: Path) -> None:
    try:
        tried(partial(_save, file, folder))
    except requests.RequestException as error:
        cause = "no connection. Check the network"
        if error.response is not None:
            cause = f"the server answered {error.response.status_code}"
        elif isinstance(error, _Damaged):
            cause = "it has the wrong checksum. A proxy may have changed it"
        raise FieldcastError(
            f"Cannot download {file.name}: {cause}. Try again later, or save {file.url} in "
            f"'{folder}' yourself."
        ) from error


class _Damaged(requests.RequestException):
    """Without a stated length, only the checksum shows that a download was cut short."""


def _save(file: RemoteFile, folder: Path) -> None:
    content = bytearray()
    with requests.get(file.url, stream=True, timeout=_TIMEOUT_SECONDS) as response:
        response.raise_for_status()
        for piece in response.iter_content(1 << 16):
            content += piece
            left = response.raw.length_remaining
            progress.report(
                0 if left is None else len(content) / (len(content) + left), "Downloading"
            )
    if hashlib.sha256(content).hexdigest() != file.sha256:
        raise _Damaged
    with replacing(folder / file.name) as scratch:
        scratch.write_bytes(content)
