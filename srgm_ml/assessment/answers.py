"""The answers to the release questions: what is coming, what remains, and when to ship.

Whatever can be observed is answered from the paths of one model. The faults remaining cannot be,
and come from Furuyama's curves. Each answer is worked out when it is first asked for.
"""

import math
import warnings
from dataclasses import asdict, dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any, Literal

import numpy as np

from srgm_ml.assessment import targets
from srgm_ml.assessment.backlog import backlog_history, open_paths, time_to_fix
from srgm_ml.assessment.futures import Futures
from srgm_ml.assessment.targets import Estimate, Target
from srgm_ml.assessment.total import Total, judge_total, until_few_remain
from srgm_ml.assessment.trend import Trend, trend_test
from srgm_ml.assessment.working import describe_working_time
from srgm_ml.core.arrays import Floats
from srgm_ml.core.backlog import FixTimes
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SrgmWarning
from srgm_ml.core.forecast import Forecast, central_levels
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.models import registry

Question = Literal["rate", "reliability", "remaining", "cost", "open"]

_ENOUGH_FAULTS = 30
_SHORT_HISTORY = 8


@dataclass(frozen=True)
class Rule:
    """An exit rule: at most so many new faults in so many periods running."""

    faults: int
    periods: float


@dataclass(frozen=True)
class Backlog:
    """The faults fixed and open now, and those open at the horizon.

    Attributes:
        time_to_fix: The median, where each fix is dated. Infinite if most faults are still open.
    """

    fixed: float
    open: float
    coming: Estimate
    time_to_fix: float | None


@dataclass(frozen=True, eq=False)
class Release:
    """The answers of `assess_release`. Times are in the data's own unit.

    Attributes:
        data: The faults so far.
        model: The forecaster, fitted to them.
        level: The probability of each interval.
        horizon: The span that `coming` covers.
        mission: The length of a mission.
        rule: The exit rule that `exit` answers, if any.
        by: The time from the end of the data to the date that was named, if one was.
        examples: Whether the rule and the targets are examples, as none was asked for.
    """

    data: FailureData
    model: Forecaster
    level: float
    horizon: float
    mission: float
    rule: Rule | None
    by: float | None
    examples: bool
    futures: Futures = field(repr=False)
    _goals: dict[Question, float] = field(repr=False)
    _n0: float | None = field(repr=False)
    #: How many steps ahead the cost is counted.
    _costed: float = field(repr=False)
    _heard: list[str] = field(repr=False)

    @cached_property
    def trend(self) -> Trend:
        """Whether reliability is growing."""
        return trend_test(self.data)

    @cached_property
    def coming(self) -> Estimate:
        """The median of the new faults within the horizon."""
        forecast = self.forecast(np.array([self.data.end + self.horizon]))
        new = forecast.quantile([0.5, *central_levels(self.level)])[:, 0] - forecast.seen
        return Estimate(*map(round, new.tolist()))

    @cached_property
    def reliability(self) -> Estimate:
        """The chance of no failure in the next mission, and at the ends of the rate's range."""
        data, steps = self.data, self.futures.steps
        # Long enough to show the rate, and no longer, as the rate may be falling.
        near = self.horizon * min(1, _ENOUGH_FAULTS / max(self.coming.value, 1))
        span = max(near, self.mission)
        mission_ends, span_ends = steps.times(np.array([self.mission, span]) / steps.length)
        with warnings.catch_warnings(action="ignore", category=SrgmWarning):  # `notes` has them.
            chance = float(1 - self.model.predict_gap().cdf(mission_ends - data.end))
        low, high = _chances(self.forecast(np.array([span_ends])), self.mission / span, self.level)
        return Estimate(chance, min(low, chance), max(high, chance))

    @cached_property
    def exit(self) -> Target | None:
        """When the exit rule is first met. None if only other targets were asked for."""
        if self.rule is None:
            return None
        window = self.futures.steps.count(self.rule.periods)
        waits = targets.until_few(self.futures, self.rule.faults, window)
        return targets.target_from(self.rule.faults, waits, self.level, self.by)

    @cached_property
    def targets(self) -> dict[Question, Target]:
        """By question: "rate", "reliability", "remaining", "cost" and "open"."""
        goals = self._goals
        if self.examples:
            data = self.data
            goals = {"rate": rounded(data.total / data.end / 10, 1), "reliability": 0.8}
            goals = goals if data.total else {}
            if self.remaining is not None:
                goals["remaining"] = rounded(data.total // 20, 1)
        return {question: self._target(question, goal) for question, goal in goals.items()}

    @cached_property
    def ship(self) -> Target:
        """When the rule and every target that was asked for first hold at once.

        The least cost counts only if nothing else was asked.
        """
        asked = {} if self.examples else self.targets
        aims = [self.exit, *(target for key, target in asked.items() if key != "cost")]
        chosen = [aim for aim in aims if aim] or [asked["cost"]]
        if len(chosen) == 1:
            return chosen[0]
        parts = [aim.waits for aim in chosen if aim.waits]
        if len(parts) < len(chosen):
            return Target(len(chosen), "unknown")
        waits = targets.until_all(self.futures, parts)
        ship = targets.target_from(len(chosen), waits, self.level, self.by)
        doubted = ship.status == "met" and any(aim.status == "unconfirmed" for aim in chosen)
        return replace(ship, status="unconfirmed") if doubted else ship

    @cached_property
    def total(self) -> Total:
        """The faults remaining, with the evidence on how far to trust them."""
        return judge_total(self.futures, self._n0, self.level)

    @property
    def remaining(self) -> Estimate | None:
        """The median of the faults not yet found. None if no total is credible."""
        return self.total.remaining

    @cached_property
    def backlog(self) -> Backlog | None:
        """The fixed and the open faults. None if the data do not say when faults were fixed."""
        data = self.data
        if data.backlog is None:
            return None
        history, step = backlog_history(data), self.futures.steps.at(data.end + self.horizon)
        coming = Estimate.of(self.open_paths[:, round(float(step))], self.level)
        median = time_to_fix(data.backlog, data.end) if isinstance(data.backlog, FixTimes) else None
        counts = Estimate(*map(round, asdict(coming).values()))
        return Backlog(round(history.fixed[-1]), round(history.open[-1]), counts, median)

    @cached_property
    def open_paths(self) -> Floats:
        """The open faults on each path, now and after each step that any answer looks at."""
        futures = self.futures
        last = math.ceil(max(futures.steps.at(self.data.end + self.horizon), futures.so_far / 2))
        last = futures.even if "open" in self._goals else min(last, futures.even)
        return open_paths(futures.steps, futures.paths[:, : last + 1])

    @cached_property
    def cautions(self) -> list[str]:
        """What a reader should know about the forecast and the date."""
        data, said = self.data, [*self.model.notes_, *self._heard]
        with warnings.catch_warnings(record=True) as heard:
            warnings.simplefilter("always", SrgmWarning)
            forecast = self.model.predict([data.end + self.horizon])
        said += [str(warning.message) for warning in heard if warning.category is SrgmWarning]
        if forecast.plain_poisson:
            said.append(
                "This model takes its fit for the truth, so its ranges are too narrow and its "
                "chances too sure. The default model allows for more."
            )
        if not self.trend.growing and self.ship.status == "ahead":
            said.append(
                "These data do not show the faults slowing yet. The date rests on a slowing that "
                "the model expects, or on a quiet spell by chance."
            )
        if len(data) < _SHORT_HISTORY:
            kind = "periods" if data.kind == "counts" else "failures"
            said.append(f"With only {len(data)} {kind} to go on, every figure here is rough.")
        return list(dict.fromkeys(said))

    @property
    def notes(self) -> list[str]:
        """Sentences on what to trust, and on what was taken for working time."""
        return [*self.total.notes, *self.cautions, *describe_working_time(self.data)]

    @property
    def model_name(self) -> str:
        """What the forecaster is called."""
        return registry.name_of(self.model) or type(self.model).__name__

    def forecast(self, times: Floats) -> Forecast:
        """The model's forecast, without the warnings that `notes` holds."""
        with warnings.catch_warnings(action="ignore", category=SrgmWarning):
            return self.model.predict(times)

    def to_dict(self) -> dict[str, Any]:
        """The answers as plain values, for JSON."""
        data = self.data

        def day(wait: float) -> date | None:
            return data.calendar.last_day(data.end + wait) if data.calendar else None

        return {
            "trend": self.trend.to_dict(),
            "found": data.total,
            "unit": data.unit,
            "level": self.level,
            "model": self.model_name,
            "examples": self.examples,
            "by": None if self.by is None else {"wait": self.by, "date": day(self.by)},
            "ship": {key: value for key, value in self.ship.to_dict().items() if key != "goal"},
            "exit": self.rule and self.exit and asdict(self.rule) | self.exit.to_dict(),
            "coming": {"horizon": self.horizon, "until": day(self.horizon), **asdict(self.coming)},
            "reliability": {"mission": self.mission, **asdict(self.reliability)},
            "remaining": self.remaining and asdict(self.remaining),
            "n0": self.total.left.n0,
            "backlog": self.backlog and asdict(self.backlog),
            "targets": {question: target.to_dict() for question, target in self.targets.items()},
            "notes": self.notes,
        }

    def _target(self, question: Question, goal: float) -> Target:
        futures, value = self.futures, None
        if question == "remaining":
            if self.remaining is None:
                return Target(goal, "unknown")
            waits = until_few_remain(futures, self.total.left, int(goal))
        elif question == "open":
            waits = targets.until(futures, self.open_paths <= goal)
        elif question == "cost":
            waits, value = targets.until_unpaid(futures, goal, self._costed)
        elif question == "rate":
            waits = targets.until_slow(futures, goal)
        else:
            rate, short = -math.log(goal) / self.mission, self.reliability.value < goal
            waits = targets.until_slow(futures, rate, not_yet=short)
        target = targets.target_from(goal, waits, self.level, self.by, value)
        if question == "remaining" and target.status == "met" and self.coming.value > goal:
            return replace(target, status="unconfirmed")
        return target


def _chances(forecast: Forecast, share: float, level: float) -> list[float]:
    """The chance of no fault in a `share` of a forecast's span, at the ends of the rate's range."""
    counts = forecast.quantile((np.arange(200) + 0.5) / 200)[:, 0] - forecast.seen
    ends = forecast.quantile(central_levels(level))[::-1, 0] - forecast.seen
    # A count's variance is that of its rate plus its mean. Without that part, a count of 0 would
    # stand for a rate of 0, and so for a mission that cannot fail.
    mean, variance = counts.mean(), counts.var()
    kept = math.sqrt(1 - mean / variance) if variance > mean else 0.0
    return np.exp(-(mean + kept * (ends - mean)) * share).tolist()


def rounded(value: float, digits: int = 2) -> float:
    """To so many significant digits."""
    return float(f"{value:.{digits}g}")
