"""Dated faults as a series: where a release begins, and its faults on a calendar.

A moment here is a number of seconds since 1970, on the team's own clock.
"""

import math
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from srgm_ml.core.arrays import Flags, Floats
from srgm_ml.core.calendar import Calendar, Period
from srgm_ml.core.context import Context
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError

DAY = 86_400.0
#: A release's tickets come steadily from the first that is one of this many in so many weeks.
STEADY_TICKETS, STEADY_WEEKS = 3, 8

_EPOCH = datetime(1970, 1, 1)


def to_moment(date: datetime) -> float:
    """A date with no zone, as a moment."""
    return (date - _EPOCH).total_seconds()


def to_datetime(moment: float) -> datetime:
    """The inverse of `to_moment`."""
    return _EPOCH + timedelta(seconds=float(moment))


def period_start(moment: float, period: Period) -> datetime:
    """The start of the day, of the week from Monday, or of the month that a moment lies in."""
    day = to_datetime(moment // DAY * DAY)
    return day - timedelta(days={"day": 0, "week": day.weekday(), "month": day.day - 1}[period])


def times_of(moments: Floats, calendar: Calendar) -> Floats:
    """`calendar.to_time` for many moments."""
    if calendar.period != "month":
        return (moments - to_moment(calendar.start)) / (
            DAY * (7 if calendar.period == "week" else 1)
        )
    if not len(moments):
        return moments
    first, last = (calendar.to_time(to_datetime(at)) for at in (moments.min(), moments.max()))
    months = range(math.floor(first), math.floor(last) + 2)
    return np.interp(moments, [to_moment(calendar.to_date(month)) for month in months], months)


def moments_of(times: Floats, calendar: Calendar) -> Floats:
    """The inverse of `times_of`, to the millisecond."""
    whole = range(math.floor(times.min(initial=0)), math.floor(times.max(initial=0)) + 2)
    return np.interp(times, whole, [to_moment(calendar.to_date(at)) for at in whole]).round(3)


def steady_start(moments: Floats) -> float:
    """The moment from which a release's tickets come steadily, or else that of the first.

    Old tickets get tagged with a release afterwards, and would open its history with empty years.
    The rule looks no more than eight weeks ahead, so later tickets never move a start.
    """
    moments = np.sort(moments)
    steady = _steady(moments)
    return float(moments[steady.argmax() if steady.any() else 0])


def is_steady(moments: Floats) -> bool:
    """Whether a release's tickets have come steadily yet, so that its start is settled."""
    return bool(_steady(np.sort(moments)).any())


def _steady(ordered: Floats) -> Flags:
    # Weeks from Monday: 1970 began on a Thursday.
    weeks, others = (ordered // DAY + 3) // 7, STEADY_TICKETS - 1
    return weeks[others:] - weeks[:-others] < STEADY_WEEKS


def on_calendar(
    moments: Floats,
    calendar: Calendar,
    end: float,
    *,
    exact: bool = False,
    counts: Floats | None = None,
) -> FailureData:
    """The faults from the calendar's start until just before `end`, by period or at exact times.

    The last period may be short. With `counts`, a moment stands for so many faults.
    """
    length, daily = float(times_of(np.array([end]), calendar)[0]), None
    counts = np.ones(len(moments)) if counts is None else counts
    if exact:
        times = np.sort(times_of(moments, calendar))
        times = times[(times >= 0) & (times < length)]
        data = FailureData("times", times, np.ones(len(times)), length)
    else:
        ends = np.minimum(np.arange(1, math.ceil(length) + 1), length)
        data = FailureData.from_counts(sums(moments, calendar, ends, counts), ends)
    if calendar.period == "week" and not exact:
        days = Calendar(period_start(to_moment(calendar.start), "day"), "day")
        daily = sums(moments, days, np.arange(1, calendar.days(length) + 1), counts)
    return replace(data, unit=calendar.period, calendar=calendar, daily=daily)


def sums(moments: Floats, calendar: Calendar, ends: Floats, amounts: Floats) -> Floats:
    """The amounts at these moments, added up in the calendar's periods as far as they `end`."""
    times = times_of(moments, calendar)
    inside = (times >= 0) & (times < ends[-1])
    return np.bincount(times[inside].astype(int), amounts[inside], len(ends)).astype(float)


def other_release(data: FailureData, release: str) -> FailureData:
    """Another release in a series' context, from its steady start until the series' end.

    It has the same kind and period as the series, and a context of its own.
    """
    context, calendar = data.context, data.calendar
    if context is None or calendar is None or release not in context.releases:
        raise DataError(f"The data have no release {release!r} in their context.")
    moments = moments_of(context.times, calendar)
    own = moments[context.places == context.releases.index(release)]
    if not len(own):
        raise DataError(f"Release {release!r} has no ticket yet.")
    exact = data.kind == "times"
    start = period_start(steady_start(own), "day" if exact else calendar.period)
    moved = Calendar(start, calendar.period)
    end = float(moments_of(np.array([data.end]), calendar)[0])
    return replace(
        on_calendar(own, moved, end, exact=exact),
        name=f"{data.project}/{release}" if data.project else release,
        project=data.project,
        context=Context(times_of(moments, moved), context.places, context.releases, release),
    )
