"""What `srgm tune` puts in MLflow: a parent run for the study, and a child for each trial."""

import json
import warnings
from collections.abc import Mapping
from pathlib import Path

from srgm_ml.core.errors import SrgmWarning
from srgm_ml.core.fitting import fit_each
from srgm_ml.core.forecaster import TOO_SHORT, Forecaster
from srgm_ml.experiment.running.runner import Progress
from srgm_ml.experiment.tracking import entries
from srgm_ml.experiment.tracking.client import PARENT, Run, safe_key
from srgm_ml.experiment.tracking.live_log import LiveLog
from srgm_ml.experiment.tracking.views import View
from srgm_ml.experiment.tuning.config import TuneConfig
from srgm_ml.experiment.tuning.outcome import Outcome
from srgm_ml.experiment.tuning.trials import Trial
from srgm_ml.version import __version__

# The winner is logged once for each data set, of the first so many.
MOST_MODELS = 10


class SearchLog(LiveLog):
    """The parent run of a study, which the same `key` continues."""

    remedy = (
        "The study is not affected. Run the same command later to log it: no trial is run again."
    )

    def __init__(
        self, config: TuneConfig, folder: Path, key: str, wanted: bool, uri: str | None
    ) -> None:
        self._config = config
        self._datasets = entries.datasets(config.scored, entries.FEW_DATASETS)
        self._logged: set[int] = set()
        super().__init__(config, folder, key, wanted, uri)

    def trials(self, trials: list[Trial]) -> None:
        """Log those that MLflow does not have yet."""
        for trial in trials:
            if self._run and trial.number not in self._logged:
                with self._tolerant():
                    self._trial(trial, self._run)
                self._logged.add(trial.number)

    def outcome(
        self,
        outcome: Outcome,
        files: Mapping[str, str | bytes],
        progress: Progress,
        trained: Forecaster | None = None,
    ) -> None:
        """Log the result, and note in `outcome` where it went.

        The winner is logged as `trained`, if it learns from many series, or else fitted to each.
        """
        parent, best, tail = self._run, outcome.best, outcome.tail
        if not parent:
            return
        metrics = {
            "best_error": best.error,
            **{f"tail_error/{model}": error for model, error in tail["relative_error"].items()},
        }
        with self._tolerant():
            # A longer search replaces these, which MLflow allows of tags and of later steps only.
            parent.log(
                steps={name: [(len(outcome.trials), value)] for name, value in metrics.items()},
                tags={
                    "mlflow.note.content": outcome.verdict,
                    "best_trial": best.number,
                    **{f"best.{safe_key(name)}": value for name, value in best.settings.items()},
                },
            )
            tables = {f"tail/{path.name}": path for path in outcome.folder.glob("tail/*.csv")}
            parent.log_files({**files, **tables, "config.yaml": self._config.text})
            if trained is None:
                self._winner(outcome, parent, progress)
            elif uri := parent.log_model(trained, f"trial-{best.number}"):
                outcome.model_uris["trained"] = uri
            outcome.run_id = parent.id

    def _name(self, key: str) -> str:
        return self._config.name

    def _describe(self, parent: Run) -> None:
        config, tune = self._config, self._config.tune
        digested = config.datasets[: entries.MOST_DATASETS]
        parent.log(
            params={
                "seed": config.seed,
                "forecaster": tune.kind,
                "holdout": tune.holdout,
                **config.evaluation.as_written(),
                **{f"space.{safe_key(k)}": json.dumps(part) for k, part in tune.space.items()},
            },
            tags={
                "version.srgm-ml": __version__,
                "score": tune.score,
                **{f"digest.{safe_key(s.name)}": s.data.digest for s in digested},
            },
        )
        parent.log_datasets(entries.datasets(config.scored), "eval")
        columns = [
            ("metrics", "error"),
            ("tags", "state"),
            *(("params", safe_key(name)) for name in tune.space),
        ]
        key, search = f"{safe_key(config.name)}-trials", f"tags.`{PARENT}` = '{parent.id}'"
        # As in 4.1234567890123e-05.
        tiny = [safe_key(k) for k, part in tune.space.items() if 0 < part.get("low", 1) < 1e-4]
        view = View(key, f"{config.name}: trials", search, columns, "error", True, tiny)
        self._tracker.save(view, parent)

    def _trial(self, trial: Trial, parent: Run) -> None:
        name = f"trial {trial.number}"
        if self._tracker.finished(name, parent):
            return
        with self._tracker.run(name, name, parent) as child:
            child.log(
                params=entries.settings(trial.settings),
                metrics={"error": trial.error},
                steps={
                    "running_error": enumerate(trial.running),
                    **entries.losses(trial.epochs),
                },
                tags={"state": trial.state, **({"reason": trial.reason} if trial.reason else {})},
            )
            child.log_datasets(self._datasets, "eval")
            if trial.state == "failed":
                child.status = "FAILED"

    def _winner(self, outcome: Outcome, parent: Run, progress: Progress) -> None:
        config, best = self._config, outcome.best
        datasets = config.scored[:MOST_MODELS]
        model = outcome.winner
        assert model is not None
        fits = fit_each(model, [series.data for series in datasets])
        for done, (series, fit) in enumerate(zip(datasets, fits, strict=True), 1):
            if isinstance(fit, Exception) or fit.status_ == TOO_SHORT:
                reason = fit if isinstance(fit, Exception) else fit.notes_[0]
                message = f"No model is logged for {series.name!r}. {reason}"
                warnings.warn(message, SrgmWarning, stacklevel=2)
            else:
                name = f"trial-{best.number}-{safe_key(series.name).replace('.', '-')}"
                if not (uri := parent.log_model(fit, name)):
                    return
                outcome.model_uris[series.name] = uri
            progress("Logging", done, len(datasets))
