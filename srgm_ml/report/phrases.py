"""Numbers, spans and dates as a reader would say them."""

import math
from datetime import date

from srgm_ml.core.data import FailureData

# Not strftime's, which follow the locale while the rest of the text does not.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def unit(data: FailureData) -> str:
    """What to call one unit of the data's time."""
    if data.calendar:
        return data.calendar.period
    if data.unit:
        return data.unit
    return "period" if data.kind == "counts" and (data.gaps == 1).all() else "time unit"


def units(data: FailureData) -> str:
    """The plural of `unit`."""
    name = unit(data)
    return name if name.endswith("s") or not name.isascii() else f"{name}s"


def span(data: FailureData, length: float) -> str:
    """A length of time, with its unit."""
    shown = figure(length)
    return f"{shown} {unit(data) if shown == '1' else units(data)}"


def worked(data: FailureData, length: float) -> str:
    """A length of testing, which days off do not count towards."""
    shown = span(data, length)
    if len(data.schedule.effort):
        return f"{shown} of usual effort"
    by_day = data.clock is not None and unit(data) == "day"
    return shown.replace(" day", " working day") if by_day else shown


def about(data: FailureData, wait: float) -> str:
    """A wait, to no more digits than it deserves."""
    return span(data, float(f"{wait:.{2 if wait < 100 else 3}g}"))


def duration(data: FailureData, length: float) -> str:
    """A length that may be far less than a period: in whole days, where the data have dates."""
    if data.calendar is None:
        return about(data, length)
    days = max(round(length / (data.calendar.day or 12 / 365)), 1)
    return "a day" if days == 1 else f"{days:,} days"


def upcoming(data: FailureData, length: float) -> str:
    """The stretch of this length that follows the data."""
    return f"the next {unit(data) if length == 1 else span(data, length)}"


def moment(data: FailureData, time: float) -> str:
    """A point in time: its day, where the data have dates."""
    dated = data.calendar and data.calendar.last_day(time)
    return day(dated) if dated else f"{unit(data)} {figure(time)}"


def day(when: date) -> str:
    return f"{when.day} {_MONTHS[when.month - 1]} {when.year}"


def faults(count: float, kind: str = "") -> str:
    return " ".join(filter(None, [figure(count), kind, "fault" if count == 1 else "faults"]))


def figure(value: float) -> str:
    """A number with its thousands marked: whole from 100, and to three digits below that."""
    if value >= 100 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.{2 - math.floor(math.log10(value))}f}".rstrip("0").rstrip(".")


def percent(chance: float) -> str:
    """A chance, never rounded to a certainty."""
    if chance < 0.005:
        return "under 1%"
    return "over 99%" if chance >= 0.995 else f"{chance:.0%}"


def level(share: float) -> str:
    """A level that the user set, with all its digits."""
    return f"{100 * share:.10g}%"
