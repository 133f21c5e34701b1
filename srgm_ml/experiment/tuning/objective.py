"""A trial's error. Nothing here is ever given what is held out for the verdict."""

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from srgm_ml.core.errors import FitError, SettingError, SrgmError, SrgmWarning
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.trainable import Epoch
from srgm_ml.evaluation.backtest import FAILED, backtest
from srgm_ml.evaluation.scores import relative, score
from srgm_ml.experiment.config.members import to_train, with_trained
from srgm_ml.experiment.config.models import build_model
from srgm_ml.experiment.config.schema import Series
from srgm_ml.experiment.running.runner import Progress
from srgm_ml.experiment.running.splits import Split, by_fold
from srgm_ml.experiment.tuning.config import TuneConfig

# Without epochs a trial can be pruned only between parts, so a few series are cut into several.
_LEAST_PARTS = 3
# A case that is too short for a trial's settings costs this multiple of the untuned error.
_MISSED = 2.0
# Added to a series' error in faults, so that two nearly perfect forecasts make no extreme ratio.
_SLACK = 0.1


class Pruned(Exception):
    """Raised from `on_epoch`, it ends a trial."""


@dataclass(frozen=True)
class _Part:
    """Some cases, and what a trained model learns from before it forecasts them.

    Attributes:
        untuned: The untuned model's error, by data set and origin.
    """

    split: Split
    untuned: pd.Series


class Objective:
    """A score over the untuned model's, as a geometric mean in which each project has one vote.

    Its cases are those that trials may see and for which the untuned model has a forecast. They
    come in parts: a fold of projects each if the model is trained, and otherwise a series each.

    Attributes:
        untuned: The untuned model's settings.
        unjudged: How many of the first parts are too few to prune a trial by.
    """

    def __init__(self, config: TuneConfig, progress: Progress = lambda *_: None) -> None:
        self._entry, self._seed = config.tune.entry.opened, config.seed
        self._options, self._score = config.evaluation.options, config.tune.score
        self._series: Mapping[str, Series] = {series.name: series for series in config.searched}
        self.untuned = config.untuned.forecaster.get_params(deep=False)
        self._untuned_epochs: list[Epoch] = []
        scored = [self._series[s.name] for s in config.scored if s.name in self._series]
        cases = {series.name: config.origins_of(series) for series in scored}
        if config.held_out:
            self._parts = self._in_folds(by_fold(config.searched, cases, config.folds), progress)
        else:
            self._parts = self._by_series(cases)
        self.unjudged = 0 if config.held_out else len(self._parts) // 3

    def _in_folds(self, splits: Sequence[Split], progress: Progress) -> list[_Part]:
        parts = []
        for done, split in enumerate(splits):
            progress("Untuned", done, len(splits))
            cases = self._cases({}, split, None if done else self._untuned_epochs.append)
            if cases[self._score].isna().all():
                raise SettingError(
                    f"The untuned model has no forecast in {split.label}, so trials cannot be "
                    f"compared there. {cases['reason'].iloc[-1]}"
                )
            parts.append(_part(split, cases[self._score].dropna()))
        progress("Untuned", len(splits), len(splits))
        return parts

    def _by_series(self, origins: Mapping[str, list[int]]) -> list[_Part]:
        whole, reasons = [], []
        for name, own in origins.items():
            split = Split(name, [], {name: own})
            cases = self._cases({}, split, None)
            if cases[self._score].notna().any():
                whole.append((split, cases[self._score].dropna()))
            else:
                reasons.append(
                    f"The untuned model has no forecast before the tail of {name!r}, so trials "
                    f"cannot be compared on it. {cases['reason'].iloc[-1]}"
                )
        if not whole:
            raise SettingError(f"{reasons[0]} Or give longer series, or later origins.")
        for reason in reasons:
            warnings.warn(reason, SrgmWarning, stacklevel=2)
        cuts = 1 if len(whole) >= _LEAST_PARTS else _LEAST_PARTS
        return [
            _part(split, errors.iloc[first::cuts])
            for first in range(cuts)
            for split, errors in whole
            if first < len(errors)
        ]

    def __len__(self) -> int:
        return len(self._parts)

    def running(
        self, settings: Mapping[str, Any], on_epoch: Callable[[Epoch], None] = lambda epoch: None
    ) -> Iterator[float]:
        """The error so far, after each part. The last is the trial's.

        `on_epoch` follows the first training. Raises `FitError` if a training or a fit fails, or
        if every case is too short for these settings.
        """
        if all(value == self.untuned[name] for name, value in settings.items()):
            for epoch in self._untuned_epochs:
                on_epoch(epoch)
            yield from [1.0] * len(self)
            return
        slack = _SLACK if self._options["target"] == "counts" else 0.0
        pairs, answered = [], False
        for done, part in enumerate(self._parts, 1):
            cases = self._cases(settings, part.split, on_epoch if done == 1 else None)
            answered |= cases[self._score].notna().any()
            failed = cases[cases["status"] == FAILED]
            if len(failed) or (done == len(self) and not answered):
                last = (failed if len(failed) else cases).iloc[-1]
                raise FitError(f"On {last.name[0]}: {last['reason']}")
            own = cases[self._score].fillna(_MISSED * part.untuned)
            pairs.append(pd.DataFrame({"own": own, "untuned": part.untuned}) + slack)
            yield self._vote(pd.concat(pairs))

    def _vote(self, pairs: pd.DataFrame) -> float:
        totals = pairs.groupby("dataset").sum()
        logs = pd.Series(np.log(relative(totals["own"].to_numpy(), totals["untuned"].to_numpy())))
        projects = np.array([self._series[name].project for name in totals.index])
        return float(np.exp(logs.groupby(projects).mean().mean()))

    def _cases(
        self, settings: Mapping[str, Any], split: Split, on_epoch: Callable[[Epoch], None] | None
    ) -> pd.DataFrame:
        model = self._trained(settings, split, on_epoch)
        options = {**self._options, "seed": self._seed}
        forecasts = [
            backtest(model, self._series[name].data, origins, **options).assign(dataset=name)
            for name, origins in split.cases.items()
        ]
        return score(pd.concat(forecasts, ignore_index=True)).set_index(["dataset", "origin"])

    def _trained(
        self, settings: Mapping[str, Any], split: Split, on_epoch: Callable[[Epoch], None] | None
    ) -> Forecaster:
        model = build_model({**self._entry, **settings}, self._seed)
        trained = (
            clone(part).train(
                split.examples(), on_epoch=None if place else on_epoch, progress=False
            )
            for place, part in enumerate(to_train(model.forecaster, model.train))
        )
        try:
            return with_trained(model.forecaster, model.train, trained)
        except Pruned:
            raise
        except Exception as error:
            kind = "" if isinstance(error, SrgmError) else f"{type(error).__name__}: "
            raise FitError(f"Training ({split.label}) failed. {kind}{error}") from error


def _part(split: Split, untuned: pd.Series) -> _Part:
    cases: dict[str, list[int]] = {}
    for name, origin in untuned.index.tolist():
        cases.setdefault(name, []).append(origin)
    return _Part(replace(split, cases=cases), untuned)
