from contextlib import ExitStack

import pandas as pd
import pytest

from fieldcast.daily import runs
from fieldcast.io import retries
from tests.live.stand_ins import HAS_ICECHUNK, TODAY, Store, standing_in

collect_ignore = [] if HAS_ICECHUNK else ["test_icechunk.py"]


@pytest.fixture
def stand_in(tmp_path, monkeypatch):
    """Starts the providers on an empty store, at eight in the morning. Waits are only noted."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(runs, "now", lambda: (TODAY + pd.Timedelta(hours=8)).to_datetime64())

    def start(oldest):
        store = Store(tmp_path / "store", oldest, is_icechunk=HAS_ICECHUNK)
        providers = stack.enter_context(standing_in(store, monkeypatch))
        providers.waits = []
        monkeypatch.setattr(retries, "wait", providers.waits.append)
        return providers

    with ExitStack() as stack:
        yield start
