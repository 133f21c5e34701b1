"""Cuts a run into tasks, and names each piece of work by all that its numbers depend on."""

import math
import threading
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SrgmError
from srgm_ml.core.fitting import shared_fits
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.evaluation.backtest import backtest
from srgm_ml.experiment.config.schema import RunConfig
from srgm_ml.experiment.running import store
from srgm_ml.experiment.running.fingerprints import code_versions, digest

# Large enough to fit in batches, and small enough to lose. Blocks depend on the series alone, so
# that batches, and with them the rounding, are the same however the work is shared out.
_MOST_ORIGINS = 128
_MOST_ENTRIES = 1_000_000
# These say something of the machine, not of the model, so the next run tries again.
_PASSING_TROUBLE = ("MemoryError", "ImportError", "ModuleNotFoundError", "OSError")
# Warning filters and torch's settings belong to the process, and a Dask worker has threads.
_ONE_AT_A_TIME = threading.Lock()

#: A key, whether the piece may be reused, and its encoded rows.
Piece = tuple[str, bool, bytes]


@dataclass(frozen=True)
class Task:
    """One block of one series' origins. It carries all that a worker needs.

    Attributes:
        dataset: The series' name.
        options: The keywords for `backtest`.
        keys: The key of each model's piece, by the model's name.
        todo: The forecasters to run, by key.
        versions: What `code_versions` gave where the run was planned.
    """

    dataset: str
    data: FailureData
    origins: list[int]
    options: Mapping[str, Any]
    keys: Mapping[str, str]
    todo: Mapping[str, Forecaster]
    versions: Mapping[str, str]


def plan(config: RunConfig) -> list[Task]:
    """All the work of a config, in the order of its data sets and origins."""
    options = {**config.evaluation.options, "seed": config.seed}
    models = {model.name: model.forecaster for model in config.models_and_baseline}
    identities = {name: digest([model, code_versions([model])]) for name, model in models.items()}
    versions = code_versions(list(models.values()))
    tasks = []
    for series in config.datasets:
        data = series.data
        origins = config.evaluation.origins.of(len(data))
        size = min(_MOST_ORIGINS, math.ceil(_MOST_ENTRIES / len(data)))
        for part in np.array_split(origins, math.ceil(len(origins) / size)):
            block = part.tolist()
            where = [store.VERSION, data.digest, data.unit, data.calendar, block, options]
            keys = {name: digest([where, identity]) for name, identity in identities.items()}
            todo = {key: models[name] for name, key in keys.items()}
            tasks.append(Task(series.name, data, block, options, keys, todo, versions))
    return tasks


def missing(tasks: list[Task], done: set[str]) -> list[Task]:
    """What is left of `tasks`, each piece once."""
    taken, left = set(done), []
    for task in tasks:
        todo = {key: model for key, model in task.todo.items() if key not in taken}
        taken.update(todo)
        if todo:
            left.append(replace(task, todo=todo))
    return left


def compute(task: Task) -> Iterator[Piece]:
    """Backtest each model in turn. Those with members in common share their fits."""
    here = code_versions(list(task.todo.values()))
    for name, version in here.items():
        if task.versions.get(name) != version:
            raise SrgmError(
                f"A worker has {name} {version}, and this run has {task.versions.get(name)}. "
                "Install the same version on both, and restart the worker."
            )
    with _ONE_AT_A_TIME, shared_fits():
        for key, model in task.todo.items():
            table = backtest(model, task.data, task.origins, **task.options)
            reasons = table["reason"].cat.categories
            reusable = not any(reason.startswith(_PASSING_TROUBLE) for reason in reasons)
            yield key, reusable, store.encode(table)
