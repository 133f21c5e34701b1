"""Runs a function on many items: in local processes, or on a Dask cluster."""

import logging
import os
import signal
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import CancelledError
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import Any

from threadpoolctl import threadpool_limits

from srgm_ml.core.errors import SettingError, SrgmError, SrgmWarning
from srgm_ml.core.settings import whole

_RESUME = "Finished work is kept, and the same command goes on from there."
# Enough to keep a cluster busy, without holding a large run's every task in the scheduler.
_LEAST_IN_FLIGHT, _LEAST_LARGE_IN_FLIGHT = 256, 8
# Warning filters and torch's settings belong to the process, and a Dask worker has threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Workers:
    """Where work is done: on a Dask cluster, in `jobs` local processes, or in this one."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        whole(1).check("jobs", self.jobs)
        if self.scheduler and self.jobs > 1:
            raise SettingError(
                "Give --jobs for local processes or --scheduler for a cluster, not both."
            )

    def results(
        self,
        function: Callable[[Any], Iterable[Any]],
        items: Iterable[Any],
        count: int,
        large: bool = False,
    ) -> Generator[Any, None, None]:
        """All that `function` yields for each of `count` items, as it comes.

        Of `large` items, a cluster is sent only a few ahead of its work.
        """
        if not self.scheduler and min(self.jobs, count) <= 1:
            # One thread, as in a worker: sums in another order would round differently.
            with threadpool_limits(1):
                for item in items:
                    yield from function(item)
            return
        whole_item = partial(_listed, function)
        if self.scheduler:
            finished = map_on_cluster(whole_item, items, self.scheduler, large)
        else:
            finished = map_unordered(whole_item, items, min(self.jobs, count))
        with closing(finished):
            yield from chain.from_iterable(finished)


def _listed(function: Callable[[Any], Iterable[Any]], item: Any) -> list[Any]:
    with _ONE_AT_A_TIME:
        return list(function(item))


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
    function: Callable[[Any], Any], items: Iterable[Any], scheduler: str, large: bool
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
    with client, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        threads = sum(client.nthreads().values())
        if not threads:
            warnings.warn(f"{scheduler} has no workers yet. Waiting for one.", SrgmWarning, 2)
        # As a partial, an item is not searched for Dask's own collections and keys.
        futures = (client.submit(partial(function, item), pure=False) for item in items)
        least = _LEAST_LARGE_IN_FLIGHT if large else _LEAST_IN_FLIGHT
        ahead = max((2 if large else 4) * threads, least)
        running = as_completed(list(islice(futures, ahead)), client.loop)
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
