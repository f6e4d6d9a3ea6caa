"""Time and memory of a call, on data that the covariance store has not seen."""

import gc
import platform
import statistics
import time
import tracemalloc
from typing import NamedTuple

import joblib

from sklearn_eegspeed import covariance_store


class Measured(NamedTuple):
    result: object
    seconds: float
    megabytes: float

    def times(self, factor):
        return self._replace(seconds=self.seconds * factor)


def measure(*calls, rounds=3, for_memory=None):
    """The median time and the peak memory of each call.

    The calls take turns, so that a machine whose speed drifts treats them alike. The memory is
    what Python and numpy allocate beside the input, in a run of its own that also warms up.
    ``for_memory`` has shorter calls with the same peaks.
    """
    peaks = [_peak(call) for call in for_memory or calls]
    times, results = [[] for _ in calls], [None] * len(calls)
    for _ in range(rounds):
        for index, call in enumerate(calls):
            gc.collect()
            deadline = time.perf_counter() + 0.5
            while time.perf_counter() < deadline:
                covariance_store.clear()
                start = time.perf_counter()
                results[index] = call()
                times[index].append(time.perf_counter() - start)
    return list(map(Measured, results, map(statistics.median, times), peaks))


def _peak(call):
    covariance_store.clear()
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def duration(seconds):
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.4g} s"


def print_header(*columns):
    print_row(*columns)
    print("|---" * len(columns) + "|")


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_machine():
    print(f"{joblib.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
