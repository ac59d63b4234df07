"""Threads for work that comes in many small pieces, where BLAS alone would leave cores idle."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


@cache
def _blas() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas")


def thread_count() -> int:
    """As many as BLAS may use, so that `OMP_NUM_THREADS` and a process pool's limits hold here too."""
    return min((library.num_threads or 1 for library in _blas().lib_controllers), default=1)


def thread_map(function: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """Like `map`, in order, with a few items under way at a time and BLAS on one thread for each."""
    items = list(items)
    count = min(thread_count(), len(items)) if len(items) > 1 else 1
    if count <= 1:
        yield from map(function, items)
        return
    running: deque[Future[Outcome]] = deque()
    with _blas().limit(limits=1), ThreadPoolExecutor(count) as pool:
        try:
            for item in items:
                running.append(pool.submit(function, item))
                if len(running) > 2 * count:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            for future in running:
                future.cancel()
