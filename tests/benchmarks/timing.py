"""Timing and reporting for the benchmarks."""

import os
import threading
import time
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
