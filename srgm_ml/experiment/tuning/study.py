"""A study in Optuna's storage. Only this file imports Optuna.

A trial runs on a copy of the study in memory, and is stored whole when it ends. So however a search
is stopped, no trial is left RUNNING, and none has a number that an unbroken search would not use.
"""

import json
import re
import time
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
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

from srgm_ml.core.errors import SettingError, SrgmError, SrgmWarning
from srgm_ml.core.settings import SearchSpace
from srgm_ml.experiment.tuning.objective import Objective
from srgm_ml.version import __version__

VERSION = 1
_RECORD = "srgm_ml"
_RANDOM_TRIALS, _UNPRUNED_TRIALS = 10, 5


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
    """

    number: int
    state: str
    settings: dict[str, Any]
    error: float
    running: list[float]
    reason: str
    draw: int
    clock: float


class Study:
    """The study called `name` at a database URL. A worker that is sent it connects anew."""

    def __init__(self, url: str, name: str, space: SearchSpace, seed: int) -> None:
        if re.fullmatch(r"sqlite[^:]*://(/|/:memory:)?", url):
            raise SettingError(f"The storage {url} keeps nothing. Give a file or a server.")
        self.url, self.name, self.space, self.seed = url, name, space, seed
        self._storage: optuna.storages.RDBStorage | None = None
        self._study: optuna.Study | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Study, (self.url, self.name, self.space, self.seed)

    def close(self) -> None:
        """Drop the connection."""
        if self._storage:
            self._storage.remove_session()
            self._storage.engine.dispose()

    def begin(self, question: Mapping[str, Any]) -> str:
        """Create the study, or check that it asks the same `question`. Returns its lasting id."""
        asked = json.loads(json.dumps(question, default=str))
        remedy = "Give the config another name, or use another --out or --storage."
        with self._opened() as study:
            record = study.user_attrs.get(_RECORD)
            # Until there is a trial to protect, the question may change.
            if not study.trials and (record or {}).get("question") != asked:
                record = {"version": VERSION, "srgm-ml": __version__, "id": uuid.uuid4().hex}
                record["question"] = asked
                study.set_user_attr(_RECORD, record)
        if not isinstance(record, dict):
            raise SettingError(f"A study {self.name!r} of another program is there. {remedy}")
        if record.get("version") != VERSION:
            raise SettingError(f"The study {self.name!r} is from a newer srgm-ml. Upgrade.")
        changed = [key for key, value in asked.items() if record["question"].get(key) != value]
        if changed:
            raise SettingError(
                f"The {' and the '.join(changed)} changed since the study {self.name!r} began, so "
                f"new trials cannot be compared with its own, which are kept. {remedy}"
            )
        if record["srgm-ml"] != __version__:
            message = f"The study began with srgm-ml {record['srgm-ml']}, whose models may differ."
            warnings.warn(message, SrgmWarning, stacklevel=2)
        return record["id"]

    def trials(self) -> list[Trial]:
        """The trials so far."""
        return [self._plain(trial) for trial in self._stored()]

    def run_trial(self, objective: Objective, began: float, timeout: float, draw: int) -> None:
        """Propose settings from the trials so far, score them, and store the result.

        Args:
            objective: What is minimised.
            began: The `time.time()` at which the search would have begun, had it never paused.
            timeout: No trial starts once another has ended after this many seconds.
            draw: Seeds the proposal, so that a resumed search does not repeat its first trials.
        """
        past = self._stored()
        if any(t.user_attrs["clock"] >= timeout or t.user_attrs["draw"] == draw for t in past):
            return
        seed = int(np.random.SeedSequence([self.seed, draw]).generate_state(1)[0])
        with _quiet():
            copy = optuna.create_study(
                sampler=optuna.samplers.TPESampler(seed=seed, n_startup_trials=_RANDOM_TRIALS),
                pruner=optuna.pruners.MedianPruner(_UNPRUNED_TRIALS, len(objective) // 3),
            )
            for trial in past:
                # TPE ignores failures, and would be drawn to where they are as unexplored.
                if trial.state == TrialState.FAIL:
                    trial.state, trial.intermediate_values = TrialState.PRUNED, {}
            copy.add_trials(past)
            if draw == 0:
                copy.enqueue_trial(self._within_space(objective.untuned))
            asked = copy.ask({name: _distribution(part) for name, part in self.space.items()})
            state, error = self._score(asked, objective)
            asked.set_user_attr("draw", draw)
            asked.set_user_attr("clock", time.time() - began)
            copy.tell(asked, error, state)
        with self._opened() as study:
            study.add_trial(copy.trials[-1])

    def importances(self) -> dict[str, float]:
        """Each setting's share in telling good trials from bad. Empty if they cannot be told."""
        with self._opened() as study:
            if len({t.value for t in study.get_trials(states=[TrialState.COMPLETE])}) < 2:
                return {}
            return optuna.importance.get_param_importances(study)

    def _score(self, trial: optuna.Trial, objective: Objective) -> tuple[TrialState, float | None]:
        try:
            for step, error in enumerate(objective.running(self._settings(trial.params))):
                trial.report(error, step)
                if step + 1 < len(objective) and trial.should_prune():
                    return TrialState.PRUNED, None
        except SrgmError as failure:
            trial.set_user_attr("reason", str(failure))
            return TrialState.FAIL, None
        return TrialState.COMPLETE, error

    def _stored(self) -> list[FrozenTrial]:
        with self._opened() as study:
            # Trials that were added by other means were not scored as these are.
            return [trial for trial in study.trials if "draw" in trial.user_attrs]

    def _within_space(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        params = {}
        for name, part in self.space.items():
            value = _label(settings[name])
            if "choices" in part:
                inside = value in map(_label, part["choices"])
            else:
                inside = isinstance(value, int | float) and part["low"] <= value <= part["high"]
            if inside:
                params[name] = value
        return params

    def _settings(self, params: Mapping[str, Any]) -> dict[str, Any]:
        return {
            name: {_label(c): c for c in part.get("choices", [])}.get(params[name], params[name])
            for name, part in self.space.items()
        }

    def _plain(self, trial: FrozenTrial) -> Trial:
        state = {TrialState.COMPLETE: "complete", TrialState.PRUNED: "pruned"}.get(trial.state)
        return Trial(
            number=trial.number,
            state=state or "failed",
            settings=self._settings(trial.params),
            error=trial.values[0] if state == "complete" else np.nan,
            running=[error for _, error in sorted(trial.intermediate_values.items())],
            reason=trial.user_attrs.get("reason", ""),
            draw=trial.user_attrs["draw"],
            clock=trial.user_attrs["clock"],
        )

    @contextmanager
    def _opened(self) -> Iterator[optuna.Study]:
        try:
            with _quiet():
                self._study = self._study or self._connect()
                yield self._study
        except Exception as error:
            raise SrgmError(self._explain(error)) from None

    def _connect(self) -> optuna.Study:
        # Workers take turns to write to SQLite, and by default wait only five seconds for theirs.
        # A server may drop a connection during a long trial.
        sqlite = self.url.startswith("sqlite")
        engine = {"connect_args": {"timeout": 60}} if sqlite else {"pool_pre_ping": True}
        self._storage = storage = optuna.storages.RDBStorage(self.url, dict(engine))
        if self.name in optuna.get_all_study_names(storage):
            return optuna.load_study(study_name=self.name, storage=storage)
        return optuna.create_study(storage=storage, study_name=self.name)

    def _explain(self, error: BaseException) -> str:
        while error.__cause__:
            error = error.__cause__
        remedy = (
            "Install the database's driver."
            if isinstance(error, ImportError)
            else "Mend that, or give another --storage, such as sqlite:///study.db. The trials "
            "that were stored are kept."
        )
        cause = " ".join(str(error).split())[:300].rstrip(".?")
        message = f"Cannot use the study's storage at {self.url}: {cause}. {remedy}"
        return re.sub(r"(?<=//)\S*@|(?<=password=)[^&\s]*", "", message)


def _label(choice: Any) -> Any:
    """Optuna stores only scalars, so a list of layers goes in as its JSON."""
    return json.dumps(choice) if isinstance(choice, list | tuple | Mapping) else choice


def _distribution(part: Mapping[str, Any]) -> BaseDistribution:
    if "choices" in part:
        return CategoricalDistribution([_label(choice) for choice in part["choices"]])
    kind = IntDistribution if isinstance(part["low"], int) else FloatDistribution
    return kind(part["low"], part["high"], log=part["log"])


@contextmanager
def _quiet() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="optuna")
            warnings.simplefilter("ignore", optuna.exceptions.ExperimentalWarning)
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)
