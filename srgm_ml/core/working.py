"""A series' clock of working time, from the series alone, and the series on that clock."""

import math
from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.clock import Clock, Schedule
from srgm_ml.core.errors import DataError
from srgm_ml.core.plan import Plan
from srgm_ml.core.week import weekly_pattern

if TYPE_CHECKING:
    from srgm_ml.core.data import FailureData

Data = TypeVar("Data", bound="FailureData")

_AS_IT_IS = Schedule(weekly=False)
# A period with less than this share of working time, such as a slow Sunday, joins the one before.
_SLIGHT = 0.25
_MOST_DAYS = 40_000


def clock_of(data: "FailureData") -> Clock | None:
    """The clock that the data's effort, days off and weekly pattern make, if they have any."""
    schedule, calendar = data.schedule, data.calendar
    week, monday, day, breaks = None, 0.0, data.end * 1e-3, np.zeros((0, 2))
    if calendar is not None:
        breaks = schedule.breaks(calendar)
        if calendar.day and schedule.weekly and calendar.days(data.end) < _MOST_DAYS:
            week, day = _week(data, calendar), calendar.day
            monday = -float(calendar.start.weekday() + calendar.days(0.0)) * day
    if week is None and not len(breaks) and not len(schedule.effort):
        return None
    clock = Clock(np.ones(7) if week is None else week, monday, day, breaks)
    if not len(schedule.effort):
        return clock
    ends, effort = data.times, schedule.effort
    if data.plan is not None and len(data.plan.effort):
        ends, effort = np.append(ends, data.plan.times), np.append(effort, data.plan.effort)
    return clock.with_effort(ends, effort, len(data))


def _week(data: "FailureData", calendar: Calendar) -> Floats | None:
    if data.schedule.weekdays_off:
        working = ~np.isin(np.arange(7), data.schedule.weekdays_off)
        return working / working.mean()
    effort, first = data.schedule.effort, calendar.start.weekday()
    days = _by_day(data, calendar, effort) if len(effort) else None
    by_effort = days is not None
    if days is None:
        days = faults_by_day(data)
    if days is None:
        return None
    off = [(date.fromisoformat(day) - calendar.start.date()).days for day in data.schedule.days_off]
    days[[day for day in off if 0 <= day < len(days)]] = np.nan
    if not by_effort:
        return weekly_pattern(days, first)
    # Effort is measured, not drawn by chance, so each weekday's mean is taken as it is.
    known = np.flatnonzero(np.isfinite(days))
    totals, number = (np.bincount((first + known) % 7, each, 7) for each in (days[known], None))
    if not number.all() or not np.ptp(means := totals / number):
        return None
    return means / means.mean()


def faults_by_day(data: "FailureData") -> Floats | None:
    """The faults of each whole day from the first, or None if the data do not tell days apart."""
    calendar = data.calendar
    if calendar is None or not calendar.day or calendar.days(data.end) >= _MOST_DAYS:
        return None
    return _by_day(data, calendar, data.counts) if data.daily is None else data.daily.copy()


def _by_day(data: "FailureData", calendar: Calendar, amounts: Floats) -> Floats | None:
    """The amounts of each whole day, or None if the periods do not tell the days apart."""
    ends, length = calendar.days(data.times), math.floor(calendar.days(data.end))
    if data.kind == "times":
        return np.bincount(ends.astype(int), amounts, length)[:length].astype(float)
    lengths = np.diff(ends, prepend=calendar.days(0.0))
    if np.median(lengths) > 1:
        return None
    # A longer period among days is a row that follows days which have no rows, and is its last.
    return np.bincount(np.ceil(ends).astype(int) - 1, amounts, length)[:length].astype(float)


def on_clock(data: Data, clock: Clock) -> Data:
    """The data with working time for their time. A period without any joins its neighbour."""
    times, counts, covariates = clock.working(_spread(data)), data.counts, data.covariates
    end = float(clock.working(data.end))
    if end <= 1e-12 * data.end:
        raise DataError("No working time has passed: every period is a day off or has no effort.")
    if np.allclose([*times, end], [*data.times, data.end], rtol=1e-12, atol=0):
        times, end = data.times, data.end
    elif data.kind == "times":
        times = np.maximum.accumulate(times.clip(0, end))
    else:
        shares = data.working_time / data.gaps
        least = 0 if len(data.schedule.effort) else min(_SLIGHT, shares.max() / 2)
        firsts = np.append(0, np.flatnonzero(shares > least)[1:])
        times, counts = np.append(times[firsts[1:] - 1], end), np.add.reduceat(counts, firsts)
        covariates = {name: np.add.reduceat(each, firsts) for name, each in covariates.items()}
    # Other releases keep no such hours. Their tickets only stretch, to keep both ends in place.
    context = data.context
    if context is not None and end != data.end:
        context = replace(context, times=context.times * (end / data.end))
    return replace(
        data,
        times=times,
        counts=counts,
        end=end,
        context=context,
        covariates=covariates,
        schedule=_AS_IT_IS,
        plan=data.plan and _plan_on_clock(data.plan, clock, end),
        daily=None,
        backlog=None,
    )


def _spread(data: "FailureData") -> Floats:
    """The data's times, with failures that are dated by their day alone spread through that day.

    At its first instant, they would look like a burst, and then a silence.
    """
    calendar, times = data.calendar, data.times
    if data.kind == "counts" or not (calendar and calendar.day) or (calendar.days(times) % 1).any():
        return times
    first, stop = times.searchsorted(times), times.searchsorted(times, side="right")
    shares = (np.arange(len(times)) - first + 0.5) / (stop - first)
    return times + shares * np.minimum(calendar.day, data.end - times)


def _plan_on_clock(plan: Plan, clock: Clock, end: float) -> Plan | None:
    ends = clock.working(plan.times)
    kept = np.diff(ends, prepend=end) > 1e-12 * end
    covariates = {name: values[kept] for name, values in plan.covariates.items()}
    return Plan(ends[kept], covariates=covariates) if covariates else None
