"""Runs a config: trains and fits what is missing, writes the tables, and logs them."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Literal

from srgm_ml.core.errors import SrgmError
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.settings import BOOLEAN, NONE, one_of
from srgm_ml.experiment.config.loading import Source
from srgm_ml.experiment.config.schema import RunConfig
from srgm_ml.experiment.folder import claim
from srgm_ml.experiment.running.results import Results, long_table, recorded_key, write_results
from srgm_ml.experiment.running.store import Store, open_store
from srgm_ml.experiment.running.tasks import Block, Plan, cases_in, compute, plan, trainings_for
from srgm_ml.experiment.running.trainings import Learnt, Lesson, take
from srgm_ml.experiment.running.workers import Workers
from srgm_ml.experiment.tracking.run_log import track_run

#: Called with a stage's name, how much of it is done, and how much there is.
Progress = Callable[[str, int, int], None]

_TRACKING = one_of("full", "summary", "off")


def run(
    config: Source | RunConfig,
    out: str | os.PathLike[str] = "runs",
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    tracking: Literal["full", "summary", "off"] | None = None,
    tracking_uri: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    allow_code: bool = False,
    progress: Progress = lambda stage, done, total: None,
) -> Results:
    """Evaluate every model of a config at every origin of its data sets.

    Args:
        config: A file, the name of a bundled config, or a mapping with a config's keys.
        out: The folder for results. Work that is already there is not done again.
        jobs: How many local processes to use.
        scheduler: The address of a Dask scheduler, to use its workers.
        tracking: "full" logs a run for each model, and one for each data set and model. "summary"
            leaves out the second kind. By default, "full" if there are at most 500 of those.
        tracking_uri: The MLflow server. By default MLFLOW_TRACKING_URI, or else SQLite in `out`.
        overrides: Values for some of the config's keys, as in {"evaluation.horizon": 2}.
        allow_code: Whether to run a Python file that the config names.
        progress: Told how far each stage has come.
    """
    workers = Workers(jobs, scheduler)
    (_TRACKING | NONE).check("tracking", tracking)
    config = RunConfig.load(config, overrides, allow_code)
    return carry_out(config, plan(config), out, workers, tracking, tracking_uri, progress)


def carry_out(
    config: RunConfig,
    work: Plan,
    out: str | os.PathLike[str],
    workers: Workers,
    tracking: str | None,
    tracking_uri: str | None,
    progress: Progress,
) -> Results:
    """`run`, for a caller that has looked at the plan."""
    with claim(out, config.name) as folder:
        recorded_key(folder)  # A record that cannot be kept is refused before any work.
        with finished_work(folder) as store:
            left = work.missing(store.reusable())
            learnt, trained = _train(store, work, left, workers, progress)
            _fit(store, work, left, learnt, workers, progress)
            results = write_results(config, work, store, folder)
            epochs = store.epochs()
        results.computed, results.reused = cases_in(left), cases_in(work.blocks) - cases_in(left)
        results.trained = trained
        if tracking != "off":
            losses = {
                model: {label: epochs[key] for label, key in keys.items() if key in epochs}
                for model, keys in work.labels.items()
            }
            forecasts = long_table(config, work, folder)
            results.run_id = track_run(
                config, results, tracking, tracking_uri, progress, losses, forecasts
            )
    return results


def is_wanted(tracking: bool | str) -> bool:
    """Whether to log, for a command with one level of it that takes `run`'s words too."""
    (BOOLEAN | _TRACKING | NONE).check("tracking", tracking)
    return tracking not in (False, None, "off")


def trained_model(work: Plan, folder: Path, name: str) -> Forecaster | None:
    """A model of a finished run as its first split trained it, if what it learnt is kept."""
    repeats = {key: repeat for block in work.blocks for key, repeat in block.todo.items()}
    repeat = next(repeats[own[0][1]] for (_, model), own in work.pieces.items() if model == name)
    with finished_work(folder) as store:
        learnt = {key: Learnt(store.learnt(key)) for key in repeat.trainings}
    return repeat.trained(learnt) if all(each.plain for each in learnt.values()) else None


@contextmanager
def finished_work(folder: Path) -> Iterator[Store]:
    """The store of a claimed folder, for a block in which a disk that fails gets its message."""
    try:
        with open_store(folder) as store:
            yield store
    except OSError as error:
        raise SrgmError(
            f"Cannot write to {folder} ({error.strerror or error}). If the disk is full, make "
            "room. Finished work is kept, and the same command goes on from there."
        ) from None


def _train(
    store: Store, work: Plan, blocks: Sequence[Block], workers: Workers, progress: Progress
) -> tuple[dict[str, Learnt], int]:
    """What the blocks' trainings left, and how many of those had yet to be done."""
    keys = trainings_for(blocks)
    learnt = {key: Learnt(plain) for key in keys if (plain := store.learnt(key))}
    left = [work.trainings[key] for key in keys if key not in learnt]
    if not left:
        return learnt, 0
    lessons = (
        Lesson(each.key, each.split.label, each.model, each.split.examples(), work.versions)
        for each in left
    )
    progress("Training", 0, len(left))
    with closing(workers.results(take, lessons, len(left), large=True)) as finished:
        for done, (key, epochs, result) in enumerate(finished, 1):
            learnt[key] = result
            store.put_training(key, epochs, result.plain)
            progress("Training", done, len(left))
    return learnt, len(left)


def _fit(
    store: Store,
    work: Plan,
    blocks: Sequence[Block],
    learnt: Mapping[str, Learnt],
    workers: Workers,
    progress: Progress,
) -> None:
    if not blocks:
        return
    alone = workers == Workers()
    tasks = work.tasks(blocks, learnt, alone)
    if not alone:
        # The longest first, so that no worker is left alone with one at the end.
        tasks.sort(key=lambda task: -sum(len(b.data) * cases_in([b]) for b in task.blocks))
    sizes = {key: len(block.origins) for block in blocks for key in block.todo}
    done, total = 0, cases_in(blocks)
    progress("Fitting", done, total)
    with closing(workers.results(compute, tasks, len(tasks), large=bool(learnt))) as pieces:
        for key, reusable, rows in pieces:
            store.put(key, reusable, rows)
            done += sizes[key]
            progress("Fitting", done, total)
