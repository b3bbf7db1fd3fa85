"""What only a real Icechunk store over HTTP can show. It is collected from Python 3.12 on."""

from pathlib import Path

import xarray as xr

from fieldcast.live import stores
from fieldcast.live.place import Place

LIVE = "live --around Kassel --radius 30 --variables temperature -o"


def test_a_busy_store_and_a_cut_chunk_change_no_value(stand_in, run):
    providers = stand_in(0)
    providers.store.publish([0], Place.named("Kassel"), 30, ["temperature_2m"])
    run(f"{LIVE} whole")
    providers.faults = {"/store/chunks/": [503, 429, lambda body: body[: len(body) // 2]]}
    assert run(f"{LIVE} here")[0] == 0 and not any(providers.faults.values())
    whole, here = (xr.load_dataset(next(Path(one).glob("*/*.nc"))) for one in ("whole", "here"))
    xr.testing.assert_identical(whole, here)


def test_a_chunk_that_is_lost_is_an_error_and_no_gap(stand_in, run, monkeypatch):
    monkeypatch.setattr(stores, "TRIES", 1)
    providers = stand_in(0)
    providers.store.publish([0], Place.named("Kassel"), 30, ["temperature_2m"])
    for part in ("/store/chunks/", "/store/repo"):
        providers.faults = {part: [404] * 500}
        status, _, errors = run(f"{LIVE} here")
        assert status == 4 and "cannot be read" in errors and not list(Path().glob("here/*/*.nc"))
