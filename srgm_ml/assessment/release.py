"""The release questions: what is coming, what remains, and how much more testing it takes.

Two methods answer them. `auto`, whose intervals hold on real projects, says what the near future
brings. It has no total, so totals and waits come from Furuyama's curves, widened for the scatter
of the counts, and are given only if the data support them.
"""

import math
import warnings
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from typing import Any, Literal

import numpy as np

from srgm_ml.assessment import targets
from srgm_ml.assessment.outlook import Estimate, Outlook, outlook
from srgm_ml.assessment.remaining import RemainingFaults
from srgm_ml.assessment.trend import Trend
from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError, SettingError, SrgmWarning
from srgm_ml.core.forecast import Forecast, central_levels
from srgm_ml.core.forecaster import TOO_SHORT, Forecaster
from srgm_ml.core.settings import Allowed, number, whole
from srgm_ml.models.registry import forecaster

Question = Literal["rate", "reliability", "remaining", "cost"]
Status = Literal["met", "ahead", "unconfirmed", "out-of-reach", "unknown"]

_ENOUGH_FAULTS = 30
_POSITIVE = number(0, above=True)
_CHANCE = Allowed("between 0 and 1, such as 0.9", lambda v: _POSITIVE.holds(v) and v < 1)
_SPAN = number(0, 1e15, above=True)


@dataclass(frozen=True)
class Target:
    """How much more testing one release target takes.

    Attributes:
        goal: The rate, reliability or number of faults. For the cost, the rate of faults below
            which testing stops paying.
        status: "met"; "ahead"; "unconfirmed", if only the curves say that it is met;
            "out-of-reach" of four times the testing so far; or "unknown", if no total is credible.
        wait: The further testing, in the data's unit of time. Infinite if out of reach.
        dates: The days on which the wait's value, low and high end, with dated input.
    """

    goal: float
    status: Status
    wait: Estimate | None = None
    dates: dict[str, date | None] | None = None


@dataclass(frozen=True, eq=False)
class Release:
    """The answers of `assess_release`. Times are in the data's own unit.

    Attributes:
        data: The faults so far.
        trend: Whether reliability is growing.
        level: The probability of each interval.
        horizon: The span that `coming` covers.
        coming: The median of the new faults in that span.
        mission: The length of a mission.
        reliability: The chance of no failure in the next mission. Its interval is that chance at
            the ends of the forecast's interval for the rate.
        remaining: The median of the faults not yet found, and never less than `coming`. None if
            no total is credible.
        targets: By question: "rate", "reliability", "remaining" and "cost".
        notes: Sentences on what to trust, where methods disagree or a limit binds.
    """

    data: FailureData
    trend: Trend
    level: float
    horizon: float
    coming: Estimate
    mission: float
    reliability: Estimate
    remaining: Estimate | None
    targets: dict[Question, Target]
    notes: list[str]
    _model: Forecaster = field(repr=False)
    _left: RemainingFaults = field(repr=False)
    _examples: bool = field(repr=False)
    _outlook: Outlook = field(repr=False)

    def to_dict(self) -> dict[str, Any]:
        """The answers as plain values, for JSON."""
        data = self.data
        until = data.calendar and data.calendar.last_day(data.end + self.horizon)
        return {
            "trend": self.trend.to_dict(),
            "found": data.total,
            "unit": data.unit,
            "level": self.level,
            "coming": {"horizon": self.horizon, "until": until, **asdict(self.coming)},
            "reliability": {"mission": self.mission, **asdict(self.reliability)},
            "remaining": self.remaining and asdict(self.remaining),
            "n0": self._left.n0,
            "targets": {question: asdict(target) for question, target in self.targets.items()},
            "notes": self.notes,
        }

    def _forecast(self, times: Floats) -> Forecast:
        # Anything that it has to say is in `notes` already.
        with warnings.catch_warnings(action="ignore", category=SrgmWarning):
            return self._model.predict(times)


def assess_release(
    data: FailureData,
    *,
    horizon: float | None = None,
    mission: float | None = None,
    target_rate: float | None = None,
    target_reliability: float | None = None,
    target_remaining: int | None = None,
    test_cost: float | None = None,
    field_cost: float | None = None,
    level: float = 0.9,
    n0: float | None = None,
) -> Release:
    """Answer the release questions. Without any target or cost, three example targets are used.

    Args:
        data: The faults so far.
        horizon: How many periods to look ahead, or for exact times how much time. By default, a
            quarter of the history.
        mission: A mission's length, in the data's unit of time. By default, one period, or the
            mean time between failures.
        target_rate: The most faults per unit of time that a release may have.
        target_reliability: The least chance of a mission without failure.
        target_remaining: The most faults that may remain.
        test_cost: The cost of a unit of time of testing.
        field_cost: How much more a fault costs in the field than in testing.
        level: The probability of each interval.
        n0: The bound on the total, as in `remaining_faults`. Without it, no figure is given that
            the default bound would decide.
    """
    for name, value, allowed in (
        ("horizon", horizon, _SPAN),
        ("mission", mission, _SPAN),
        ("target_rate", target_rate, _POSITIVE),
        ("target_reliability", target_reliability, _CHANCE),
        ("target_remaining", target_remaining, whole(0, 10**12)),
        ("test_cost", test_cost, _POSITIVE),
        ("field_cost", field_cost, _POSITIVE),
    ):
        if value is not None:
            allowed.check(name, value)
    _CHANCE.check("level", level)
    if (test_cost is None) != (field_cost is None):
        raise SettingError("The time of least cost needs both test_cost and field_cost.")

    left = RemainingFaults(data, n0, widen=True)
    span, mission = _spans(data, horizon, mission)
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always", SrgmWarning)
        model = forecaster("auto").fit(data)
        if model.status_ == TOO_SHORT:
            raise DataError(
                f"{left.trend.summary} Nor can the next faults be forecast from so few. Count in "
                "shorter periods, or test for longer."
            )
        coming = _coming(model, span, level)
        worst = _coming(model, data.end, level).high
        # Long enough to show the rate, and no longer, as the rate may be falling.
        near = span * min(1, _ENOUGH_FAULTS / max(coming.value, 1))
        reliability = _reliability(model, max(near, mission), mission, level)
    said = [str(warning.message) for warning in heard if warning.category is SrgmWarning]

    break_even = test_cost / field_cost if test_cost and field_cost else None
    asked: dict[Question, float | None] = {
        "rate": target_rate,
        "reliability": target_reliability,
        "remaining": target_remaining,
        "cost": break_even,
    }
    goals = {question: goal for question, goal in asked.items() if goal is not None}
    total = outlook(left, coming, span, worst, level, trust_n0=n0 is not None)
    release = Release(
        data=data,
        trend=left.trend,
        level=level,
        horizon=span,
        coming=coming,
        mission=mission,
        reliability=reliability,
        remaining=total.remaining,
        targets={},
        notes=[*total.notes, *dict.fromkeys(said)],
        _model=model,
        _left=left,
        _examples=not goals,
        _outlook=total,
    )
    if total.remaining and not goals:
        goals = _examples(data)
    return replace(release, targets={q: _target(release, q, goal) for q, goal in goals.items()})


def _spans(data: FailureData, horizon: float | None, mission: float | None) -> tuple[float, float]:
    if data.kind == "times":
        return horizon or _rounded(data.end / 4), mission or _rounded(data.usual_gap)
    periods = horizon or max(round(len(data) / 4), 1)
    return periods * data.usual_gap, mission or data.usual_gap


def _examples(data: FailureData) -> dict[Question, float]:
    rate = _rounded(data.total / data.end / 10, digits=1)
    return {"rate": rate, "reliability": 0.8, "remaining": _rounded(data.total // 20, digits=1)}


def _rounded(value: float, digits: int = 2) -> float:
    return float(f"{value:.{digits}g}")


def _coming(model: Forecaster, span: float, level: float) -> Estimate:
    forecast = model.predict([model.data_.end + span])
    new = forecast.quantile([0.5, *central_levels(level)])[:, 0] - forecast.seen
    return Estimate(*map(round, new.tolist()))


def _reliability(model: Forecaster, span: float, mission: float, level: float) -> Estimate:
    chance = float(1 - model.predict_gap().cdf(mission))
    forecast = model.predict([model.data_.end + span])
    counts = forecast.quantile((np.arange(200) + 0.5) / 200)[:, 0] - forecast.seen
    ends = forecast.quantile(central_levels(level))[::-1, 0] - forecast.seen
    # A count's variance is that of its rate plus its mean. Without that part, a count of 0 would
    # stand for a rate of 0, and so for a mission that cannot fail.
    mean, variance = counts.mean(), counts.var()
    kept = math.sqrt(1 - mean / variance) if variance > mean else 0.0
    low, high = np.exp(-(mean + kept * (ends - mean)) * mission / span).tolist()
    return Estimate(chance, min(low, chance), max(high, chance))


def _target(release: Release, question: Question, goal: float) -> Target:
    if release.remaining is None:
        return Target(goal, "unknown")
    data, curves = release.data, release._left._curves
    if question == "reliability":
        chance = targets.reliability_at_least(curves, goal, release.mission / data.end)
        confirmed, sure = release.reliability.value >= goal, release.reliability.low >= goal
    elif question == "remaining":
        chance = targets.remaining_at_most(curves, int(goal))
        confirmed, sure = release.coming.value <= goal, release._outlook.most <= goal
    else:
        chance = targets.rate_at_most(curves, goal * data.end)
        allowed = goal * release.horizon
        confirmed, sure = release.coming.value <= allowed, release.coming.high <= allowed
    value, low, high = targets.waits(chance, np.append(0.5, central_levels(release.level))).tolist()
    if question == "cost":
        value = targets.cheapest_wait(curves, goal * data.end)
    elif question == "reliability" and confirmed:
        value = 0.0
    if high == 0 and not sure:
        high = math.inf  # Every curve meets it now, but not the forecast's worst case.
    wait = Estimate(value * data.end, min(low, value) * data.end, max(high, value) * data.end)

    status: Status = "out-of-reach" if math.isinf(value) else "ahead"
    if value == 0:
        status = "met" if confirmed else "unconfirmed"
    calendar, ends = data.calendar, asdict(wait).items()
    dates = {end: calendar.last_day(data.end + time) for end, time in ends} if calendar else None
    return Target(goal, status, wait, dates)
