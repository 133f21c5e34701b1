"""Working time: what is known of it, and the clock that runs only while testing does."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import date, datetime, time, timedelta
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from srgm_ml.core.arrays import Floats, finite_vector
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.errors import DataError
from srgm_ml.core.week import WEEKDAYS


@dataclass(frozen=True, eq=False)
class Schedule:
    """What the user has said of when testing is done.

    Attributes:
        days_off: The days without testing, past and planned, as ISO dates. Dates are taken too.
        effort: The hours worked or test cases run in each period. Empty if it is not known.
        weekly: Whether to look for a weekly pattern in dated data.
        weekdays_off: The pattern, if it is given: the days off of each week, with Monday as 0.
    """

    days_off: tuple[str, ...] = ()
    effort: Floats = field(default_factory=lambda: np.zeros(0))
    weekly: bool = True
    weekdays_off: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "days_off", _iso_days(self.days_off))
        object.__setattr__(self, "effort", finite_vector(self.effort, "The effort"))
        object.__setattr__(self, "weekdays_off", tuple(sorted(set(self.weekdays_off))))
        if not set(self.weekdays_off) < set(range(7)):
            raise DataError("At least one day of the week must be a working day.")
        if (self.effort < 0).any():
            at = int(np.argmax(self.effort < 0))
            raise DataError(
                f"Effort cannot be negative, but period {at + 1} has {self.effort[at]:g}."
            )

    def until(self, last_day: date | None) -> Self:
        """Without later days off, since nothing says that they were planned by then."""
        past = tuple(day for day in self.days_off if last_day and day <= last_day.isoformat())
        return replace(self, days_off=past)

    def breaks(self, calendar: Calendar) -> Floats:
        """The days off from time 0 on, as rows of the times at which each begins and ends."""
        starts = [datetime.combine(date.fromisoformat(day), time()) for day in self.days_off]
        edges = [[calendar.to_time(day + timedelta(n)) for n in (0, 1)] for day in starts]
        rows = np.array(edges).reshape(-1, 2).clip(0)
        return rows[rows[:, 1] > 0]


def _iso_days(days: Iterable[Any]) -> tuple[str, ...]:
    try:
        found = {day if isinstance(day, date) else date.fromisoformat(day) for day in days}
    except (TypeError, ValueError) as error:
        raise DataError(
            f"Days off must be a list of dates, such as 2025-12-24 ({error})."
        ) from None
    return tuple(sorted({day.isoformat()[:10] for day in found if day.year < date.max.year}))


@dataclass(frozen=True, eq=False)
class Clock:
    """Turns a series' own time into working time. An ordinary week is equally long on both.

    Attributes:
        week: How much each weekday counts, from Monday on, with a mean of 1.
        monday: The time at which some Monday begins.
        day: The length of a day.
        breaks: Rows of the times at which each day off begins and ends.
        ends: From 0, the ends of the periods whose effort is known or planned.
        worked: The working time by each of those.
    """

    week: Floats
    monday: float
    day: float
    breaks: Floats
    ends: Floats = field(default_factory=lambda: np.zeros(1))
    worked: Floats = field(default_factory=lambda: np.zeros(1))

    @property
    def has_week(self) -> bool:
        """Whether some weekdays count for less than others."""
        return bool(np.ptp(self.week))

    @property
    def quiet_days(self) -> list[str]:
        """The weekdays that count for under two thirds of the busiest, from where they begin."""
        quiet = self.week < self.week.max() * 2 / 3
        first = int(np.argmax(quiet & ~np.roll(quiet, 1)))
        return [WEEKDAYS[day % 7] for day in range(first, first + 7) if quiet[day % 7]]

    def with_effort(self, ends: Floats, effort: Floats, past: int) -> Self:
        """Running by the effort of the periods that end at `ends`, of which `past` are over.

        After the last of them, testing goes on with the mean effort of the past.
        """
        spent = np.append(0, effort).cumsum()
        length = float(self.working(ends[past - 1])) or ends[past - 1]
        return replace(self, ends=np.append(0, ends), worked=spent / (spent[past] or 1) * length)

    def working(self, times: ArrayLike) -> Floats:
        """The working time from 0 to each of `times`."""
        t, last = np.asarray(times, dtype=float), self.ends[-1]
        later = self._scheduled(np.maximum(t, last)) - self._scheduled(last)
        return np.interp(t, self.ends, self.worked) + later

    def pace(self, times: ArrayLike) -> Floats:
        """The working time per unit of time, just before each of `times`. 0 on a day off."""
        step = 1e-4 * (self.day if len(self.ends) == 1 else np.diff(self.ends).min())
        until = np.clip(np.asarray(times, dtype=float), step, 1e9 * step + self.ends[-1])
        return np.round((self.working(until) - self.working(until - step)) / step, 6)

    def calendar_time(self, worked: ArrayLike) -> Floats:
        """The first time by which so much working time has passed: the inverse of `working`."""
        goal = np.asarray(worked, dtype=float)
        finite = np.where(np.isfinite(goal), goal, 0)
        idle = self.ends[-1] + self.breaks.max(initial=0) + 7 * self.day
        low, high = np.zeros_like(finite), finite + idle
        for _ in range(60):
            middle = (low + high) / 2
            reached = self.working(middle) >= finite * (1 - 1e-14)
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return np.where(np.isfinite(goal) & (goal > 0), high, goal)

    def _scheduled(self, times: ArrayLike) -> Floats:
        """Ordinary working time, less the days off."""
        ordinary = self._ordinary(times)
        if not len(self.breaks):
            return ordinary
        edges = self._ordinary(self.breaks)
        lost = np.diff(edges).ravel()
        totals = np.column_stack([lost.cumsum() - lost, lost.cumsum()])
        return ordinary - np.interp(ordinary, edges.ravel(), totals.ravel())

    def _ordinary(self, times: ArrayLike) -> Floats:
        t = np.asarray(times, dtype=float)
        if not self.has_week:
            return t
        # How far working time runs ahead of the calendar depends only on the day of the week.
        lead = np.append(0, (self.week - 1).cumsum()[:6]) * self.day

        def ahead(at: Any) -> Floats:
            return np.interp((at - self.monday) / self.day, np.arange(7), lead, period=7)

        return t + (ahead(np.where(np.isfinite(t), t, 0)) - ahead(0.0))
