"""The options `period`, `start` and `end`, applied to counts and failure times."""

import math
from dataclasses import replace
from datetime import timedelta
from typing import cast, get_args

import numpy as np

from srgm_ml.core.calendar import Calendar, Period
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.reading import binning
from srgm_ml.reading.dates import option_date
from srgm_ml.reading.options import ReadOptions


def apply_span(data: FailureData, options: ReadOptions) -> FailureData:
    """The data from the start to the end that the options give, in the period that they give."""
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
            "--period, or leave it out."
        )
    calendar = Calendar(option_date(options.start, "start"), cast(Period, unit))
    return replace(data, unit=unit, calendar=calendar)


def _regrouped(data: FailureData, calendar: Calendar, options: ReadOptions) -> FailureData:
    if calendar.period != "day":
        raise DataError(
            f"Its counts are by {calendar.period}, and cannot be split into {options.period}s. "
            "Leave out --period."
        )
    start, end = binning.window(options)
    moments = [calendar.to_date(time) - timedelta(seconds=1) for time in data.times.tolist()]
    kept = [index for index, moment in enumerate(moments) if start <= moment < end]
    if not kept:
        raise DataError("No row lies between --start and --end. Widen them.")
    grouped = binning.count_by_period([moments[i] for i in kept], options, data.counts[kept])
    return replace(grouped, description=f"{data.description}; added up by {options.period}")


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
    moved = Calendar(start, calendar.period)
    times = np.round([moved.to_time(calendar.to_date(t)) for t in data.times[first:].tolist()], 9)
    return replace(data, times=times, counts=data.counts[first:], end=times[-1], calendar=moved)


def _until(data: FailureData, end: float) -> FailureData:
    """The last row's period stops at `end`. An earlier period that it splits is left out."""
    size = int(np.searchsorted(data.times, end * (1 + 1e-12), side="right"))
    times, counts = data.times[:size], data.counts[:size]
    if data.kind == "times":
        return replace(data, times=times, counts=counts, end=max([end, *times[-1:]]))
    if size >= len(data) - 1 and end > max([0, *times[-1:]]) * (1 + 1e-12):
        times, counts = np.append(times, end), np.append(data.counts, 0)[: size + 1]
    if not len(times):
        raise DataError("No whole period lies before --end. Give a later one.")
    return replace(data, times=times, counts=counts, end=times[-1])
