import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from fieldcast.support import progress
from fieldcast.support.errors import Cancelled
from fieldcast_dashboard.serving.sharing import shared


@pytest.mark.parametrize("leader_leaves", [False, True])
def test_a_second_visitor_sees_the_first_ones_work_or_takes_it_over(leader_leaves):
    key, runs, heard = object(), [], []
    started, followed = threading.Event(), threading.Event()

    def compute(update):
        runs.append(threading.current_thread())
        if len(runs) == 1:
            progress.report(0.5, "Halfway")
            update("part")
            started.set()
            assert followed.wait(60)
            if leader_leaves:
                raise Cancelled
        return "whole"

    def follow():
        with progress.watch(lambda *step: heard.append(step)):
            return shared(key, compute, lambda so_far: (heard.append(so_far), followed.set()))

    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(shared, key, compute, None)
        assert started.wait(60)
        assert pool.submit(follow).result() == "whole"
    assert heard[:2] == [(0.5, "Halfway"), "part"]
    assert isinstance(first.exception(), Cancelled) == leader_leaves
    assert shared(key, compute, None) == "whole" and len(runs) == 1 + leader_leaves


def test_a_visitor_who_waits_can_leave():
    key, started, done, cancel = object(), *(threading.Event() for _ in range(3))
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(shared, key, lambda _: (started.set(), done.wait(60)), None)
        assert started.wait(60)
        cancel.set()
        with pytest.raises(Cancelled), progress.watch(cancel=cancel):
            shared(key, None, None)
        done.set()
    assert first.result() == (None, True)
