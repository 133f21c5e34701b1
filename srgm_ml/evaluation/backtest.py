"""Fits one model at each origin of one series, and sets its forecasts beside what happened."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Literal

import numpy as np
import pandas as pd

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError, FitError, SettingError, SrgmError, SrgmWarning
from srgm_ml.core.fitting import Outcome, fit_each
from srgm_ml.core.forecast import Forecast
from srgm_ml.core.forecaster import TOO_SHORT, Forecaster
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.plan import Plan
from srgm_ml.core.settings import BOOLEAN, NONE, one_of, whole
from srgm_ml.evaluation.origins import USUAL, origins_of
from srgm_ml.models.registry import Entry, from_entry
from srgm_ml.reading.bundled import load

Target = Literal["counts", "gaps"]

FAILED = "failed"
LEVELS = np.array([0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95])
QUANTILES = [f"q{round(100 * level):02}" for level in LEVELS]
_NUMBERS = ["point", *QUANTILES, "pit", "log_score"]
# A difference of two cdfs cannot resolve much less, and one zero would decide every sum of logs.
LEAST_CHANCE = 1e-12


@dataclass(frozen=True)
class _Case:
    """One origin. The model's clock and count start `first` entries into the series."""

    data: FailureData
    origin: int
    first: int
    times: Floats
    actual: Floats
    faults_before: float
    planned: bool = False

    @property
    def start(self) -> float:
        return self.data.times[self.first - 1] if self.first else 0.0

    def history(self) -> FailureData:
        data = self.data
        # The same as head(origin).tail(window), without copying all that precedes the window.
        known = data._stretch(self.first, self.origin, data.times[self.origin - 1])
        if not self.planned:
            return known
        ahead = slice(self.origin, self.origin + len(self.times))
        covariates = {name: values[ahead] for name, values in data.covariates.items()}
        plan = Plan(self.times - self.start, data.schedule.effort[ahead], covariates)
        return replace(known, plan=plan)


def backtest(
    model: Entry,
    data: FailureData | str,
    origins: Sequence[int] | Mapping[str, Any] = USUAL,
    *,
    target: Target = "counts",
    horizon: int | Literal["rest"] | None = None,
    window: int | Literal["all"] | None = None,
    seed: int = 0,
    planned: bool = False,
) -> pd.DataFrame:
    """The long table: a row for each origin and each step ahead of it.

    Each argument may be written as in a config. A fit or forecast that fails leaves its rows
    without numbers, and with its `reason`.

    Args:
        model: A forecaster, which is copied and stays unfitted, or its name.
        data: The whole series, or the name of a bundled one.
        origins: How many periods or failures each fit sees, or a rule such as {"start": 0.3}.
        target: The cumulative faults at each later period end or failure ("counts"), or the wait
            from the origin to each later failure ("gaps").
        horizon: How many steps to forecast. By default, the "rest" of the series.
        window: Fit to this many of the latest periods or failures. By default, to "all".
        seed: For the randomised `pit` of counts, and for a model that is given by name.
        planned: Whether the covariates and effort after each origin were planned, so that a model
            may know them.

    Returns:
        The columns origin, step, time, actual, point, q05 to q95, pit, log_score, status, reason,
        notes and plain_poisson; and if asked for, `planned`: whether the plan moved the forecast.
    """
    if isinstance(model, str | Mapping):
        model = from_entry(model, {"seed": seed})[1]
    if isinstance(data, str):
        data = load(data)
    if not (isinstance(model, Forecaster) and isinstance(data, FailureData)):
        raise SettingError(
            "Give a forecaster and its data, as in backtest(forecaster('exp'), load('tandem-2'), "
            f"[10]), got {type(model).__name__} and {type(data).__name__}."
        )
    one_of("counts", "gaps").check("target", target)
    (whole(1) | one_of("rest") | NONE).check("horizon", horizon)
    (whole(1) | one_of("all") | NONE).check("window", window)
    BOOLEAN.check("planned", planned)
    if target == "gaps" and data.kind != "times":
        raise DataError("The target 'gaps' needs exact failure times, and these data are counts.")
    most_steps, most_held = (n if isinstance(n, Integral) else len(data) for n in (horizon, window))
    cases = _cases(data, _origins(data, origins), target, int(most_steps), int(most_held))
    table = _table(model, cases, target, seed)
    if not planned:
        return table
    if not (data.covariates or len(data.schedule.effort)):
        return table.assign(planned=False)
    # Any model may read the plan, a plug-in or a member of an ensemble too. So the mark goes by
    # what the plan changed, and not by what a model says of itself.
    told = _table(model, [replace(case, planned=True) for case in cases], target, seed)
    forecast = ["point", *QUANTILES]
    same = np.isclose(told[forecast], table[forecast], rtol=1e-9, equal_nan=True).all(axis=1)
    moved = told["origin"].isin(told.loc[~same, "origin"])
    return told.assign(planned=moved)


def _origins(data: FailureData, given: Any) -> Sequence[int]:
    if isinstance(given, Mapping):
        if origins := origins_of(data, given):
            return origins
        raise SettingError(
            f"{dict(given)} gives no origin in a series of length {len(data)} with {data.total} "
            "faults. An origin leaves something to fit and something to forecast."
        )
    last, origins = len(data) - 1, list(given) if isinstance(given, Iterable) else []
    if not all(map(whole(1, last).holds, origins)) or not 0 < len(set(origins)) == len(origins):
        raise SettingError(
            f"Give a list of one or more origins from 1 to {last}, each once, or a rule such as "
            f"{{'fractions': [0.5]}}, got {given}."
        )
    return origins


def _table(model: Forecaster, cases: Sequence[_Case], target: Target, seed: int) -> pd.DataFrame:
    steps = [len(case.times) for case in cases]
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", SrgmWarning)
        numbers, labels = [], []
        for case, fit in zip(cases, _fits(model, cases), strict=True):
            heard.clear()
            values, status, reason, poisson = _answer(fit, case, target, seed)
            notes = [] if reason else [*getattr(fit, "notes_", []), *(w.message for w in heard)]
            numbers.append(values)
            labels.append((status, reason, " ".join(dict.fromkeys(map(str, notes))), poisson))
    statuses, reasons, all_notes, poissons = zip(*labels, strict=True)
    return pd.DataFrame(
        {
            "origin": np.repeat(np.array([case.origin for case in cases], np.int64), steps),
            "step": np.concatenate([np.arange(1, n + 1) for n in steps]),
            "time": np.concatenate([case.times for case in cases]),
            "actual": np.concatenate([case.actual for case in cases]),
            **dict(zip(_NUMBERS, np.hstack(numbers), strict=True)),
            "status": _repeat_text(statuses, steps),
            "reason": _repeat_text(reasons, steps),
            "notes": _repeat_text(all_notes, steps),
            "plain_poisson": np.repeat(poissons, steps),
        }
    )


def _cases(
    data: FailureData, origins: Sequence[int], target: Target, horizon: int, window: int
) -> list[_Case]:
    cumulative = data.cumulative
    cases = []
    for origin in origins:
        ahead = slice(origin, origin + horizon)
        times = data.times[ahead]
        if target == "gaps":
            actual = times - data.times[origin - 1]
        elif data.kind == "times":
            actual = np.searchsorted(data.times, times, side="right").astype(float)
        else:
            actual = cumulative[ahead]
        first = max(origin - window, 0)
        before = cumulative[first - 1] if first else 0.0
        cases.append(_Case(data, origin, first, times, actual, before))
    return cases


def _fits(model: Forecaster, cases: Sequence[_Case]) -> list[Outcome]:
    histories, outcomes = {}, dict[int, Outcome]()
    for place, case in enumerate(cases):
        try:
            histories[place] = case.history()
        except DataError:
            outcomes[place] = FitError("All the failures to fit are at one time, so none passed.")
    try:
        outcomes.update(zip(histories, fit_each(model, list(histories.values())), strict=True))
    except MemoryError:
        outcomes.update(dict.fromkeys(histories, MemoryError("the fits do not fit in memory")))
    return [outcomes[place] for place in range(len(cases))]


def _answer(fit: Outcome, case: _Case, target: Target, seed: int) -> tuple[Floats, str, str, bool]:
    """The numbers, the status, the reason for a failure, and whether intervals are Poisson."""
    try:
        if isinstance(fit, Exception):
            raise fit
        with np.errstate(all="ignore"):
            values, poisson = _gaps(fit, case) if target == "gaps" else _counts(fit, case, seed)
        # A gap may be infinite, and only the last row, the log score, may be left out.
        if np.isnan(values[:-1]).any() or (target == "counts" and np.isinf(values).any()):
            raise FitError("The model's forecast is not a finite number.")
        return values, str(fit.status_), "", bool(poisson)
    except Exception as error:
        status = TOO_SHORT if getattr(fit, "status_", None) == TOO_SHORT else FAILED
        kind = "" if isinstance(error, SrgmError) and str(error) else f"{type(error).__name__}: "
        return np.full((len(_NUMBERS), len(case.times)), np.nan), status, f"{kind}{error}", False


def _counts(fit: Forecaster, case: _Case, seed: int) -> tuple[Floats, bool]:
    forecast = fit.predict(case.times - case.start)
    if case.data.kind == "counts":
        actual = case.actual - case.faults_before
        below, up_to = forecast.cdf([actual - 1, actual])
        # The same draws for every model, and whichever other origins are in the batch.
        draws = np.random.default_rng([seed, case.origin, int(fit.data_.digest[:8], 16)])
        pit = below + draws.random(len(actual)) * (up_to - below)
        log_score = np.log(np.maximum(up_to - below, LEAST_CHANCE))
    else:
        # At the k-th next failure the count is k by construction. What was uncertain is its time,
        # and P(time <= t) = P(count at t >= k).
        pit = 1 - forecast.cdf(forecast.seen + np.arange(len(case.times)))
        log_score = np.full(len(pit), np.nan)
        wait = case.times[0] - case.data.times[case.origin - 1]
        log_score[0] = _log_density(fit.predict_gap(), wait, fit.data_)
    faults = np.vstack([forecast.point, forecast.quantile(LEVELS)]) + case.faults_before
    return np.vstack([faults, pit, log_score]), forecast.plain_poisson


def _gaps(fit: Forecaster, case: _Case) -> tuple[Floats, bool]:
    asked: list[Forecast] = []

    def predict_once(times: Floats) -> Forecast:
        if not asked:
            asked.append(fit.predict(times))
        return asked[0]

    columns = []
    for step, wait in enumerate(case.actual, start=1):
        if step == 1:
            gap = fit.predict_gap()
        else:
            gap = GapForecast.from_counts(predict_once, fit.data_.end, ahead=step)
        log_score = _log_density(gap, wait, fit.data_)
        columns.append([gap.point, *gap.quantile(LEVELS), gap.cdf(wait), log_score])
    return np.array(columns, dtype=float).T, gap.plain_poisson


def _log_density(gap: GapForecast, wait: float, history: FailureData) -> float:
    # Bounded on the scale of the mean gap, so that the bound moves with the unit of time.
    rate = len(history) / history.end
    return float(np.log(np.clip(gap.pdf(wait), LEAST_CHANCE * rate, rate / LEAST_CHANCE)))


def _repeat_text(texts: Sequence[str], repeats: Sequence[int]) -> pd.Categorical:
    codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    return pd.Categorical.from_codes(np.repeat([codes[t] for t in texts], repeats), list(codes))
