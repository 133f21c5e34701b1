"""Cuts a run into work, and names each piece of it by all that its numbers depend on."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any

import numpy as np

from srgm_ml.core.data import FailureData
from srgm_ml.core.fitting import shared_fits
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.evaluation.backtest import backtest
from srgm_ml.experiment.config.members import to_train, with_trained
from srgm_ml.experiment.config.schema import RunConfig, Series
from srgm_ml.experiment.running import store
from srgm_ml.experiment.running.fingerprints import (
    code_versions,
    data_identity,
    digest,
    identity,
    refuse_other_code,
)
from srgm_ml.experiment.running.splits import splits_of
from srgm_ml.experiment.running.trainings import Learnt, Training, Untrained

# Large enough to fit in batches, and small enough to lose. Blocks depend on the series alone, so
# that batches, and with them the rounding, are the same however the work is shared out.
_MOST_ORIGINS = 128
_MOST_ENTRIES = 1_000_000
# A trained model may weigh megabytes, so it travels to a worker with several series at once.
_BLOCKS_FOR_A_TRAINING = 32
# These say something of the machine, not of the model, so the next run tries again.
_PASSING_TROUBLE = ("MemoryError", "ImportError", "ModuleNotFoundError", "OSError")

#: A key, whether the piece may be reused, and its encoded rows.
Piece = tuple[str, bool, bytes]


@dataclass(frozen=True)
class Repeat:
    """A model with one seed, as it forecasts the cases of one split.

    Attributes:
        name: The model's name.
        key: A digest of the rest.
        train: As for the model.
        trainings: The key of a training for each part that `to_train` gives.
    """

    name: str
    seed: int
    forecaster: Forecaster
    key: str
    train: bool = False
    trainings: tuple[str, ...] = ()

    def trained(self, learnt: Mapping[str, Learnt]) -> Forecaster:
        """The forecaster, with what its trainings left."""
        pairs = zip(self.trainings, to_train(self.forecaster, self.train), strict=True)
        parts = [learnt[key].given_to(part) for key, part in pairs]
        # A combination would go on without the member, under a name that promises it.
        failed = [part for part in parts if isinstance(part, Untrained)]
        return failed[0] if failed else with_trained(self.forecaster, self.train, iter(parts))


@dataclass(frozen=True)
class Block:
    """Some origins of one series, and the repeats to run there, by the keys of their pieces."""

    data: FailureData
    origins: list[int]
    todo: Mapping[str, Repeat]
    split: str = ""


@dataclass(frozen=True)
class Task:
    """All that a worker needs for some blocks.

    Attributes:
        options: The keywords for `backtest`, but for the seed.
        versions: What `code_versions` gave where the run was planned.
        learnt: What the blocks' trainings left, by key.
    """

    blocks: Sequence[Block]
    options: Mapping[str, Any]
    versions: Mapping[str, str]
    learnt: Mapping[str, Learnt]


@dataclass
class Plan:
    """All the work of a config.

    Attributes:
        trainings: Each training once, by its key.
        labels: For each model's name, the keys of its trainings by what to call them.
        pieces: For each data set and model, the seed and the key of each piece, in order.
    """

    options: Mapping[str, Any]
    versions: Mapping[str, str]
    blocks: list[Block] = field(default_factory=list)
    trainings: dict[str, Training] = field(default_factory=dict)
    labels: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    pieces: dict[tuple[str, str], list[tuple[int, str]]] = field(
        default_factory=lambda: defaultdict(list)
    )

    def missing(self, done: set[str]) -> list[Block]:
        """What is left of the blocks, each piece once."""
        taken, left = set(done), []
        for block in self.blocks:
            todo = {key: repeat for key, repeat in block.todo.items() if key not in taken}
            taken.update(todo)
            if todo:
                left.append(replace(block, todo=todo))
        return left

    def tasks(
        self, blocks: Sequence[Block], learnt: Mapping[str, Learnt], alone: bool
    ) -> list[Task]:
        """Some blocks, shared out. A process that works `alone` loads each trained model once."""
        tasks = []
        for split, group in groupby(blocks, lambda block: block.split):
            alike = list(group)
            size = 1 if not split else len(alike) if alone else _BLOCKS_FOR_A_TRAINING
            for first in range(0, len(alike), size):
                part = alike[first : first + size]
                needed = {key: learnt[key] for key in trainings_for(part)}
                tasks.append(Task(part, self.options, self.versions, needed))
        return tasks

    def _add(
        self, series: Series, origins: list[int], repeats: Sequence[Repeat], split: str = ""
    ) -> None:
        data = series.data
        size = min(_MOST_ORIGINS, math.ceil(_MOST_ENTRIES / len(data)))
        for part in np.array_split(origins, math.ceil(len(origins) / size)):
            where = [store.VERSION, *data_identity(data), part.tolist(), self.options]
            keys = [digest([where, repeat.seed, repeat.key]) for repeat in repeats]
            for key, repeat in zip(keys, repeats, strict=True):
                self.pieces[series.name, repeat.name].append((repeat.seed, key))
            todo = dict(zip(keys, repeats, strict=True))
            self.blocks.append(Block(data, part.tolist(), todo, split))


def plan(config: RunConfig) -> Plan:
    """The models that need no training come first, and then each split in turn."""
    models = config.models_and_baseline
    made = Plan(config.evaluation.options, code_versions([model.forecaster for model in models]))
    repeats = [
        Repeat(model.name, seed, forecaster, identity(forecaster), model.train)
        for model in models
        for seed, forecaster in {config.seed: model.forecaster, **model.repeats}.items()
    ]
    parts = [to_train(repeat.forecaster, repeat.train) for repeat in repeats]
    ready = [repeat for repeat, own in zip(repeats, parts, strict=True) if not own]
    for series in config.scored if ready else []:
        made._add(series, config.origins_of(series), ready)

    learners = [
        (repeat, [(identity(part), part) for part in own])
        for repeat, own in zip(repeats, parts, strict=True)
        if own
    ]
    for split in splits_of(config) if learners else []:
        trained = []
        for repeat, own_parts in learners:
            keys = tuple(digest([own, split.digest]) for own, _ in own_parts)
            for place, (key, (_, part)) in enumerate(zip(keys, own_parts, strict=True), 1):
                made.trainings.setdefault(key, Training(key, part, split))
                seed = f"seed {repeat.seed} " * (len(config.seeds) > 1)
                member = f"member {place} " * (len(keys) > 1)
                made.labels[repeat.name][f"{seed}{member}{split.label}"] = key
            trained.append(replace(repeat, key=digest([repeat.key, keys]), trainings=keys))
        for series in config.scored:
            if series.name in split.cases:
                made._add(series, split.cases[series.name], trained, split.label)
    return made


def cases_in(blocks: Iterable[Block]) -> int:
    """How many fits these blocks take."""
    return sum(len(block.origins) * len(block.todo) for block in blocks)


def trainings_for(blocks: Iterable[Block]) -> list[str]:
    """The keys of the trainings that these blocks need, each once."""
    repeats = (repeat for block in blocks for repeat in block.todo.values())
    return list(dict.fromkeys(key for repeat in repeats for key in repeat.trainings))


def compute(task: Task) -> Iterator[Piece]:
    """Backtest each model in turn. Those with members in common share their fits."""
    repeats = {repeat.key: repeat for block in task.blocks for repeat in block.todo.values()}
    refuse_other_code([repeat.forecaster for repeat in repeats.values()], task.versions)
    models = {key: repeat.trained(task.learnt) for key, repeat in repeats.items()}
    for block in task.blocks:
        with shared_fits():
            for key, repeat in block.todo.items():
                options = {**task.options, "seed": repeat.seed}
                table = backtest(models[repeat.key], block.data, block.origins, **options)
                reasons = table["reason"].cat.categories
                reusable = not any(reason.startswith(_PASSING_TROUBLE) for reason in reasons)
                yield key, reusable, store.encode(table)
