"""Timing and reporting for the benchmarks."""

import os
import subprocess
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil

IS_QUICK = bool(os.environ.get("FIELDCAST_BENCH_QUICK"))


@dataclass(frozen=True)
class Timing:
    seconds: float
    cpu_seconds: float
    peak_mb: float
    result: object


def measure(task, *, repeat=3, warm_up=True):
    """The fastest of `repeat` runs, with this process's peak resident memory during them."""
    if warm_up:
        task()
    process, done, runs = psutil.Process(), threading.Event(), []
    peak = process.memory_info().rss

    def sample_memory():
        nonlocal peak
        while not done.wait(0.02):
            peak = max(peak, process.memory_info().rss)

    sampler = threading.Thread(target=sample_memory)
    sampler.start()
    try:
        for _ in range(repeat):
            wall, cpu = time.perf_counter(), time.process_time()
            result = task()
            runs.append((time.perf_counter() - wall, time.process_time() - cpu))
    finally:
        done.set()
        sampler.join()
    return Timing(*min(runs), max(peak, process.memory_info().rss) / 1e6, result)


def report(name, timing, *, target=None):
    """Print one timing, and whether it is within `target` seconds."""
    line = f"{name:<58}{timing.seconds:8.3f} s  (CPU {timing.cpu_seconds:.2f} s, "
    line += f"peak {timing.peak_mb:.0f} MB)"
    if target is not None:
        line += f"  target {target:g} s: {'met' if timing.seconds <= target else 'MISSED'}"
    print(line, flush=True)


def report_ratio(name, seconds, other_seconds, *, target=None):
    """Print how many times faster `seconds` is, and whether that reaches `target`."""
    factor = other_seconds / seconds
    line = f"{name:<52}{seconds:8.3g} s against {other_seconds:7.3g} s: {factor:5.1f}×"
    if target is not None:
        line += f"  target {target:g}×: {'met' if factor >= target else 'MISSED'}"
    print(line, flush=True)


def report_limit(name, value, unit, most):
    """Print a figure that should stay at or below `most`."""
    verdict = "met" if value <= most else "MISSED"
    print(f"{name:<52}{value:8.4g}{unit}  target {most:g}{unit}: {verdict}", flush=True)


def run_command(*words, environment=None):
    """A process's wall time, and the peak of the memory that it and its workers hold."""
    started, peak = time.perf_counter(), 0
    quiet = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
    with psutil.Popen(words, env=os.environ | (environment or {}), **quiet) as process:
        while True:
            with suppress(psutil.Error):
                family = process, *process.children(recursive=True)
                peak = max(peak, sum(one.memory_info().rss for one in family))
            with suppress(subprocess.TimeoutExpired):
                printed = process.communicate(timeout=0.1)[0]
                break
    assert process.returncode == 0, words
    return Timing(time.perf_counter() - started, float("nan"), peak / 1e6, printed)
