"""`assess_release`: checks the release questions, fills in their defaults, and fits the model."""

import math
import warnings
from datetime import date

import numpy as np
from sklearn.base import clone

from srgm_ml.assessment.answers import Question, Release, Rule, rounded
from srgm_ml.assessment.futures import Futures, Steps, period_of
from srgm_ml.assessment.remaining import checked_n0
from srgm_ml.assessment.targets import wait_until
from srgm_ml.assessment.trend import check_data, trend_test
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError, SettingError, SrgmWarning
from srgm_ml.core.forecaster import TOO_SHORT, Forecaster
from srgm_ml.core.settings import Allowed, number, whole
from srgm_ml.models import registry

_POSITIVE = number(0, above=True)
_CHANCE = Allowed("between 0 and 1, such as 0.9", lambda v: _POSITIVE.holds(v) and v < 1)
_SPAN = number(0, 1e15, above=True)
_FAULTS = whole(0, 10**12)


def assess_release(
    data: FailureData,
    *,
    exit_faults: int | None = None,
    exit_periods: float | None = None,
    by: date | str | float | None = None,
    horizon: float | None = None,
    mission: float | None = None,
    target_rate: float | None = None,
    target_reliability: float | None = None,
    target_remaining: int | None = None,
    target_open: int | None = None,
    test_cost: float | None = None,
    field_cost: float | None = None,
    level: float = 0.9,
    n0: float | None = None,
    model: Forecaster | str = "auto",
) -> Release:
    """Answer the release questions. Without any rule, target or cost, examples are used.

    Args:
        data: The faults so far.
        exit_faults: The exit rule: at most this many new faults...
        exit_periods: ...in this many periods running. For exact times, in so much time.
        by: A day to give each target's chance for. For undated data, a time.
        horizon: How many periods to look ahead, or for exact times how much time. By default, a
            quarter of the history. If it is given, the least cost is that within it.
        mission: A mission's length, in the data's unit of time. By default, one period, or the
            mean time between failures.
        target_rate: The most faults per unit of time that a release may have.
        target_reliability: The least chance of a mission without failure.
        target_remaining: The most faults that may remain.
        target_open: The most faults that may be found and not yet fixed.
        test_cost: The cost of a unit of time of testing.
        field_cost: How much more a fault costs in the field than in testing.
        level: The probability of each interval.
        n0: The bound on the total, as in `remaining_faults`. Without it, no figure is given that
            the default bound would decide.
        model: A forecaster or its name. A copy of it is fitted to the data.
    """
    check_data(data)
    for name, value, allowed in (
        ("exit_faults", exit_faults, _FAULTS),
        ("exit_periods", exit_periods, whole(1) if data.kind == "counts" else _SPAN),
        ("horizon", horizon, _SPAN),
        ("mission", mission, _SPAN),
        ("target_rate", target_rate, _POSITIVE),
        ("target_reliability", target_reliability, _CHANCE),
        ("target_remaining", target_remaining, _FAULTS),
        ("target_open", target_open, _FAULTS),
        ("test_cost", test_cost, _POSITIVE),
        ("field_cost", field_cost, _POSITIVE),
    ):
        if value is not None:
            allowed.check(name, value)
    _CHANCE.check("level", level)
    checked_n0(data, n0)
    if (test_cost is None) != (field_cost is None):
        raise SettingError("The time of least cost needs both test_cost and field_cost.")
    if (exit_faults is None) != (exit_periods is None):
        raise SettingError(
            "An exit rule needs both exit_faults and exit_periods: --exit-faults 2 "
            "--exit-periods 4 is at most 2 new faults in 4 periods running."
        )
    if target_open is not None and data.backlog is None:
        raise DataError(
            "target_open needs to know when faults were fixed, and these data do not say. Export "
            "the tickets with their resolution dates, or give the table a column called fixed."
        )

    asked: dict[Question, float | None] = {
        "rate": target_rate,
        "reliability": target_reliability,
        "remaining": target_remaining,
        "cost": test_cost / field_cost if test_cost and field_cost else None,
        "open": target_open,
    }
    goals = {question: goal for question, goal in asked.items() if goal is not None}
    rule = Rule(exit_faults, exit_periods) if exit_faults is not None and exit_periods else None
    examples = rule is None and not goals
    if examples:
        rule = _example_rule(data)
    until = None if by is None else wait_until(data, by)
    span, mission = _spans(data, horizon, mission)
    fitted, heard = _fit(model, data)

    steps = Steps(data, rule.periods if rule else None)
    named, horizons = steps.at(data.end + np.array([until or 0, span])).tolist()
    window = steps.count(rule.periods) if rule else 0
    futures = Futures(fitted, steps, max(named, 2 * window, horizons if data.backlog else 0))
    return Release(
        data=data,
        model=fitted,
        level=level,
        horizon=span,
        mission=mission,
        rule=rule,
        by=until,
        examples=examples,
        futures=futures,
        _goals=goals,
        _n0=n0,
        _costed=math.inf if horizon is None else horizons,
        _heard=heard,
    )


def _fit(model: Forecaster | str, data: FailureData) -> tuple[Forecaster, list[str]]:
    """A fitted copy, and the warnings of its fit."""
    if not isinstance(model, Forecaster | str):
        raise SettingError(f"model must be a forecaster or its name, got {model!r}.")
    fitted = registry.forecaster(model) if isinstance(model, str) else clone(model)
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", SrgmWarning)
        fitted.fit(data)
    if fitted.status_ == TOO_SHORT:
        trend = trend_test(data)
        if trend.verdict != "too-few":
            raise DataError(fitted.notes_[0])
        raise DataError(
            f"{trend.summary} Nor can the next faults be forecast from so few. Count in shorter "
            "periods, or test for longer."
        )
    return fitted, [str(warning.message) for warning in heard if warning.category is SrgmWarning]


def _spans(data: FailureData, horizon: float | None, mission: float | None) -> tuple[float, float]:
    if data.kind == "times":
        span, mission = horizon or rounded(data.end / 4), mission or rounded(data.usual_gap)
    else:
        span = (horizon or max(round(len(data) / 4), 1)) * data.usual_gap
    if horizon is None and data.clock and data.clock.has_week:
        # Whole weeks, or the answer would depend on the day that it is asked.
        week = 7 * data.clock.day
        span = max(round(span / week), 1) * round(week, 9)
    return span, mission or data.usual_gap


def _example_rule(data: FailureData) -> Rule:
    """A quarter of the latest pace, over four periods or a week of days if there are enough."""
    if data.kind == "times" and data.calendar is None:
        periods = rounded(data.end / 5, 1)
    else:
        daily = data.calendar and data.calendar.period == "day" and period_of(data) == 1
        usual = 7 - len(data.clock.quiet_days if data.clock else []) if daily else 4
        periods = max(min(usual, math.floor(-Steps(data).at(0.0) / 2)), 1)
    return Rule(math.floor(Steps(data, periods).latest(periods) / 4 + 1e-9), periods)
