"""Trains one model on all the data sets of a config, and leaves it as a file."""

import hashlib
import os
import shutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from srgm_ml.atomic import replacing
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.trainable import Epoch
from srgm_ml.experiment.config.loading import Source
from srgm_ml.experiment.config.members import to_train, with_trained
from srgm_ml.experiment.config.schema import TrainConfig
from srgm_ml.experiment.folder import claim
from srgm_ml.experiment.running.fingerprints import digest, identity
from srgm_ml.experiment.running.runner import finished_work, is_wanted
from srgm_ml.experiment.running.splits import Split
from srgm_ml.experiment.running.trainings import Learnt, learn
from srgm_ml.experiment.tracking.training_log import TrainingLog
from srgm_ml.models.saving import save_model

MODEL = "model.json"


@dataclass
class Trained:
    """What `train` left.

    Attributes:
        model: The trained forecaster.
        path: Its file.
        reused: Whether the same training was already on disk.
        run_id: The id of its run in MLflow, if it was logged.
        model_uri: Where MLflow has it as a pyfunc model.
    """

    model: Forecaster
    path: Path
    reused: bool
    run_id: str | None = None
    model_uri: str | None = None


def train(
    config: Source | TrainConfig,
    out: str | os.PathLike[str] = "runs",
    *,
    tracking: bool | str = True,
    tracking_uri: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    allow_code: bool = False,
    on_epoch: Callable[[Epoch], None] | None = None,
) -> Trained:
    """Train a config's model on all its data sets, and save it as `out/<name>/model.json`.

    Args:
        config: A file, the name of a bundled config, or a mapping with a config's keys.
        out: The folder for results. A training that is already there is not done again.
        tracking: Whether to log to MLflow.
        tracking_uri: The MLflow server. By default MLFLOW_TRACKING_URI, or else SQLite in `out`.
        overrides: Values for some of the config's keys, as in {"model.width": 32}.
        allow_code: Whether to run a Python file that the config names.
        on_epoch: Called with the losses after each epoch.
    """
    wanted = is_wanted(tracking)
    config = TrainConfig.load(config, overrides, allow_code)
    model, split = config.model, Split("all", config.datasets, {})
    parts = to_train(model.forecaster, model.train)
    keys = [digest([identity(part), split.digest]) for part in parts]
    key = digest([identity(model.forecaster), keys])[:16]
    with (
        claim(out, config.name) as folder,
        TrainingLog(config, model, folder, key, wanted, tracking_uri) as log,
    ):

        def report(epoch: Epoch) -> None:
            if len(parts) == 1:  # Several members' losses would run together into one curve.
                log.epoch(epoch)
            if on_epoch:
                on_epoch(epoch)

        # One thread, as in a run: sums in another order would round differently.
        with finished_work(folder) as store, threadpool_limits(1):
            trained, reused = [], True
            for own, part in zip(keys, parts, strict=True):
                learnt = Learnt(store.learnt(own))
                if not learnt.plain:
                    epochs, learnt = learn(part, split.examples(), report, progress=True)
                    store.put_training(own, epochs, learnt.plain)
                    reused = False
                trained.append(learnt.given_to(part))
            forecaster = with_trained(model.forecaster, model.train, iter(trained))
            _save(forecaster, folder)
        log.trained(forecaster, {MODEL: folder / MODEL})
    return Trained(forecaster, folder / MODEL, reused, log.run_id, log.model_uri)


def _save(model: Forecaster, folder: Path) -> None:
    """Another model that is there is set aside first."""
    path = folder / MODEL
    with replacing(path) as draft:
        save_model(model, draft)
        if path.exists() and (earlier := path.read_bytes()) != draft.read_bytes():
            home = folder / "earlier" / hashlib.sha256(earlier).hexdigest()[:16]
            home.mkdir(parents=True, exist_ok=True)
            with replacing(home / MODEL) as copy:
                shutil.copy2(path, copy)
