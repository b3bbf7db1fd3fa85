import gc
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import fieldcast as fc
from fieldcast.support import caching
from fieldcast.support.caching import Memo, bytes_in_use

MB = 1_000_000


def megabytes(count=1):
    return np.zeros(count * MB, np.uint8)


@dataclass
class Holder:
    part: object = None

    @cached_property
    def late(self):
        return megabytes()


@pytest.fixture(autouse=True)
def used(monkeypatch):
    """The megabytes in use, of a budget of 42, which leaves each memo room for ten."""
    monkeypatch.setenv("FIELDCAST_MEMORY_MB", "42")
    for memo in list(caching._memos):
        memo.clear()
    gc.collect()
    assert bytes_in_use() == 0
    return lambda: round(bytes_in_use() / MB)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda a: a[:3],
        lambda a: np.lib.stride_tricks.sliding_window_view(a, 50),
        lambda a: a.tobytes(),
        lambda a: pd.DataFrame({"a": a}),
        lambda a: xr.Dataset({"a": ("x", a)}),
        lambda a: Holder({"a": [a, a[1:]]}),
        lambda a: lambda: a,
        lambda a: partial(np.add, a),
    ],
)
def test_an_entry_weighs_what_it_keeps_alive(wrap, used):
    memo = Memo()
    memo.get("a", lambda: wrap(megabytes(3)))
    assert used() == 3


def test_keys_count_and_so_does_what_an_entry_computes_later(used):
    memo = Memo()
    assert memo.get(bytes(2 * MB), Holder).late.any() == 0
    memo.get("next", Holder)
    assert used() == 3


def test_lazy_values_are_neither_read_nor_counted(used):
    lazy = dask.array.from_delayed(dask.delayed(pytest.fail)("read"), (100 * MB,), float)
    memo = Memo()
    memo.get("a", lambda: xr.Dataset({"a": ("x", lazy)}))
    assert used() == 0


def test_shared_data_counts_once_until_its_last_holder_goes(used):
    first, second, data = Memo(), Memo(), megabytes(8)
    first.get("data", lambda: data)
    for key in range(20):
        second.get(key, lambda: Holder(data))
    assert used() == 8 and 0 in second
    first.clear()
    assert used() == 8
    second.get("circle", partial(Holder, second))
    del second
    gc.collect()
    assert used() == 0


def test_the_least_recently_used_of_all_memos_goes_first(used):
    memos = [Memo() for _ in range(5)]
    for memo in memos[:4]:
        memo.get("old", lambda: megabytes(5))
        memo.get("new", lambda: megabytes(5))
    memos[0].get("old", pytest.fail)
    memos[0].get("new", pytest.fail)
    memos[4].get("more", lambda: megabytes(5))
    assert ["old" in memo for memo in memos[:4]] == [True, False, True, True]
    assert used() == 40


@pytest.mark.parametrize(("transient", "kept"), [(False, 10), (True, 1)])
def test_a_stream_of_entries_pushes_out_only_its_own(transient, kept, used):
    data, stream = Memo(), Memo(transient=transient)
    for name in "ab":
        data.get(name, lambda: megabytes(4))
    for date in range(100):
        stream.get(date, megabytes)
    assert "a" in data and used() == 8 + kept


def test_data_beyond_the_budget_stays_while_in_use_and_leaves_room_for_work():
    data, work = Memo(), Memo()
    large = weakref.ref(data.get("large", lambda: megabytes(60)))
    for step in range(5):
        work.get(step, megabytes)
    assert large() is not None and 0 in work
    data.get("other", megabytes)
    assert large() is None


def test_tiny_entries_do_not_pile_up():
    memo = Memo(transient=True)
    for key in range(1000):
        memo.get(key, bool)
    assert 0 not in memo and 900 in memo


def test_threads_compute_a_result_once():
    memo, calls, together = Memo(), [], threading.Barrier(4)

    def ask(_):
        together.wait()
        return memo.get("a", lambda: calls.append(1) or megabytes())

    with ThreadPoolExecutor(4) as pool:
        assert len({id(result) for result in list(pool.map(ask, range(4)))}) == len(calls) == 1


@pytest.mark.parametrize("text", ["2 GB", "-1", "nan"])
def test_a_bad_budget_is_explained(text, monkeypatch):
    monkeypatch.setenv("FIELDCAST_MEMORY_MB", text)
    with pytest.raises(fc.FieldcastError, match=f"FIELDCAST_MEMORY_MB must be .* not '{text}'"):
        Memo().get("a", bool)


def test_at_rest_only_the_most_recent_tenth_of_the_budget_stays(monkeypatch):
    monkeypatch.setenv("FIELDCAST_MEMORY_MB", "1000")
    memos = [caching.Memo() for _ in range(3)]
    for key in range(4):
        for memo in memos:
            memo.put(key, np.empty(20_000_000, np.uint8))
    assert all(0 in memo for memo in memos)
    caching.rest()
    assert all(3 in memo and 1 not in memo for memo in memos)
