"""Opening a study from its TOML file or its zip file."""

import atexit
import os
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path

from fieldcast.io import limits
from fieldcast.studies.bundles import study_in, unpacked
from fieldcast.studies.parsing import LARGEST_STUDY, parse_study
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
    study, contents = unpacked(file, file.name, limits.UNPACKED_MEGABYTES)
    folder = file.absolute().parent
    if contents:
        folder = Path(tempfile.mkdtemp(prefix="fieldcast-"))
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, content in contents.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    source = replace(study.source, folder=folder, untrusted=False)  # the user has named it
    return replace(study, source=source, path=file.absolute())
