"""A fitted model's joint futures, on steps of equal testing that run back through the data too."""

import math
import warnings
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SettingError, SrgmWarning
from srgm_ml.core.forecaster import Forecaster

PATHS = 2000
# Futures reach this many times the testing so far, and at least a year.
_REACH = 4
_YEAR = {"day": 365, "week": 52, "month": 12}
# After so many even steps, each is a little longer than the last.
_EVEN_STEPS, _MOST_STEPS, _GROWTH = 400, 4000, 1.04
# Exact times without dates have no period, so the history is cut into about so many steps, and
# a rule's window into at least so many.
_STEPS_SO_FAR, _STEPS_A_WINDOW = 50, 4


def period_of(data: FailureData) -> float:
    """The length of one period. For exact times, that is one unit of their time."""
    return data.usual_gap if data.kind == "counts" else 1.0


def year_of(data: FailureData) -> float | None:
    """The length of a year, if time is counted in days, weeks or months."""
    return _YEAR.get(data.calendar.period if data.calendar else data.unit)


def found_before(data: FailureData, times: Floats) -> Floats:
    """The faults of the steps that end at `times`. One dated at midnight is the next day's."""
    return data.found_by(times - 1e-9 * data.end * (data.kind == "times" and bool(data.calendar)))


class Steps:
    """Stretches of equal testing, counted from the end of the data.

    A step is a period, except that days off are passed over: five steps of a daily log may take a
    week, and with effort a step holds a usual period's effort.

    Args:
        data: The faults so far.
        window: A number of periods that must be a whole number of steps.

    Attributes:
        length: How long a step takes while testing goes on, in the data's unit of time.
    """

    def __init__(self, data: FailureData, window: float | None = None) -> None:
        self.data, self.length = data, period_of(data)
        if data.kind == "times" and data.calendar is None:
            window = window or data.end
            self.length = window / max(round(window * _STEPS_SO_FAR / data.end), _STEPS_A_WINDOW)
        clock, self._worked = data.clock, self.length
        if len(data.schedule.effort):
            self._worked = data.in_working_time().usual_gap
        elif clock is not None and self.length < 2 * clock.day:
            self._worked *= float(clock.week.max())

    def times(self, steps: ArrayLike) -> Floats:
        """The time at which each number of steps is over. Negative ones lie in the past."""
        data, clock, ahead = self.data, self.data.clock, np.asarray(steps, dtype=float)
        if clock is None:
            return data.end + ahead * self._worked
        worked = clock.working(data.end) + ahead * self._worked
        times = clock.calendar_time(worked)
        # A week whose work is done on Friday still ends on Sunday.
        whole = data.end + np.ceil((times - data.end) / self.length - 1e-9) * self.length
        times = np.where(clock.working(whole) <= worked + 1e-10 * data.end, whole, times)
        # The search for a time ends a hair from the end of a period, which would move its date.
        near = np.round(times / self.length * 840) * self.length / 840
        times = np.where(np.isclose(times, near, rtol=1e-10, atol=0), near, times)
        return np.where(ahead < 0, times, np.maximum(times * (ahead > 0), data.end))

    def at(self, times: ArrayLike) -> Floats:
        """The steps from the end of the data to each time: the inverse of `times`."""
        both = np.append(times, self.data.end)
        worked = both if self.data.clock is None else self.data.clock.working(both)
        return np.round((worked[:-1] - worked[-1]) / self._worked, 9).reshape(np.shape(times))

    def count(self, periods: float) -> int:
        """The steps in a window of so many periods."""
        return max(round(periods * period_of(self.data) / self.length), 1)

    def latest(self, periods: float) -> float:
        """The faults in the window of so many periods that ends with the data."""
        return abs(float(self.found_by(np.array([-float(self.count(periods))]))[0]))

    def found_by(self, steps: Floats) -> Floats:
        """The faults found by each step of the past, less those found in all."""
        data, times = self.data, self.times(steps)
        if data.calendar is None or data.daily is None:
            return found_before(data, times) - data.total
        # Weeks that are counted back from a Wednesday cut across the data's own.
        found = np.append(0, data.daily.cumsum())
        by_day = np.interp(data.calendar.days(times), np.arange(len(found)), found)
        return np.where(times < data.end, by_day, data.total) - data.total


class Futures:
    """Paths of the new faults.

    Args:
        model: A fitted forecaster.
        steps: The steps of its data.
        least: A number of steps that the paths must follow one by one.

    Attributes:
        ahead: The steps at which the paths stand, from 0. They go twice as far as `reach`, so that
            a rate can be seen to last.
        waits: The time from the end of the data to each.
        even: How many steps follow one by one.
        reach: The most steps that an answer may take.
        so_far: The steps that the data cover.
        year: A year in the data's unit of time, or where that is not known, 52 steps.
    """

    def __init__(self, model: Forecaster, steps: Steps, least: float = 0) -> None:
        if least > _MOST_STEPS:
            raise SettingError(
                f"That is {least:,.0f} periods of testing ahead, and forecasts follow at most "
                f"{_MOST_STEPS:,}. Ask about a nearer time, or count in longer periods."
            )
        data, self.model, self.steps = steps.data, model, steps
        self.year = year_of(data) or _YEAR["week"] * steps.length
        self.so_far, in_a_year = abs(steps.at([0, data.end + self.year])).tolist()
        self.reach = math.ceil(max(_REACH * self.so_far, in_a_year, least, 1))
        self.even = min(self.reach, max(_EVEN_STEPS, math.ceil(least)))
        longer = math.ceil(math.log(2 * self.reach / self.even, _GROWTH))
        far = np.geomspace(self.even, 2 * self.reach, longer + 1).round()
        self.ahead = np.unique([*range(self.even), *far, self.reach])
        self.waits = steps.times(self.ahead) - data.end

    @cached_property
    def paths(self) -> Floats:
        """The new faults by each of `ahead`, a row for each path."""
        data = self.steps.data
        # A model warns of so far a horizon, where nearly every question has long been answered.
        with warnings.catch_warnings(action="ignore", category=SrgmWarning):
            paths = self.model.sample(data.end + self.waits[1:], PATHS) - data.total
        return np.pad(paths.round(), ((0, 0), (1, 0)))
