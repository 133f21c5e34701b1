"""What stands behind a report's answers: the classic models, and a replay of past forecasts."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from srgm_ml.assessment.answers import Release
from srgm_ml.core.data import FailureData
from srgm_ml.core.forecast import central_levels
from srgm_ml.evaluation.backtest import backtest
from srgm_ml.evaluation.scores import score
from srgm_ml.models.registry import forecaster

_YARDSTICKS = ("akaike", "recent-rate")
_MOST_ORIGINS = 6
_FIRST_ORIGIN = 3


@dataclass(frozen=True)
class Member:
    """One of the eleven NHPP models. `remaining` is None where its total is not credible."""

    name: str
    weight: float
    status: str
    aic: float
    coming: float
    remaining: float | None


@dataclass(frozen=True)
class Classic:
    """The eleven NHPP models, best first, and their Akaike-weighted forecast of new faults."""

    members: list[Member]
    coming: float
    low: float
    high: float


@dataclass(frozen=True)
class PastForecast:
    """The new faults forecast from `start` to `end`, their 90% interval, and those that came."""

    start: float
    end: float
    value: float
    low: float
    high: float
    actual: float

    @property
    def held(self) -> bool:
        return self.low <= self.actual <= self.high


@dataclass(frozen=True)
class Record:
    """One method's mean absolute error in the replay, and how often its 90% interval held."""

    name: str
    error: float
    held: int
    cases: int


@dataclass(frozen=True)
class Replay:
    """Forecasts made from earlier parts of the data alone.

    Attributes:
        flattered: Whether the model was trained on this very series.
    """

    forecasts: list[PastForecast]
    records: list[Record]
    flattered: bool


def classic_models(release: Release) -> Classic:
    """Fit the published method, and ask it the report's own questions."""
    data, until = release.data, [release.data.end + release.horizon]
    if not data.total:
        return Classic([], 0, 0, 0)
    combined: Any = forecaster("akaike").fit(data)
    members = []
    for name, model in combined.members_.items():
        credible = release.remaining is not None and model.status_ == "converged"
        coming = float(model.predict(until).point[0] - data.total)
        remaining = model.remaining_ if credible else None
        members.append(
            Member(name, combined.weights_[name], model.status_, model.aic_, coming, remaining)
        )
    forecast = combined.predict(until)
    low, high = forecast.quantile(central_levels(release.level))[:, 0] - data.total
    members.sort(key=lambda member: -member.weight)
    return Classic(members, float(forecast.point[0] - data.total), float(low), float(high))


def replay(release: Release) -> Replay:
    """Forecast as far ahead as the report does, from several earlier points of the data."""
    flattered = release.model.was_trained_on(release.data)
    data = _periods(release.data)
    steps = int(np.clip(round(release.horizon / data.usual_gap), 1, max(len(data) // 3, 1)))
    first, last = max(_FIRST_ORIGIN, math.ceil(len(data) / 4)), len(data) - steps
    if first > last or not data.total:
        return Replay([], [], flattered)
    origins = np.unique(np.linspace(last, first, _MOST_ORIGINS).round()).astype(int).tolist()
    own = release.model_name
    methods = {own: release.model} | {name: forecaster(name) for name in _YARDSTICKS if name != own}
    tables = [
        backtest(model, data, origins, horizon=steps).assign(model=name)
        for name, model in methods.items()
    ]
    table = pd.concat(tables).query("step == @steps")
    # The methods are compared on the same cases.
    table = table[~table["origin"].isin(table.loc[table["point"].isna(), "origin"])]
    if table.empty:
        return Replay([], [], flattered)

    records = [
        Record(name, scores["pmae"].mean(), int(scores["coverage_90"].sum()), len(scores))
        for name, scores in score(table).groupby("model", sort=False)
    ]
    forecasts = []
    for row in table[table["model"] == own].itertuples():
        new = np.array([row.point, row.q05, row.q95, row.actual]) - data.cumulative[row.origin - 1]
        forecasts.append(PastForecast(float(data.times[row.origin - 1]), row.time, *new.tolist()))
    return Replay(forecasts, records, flattered)


def _periods(data: FailureData) -> FailureData:
    # Cut at failures, every replay would be asked for the same known number of faults.
    return data if data.kind == "counts" else data.binned(40)
