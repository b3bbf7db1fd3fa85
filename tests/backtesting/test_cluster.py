import os
import signal
import socket
import subprocess
import sys
import time

import dask.array
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster

import fieldcast as fc
from fieldcast.support import cluster
from fieldcast.support.errors import FieldcastError
from fieldcast.support.progress import watch
from fieldcast.support.workers import map_on_workers
from tests import synthetic

METHODS = "raw,spatial-bma,ecc-emos"


def start_worker(address):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--host", "127.0.0.1"]
    command += ["--nthreads", "1", "--no-nanny", "--no-dashboard", "--memory-limit", "0"]
    quiet = subprocess.DEVNULL
    return subprocess.Popen([*command, "--death-timeout", "20"], stdout=quiet, stderr=quiet)


def test_a_cluster_that_loses_a_worker_gives_the_serial_result(tmp_path):
    sites = synthetic.scattered(40)
    values = synthetic.arrays(sites, dates=66)
    for name, array in zip("fo", values, strict=True):
        dask.array.from_array(array, chunks=(4, *array.shape[1:])).to_zarr(tmp_path / name)
    lazy = synthetic.daily(*(dask.array.from_zarr(tmp_path / name) for name in "fo"), sites)
    serial = fc.backtest(synthetic.daily(*values, sites), METHODS, scheduler="serial", cache=False)

    options = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": None}
    with (
        LocalCluster(n_workers=0, **options) as scheduler,
        Client(scheduler, set_as_default=False) as client,
    ):
        workers = [start_worker(scheduler.scheduler_address) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=90)
            with watch(lambda done, _text: done > 0.3 and workers[0].kill()):
                found = fc.backtest(
                    lazy, METHODS, scheduler=scheduler.scheduler_address, cache=False
                )
            assert workers[0].wait(10) != 0
            assert len(client.nthreads()) == 1
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()
    pd.testing.assert_frame_equal(found.scores, serial.scores, check_exact=True)
    assert found.to_dict() == serial.to_dict()


def test_long_work_is_shared_with_local_workers_from_an_unguarded_script(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(
        "import os, pathlib, time\n"
        "from fieldcast import cluster\n"
        "cluster.WORTHWHILE_SECONDS = -1\n"
        "os.environ['NUMBA_NUM_THREADS'] = '2'\n"
        "caller, flag = os.getpid(), pathlib.Path(__file__).with_name('worked')\n"
        "def task(base, k):\n"
        "    if os.getpid() != caller: flag.touch()\n"
        "    elif not flag.exists(): time.sleep(0.2)\n"
        "    return base + k, os.getpid()\n"
        "values, pids = zip(*cluster.map_tasks(task, range(500), shared=10))\n"
        "print(values == tuple(range(10, 510)), len(set(pids)), set(pids[:3]) == {caller})\n"
    )
    run = subprocess.run([sys.executable, script], capture_output=True, text=True, timeout=120)
    assert run.stdout.strip() == "True 2 True", run.stderr
    assert run.stderr == ""


def test_a_scheduler_that_is_not_there_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{held.getsockname()[1]}"
        with pytest.raises(FieldcastError, match=f"Cannot reach a Dask scheduler at '{address}'"):
            fc.backtest(synthetic.archive(3), "raw", scheduler=address, cache=False)


def test_local_workers_open_no_port_and_outlive_the_death_of_one():
    def listening():
        own = [psutil.Process(), *psutil.Process().children(recursive=True)]
        return {c.laddr for p in own for c in p.net_connections() if c.status == "LISTEN"}

    before, values = listening(), []
    square = lambda base, k: (base + k * k, os.getpid())  # noqa: E731
    for value, worker in cluster.map_tasks(square, range(30), shared=1, scheduler="local"):
        values.append(value)
        if len(values) == 2:
            assert worker != os.getpid() and listening() == before
            os.kill(worker, signal.SIGKILL)
    assert values == [1 + k * k for k in range(30)]


def test_shared_work_outlives_a_worker_and_fails_in_order(tmp_path):
    def task(caller, k):
        if not (tmp_path / "died").exists():
            if os.getpid() != caller:
                (tmp_path / "died").touch()
                os._exit(1)
            time.sleep(0.2)  # so that there is work left when the worker is ready
        return 600 // (400 - k)

    values = []
    with pytest.raises(ZeroDivisionError):
        values.extend(map_on_workers(task, range(500), os.getpid(), take_part=True))
    assert values == [600 // (400 - k) for k in range(400)]
    assert (tmp_path / "died").exists()


def test_workers_that_keep_dying_end_in_a_message():
    with pytest.raises(FieldcastError, match="keep being ended"):
        list(cluster.map_tasks(lambda _, k: os._exit(1), [0], scheduler="local"))


def test_workers_end_when_their_parent_is_killed_outright():
    script = (
        "import time; from fieldcast.support.cluster import map_tasks\n"
        "for _ in map_tasks(lambda _, k: time.sleep(k), [0, 600, 600], scheduler='local'):\n"
        "    print(flush=True)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        parent.stdout.readline()
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
    alive = psutil.wait_procs(children, timeout=60)[1]
    left = [one for one in alive if one.status() != psutil.STATUS_ZOMBIE]
    for one in left:
        one.kill()
    assert children and not left
