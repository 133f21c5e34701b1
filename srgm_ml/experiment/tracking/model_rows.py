"""The first page of a run in MLflow: a row for each model, over all the data sets."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TypeVar

import numpy as np
import pandas as pd

from srgm_ml.core.trainable import Epoch
from srgm_ml.experiment.config.schema import RunConfig
from srgm_ml.experiment.running.fingerprints import digest
from srgm_ml.experiment.running.results import Results
from srgm_ml.experiment.tracking import entries, views
from srgm_ml.experiment.tracking.client import PARENT, Run, safe_key
from srgm_ml.experiment.tracking.curves import Curves, curves
from srgm_ml.models.registry import settings_of

T = TypeVar("T")
#: The epochs of each training, by the model's name and then by a label such as "fold 1".
Losses = Mapping[str, Mapping[str, Sequence[Epoch]]]

_OF = "srgm.run"
_SCORES = [("metrics", name) for name in ("relative_error", "pmae", "mse", "coverage_90")]
_MOST_SETTINGS = 12
_MOST_TRAININGS = 50
# The Compare page has room for about six rows of metrics before they scroll.
_POINTS_SHOWN = 3


class ModelRows:
    """The rows of the leaderboard as runs.

    They are not the parent's children, so that they show without a saved view too.

    Attributes:
        series: The data sets that were scored.
        keys: The key of each model's run, the best first.
    """

    def __init__(
        self, config: RunConfig, results: Results, losses: Losses, forecasts: Iterable[pd.DataFrame]
    ) -> None:
        self._config, self._results = config, results
        self._losses, self._forecasts = losses, forecasts
        self._board = results.leaderboard.set_index("model")
        scored = set(results.summary["dataset"])
        self.series = [series for series in config.datasets if series.name in scored]
        self.keys = {name: digest([results.record["key"], name])[:16] for name in self._board.index}

    def views(self, parent: Run) -> list[views.View]:
        """The parent's children, and then the first page."""
        name, key = self._config.name, safe_key(self._config.name)
        scores, settings = list(_SCORES), [("params", name) for name in self._differing()]
        if not self._board["ranked"].all():
            scores.append(("metrics", "missed"))
        spread = [("metrics", "relative_error_sd")] * ("relative_error_sd" in self._board)
        return [
            views.View(
                f"{key}-data-sets",
                f"{name}: data sets",
                f"tags.`{PARENT}` = '{parent.id}'",
                [*scores, ("params", "dataset"), ("params", "model")],
                "relative_error",
            ),
            views.View(
                f"{key}-models",
                f"{name}: models",
                f"tags.`{_OF}` = '{parent.id}'",
                [*scores, *spread, *settings],
                "relative_error",
                first=True,
            ),
        ]

    def log(self, run: Run, model: str, parent: Run, experiment_id: str) -> None:
        """Fill the run of one model."""
        record, row = self._results.record, self._board.loc[model]
        metrics = {name: float(value) for name, value in row.drop("ranked").items()}
        if not row["ranked"]:
            # These are from other cases than the rest's, and must not be sorted among them.
            own = {name for name in metrics if name not in ("cases", "missed")}
            metrics = {f"unranked/{k}" if k in own else k: v for k, v in metrics.items()}
        steps: dict[str, Iterable[tuple[int, float]]] = {}
        if row["ranked"] and self._curves:
            ending = "_percent" * self._curves.in_percent
            for name, curve, unit in (
                ("by_horizon", self._curves.by_horizon[model], ""),
                ("by_origin", self._curves.by_origin[model], ending),
            ):
                steps[name] = _spread(list(curve.items()), entries.MOST_STEPS)
                digits = len(str(curve.index[-1]))
                for place, error in _spread(list(curve.items()), _POINTS_SHOWN):
                    metrics[f"{name}/at_{place:0{digits}}{unit}"] = error
        for label, epochs in _spread(list(self._losses.get(model, {}).items()), _MOST_TRAININGS):
            steps |= entries.losses(epochs, label)
        params = entries.model(record, model)
        if len(record.get("seeds", [])) > 1 and row.get("seeds", 1) > 1:
            params["seed"] = record["seeds"]
        note = self._description(model, parent, experiment_id)
        run.log(params, metrics, steps, {_OF: parent.id, "mlflow.note.content": note})
        run.log_datasets(entries.datasets(self.series), "eval")

    @cached_property
    def _curves(self) -> Curves | None:
        lengths = {series.name: len(series.data) for series in self.series}
        return curves(self._results, self._forecasts, lengths)

    def _description(self, model: str, parent: Run, experiment_id: str) -> str:
        row = self._board.loc[model]
        sentences = [f"Errors are relative to {entries.literal(self._config.baseline.name)}."]
        if not row["ranked"]:
            sentences.append(f"It is not ranked, since it missed {row['missed']:,} cases.")
        if row["trained_on"]:
            sentences.append(f"It was trained on {row['trained_on']:,} of these series.")
        tables = f"#/experiments/{experiment_id}/runs/{parent.id}/artifacts"
        return " ".join([*sentences, f"[The tables and plots]({tables})"])

    def _differing(self) -> list[str]:
        """The settings on which two models of one kind differ, then others that were changed."""
        values: dict[tuple[type, str], set[str]] = {}
        changed = []
        for model in self._config.models_and_baseline:
            kind = type(model.forecaster)
            for name, value in model.forecaster.get_params(deep=False).items():
                values.setdefault((kind, name), set()).add(repr(value))
                if name != "seed" and repr(value) != repr(settings_of(kind).get(name)):
                    changed.append(name)
        apart = [name for (_, name), seen in values.items() if len(seen) > 1]
        return [safe_key(name) for name in dict.fromkeys([*apart, *changed])][:_MOST_SETTINGS]


def _spread(items: list[T], most: int) -> list[T]:
    """At most so many, evenly from the first to the last."""
    places = np.linspace(0, len(items) - 1, min(most, len(items)))
    return [items[math.floor(place)] for place in places]
