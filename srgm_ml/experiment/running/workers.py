"""Runs a function on many items: in local processes, or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from functools import partial
from itertools import islice
from typing import Any

from srgm_ml.core.errors import SrgmError, SrgmWarning

_RESUME = "Finished work is kept, and the same command goes on from there."
# Enough to keep a cluster busy, without holding a large run's every task in the scheduler.
_LEAST_IN_FLIGHT = 256


def map_unordered(
    function: Callable[[Any], Any], items: Iterable[Any], jobs: int
) -> Generator[Any, None, None]:
    """The results as they finish, from `jobs` processes of one thread each.

    `items` is read only a little ahead of the work, so it may be endless.
    """
    from joblib import Parallel, delayed, parallel_config
    from joblib.externals.loky import BrokenProcessPool

    with parallel_config(
        "loky", inner_max_num_threads=1, initializer=_follow, initargs=(os.getpid(),)
    ):
        parallel = Parallel(jobs, return_as="generator_unordered", max_nbytes=None, batch_size=1)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".*adjusting the input task iterator")
            yield from parallel(delayed(function)(item) for item in items)
    except BrokenProcessPool:
        raise SrgmError(
            f"A worker process died, perhaps short of memory: try fewer --jobs. {_RESUME}"
        ) from None


def _follow(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it even if it is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def map_on_cluster(
    function: Callable[[Any], Any], items: Iterable[Any], scheduler: str
) -> Generator[Any, None, None]:
    """The results as they finish. The scheduler gives a lost worker's items to the others."""
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise SrgmError(
            "--scheduler needs Dask. Install srgm-ml with its extra 'cluster', as in "
            "pip install '.[cluster]'."
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SrgmError(
            f"Cannot reach a Dask scheduler at {scheduler} ({error}). Give the address that "
            "`dask scheduler` prints, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        threads = sum(client.nthreads().values())
        if not threads:
            warnings.warn(f"{scheduler} has no workers yet. Waiting for one.", SrgmWarning, 2)
        # As a partial, an item is not searched for Dask's own collections and keys.
        futures = (client.submit(partial(function, item), pure=False) for item in items)
        running = as_completed(
            list(islice(futures, max(4 * threads, _LEAST_IN_FLIGHT))), client.loop
        )
        try:
            for future in running:
                yield future.result()
                future.release()
                running.update(list(islice(futures, 1)))
        except KilledWorker:
            raise SrgmError(
                f"One task brought down several workers, perhaps short of memory. {_RESUME}"
            ) from None
        except (CancelledError, OSError):
            # Closing a client that is trying to reconnect would print a traceback.
            logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
            raise SrgmError(f"The scheduler at {scheduler} was lost. {_RESUME}") from None
        except (ImportError, RuntimeError) as error:
            raise SrgmError(
                f"The cluster cannot run this work ({error}). Install the same srgm-ml and "
                "plug-ins on the scheduler and on every worker."
            ) from None
