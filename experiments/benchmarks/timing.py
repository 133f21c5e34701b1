"""CPU time and peak memory of a call, on one thread."""

import time
import tracemalloc
from collections.abc import Callable
from typing import TypeVar

from threadpoolctl import threadpool_limits

T = TypeVar("T")


def cpu_seconds(call: Callable[[], T], repeats: int = 3) -> tuple[float, T]:
    """The least CPU time of a few calls, and the result. A call of over 0.2 s is not repeated."""
    times = []
    with threadpool_limits(1):
        while len(times) < repeats and sum(times) < 0.2:
            start = time.process_time()
            result = call()
            times.append(time.process_time() - start)
    return min(times), result


def peak_bytes(call: Callable[[], object]) -> int:
    """The most memory that a call held at once, NumPy's arrays included."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
