"""What `srgm train` puts in MLflow: one run, with the losses by epoch and the trained model."""

import math
import time
from collections.abc import Mapping
from pathlib import Path

from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.trainable import Epoch
from srgm_ml.experiment.config.schema import Model, TrainConfig
from srgm_ml.experiment.tracking import entries
from srgm_ml.experiment.tracking.client import Run, safe_key
from srgm_ml.experiment.tracking.live_log import LiveLog
from srgm_ml.experiment.tracking.views import View
from srgm_ml.version import __version__

# An epoch can take less time than a call to MLflow.
_SECONDS_BETWEEN_CALLS = 2.0


class TrainingLog(LiveLog):
    """The run of one training, which the same `key` continues.

    Attributes:
        run_id: The run's id, once it is logged to its end.
        model_uri: Likewise, the trained model as a pyfunc model.
    """

    remedy = "The model is not affected. Run the same command later to log it."

    def __init__(
        self,
        config: TrainConfig,
        model: Model,
        folder: Path,
        key: str,
        wanted: bool,
        uri: str | None,
    ) -> None:
        self._config, self._model = config, model
        self._waiting: list[Epoch] = []
        self._due = 0.0
        self.run_id: str | None = None
        self.model_uri: str | None = None
        super().__init__(config, folder, key, wanted, uri)

    def epoch(self, epoch: Epoch) -> None:
        """For `train`'s `on_epoch`, so that the curves can be watched as they grow."""
        self._waiting.append(epoch)
        if self._run and time.monotonic() >= self._due:
            with self._tolerant():
                self._run.log(steps=entries.losses(self._waiting))
            self._waiting, self._due = [], time.monotonic() + _SECONDS_BETWEEN_CALLS

    def trained(self, model: Forecaster, files: Mapping[str, Path | bytes | str]) -> None:
        """Log all the epochs, the files and the model."""
        if not (run := self._run):
            return
        epochs = getattr(model, "losses", [])
        validated = [epoch for epoch in epochs if not math.isnan(epoch.validation_loss)]
        best = min(validated, key=lambda epoch: epoch.validation_loss, default=None)
        with self._tolerant():
            run.log(
                metrics={"best_epoch": best.number, "best_loss": best.validation_loss}
                if best
                else {},
                steps=entries.losses(epochs),
            )
            run.log_files({"config.yaml": self._config.text, **files})
            self.model_uri = run.log_model(model)
            self.run_id = run.id

    def _name(self, key: str) -> str:
        return f"{self._model.name} {key[:6]}"

    def _describe(self, run: Run) -> None:
        config, model = self._config, self._model
        settings = entries.settings(model.forecaster.get_params(deep=False))
        run.log(
            params={"forecaster": model.kind, "datasets": len(config.datasets), **settings},
            tags={"srgm.training": config.name, "version.srgm-ml": __version__},
        )
        run.log_datasets(entries.datasets(config.datasets), "training")
        curves = list(entries.losses([]))
        columns = [
            *(("metrics", name) for name in ("best_loss", "best_epoch")),
            *(("params", name) for name in ("forecaster", "datasets", *settings)),
        ]
        key = f"{safe_key(config.name)}-trainings"
        search = f"tags.`srgm.training` = '{config.name}'"
        view = View(key, f"{config.name}: trainings", search, columns, first=True, curves=curves)
        self._tracker.save(view, run)
