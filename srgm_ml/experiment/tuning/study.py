"""A study in Optuna's storage, which several processes and searches may share.

A trial runs on a copy of the study in memory, and is stored whole when it ends. So however a search
is stopped, no trial is left RUNNING, and none has a number that an unbroken search would not use.
Meanwhile it holds a claim on its draw and on its settings, so that nobody else repeats it.
"""

import hashlib
import json
import re
import time
import uuid
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
import optuna
from optuna.trial import FrozenTrial, TrialState

from srgm_ml.core.errors import SettingError, SrgmError, SrgmWarning
from srgm_ml.core.settings import SearchSpace
from srgm_ml.experiment.tracking.addresses import check_reachable, redact
from srgm_ml.experiment.tuning.claims import Claims
from srgm_ml.experiment.tuning.objective import Objective
from srgm_ml.experiment.tuning.trials import Trial as Trial
from srgm_ml.experiment.tuning.trials import as_trial, attempt, key_of, quiet
from srgm_ml.version import __version__

VERSION = 2
_RECORD = "srgm_ml"
_REMEDY = "Give the config another name, or use another --out or --storage."
# What a database says to the slower of two searches that both find it empty and set it up.
_RACE, _ATTEMPTS = re.compile(r"already exists|unique|duplicate|no such table|locked", re.I), 5


class Study:
    """The study called `name` at a database URL. A worker that is sent it connects anew.

    Args:
        owner: Whose claims these are: the identity of a folder that this process has to itself.
    """

    def __init__(self, url: str, name: str, space: SearchSpace, seed: int, owner: str) -> None:
        if re.fullmatch(r"sqlite[^:]*://(/|/:memory:)?", url):
            raise SettingError(f"The storage {url} keeps nothing. Give a file or a server.")
        self.url, self.name, self.space, self.seed, self.owner = url, name, space, seed, owner
        self._question: Any = None
        self._storage: optuna.storages.RDBStorage | None = None
        self._connected: tuple[optuna.Study, Claims] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_storage": None, "_connected": None}

    def close(self) -> None:
        """Drop the connection."""
        if self._storage:
            self._storage.remove_session()
            self._storage.engine.dispose()

    def begin(self, question: Mapping[str, Any], in_version_1: Mapping[str, Any]) -> str:
        """Create the study, or check that it asks the same `question`. Returns its lasting id.

        A study of version 1 that asks it, as `in_version_1` words it, becomes one of this version.
        """
        asked, earlier = json.loads(json.dumps([question, in_version_1], default=str))
        self._question = asked
        with self._opened() as (study, claims):
            claims.drop_own()
            record = study.user_attrs.get(_RECORD)
            # Until there is a trial to protect, the question may change.
            if not (claims.live() or study.trials) and (record or {}).get("question") != asked:
                record = {"version": VERSION, "srgm-ml": __version__, "id": uuid.uuid4().hex}
                study.set_user_attr(_RECORD, record | {"question": asked})
                record = None
        if isinstance(record, dict) and record.get("version") == 1:
            self._refuse_changes(record, earlier)
            with self._opened() as (study, _):
                study.set_user_attr(_RECORD, record | {"version": VERSION, "question": asked})
        record = self._record()
        if record["srgm-ml"] != __version__:
            message = f"The study began with srgm-ml {record['srgm-ml']}, whose models may differ."
            warnings.warn(message, SrgmWarning, stacklevel=2)
        return record["id"]

    def trials(self) -> list[Trial]:
        """The trials so far."""
        return [as_trial(trial, self.space) for trial in self._stored()]

    def under_way(self) -> set[int]:
        """The draws that some process is working on."""
        with self._opened() as (_, claims):
            return {int(what[5:]) for what in claims.live() if what.startswith("draw ")}

    def run_trial(self, objective: Objective, began: float, timeout: float, draw: int) -> bool:
        """Propose settings from the trials so far, score them, and store the result.

        Args:
            objective: What is minimised.
            began: The `time.time()` at which the search would have begun, had it never paused.
            timeout: No trial starts once another has ended after this many seconds.
            draw: Seeds the proposal, so that a resumed search does not repeat its first trials.

        Returns:
            Whether the space had no settings left for it.
        """
        with self._opened() as (_, claims):
            holding = claims.holding()
        with holding as take:
            with self._opened():
                if not take(f"draw {draw}"):
                    return False
            self._record()
            past = self._stored()
            if any(t.user_attrs["clock"] >= timeout or t.user_attrs["draw"] == draw for t in past):
                return False

            def take_settings(key: str) -> bool:
                with self._opened():
                    taken = take(hashlib.sha256(key.encode()).hexdigest())
                # Their last holder may have stored them since `past` was read.
                return taken and all(key_of(trial.params) != key for trial in self._stored())

            seed = int(np.random.SeedSequence([self.seed, draw]).generate_state(1)[0])
            trial = attempt(objective, self.space, past, seed, draw == 0, take_settings)
            # A claim lapses while a machine sleeps, and another may then have done the work.
            if trial and all(other.user_attrs["draw"] != draw for other in self._stored()):
                trial.user_attrs |= {"draw": draw, "clock": time.time() - began}
                with self._opened() as (study, _):
                    study.add_trial(trial)
        return trial is None

    def importances(self) -> dict[str, float]:
        """Each setting's share in telling good trials from bad. Empty if they cannot be told."""
        with self._opened() as (study, _):
            if len({t.value for t in study.get_trials(states=[TrialState.COMPLETE])}) < 2:
                return {}
            return optuna.importance.get_param_importances(study)

    def _record(self) -> dict[str, Any]:
        """What the study says of itself, which must be this search's question."""
        with self._opened() as (study, _):
            record = study.user_attrs.get(_RECORD)
        if not isinstance(record, dict):
            raise SettingError(f"A study {self.name!r} of another program is there. {_REMEDY}")
        if record.get("version") != VERSION:
            raise SettingError(f"The study {self.name!r} is from a newer srgm-ml. Upgrade.")
        self._refuse_changes(record, self._question)
        return record

    def _refuse_changes(self, record: Mapping[str, Any], question: Mapping[str, Any]) -> None:
        changed = [key for key, own in question.items() if record["question"].get(key) != own]
        if changed:
            raise SettingError(
                f"The {' and the '.join(changed)} changed since the study {self.name!r} began, so "
                f"new trials cannot be compared with its own, which are kept. {_REMEDY}"
            )

    def _stored(self) -> list[FrozenTrial]:
        with self._opened() as (study, _):
            # Trials that were added by other means were not scored as these are.
            return [trial for trial in study.trials if "draw" in trial.user_attrs]

    @contextmanager
    def _opened(self) -> Iterator[tuple[optuna.Study, Claims]]:
        try:
            with quiet():
                self._connected = self._connected or self._connect_in_turn()
                yield self._connected
        except Exception as error:
            raise SrgmError(self._explain(error)) from None

    def _connect_in_turn(self) -> tuple[optuna.Study, Claims]:
        check_reachable(self.url)
        for _ in range(_ATTEMPTS - 1):
            try:
                return self._connect()
            except Exception as error:
                if not _RACE.search(str(_root(error))):
                    raise
                self.close()
                time.sleep(0.5)
        return self._connect()

    def _connect(self) -> tuple[optuna.Study, Claims]:
        # Workers take turns to write to SQLite, and by default wait only five seconds for theirs.
        # A server may drop a connection during a long trial.
        sqlite = self.url.startswith("sqlite")
        engine = {"connect_args": {"timeout": 60}} if sqlite else {"pool_pre_ping": True}
        self._storage = storage = optuna.storages.RDBStorage(self.url, dict(engine))
        if self.name not in optuna.get_all_study_names(storage):
            with suppress(optuna.exceptions.DuplicatedStudyError):
                optuna.create_study(storage=storage, study_name=self.name)
        study = optuna.load_study(study_name=self.name, storage=storage)
        return study, Claims(storage.engine, self.name, self.owner)

    def _explain(self, error: BaseException) -> str:
        error = _root(error)
        remedy = (
            "Install the database's driver."
            if isinstance(error, ImportError)
            else "Mend that, or give another --storage, such as sqlite:///study.db. The trials "
            "that were stored are kept."
        )
        cause = " ".join(redact(str(error), self.url).split())[:300].rstrip(".?")
        return f"Cannot use the study's storage at {redact(self.url, self.url)}: {cause}. {remedy}"


def _root(error: BaseException) -> BaseException:
    return _root(error.__cause__) if error.__cause__ else error
