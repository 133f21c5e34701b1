"""A trial's error. Nothing here is ever given a held-out tail."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import FitError, SettingError, SrgmWarning
from srgm_ml.evaluation.backtest import FAILED, backtest
from srgm_ml.evaluation.scores import relative, score
from srgm_ml.experiment.config.schema import build_model
from srgm_ml.experiment.tuning.config import TuneConfig

# A trial can be pruned only between parts, so with few series each is cut into several.
_LEAST_PARTS = 3
# A case that is too short for a trial's settings costs this multiple of the untuned error.
_MISSED = 2.0
# Added to a series' error in faults, so that two nearly perfect forecasts make no extreme ratio.
_SLACK = 0.1


@dataclass(frozen=True)
class _Part:
    """Some origins of one series, and the untuned model's PMAE at each."""

    dataset: str
    project: str
    data: FailureData
    untuned: pd.Series


class Objective:
    """PMAE over the untuned model's, as a geometric mean in which each project has one vote.

    Its cases are the origins before the tails at which the untuned model has a forecast.

    Attributes:
        untuned: The untuned model's settings.
    """

    def __init__(self, config: TuneConfig) -> None:
        self._entry, self._seed = config.tune.model, config.seed
        self.untuned = build_model(self._entry, self._seed).forecaster.get_params(deep=False)
        self._options = config.evaluation.options
        whole, reasons = [], []
        for series in config.datasets:
            head = series.data.head(config.cut(series))
            cases = self._cases({}, head, config.evaluation.origins.of(len(head)))
            if cases["pmae"].notna().any():
                whole.append(_Part(series.name, series.project, head, cases["pmae"].dropna()))
            else:
                reasons.append(
                    f"The untuned model has no forecast before the tail of {series.name!r}, so "
                    f"trials cannot be compared on it. {cases['reason'].iloc[-1]}"
                )
        if not whole:
            raise SettingError(f"{reasons[0]} Or give longer series, or later origins.")
        for reason in reasons:
            warnings.warn(reason, SrgmWarning, stacklevel=2)
        cuts = 1 if len(whole) >= _LEAST_PARTS else _LEAST_PARTS
        self._parts = [
            replace(part, untuned=part.untuned.iloc[first::cuts])
            for first in range(cuts)
            for part in whole
            if first < len(part.untuned)
        ]

    def __len__(self) -> int:
        return len(self._parts)

    def running(self, settings: Mapping[str, Any]) -> Iterator[float]:
        """The error so far, after each part. The last is the trial's.

        Raises `FitError` if a fit fails, or if every case is too short for these settings.
        """
        slack = _SLACK if self._options["target"] == "counts" else 0.0
        totals: dict[str, dict[str, Any]] = {}
        answered = False
        for done, part in enumerate(self._parts, 1):
            cases = self._cases(settings, part.data, part.untuned.index.tolist())
            answered |= cases["pmae"].notna().any()
            failed = cases[cases["status"] == FAILED]
            if len(failed) or (done == len(self) and not answered):
                reason = (failed if len(failed) else cases)["reason"].iloc[-1]
                raise FitError(f"On {part.dataset}: {reason}")
            errors = np.array([cases["pmae"].fillna(_MISSED * part.untuned), part.untuned])
            project = totals.setdefault(part.project, {})
            project[part.dataset] = project.get(part.dataset, 0) + (errors + slack).sum(axis=1)
            votes = [np.log(relative(*np.transpose([*p.values()]))).mean() for p in totals.values()]
            yield float(np.exp(np.mean(votes)))

    def _cases(
        self, settings: Mapping[str, Any], data: FailureData, origins: list[int]
    ) -> pd.DataFrame:
        model = build_model({**self._entry, **settings}, self._seed).forecaster
        forecasts = backtest(model, data, origins, seed=self._seed, **self._options)
        return score(forecasts).set_index("origin")
