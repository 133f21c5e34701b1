"""One trial, on a copy of its study in memory: which settings it tries, and when it is pruned."""

import json
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import astuple, dataclass, field
from itertools import product
from typing import Any

import numpy as np
import optuna
from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)
from optuna.trial import FrozenTrial, TrialState

from srgm_ml.core.errors import SrgmError
from srgm_ml.core.settings import SearchSpace
from srgm_ml.core.trainable import Epoch
from srgm_ml.experiment.tuning.objective import Objective, Pruned

_RANDOM_TRIALS, _UNPRUNED_TRIALS = 10, 5
# How often each sampler may propose settings that were tried, before the next is asked.
_TPE_CHANCES, _RANDOM_CHANCES = 8, 32


@dataclass(frozen=True)
class Trial:
    """A finished trial.

    Attributes:
        number: Its place in the study, from 0.
        state: "complete", "pruned" or "failed".
        settings: What it tried.
        error: Its objective if it is complete, or else NaN.
        running: The error so far after each part that it scored.
        reason: Why it failed.
        draw: The number that seeded its settings. With one worker, its own.
        clock: The seconds that the search had taken, in all its sittings, when the trial ended.
        epochs: The losses of its first training, if the model is trained.
    """

    number: int
    state: str
    settings: dict[str, Any]
    error: float
    running: list[float]
    reason: str
    draw: int
    clock: float
    epochs: list[Epoch] = field(default_factory=list)


def as_trial(stored: FrozenTrial, space: SearchSpace) -> Trial:
    """A trial of Optuna's, in plain values."""
    state = {TrialState.COMPLETE: "complete", TrialState.PRUNED: "pruned"}.get(stored.state)
    return Trial(
        number=stored.number,
        state=state or "failed",
        settings=_settings(stored.params, space),
        error=stored.values[0] if state == "complete" else np.nan,
        running=[error for _, error in sorted(stored.intermediate_values.items())],
        reason=stored.user_attrs.get("reason", ""),
        draw=stored.user_attrs["draw"],
        clock=stored.user_attrs["clock"],
        epochs=_epochs(stored),
    )


def key_of(params: Mapping[str, Any]) -> str:
    """Text that is equal for the same settings."""
    return json.dumps(params, sort_keys=True)


def attempt(
    objective: Objective,
    space: SearchSpace,
    past: Sequence[FrozenTrial],
    seed: int,
    is_first: bool,
    take: Callable[[str], bool],
) -> FrozenTrial | None:
    """Score untried settings whose `key_of` can be taken. None if there are none left."""
    tried = {key_of(trial.params) for trial in past}
    peers = [_epochs(trial) for trial in past if trial.intermediate_values]
    with quiet():
        copy = optuna.create_study(
            sampler=optuna.samplers.TPESampler(seed=seed, n_startup_trials=_RANDOM_TRIALS),
            pruner=optuna.pruners.MedianPruner(_UNPRUNED_TRIALS, objective.unjudged),
        )
        for trial in past:
            # TPE ignores failures, and would be drawn to where they are as unexplored.
            if trial.state == TrialState.FAIL:
                trial.state, trial.intermediate_values = TrialState.PRUNED, {}
        copy.add_trials(past)
        if is_first:
            copy.enqueue_trial(_within(space, objective.untuned))
        for asked in _proposals(copy, space, seed, tried):
            if key_of(asked.params) not in tried and take(key_of(asked.params)):
                state, error = _score(asked, objective, _settings(asked.params, space), peers)
                return copy.tell(asked, error, state)
            copy.tell(asked, state=TrialState.FAIL)
    return None


def _proposals(
    copy: optuna.Study, space: SearchSpace, seed: int, tried: set[str]
) -> Iterator[optuna.Trial]:
    """From TPE, then at random, and at last every untried point, if they can be counted."""
    distributions = {name: _distribution(part) for name, part in space.items()}
    yield from (copy.ask(distributions) for _ in range(_TPE_CHANCES))
    copy.sampler = optuna.samplers.RandomSampler(seed)
    yield from (copy.ask(distributions) for _ in range(_RANDOM_CHANCES))
    for values in product(*map(_points, distributions.values())):
        if key_of(params := dict(zip(space, values, strict=True))) not in tried:
            copy.enqueue_trial(params)
            yield copy.ask(distributions)


def _score(
    trial: optuna.Trial,
    objective: Objective,
    settings: Mapping[str, Any],
    peers: Sequence[Sequence[Epoch]],
) -> tuple[TrialState, float | None]:
    epochs: list[Epoch] = []

    def on_epoch(epoch: Epoch) -> None:
        epochs.append(epoch)
        if lags_behind(epochs, peers):
            raise Pruned

    try:
        for step, error in enumerate(objective.running(settings, on_epoch)):
            trial.report(error, step)
            if step + 1 < len(objective) and trial.should_prune():
                raise Pruned
    except Pruned:
        return TrialState.PRUNED, None
    except SrgmError as failure:
        trial.set_user_attr("reason", str(failure))
        return TrialState.FAIL, None
    finally:
        if epochs:
            trial.set_user_attr("epochs", list(map(astuple, epochs)))
    return TrialState.COMPLETE, error


def lags_behind(epochs: Sequence[Epoch], peers: Sequence[Sequence[Epoch]]) -> bool:
    """Whether a training's least validation loss so far is above the median of finished ones'.

    They are compared at the same share of their epochs, whose number may be a searched setting.
    The first third of a usual training is left alone, since a slow start says little.
    """
    share = epochs[-1].number / epochs[-1].of
    curves = [peer for peer in peers if _least(peer) < math.inf]
    if len(curves) < _UNPRUNED_TRIALS or share >= 1:
        return False
    if 3 * share < np.median([peer[-1].number / peer[-1].of for peer in curves]):
        return False
    then = [_least(peer[: math.ceil(share * peer[0].of - 1e-9)]) for peer in curves]
    return bool(_least(epochs) > np.median(then))


def _least(epochs: Sequence[Epoch]) -> float:
    losses = (epoch.validation_loss for epoch in epochs)
    return min(filter(math.isfinite, losses), default=math.inf)


def _epochs(trial: FrozenTrial) -> list[Epoch]:
    return [Epoch(*epoch) for epoch in trial.user_attrs.get("epochs", [])]


def _within(space: SearchSpace, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Those of the settings that lie in the space, as the space has them."""
    params = {}
    for name, part in space.items():
        value = _label(settings[name])
        if "choices" in part:
            if same := [label for label in map(_label, part["choices"]) if label == value]:
                params[name] = same[0]
        elif isinstance(value, int | float) and part["low"] <= value <= part["high"]:
            params[name] = type(part["low"])(value)
    return params


def _settings(params: Mapping[str, Any], space: SearchSpace) -> dict[str, Any]:
    return {
        name: {_label(c): c for c in part.get("choices", [])}.get(params[name], params[name])
        for name, part in space.items()
    }


def _label(choice: Any) -> Any:
    """Optuna stores only scalars, so a list of layers goes in as its JSON."""
    return json.dumps(choice) if isinstance(choice, list | tuple | Mapping) else choice


def _distribution(part: Mapping[str, Any]) -> BaseDistribution:
    if "choices" in part:
        return CategoricalDistribution([_label(choice) for choice in part["choices"]])
    kind = IntDistribution if isinstance(part["low"], int) else FloatDistribution
    return kind(part["low"], part["high"], log=part["log"])


def _points(distribution: BaseDistribution) -> Sequence[Any]:
    if isinstance(distribution, IntDistribution):
        return range(distribution.low, distribution.high + 1)
    return getattr(distribution, "choices", [])


@contextmanager
def quiet() -> Iterator[None]:
    """Without Optuna's log and its warnings."""
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="optuna")
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)
