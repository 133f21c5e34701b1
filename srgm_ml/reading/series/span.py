"""The options `period`, `start`, `end` and `days_off`: which time a series covers."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime, timedelta
from typing import Any, cast, get_args

import numpy as np

from srgm_ml.core import dated
from srgm_ml.core.arrays import Floats
from srgm_ml.core.calendar import Calendar, Period
from srgm_ml.core.data import FailureData
from srgm_ml.core.dated import DAY
from srgm_ml.core.errors import DataError
from srgm_ml.core.plan import Plan
from srgm_ml.core.week import WEEKDAYS
from srgm_ml.reading import limits
from srgm_ml.reading.cells.dates import is_plain, readings
from srgm_ml.reading.options import ReadOptions

_WEEKDAYS = {name[:n].lower(): at for at, name in enumerate(WEEKDAYS) for n in (3, 9)}


def option_date(value: object, name: str) -> datetime:
    """The moment that an option gives. A plain date for `--end` includes its whole day."""
    text = str(value).strip()
    if not is_plain(reading := readings(text)):
        raise DataError(f"--{name} must be a date such as 2025-01-31 here, got {text!r}.")
    return reading["ymd"].replace(tzinfo=None) + timedelta(name == "end" and ":" not in text)


def window(options: ReadOptions) -> tuple[float, float]:
    """From which moment, and until just before which, dated faults count."""
    start, end = (
        far if given is None else dated.to_moment(option_date(given, name))
        for name, given, far in (("start", options.start, -np.inf), ("end", options.end, np.inf))
    )
    if end <= start:
        raise DataError("--end is before --start. Swap them.")
    return start, end


def observed(first: float, last: float, options: ReadOptions) -> tuple[Calendar, float]:
    """The calendar for faults from the `first` moment to the `last`, and the moment it ends."""
    start, end = window(options)
    begins = first // DAY * DAY if options.start is None else start
    end = (last // DAY + 1) * DAY if options.end is None else end
    days, exact = (end - begins) // DAY, options.kind == "times"
    fitting: Period = "day" if exact or days <= 56 else "week" if days <= 3 * 365 else "month"
    period = options.period or fitting
    aligned = dated.period_start(begins, "day" if exact else period)
    calendar = Calendar(aligned if options.start is None else dated.to_datetime(start), period)
    if not exact:
        limits.check(math.ceil(calendar.to_time(dated.to_datetime(end))), limits.PERIODS, "periods")
    return calendar, end


def with_days_off(data: FailureData, options: ReadOptions) -> FailureData:
    """The data with the days off that the options give: dates, weekdays and ranges of either."""
    days: list[date] = []
    weekdays: list[int] = []
    parts = [p.strip() for each in options.each("days_off") for p in str(each).lower().split(",")]
    for part in set(parts) - {"", "none"}:
        first, *others = re.split(r"\s*(?:\.\.+|–| - | to |(?<=-\d\d)[/:](?=\d{4}-))\s*", part)
        last = " to ".join(others) if others else first
        if first in _WEEKDAYS and last in _WEEKDAYS:
            length = (_WEEKDAYS[last] - _WEEKDAYS[first]) % 7 + 1
            weekdays += [(_WEEKDAYS[first] + day) % 7 for day in range(length)]
            continue
        if not (is_plain(readings(first)) and is_plain(readings(last))):
            raise DataError(
                "--days-off takes dates as 2025-12-24, ranges as 2025-12-24..2026-01-02, weekdays "
                f"as sat,sun, or none. It got {part!r}."
            )
        start, end = (option_date(each, "days-off").date() for each in (first, last))
        if not 0 <= (end - start).days <= limits.DAYS_OFF:
            raise DataError(f"--days-off {part} runs backwards or for years. Mend its dates.")
        days += [start + timedelta(day) for day in range((end - start).days + 1)]
    given: Any = {"days_off": days, "weekdays_off": weekdays, "weekly": "none" not in parts}
    return replace(data, schedule=replace(data.schedule, **given)) if parts else data


def apply_span(data: FailureData, options: ReadOptions) -> FailureData:
    """Counts or failure times from `start` to `end`, and by `period`. Covariates are cut alike."""
    if data.calendar is None:
        data = _dated(data, options)
    elif options.period not in (None, data.calendar.period):
        return _regrouped(data, data.calendar, options)
    elif options.start is not None:
        data = _since(data, data.calendar, options)
    if options.end is None:
        return data
    if data.calendar:
        return _until(data, data.calendar.to_time(option_date(options.end, "end")))
    try:
        end = float(str(options.end))
    except ValueError:
        end = math.nan
    if not math.isfinite(end):
        raise DataError(f"It has no dates, so --end must be a number, got {str(options.end)!r}.")
    return _until(data, end)


def _dated(data: FailureData, options: ReadOptions) -> FailureData:
    """Undated data, whose unit `period` names and whose time 0 is `start`."""
    unit = data.unit or options.period or ""
    if options.period not in (None, unit):
        raise DataError(f"It counts in {unit}s and has no dates to regroup. Leave out --period.")
    if options.start is None:
        return replace(data, unit=unit)
    if unit not in get_args(Period):
        raise DataError(
            "--start can only date times in days, weeks or months. Say which they are with "
            "--period day, --period week or --period month."
        )
    calendar = Calendar(option_date(options.start, "start"), cast(Period, unit))
    return replace(data, unit=unit, calendar=calendar)


def _recut(
    data: FailureData, times: Floats, cut: Callable[[Floats], Floats], **changes: Any
) -> FailureData:
    changes["covariates"] = {name: cut(values) for name, values in data.covariates.items()}
    return replace(data, times=times, counts=cut(data.counts), end=times[-1], **changes)


def _moved(times: Floats, old: Calendar, new: Calendar) -> Floats:
    return dated.times_of(dated.moments_of(times, old), new)


def _regrouped(data: FailureData, calendar: Calendar, options: ReadOptions) -> FailureData:
    if calendar.period != "day":
        raise DataError(
            f"Its counts are by {calendar.period}, and cannot be split into {options.period}s. "
            "Leave out --period."
        )
    start, end = window(options)
    moments = dated.moments_of(data.times, calendar) - 1
    inside = moments[(start <= moments) & (moments < end)]
    if not len(inside):
        raise DataError("No row lies between --start and --end. Widen them.")
    new, end = observed(inside[0], inside[-1], options)
    grouped = dated.on_calendar(moments, new, end, counts=data.counts)
    plan = data.plan if inside[-1] == moments[-1] and end <= moments[-1] + 1 else None
    if plan:
        times = _moved(plan.times, calendar, new)
        ends, slots = np.unique(np.ceil(times).clip(max=times[-1]), return_inverse=True)
        plan = Plan(
            ends,
            covariates={k: np.bincount(slots, v).astype(float) for k, v in plan.covariates.items()},
        )
    covariates = {k: dated.sums(moments, new, grouped.times, v) for k, v in data.covariates.items()}
    return replace(grouped, covariates=covariates, plan=plan)


def _since(data: FailureData, calendar: Calendar, options: ReadOptions) -> FailureData:
    """The first row's period starts at `start`. A later period that it splits is left out."""
    start = option_date(options.start, "start")
    time = calendar.to_time(start)
    first = 0
    if time >= data.times[0]:
        first = int(np.searchsorted(data.times, time - 1e-9)) + 1
        if first >= len(data):
            raise DataError("No whole period lies after --start. Give an earlier one.")
        start = calendar.to_date(data.times[first - 1])
    new = Calendar(start, calendar.period)
    plan = data.plan and replace(data.plan, times=_moved(data.plan.times, calendar, new))
    times = _moved(data.times[first:], calendar, new).round(9)
    return _recut(data, times, lambda values: values[first:], calendar=new, plan=plan)


def _until(data: FailureData, end: float) -> FailureData:
    """The last row's period stops at `end`. An earlier period that it splits is left out."""
    size = int(np.searchsorted(data.times, end * (1 + 1e-12), side="right"))
    times = data.times[:size]
    if data.kind == "times":
        return replace(data, times=times, counts=data.counts[:size], end=max([end, *times[-1:]]))
    if size >= len(data) - 1 and end > max([0, *times[-1:]]) * (1 + 1e-12):
        times = np.append(times, end)
    if not len(times):
        raise DataError("No whole period lies before --end. Give a later one.")
    plan = data.plan if len(times) == len(data) else None
    return _recut(data, times, lambda values: np.append(values, 0)[: len(times)], plan=plan)
