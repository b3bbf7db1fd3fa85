"""The `fieldcast` command with plain Zarr in the place of Icechunk, for Python 3.11."""

import pytest

from fieldcast_dashboard.cli import main
from tests.live.stand_ins import without_icechunk

if __name__ == "__main__":
    without_icechunk(pytest.MonkeyPatch())
    main()
