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
from srgm_ml.report.canvas import COLOURS

T = TypeVar("T")
#: The epochs of each training, by the model's name and then by a label such as "fold 1".
Losses = Mapping[str, Mapping[str, Sequence[Epoch]]]

_OF, _CONFIG = "srgm.run", "srgm.config"
_SCORES = [("metrics", name) for name in ("relative_error", "pmae", "mse", "coverage_90")]
# Shown where any model has them.
_CAUTIONS = ("missed", "trained_on", "planned", "relative_error_sd")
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
        """The models of every run of the config, this run's children, and then the first page."""
        name, key = self._config.name, safe_key(self._config.name)
        settings = [("params", setting) for setting in self._differing()]
        cautions = [("metrics", c) for c in _CAUTIONS if c in self._board and self._board[c].any()]
        asked = [("params", f"evaluation.{part}") for part in ("origins", "horizon")]
        return [
            views.View(
                f"{key}-history",
                f"{name}: history",
                f"tags.`{_CONFIG}` = '{name}'",
                [*_SCORES, ("params", "run"), *asked, *settings],
            ),
            views.View(
                f"{key}-data-sets",
                f"{name}: data sets",
                f"tags.`{PARENT}` = '{parent.id}'",
                [*_SCORES, ("metrics", "missed"), ("params", "dataset"), ("params", "model")],
                "relative_error",
                wide=["dataset", "model"],
            ),
            views.View(
                f"{key}-models",
                f"{name}: models",
                f"tags.`{_OF}` = '{parent.id}'",
                [*_SCORES, *settings, *cautions],
                "relative_error",
                first=True,
                curves=["by_horizon", "by_origin"],
            ),
        ]

    def log(self, run: Run, model: str, parent: Run, experiment_id: str) -> None:
        """Fill the run of one model."""
        record, row = self._results.record, self._board.loc[model]
        metrics = {
            name: float(value)
            for name, value in row.drop("ranked").items()
            if not isinstance(value, str)
        }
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
        params = {
            **entries.model(record, model),
            **{f"evaluation.{key}": value for key, value in record["evaluation"].items()},
            "baseline": record["baseline"],
            "run": record["key"][:6],
        }
        if len(record.get("seeds", [])) > 1 and row.get("seeds", 1) > 1:
            params["seed"] = record["seeds"]
        tags = {
            _OF: parent.id,
            _CONFIG: self._config.name,
            "mlflow.note.content": self._description(model, parent, experiment_id),
            # MLflow's own choice is at random, and often the same for two models.
            "mlflow.runColor": COLOURS[self._board.index.get_loc(model) % len(COLOURS)],
        }
        run.log(params, metrics, steps, tags)
        run.log_datasets(self._datasets, "eval")

    @cached_property
    def _datasets(self) -> list[dict[str, str]]:
        return entries.datasets(self.series, entries.FEW_DATASETS)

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
