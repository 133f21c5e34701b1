"""What was taken for working time, in sentences."""

import math
from datetime import date

import numpy as np

from srgm_ml.core.clock import Clock
from srgm_ml.core.data import FailureData

# A silence is pointed out if it is this unlikely at the pace on both sides of it.
_UNLIKELY = 1e-6
_BESIDE = 5


def describe_working_time(data: FailureData) -> list[str]:
    """The weekly pattern, the days off and the effort, and any silence that looks like a break."""
    clock, sentences = data.clock, []
    if clock is not None and len(data.schedule.effort):
        sentences += _effort(data)
    elif clock is not None and clock.has_week:
        sentences.append(_week(data, clock))
    if data.schedule.days_off:
        sentences.append(_days_off(data))
    return sentences + _silence(data)


def _week(data: FailureData, clock: Clock) -> str:
    *others, last = (f"{day}s" for day in clock.quiet_days)
    days = f"{', '.join(others)} and {last}" if others else last
    if data.schedule.weekdays_off:
        return f"{days} count as days off."
    if share := clock.week.min() / clock.week.max():
        return f"{days} bring fewer faults, so each counts as {share:.0%} of a working day."
    return f"No faults were found on {days}, so they count as days off."


def _days_off(data: FailureData) -> str:
    today = (data.calendar and data.calendar.last_day(data.end)) or date.max
    first = data.calendar.start.date() if data.calendar else date.min
    days = [day for day in map(date.fromisoformat, data.schedule.days_off) if day >= first]
    past = sum(day <= today for day in days)
    if not days:
        return "The days off that were given are all before the data begin."
    return f"Days off do not count as testing: {past:,} so far, and {len(days) - past:,} planned."


def _effort(data: FailureData) -> list[str]:
    effort = data.schedule.effort
    planned = data.plan.effort if data.plan else np.zeros(0)
    usual = f"the mean so far, {effort.sum() / data.end * data.usual_gap:,.4g} a period"
    future = f"Future effort is taken to be {usual}."
    if len(planned):
        periods = "period" if len(planned) == 1 else f"{len(planned):,} periods"
        future = f"The plan has {planned.sum():,.10g} more in the next {periods}, and then {usual}."
    sentences = [f"Testing is measured by its effort, {effort.sum():,.10g} so far. {future}"]
    if data.counts[effort == 0].any():
        sentences.append("Faults in a period without effort count with the nearest one before it.")
    return sentences


def _silence(data: FailureData) -> list[str]:
    """The least likely run of periods without a fault, if chance will not explain it."""
    if data.kind != "counts" or data.calendar is None or len(data.schedule.effort):
        return []
    worked = data.working_time
    kept = np.flatnonzero(worked > data.gaps / 4)
    counts, worked = data.counts[kept], worked[kept]
    edges = np.flatnonzero(np.diff(counts == 0, prepend=False, append=False)).reshape(-1, 2)
    missed, run = -math.log(_UNLIKELY), None
    for first, stop in edges[edges[:, 0] > 0].tolist():
        sides = [slice(max(first - _BESIDE, 0), first), slice(stop, stop + _BESIDE)]
        # Medians, so that one burst does not make the quiet around it look odd.
        pace = min(np.median(counts[side] / worked[side]) for side in sides if len(worked[side]))
        if pace * worked[first:stop].sum() > missed:
            missed, run = pace * worked[first:stop].sum(), (kept[first], kept[stop - 1])
    if run is None:
        return []
    since = data.calendar.to_date(data.times[run[0] - 1]).date()
    until = data.calendar.last_day(data.times[run[1]])
    when = f"on {since}" if since == until else f"from {since} to {until}"
    return [
        f"No fault was found {when}, where about {missed:,.0f} were due. That counts as testing. "
        f"If it was a break, add --days-off {since}{'' if since == until else f'..{until}'}."
    ]
