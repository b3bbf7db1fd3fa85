import pytest


@pytest.fixture
def saved(tmp_path):
    """Writes pieces of bytes, such as GRIB messages, to one file."""

    def saved(*pieces, name="run"):
        (path := tmp_path / name).write_bytes(b"".join(pieces))
        return path

    return saved
