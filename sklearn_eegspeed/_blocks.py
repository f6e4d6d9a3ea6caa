"""Work through trials in blocks that fit the cache, on the cores that this process may use."""

from __future__ import annotations

import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import TypeVar

from threadpoolctl import ThreadpoolController

T = TypeVar("T")

BLOCK_BYTES = 2**20
_MOST_THREADS = 8


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


def _n_threads() -> int:
    """As many as BLAS may use, which joblib and ``threadpool_limits`` already keep in bounds."""
    if threading.current_thread() is not threading.main_thread():
        return 1
    allowed = min((library.num_threads for library in _blas().lib_controllers), default=1)
    return min(allowed, _MOST_THREADS)


def map_blocks(
    work: Callable[[slice], T], n_items: int, item_bytes: int, block_bytes: int = BLOCK_BYTES
) -> list[T]:
    """Call ``work`` on consecutive slices of ``range(n_items)``; the results keep their order.

    The slices do not depend on the number of threads, so neither do the results.
    """
    size = max(1, block_bytes // max(1, item_bytes))
    blocks = [slice(start, min(start + size, n_items)) for start in range(0, n_items, size)]
    n_threads = min(_n_threads(), len(blocks) // 2) if len(blocks) > 3 else 1
    if n_threads == 1:
        return [work(block) for block in blocks]

    def run(part: int) -> list[T]:
        start, stop = (len(blocks) * edge // n_threads for edge in (part, part + 1))
        return [work(block) for block in blocks[start:stop]]

    with _blas().limit(limits=1), ThreadPoolExecutor(n_threads - 1) as pool:
        others = pool.map(run, range(1, n_threads))
        return [result for part in (run(0), *others) for result in part]
