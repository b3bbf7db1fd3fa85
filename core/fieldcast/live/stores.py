"""All that knows Icechunk. Behind it, a store is plain Zarr."""

import sys
from typing import Any

from fieldcast.support.errors import FieldcastError

try:
    import icechunk
except ImportError:
    icechunk = None  # type: ignore[assignment]

#: What reading from a store can raise.
FAULTS: tuple[type[Exception], ...] = (OSError, *([icechunk.IcechunkError] if icechunk else []))
#: Its own waits cannot be cancelled, so they are few and short.
TRIES = 3
_FIRST_WAIT_MS, _LONGEST_WAIT_MS = 250, 2_000


def require_icechunk() -> None:
    if sys.version_info < (3, 12):
        raise FieldcastError(
            "Live data needs Python 3.12 or newer, since the forecasts are stored with Icechunk 2, "
            f"and this is Python {sys.version_info[0]}.{sys.version_info[1]}. Install "
            "Fieldcast with a newer Python. What that fetches opens here too."
        )
    if icechunk is None or int(icechunk.__version__.partition(".")[0]) < 2:
        raise FieldcastError("Live data needs Icechunk 2. Install it: pip install 'icechunk>=2.3'.")


def open_store(address: str) -> Any:
    """The newest state of the repository at an HTTP address, which later writes do not change."""
    icechunk.set_logs_filter("error")  # it would log each try
    retries = icechunk.StorageRetriesSettings(TRIES, _FIRST_WAIT_MS, _LONGEST_WAIT_MS)
    config = icechunk.RepositoryConfig(storage=icechunk.StorageSettings(retries=retries))
    # With a slash at the end it would ask for //repo.
    repository = icechunk.Repository.open(icechunk.http_storage(address.rstrip("/")), config)
    return repository.readonly_session("main").store
