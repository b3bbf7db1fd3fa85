"""The user's folders, and writing a file whole or not at all."""

import os
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import platformdirs

from fieldcast.support.errors import FieldcastError


def data_folder() -> Path:
    """Where downloaded data sets live. It may be read-only."""
    return _folder("FIELDCAST_DATA", platformdirs.user_data_dir("fieldcast"))


def cache_folder() -> Path:
    """Where results that can be computed again are kept."""
    return _folder("FIELDCAST_CACHE", platformdirs.user_cache_dir("fieldcast"))


def shapes_folder() -> Path:
    """Where the user's drawn shapes are kept."""
    return _config_folder() / "shapes"


def studies_folder() -> Path:
    """Where the dashboard keeps studies."""
    return _config_folder() / "studies"


def _config_folder() -> Path:
    return _folder("FIELDCAST_CONFIG", platformdirs.user_config_dir("fieldcast"))


def _folder(variable: str, default: str) -> Path:
    return Path(os.environ.get(variable) or default).expanduser().resolve()


@contextmanager
def replacing(path: str | Path, *, inputs: Iterable[str | Path] = ()) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block succeeds."""
    target = Path(path)
    if target.exists() and any(Path(s).exists() and target.samefile(s) for s in inputs):
        raise FieldcastError(f"'{target}' is one of the input files. Choose another output name.")
    if not target.parent.is_dir():
        raise FieldcastError(f"Cannot write '{target}': the folder '{target.parent}' is missing.")
    scratch = target.with_name(f".{target.name}.{secrets.token_hex(4)}.part")
    try:
        yield scratch
        scratch.replace(target)
    except OSError as error:
        raise FieldcastError(f"Cannot write '{target}': {error.strerror or error}.") from error
    finally:
        scratch.unlink(missing_ok=True)
