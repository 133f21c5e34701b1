"""Holds torch to one thread without changing it for the caller. Importing this imports torch."""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import Any

import torch

_LOCK = threading.Lock()
# The first optimiser imports torch's compiler, which sets this. It is set again if it is needed.
_CACHE = "TORCHINDUCTOR_CACHE_DIR"


@contextmanager
def one_thread() -> Iterator[None]:
    """Small products only lose by threads, and their rounding would depend on the machine."""
    with ExitStack() as undo:
        with _LOCK:
            threads = torch.get_num_threads()
        if threads != 1:
            _set_here(1)
            undo.callback(_set_here, threads)
        if _CACHE not in os.environ and "torch._dynamo" not in sys.modules:
            undo.callback(os.environ.pop, _CACHE, None)
        yield


def _set_here(threads: int) -> None:
    """torch keeps a count for each thread, but setting one also sets what new threads start at."""
    with _LOCK:
        start = _in_a_new_thread(torch.get_num_threads)
        torch.set_num_threads(threads)
        _in_a_new_thread(torch.set_num_threads, start)


def _in_a_new_thread(function: Callable[..., Any], *arguments: Any) -> Any:
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, *arguments).result()
