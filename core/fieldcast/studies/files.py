"""Opening a study from its TOML file or its zip file."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from fieldcast.io import limits
from fieldcast.studies.bundles import study_in, unpack
from fieldcast.studies.parsing import parse_study
from fieldcast.studies.sizes import LARGEST_STUDY
from fieldcast.studies.study import Study
from fieldcast.support.errors import FieldcastError


def is_study(path: str | os.PathLike[str]) -> bool:
    file = Path(os.path.expanduser(path))  # noqa: PTH111 (Path.expanduser raises on '~nobody')
    suffix = file.suffix.lower()
    return suffix == ".toml" or (suffix == ".zip" and study_in(file) is not None)


def read_study(path: str | os.PathLike[str]) -> Study:
    """This opens none of its data, and runs no code."""
    file = Path(path).expanduser()
    try:
        if file.suffix.lower() == ".zip":
            return _from_zip(file)
        with file.open("rb") as stream:
            content = stream.read(LARGEST_STUDY + 1)
    except FileNotFoundError:
        raise FieldcastError(f"The study '{file}' does not exist. Check its name.") from None
    except OSError as error:
        raise FieldcastError(f"Cannot read the study '{file}': {error.strerror}.") from error
    # Its data lies beside the file itself, not beside a link to it.
    return parse_study(content, (file.resolve() if file.is_symlink() else file).absolute())


def _from_zip(file: Path) -> Study:
    """One that came without its data finds that beside the zip file."""
    file.stat()
    folder = Path(tempfile.mkdtemp(prefix="fieldcast-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)

    def keep(name: str, pieces: Iterable[bytes]) -> None:
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with (folder / name).open("wb") as copy:
                copy.writelines(pieces)
        except OSError as error:
            raise FieldcastError(
                f"Cannot unpack {name[:80]!r} of '{file.name}' in '{folder.parent}': "
                f"{error.strerror}."
            ) from error

    study = unpack(file, file.name, limits.UNPACKED_MEGABYTES, keep)
    if not any(folder.iterdir()):
        folder.rmdir()
        folder = file.absolute().parent
    source = replace(study.source, folder=folder, untrusted=False)  # the user has named it
    return replace(study, source=source, path=file.absolute())
