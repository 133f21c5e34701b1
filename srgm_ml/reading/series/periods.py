"""When each row of a table of counts begins and ends, from its number, date or label."""

import re
import unicodedata
from calendar import monthrange
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise

import numpy as np

from srgm_ml.core.arrays import Floats, Integers
from srgm_ml.core.calendar import Calendar, Period
from srgm_ml.core.dated import DAY, times_of, to_datetime, to_moment
from srgm_ml.core.errors import DataError
from srgm_ml.reading.cells.dates import month_number
from srgm_ml.reading.cells.numerals import digits_of
from srgm_ml.reading.cells.text import Cell, is_empty, text_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.tables.dates import HOUR, Dates, check_no_stray, read_dates
from srgm_ml.reading.tables.numbers import read_numbers
from srgm_ml.reading.tables.shapes import is_quarterly, shape_of
from srgm_ml.reading.tables.table import Column, Table
from srgm_ml.reading.words.headers import TIME_ROLES, meanings, unit_of

_YEAR = r"(?P<year>(?:19|20)\d\d)"
_DATED_LABELS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_YEAR}[-/ ]*(?:w|cw|kw|week|年第?) ?(?P<week>\d\d?)(?<![年第]\d)(?<![年第]\d\d)",
        rf"{_YEAR}年第?(?P<week>\d\d?)[週周]",
        rf"(?:w|cw|kw|week) ?(?P<week>\d\d?)[-/, ]+{_YEAR}",
        rf"{_YEAR}[-/ ]*q(?P<quarter>[1-4])",
        rf"q(?P<quarter>[1-4])[-/ ]*{_YEAR}",
        rf"{_YEAR}(?:[-/.m年년] ?|(?=\d\d$))(?P<month>\d\d?)[月월]?",
        rf"(?P<month>\d\d?)[-/.]{_YEAR}",
        rf"(?P<name>[^\W\d]+)[-/., ]+(?:de )?{_YEAR}",
        rf"{_YEAR}[-/ ](?P<name>[^\W\d]+)\.?",
        r"(?P<name>[^\W\d]+)\.?[-/ ']+(?P<short>\d\d)",
    )
]
_LAST = {"day": (28, 29, 30, 31), "week": (52, 53), "month": (12,), "quarter": (4,)}
_RANGE = re.compile(r" [-–] | to |[~〜–]|(?<=-\d\d)/(?=\d{4}-)")


@dataclass(frozen=True)
class Periods:
    """The table's rows in order of time: row `order[i]` covers `starts[i]` to `ends[i]`."""

    order: Integers
    starts: Floats
    ends: Floats
    note: str
    unit: str = ""
    calendar: Calendar | None = None


def read_periods(table: Table, options: ReadOptions) -> Periods:
    """The periods that a table's column of times gives, or else one for each row."""
    column = table.first(*TIME_ROLES)
    if column is None:
        gapped = len(set(np.diff(table.rows))) > 1
        return _one_per_row(len(table.rows), "one period a row" + gapped * ", but for empty rows")
    if True in (empty := column.map(is_empty)):
        raise DataError(
            f"Row {column.rows[empty.index(True)]} has a count but nothing in {column}. Fill it "
            "in, or make each row one period with --time-column 0."
        )
    labels = column
    if year := table.first("year"):
        labels = _with_years(column, year)
    elif not column.numeric:
        labels = replace(column, cells=tuple(column.map(_plain)))
    is_dated = labels is not column and shape_of(labels) == "dates"
    if is_dated or column.shape == "dates":
        return _from_dates(column, read_dates(labels, options.date_order, table.columns), options)
    if starts := _dated_labels(labels):
        dates = Dates(np.array([*map(to_moment, starts)]), np.full(len(starts), np.nan))
        return _from_dates(column, dates, replace(options, time_kind="starts"))
    # Release 1.10 comes after 1.9, and the date 3.2 after 27.1.
    named = column.role == "date" or "stage" in meanings(column.header)
    if column.numeric and not (named and any("." in digits_of(c) for c in column.cells)):
        periods = _from_numbers(column, read_numbers(column), options)
        return replace(periods, unit=unit_of(column.header))
    return _from_labels(labels, options)


def _one_per_row(size: int, note: str) -> Periods:
    return _from_ends(np.arange(size), np.arange(1.0, size + 1), note)


def _with_years(parts: Column, years: Column) -> Column:
    """Labels such as "2025 Q1" and "2025-3". A year may be given in its first row alone."""
    year, cells = "", []
    for own, part in zip(years.cells, map(digits_of, parts.cells), strict=True):
        year = digits_of(own)[:4] or year
        if quarter := re.fullmatch(r"\D*([1-4])\D*", part) if is_quarterly(parts) else None:
            part = f"Q{quarter[1]}"
        cells.append(f"{year}-{part}")
    labels = replace(parts, role="period", cells=tuple(cells))
    return labels if _dated_labels(labels) else parts


def _plain(cell: Cell) -> Cell:
    """A label without "Week of", and without the second half of a range."""
    if not isinstance(cell, str):
        return cell
    text = re.sub(r"(?i)^(week of|w/c) |(の|(?<=日))週$", "", unicodedata.normalize("NFKC", cell))
    return _RANGE.split(text)[0].strip() or cell


def _from_ends(order: Integers, ends: Floats, note: str) -> Periods:
    return Periods(order, np.concatenate([[0.0], ends[:-1]]), ends, note)


def _from_numbers(column: Column, numbers: Floats, options: ReadOptions) -> Periods:
    if (numbers < 0).any():
        raise DataError(f"{column.at(int(np.argmax(numbers < 0)))}, below zero. Mend it.")
    kind = options.time_kind or _guess_time_kind(column, numbers)
    if kind == "lengths":
        return _from_ends(
            np.arange(len(numbers)), np.cumsum(numbers), f"period lengths in {column}"
        )
    if kind == "numbers":
        numbers = _unwrapped(numbers, unit_of(column.header))
    order = np.argsort(numbers, kind="stable")
    times = numbers[order]
    steps = np.diff(times)
    if kind != "ends" and (steps == 0).any():
        raise _repeated(column, int(order[np.argmin(steps) + 1]))
    turns = np.diff(np.sign(np.diff(numbers))) != 0
    if kind == "numbers" and turns.any() and np.ptp(steps) > 0:
        raise DataError(
            f"{column.at(int(turns.argmax()) + 2)}, which is out of order. Mend it, sort the rows "
            "with --time-kind ends, or make each row one period with --time-column 0."
        )
    # Weeks 37, 38, 39 do not begin with a period of 37 weeks.
    late = kind == "numbers" and len(steps) > 0 and times[0] > steps.max()
    if late:
        ends = times - times[0] + steps.min()
        return _from_ends(order, ends, f"periods numbered from {times[0]:.10g} in {column}")
    if kind == "starts" or (kind == "numbers" and times[0] == 0):
        ends = np.append(times[1:], times[-1] + (steps[-1] if len(steps) else 1)) - times[0]
        return _from_ends(order, ends, f"period starts in {column}")
    skips = kind == "numbers" and len(steps) > 0 and np.ptp(steps) > 0
    note = ", where a number that is skipped lengthens the next period" * bool(skips)
    return _from_ends(order, times, f"period ends in {column}{note}")


def _guess_time_kind(column: Column, numbers: Floats) -> str:
    """Whether times are "ends", "lengths" or, as weeks and sprints are, "numbers"."""
    steps = np.diff(numbers)
    rising, even = (steps > 0).all(), len(steps) > 1 and np.allclose(steps, steps[0])
    if column.role in ("period", "number", "date"):
        return (
            "lengths"
            if len(steps) > 1 and not steps.any() and column.role == "period"
            else "numbers"
        )
    if len(steps) and numbers.min() >= 1950 and numbers.max() < 2100:
        if abs(steps).min() == 1:
            return "numbers"
        if rising and len(steps) > 1:
            raise DataError(
                f"{column.at(0)}: a time since testing began, or a year? Give --time-kind ends for "
                "the first, or --time-kind starts for the second."
            )
    if len(steps) and column.shape == "stamps" and abs(steps).min() > 0:
        raise DataError(
            f"{column.at(0)}: a time since testing began, or a date written as a number? "
            "Give --time-kind ends for the first, or --date-order ymd for the second."
        )
    if column.role == "length":
        # "Interval" also heads the numbers 1, 2, 3, and SRATS's "time" the ends of periods.
        if not rising or len(steps) < 2:
            return "lengths"
        if even or len(steps) > 4:
            return "ends"
    elif rising or (even and steps[0] < 0) or "cumulative" in meanings(column.header):
        return "ends"
    elif len(set(numbers)) < len(numbers) and (steps <= 0).sum() >= max(len(steps) / 3, 2):
        return "lengths"
    at = int(np.argmax(steps <= 0)) + 1
    raise DataError(
        f"{column.at(at)}: are these times the ends of the periods, or their lengths? If it is no "
        "slip, say which with --time-kind ends or --time-kind lengths."
    )


def _unwrapped(numbers: Floats, unit: str) -> Floats:
    """Week, month and day numbers that go on where the calendar starts them again."""
    last = _LAST.get(unit, ())
    steps = np.diff(numbers)
    steps[np.isin(numbers[:-1], last) & (numbers[1:] == 1)] = 1
    steps[np.isin(numbers[1:], last) & (numbers[:-1] == 1)] = -1
    if (steps == np.diff(numbers)).all() or not ((steps > 0).all() or (steps < 0).all()):
        return numbers
    unwrapped = np.concatenate([[0], np.cumsum(steps)])
    return unwrapped - unwrapped.min() + numbers[unwrapped.argmin()]


def _repeated(column: Column, index: int) -> DataError:
    add_up = "add up each day's rows with --period day, " * (column.shape == "dates")
    return DataError(
        f"{column.at(index)}, as another row does. Mend it, choose rows with --where COLUMN=VALUE, "
        f"{add_up}or make each row one period with --time-column 0."
    )


def _from_labels(column: Column, options: ReadOptions) -> Periods:
    """Labels such as "Sprint 3", "March" or "Jan 6", which give an order at most."""
    texts = [text_of(cell) for cell in column.cells]
    digits = [re.findall(r"\d{1,9}", text) for text in texts]
    words = [re.sub(r"\d+(st|nd|rd|th)?|\W", "", text.lower()) for text in texts]
    months = [month_number(word) for word in words] if len(set(words)) > 1 else [None]
    if all(months) and not any(digits):
        numbers, unit = np.array(months, dtype=float), "month"
    elif len(set(words)) == 1 and all(len(found) == 1 for found in digits):
        numbers = np.array([float(found[0]) for found in digits])
        unit = unit_of(column.header) or unit_of(words[0]) or {"w": "week"}.get(words[0], "")
    else:
        keys = [[*map(int, found)] for found in digits]
        if all(months):
            keys = [[month or 0, *key] for month, key in zip(months, keys, strict=True)]
        return _in_row_order(column, keys)
    numbered = replace(column, role="period")
    numbers = _unwrapped(numbers, "quarter" if is_quarterly(column) else unit)
    periods = replace(_from_numbers(numbered, numbers, options), unit=unit)
    if unit and not options.time_kind and (periods.ends - periods.starts).min() == 1:
        # "June" is one month, also where May is not listed.
        return replace(periods, starts=periods.ends - 1, note=f"{unit}s in {column}")
    return periods


def _in_row_order(column: Column, keys: list[list[int]]) -> Periods:
    for index, (above, cell) in enumerate(pairwise(column.cells), 1):
        if above == cell:
            raise _repeated(column, index)
        set_apart = column.rows[index] > column.rows[index - 1] + 1
        if set_apart and keys[index - 1] and not any(keys[index:]):
            raise DataError(
                f"{column.at(index)}, apart from the numbered periods above. If it starts another "
                "table, delete that; if not, make each row one period with --time-column 0."
            )
    rises, falls = sum(a < b for a, b in pairwise(keys)), sum(a > b for a, b in pairwise(keys))
    if min(rises, falls) > max((rises + falls) / 3, 1):
        raise DataError(
            f"{column.at(0)}, and such labels give no clear order. Write them as dates with a "
            "year, or make each row one period, from the top, with --time-column 0."
        )
    periods = _one_per_row(len(keys), f"one period for each label in {column}")
    if falls > rises:
        return replace(periods, order=periods.order[::-1], note=f"{periods.note}, newest first")
    return periods


def _dated_labels(column: Column) -> list[datetime]:
    """The first days of labels such as 2025-W03, Q1 2025 and Jan-25, if all are of one form."""
    texts = [text_of(cell) for cell in column.cells]
    for form in _DATED_LABELS:
        if column.numeric and column.role not in ("period", "date") and not _is_far(texts):
            break
        if not all(map(form.fullmatch, texts)):
            continue
        fields = [match.groupdict() for match in map(form.fullmatch, texts) if match]
        weeks = unit_of(column.header) == "week" and "month" in form.groupindex
        try:
            starts = [_first_day(each, weeks) for each in fields]
        except ValueError:
            continue
        # "Jan 13, Jan 20" are days, and would be years apart.
        if "short" not in form.groupindex or all(
            abs(b - a).days < 100 for a, b in pairwise(starts)
        ):
            return starts
    return []


def _is_far(texts: list[str]) -> bool:
    """Whether numbers such as 202501 lie too far from zero to count from the start of testing."""
    return len(texts) > 2 and all(len(text) == 6 and text.isdecimal() for text in texts)


def _first_day(fields: dict[str, str], weeks: bool) -> datetime:
    year = int(fields.get("year") or f"20{fields['short']}")
    if weeks or "week" in fields:
        return datetime.fromisocalendar(year, int(fields.get("week") or fields["month"]), 1)
    if "name" in fields:
        return datetime(year, month_number(fields["name"]) or 0, 1)
    return datetime(year, int(fields.get("month") or 3 * int(fields["quarter"]) - 2), 1)


def _from_dates(column: Column, dates: Dates, options: ReadOptions) -> Periods:
    """Evenly spaced dates start their periods, and others end them, unless the header says."""
    moments = dates.moments(dates.shared_offset(exact=False))
    if options.start is None and options.end is None:
        check_no_stray(moments, column.rows)
    # In UTC, a clock change moves a local midnight to 23:00 of the day before.
    late = (moments + HOUR) % DAY
    days = (moments + HOUR * (late.min() < HOUR <= late.max() < 2 * HOUR)) // DAY * DAY
    by_day = options.period or len(np.unique(days)) == len(np.unique(moments))
    moments = days if by_day else dates.moments(dates.shared_offset(exact=True))
    order = np.argsort(moments, kind="stable")
    moments, place = np.unique(moments[order], return_inverse=True)
    if not options.period and len(moments) < len(order):
        raise _repeated(column, int(order[np.diff(place).argmin() + 1]))
    period, month_ends = _period_of(moments, unit_of(column.header))
    said = meanings(column.header)
    kind = options.time_kind or ("ends" if "end" in said or month_ends else None)
    kind = kind or ("starts" if "start" in said else None)
    if kind == "lengths":
        raise DataError(f"{column} holds dates, which are not lengths. Leave out --time-kind.")
    first = moments[0] + month_ends * DAY
    ruler = Calendar(to_datetime(first), period)
    times = times_of(moments + month_ends * DAY, ruler).round(0 if period == "month" else 12)
    steps = np.diff(times)
    step = float(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else 1.0
    if options.period and period == "day":
        step, kind = 1.0, "starts"  # Each row is one day, to be added up with others.
    even = np.allclose(steps / step, np.maximum((steps / step).round(), 1))
    if (kind or ("starts" if even else "ends")) == "starts":
        starts, ends = times, times + step if even else np.append(times[1:], times[-1] + step)
        origin = ruler.start
    else:
        ends = times + step
        starts = times if even else np.concatenate([[0], ends[:-1]])
        # A period includes the day that it ends on.
        last = to_datetime(first + DAY * bool(by_day and not month_ends))
        origin, kind = Calendar(last, period).to_date(-step), "ends"
    note = ", ".join(filter(None, [f"period {kind or 'starts'} in {column}", dates.note]))
    return Periods(order, starts[place], ends[place], note, period, Calendar(origin, period))


def _period_of(moments: Floats, unit: str) -> tuple[Period, bool]:
    """The period that distinct moments step by, and whether they are the last days of months."""
    if len(moments) == 1:
        return "week" if unit == "week" else "month" if unit == "month" else "day", False
    steps = np.diff(moments)
    if steps.min() >= 28 * DAY and not (steps % DAY).any():
        # The 30th of each month is the 28th in February.
        days = [(d.day, monthrange(d.year, d.month)[1]) for d in map(to_datetime, moments)]
        month_ends = all(day == last for day, last in days)
        if month_ends or all(day == min(max(days)[0], last) for day, last in days):
            return "month", month_ends
    return "day" if (steps % (7 * DAY)).any() else "week", False
