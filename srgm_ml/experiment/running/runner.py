"""Runs a config: computes what is missing, writes the tables, and logs them."""

import os
import warnings
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from itertools import chain
from typing import Literal

from threadpoolctl import threadpool_limits

from srgm_ml.core.errors import SettingError, SrgmError, SrgmWarning
from srgm_ml.core.settings import NONE, one_of, whole
from srgm_ml.experiment.config.loading import Source
from srgm_ml.experiment.config.schema import RunConfig
from srgm_ml.experiment.folder import claim
from srgm_ml.experiment.running.results import Results, recorded_key, write_results
from srgm_ml.experiment.running.store import Store, open_store
from srgm_ml.experiment.running.tasks import Piece, Task, compute, missing, plan
from srgm_ml.experiment.running.workers import map_on_cluster, map_unordered
from srgm_ml.experiment.tracking.client import Tracker, TrackingError
from srgm_ml.experiment.tracking.run_log import log_run

#: Called with a stage's name, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]

# Each child run costs MLflow more than most fits cost, and its UI is of little use with more.
MOST_CHILDREN = 500


def run(
    config: Source | RunConfig,
    out: str | os.PathLike[str] = "runs",
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    tracking: Literal["full", "summary", "off"] | None = None,
    tracking_uri: str | None = None,
    progress: Progress = lambda stage, done, total: None,
) -> Results:
    """Evaluate every model of a config at every origin of its data sets.

    Args:
        config: A file, the name of a bundled config, or a mapping with a config's keys.
        out: The folder for results. Work that is already there is not done again.
        jobs: How many local processes to use.
        scheduler: The address of a Dask scheduler, to use its workers.
        tracking: "full" logs a child run for each data set and model, "summary" only the parent.
            By default, "full" if that makes at most 500 children.
        tracking_uri: The MLflow server. By default MLFLOW_TRACKING_URI, or else SQLite in `out`.
        progress: Told how far each stage has come.
    """
    whole(1).check("jobs", jobs)
    (one_of("full", "summary", "off") | NONE).check("tracking", tracking)
    if scheduler and jobs > 1:
        raise SettingError(
            "Give --jobs for local processes or --scheduler for a cluster, not both."
        )
    config = config if isinstance(config, RunConfig) else RunConfig.load(config)
    tasks = plan(config)
    with claim(out, config.name) as folder:
        recorded_key(folder)  # A record that cannot be kept is refused before any work.
        try:
            with open_store(folder) as store:
                left = missing(tasks, store.reusable())
                _fill(store, left, jobs, scheduler, progress)
                results = write_results(config, tasks, store, folder)
        except OSError as error:
            raise SrgmError(
                f"Cannot write to {folder} ({error.strerror or error}). If the disk is full, make "
                "room. Finished work is kept, and the same command goes on from there."
            ) from None
        results.computed, results.reused = _cases(left), _cases(tasks) - _cases(left)
        if tracking != "off":
            _track(config, results, tracking, tracking_uri, progress)
    return results


def _cases(tasks: Sequence[Task]) -> int:
    return sum(len(task.origins) * len(task.todo) for task in tasks)


def _fill(
    store: Store, tasks: Sequence[Task], jobs: int, scheduler: str | None, progress: Progress
) -> None:
    if not tasks:
        return
    sizes = {key: len(task.origins) for task in tasks for key in task.todo}
    done, total = 0, _cases(tasks)
    progress("Fitting", done, total)
    with closing(_pieces(tasks, jobs, scheduler)) as pieces:
        for key, reusable, rows in pieces:
            store.put(key, reusable, rows)
            done += sizes[key]
            progress("Fitting", done, total)


def _pieces(
    tasks: Sequence[Task], jobs: int, scheduler: str | None
) -> Generator[Piece, None, None]:
    if not scheduler and min(jobs, len(tasks)) == 1:
        # One thread, as in a worker: sums in another order would round differently.
        with threadpool_limits(1):
            for task in tasks:
                yield from compute(task)
        return
    # The longest first, so that no worker is left alone with one at the end.
    ordered = sorted(tasks, key=lambda task: -len(task.data) * _cases([task]))
    if scheduler:
        finished = map_on_cluster(_all_pieces, ordered, scheduler)
    else:
        finished = map_unordered(_all_pieces, ordered, min(jobs, len(tasks)))
    with closing(finished):
        yield from chain.from_iterable(finished)


def _all_pieces(task: Task) -> list[Piece]:
    return list(compute(task))


def _track(
    config: RunConfig, results: Results, level: str | None, uri: str | None, progress: Progress
) -> None:
    children = len(results.summary)
    full = level == "full" or (level is None and children <= MOST_CHILDREN)
    try:
        results.run_id = log_run(Tracker(results.folder, uri), config, results, full, progress)
    except TrackingError as error:
        message = (
            f"{str(error).rstrip('.')}. The results are complete in {results.folder}. "
            "Run the same command later to log them: nothing is fitted again."
        )
        warnings.warn(message, SrgmWarning, stacklevel=3)
        return
    if level is None and not full:
        message = (
            f"MLflow has the parent run, without its {children:,} children. "
            "To add them, run again with --tracking full."
        )
        warnings.warn(message, SrgmWarning, stacklevel=3)
