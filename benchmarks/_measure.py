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


def measure(call, budget=3.0, for_memory=None):
    """The median time of the calls that fit the budget, after one call that is traced for memory.

    That first call also pays for imports and plans. The memory is the peak that Python and numpy
    allocate beside the input. ``for_memory`` is a shorter call with the same peak.
    """
    covariance_store.clear()
    tracemalloc.start()
    (for_memory or call)()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    gc.collect()
    times = []
    while sum(times) < budget and len(times) < 200:
        covariance_store.clear()
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return Measured(result, statistics.median(times), peak / 1e6)


def duration(seconds):
    return f"{seconds * 1e3:.3g} ms" if seconds < 1 else f"{seconds:.4g} s"


def print_header(*columns):
    print_row(*columns)
    print("|---" * len(columns) + "|")


def print_row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_machine():
    print(f"{joblib.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}\n")
