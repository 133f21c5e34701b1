"""Dated faults, put on a calendar."""

import math
from dataclasses import replace
from datetime import datetime, time, timedelta
from itertools import pairwise

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.calendar import Calendar, Period
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.reading import limits
from srgm_ml.reading.dates import option_date
from srgm_ml.reading.options import ReadOptions

DAY = timedelta(days=1)
_STRAY = 5 * 365 * DAY


def midnight(moment: datetime) -> datetime:
    """The start of a moment's day."""
    return datetime.combine(moment.date(), time())


def window(options: ReadOptions) -> tuple[datetime, datetime]:
    """From when, and until just before when, dated faults count."""
    start = datetime.min if options.start is None else option_date(options.start, "start")
    end = datetime.max if options.end is None else option_date(options.end, "end")
    if end <= start:
        raise DataError("--end is before --start. Swap them.")
    return start, end


def check_no_stray(moments: list[datetime], rows: list[int]) -> None:
    """Refuse a date that is years from the others, as 1970-01-01 or a mistyped year is."""
    order = sorted(range(len(moments)), key=moments.__getitem__)
    gaps = [moments[b] - moments[a] for a, b in pairwise(order)]
    longest = max(gaps, default=DAY)
    if longest > _STRAY and longest > 0.75 * (moments[order[-1]] - moments[order[0]]):
        at = gaps.index(longest)
        stray = order[at if 2 * at < len(gaps) else at + 1]
        raise DataError(
            f"Row {rows[stray]} is dated {moments[stray].date()}, {longest.days // 365} years from "
            "the others. Mend it, or say which time to cover with --start and --end."
        )


def count_by_period(
    moments: list[datetime], options: ReadOptions, counts: Floats | None = None
) -> FailureData:
    """The faults in each period, from moments inside the options' window.

    Observation stops at the end of the last moment's day, so the last period may be short.
    """
    start, end = _observed(moments, options)
    period = options.period or _fitting_period(end - start)
    if options.start is None and period != "day":
        start -= (start.weekday() if period == "week" else start.day - 1) * DAY
    calendar = Calendar(start, period)
    length = calendar.to_time(end)
    limits.check(math.ceil(length), limits.PERIODS, "periods")
    ends = np.minimum(np.arange(1, math.ceil(length) + 1), length)
    edges = np.array([_seconds(calendar.to_date(edge)) for edge in ends.tolist()])
    places = np.searchsorted(edges, [_seconds(moment) for moment in moments], side="right")
    faults = np.bincount(np.minimum(places, len(ends) - 1), counts, len(ends))
    return replace(FailureData.from_counts(faults, ends), unit=period, calendar=calendar)


def exact_times(moments: list[datetime], options: ReadOptions) -> FailureData:
    """The moments as failure times, in days unless the options give another period."""
    start, end = _observed(moments, options)
    calendar = Calendar(start, options.period or "day")
    data = FailureData.from_times(sorted(map(calendar.to_time, moments)), calendar.to_time(end))
    return replace(data, unit=calendar.period, calendar=calendar)


def _observed(moments: list[datetime], options: ReadOptions) -> tuple[datetime, datetime]:
    start, end = window(options)
    return (
        midnight(min(moments)) if options.start is None else start,
        midnight(max(moments)) + DAY if options.end is None else end,
    )


def _fitting_period(span: timedelta) -> Period:
    return "day" if span.days <= 56 else "week" if span.days <= 3 * 365 else "month"


def _seconds(moment: datetime) -> float:
    return (moment - datetime(1970, 1, 1)).total_seconds()
