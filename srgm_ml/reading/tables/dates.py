"""A column's dates. The whole column settles the order of day and month, and the clock."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.dated import DAY, to_datetime, to_moment
from srgm_ml.core.errors import DataError
from srgm_ml.reading.cells.dates import ORDERS, Readings, is_plain, readings
from srgm_ml.reading.cells.text import Cell, either, is_empty, pasteable, text_of
from srgm_ml.reading.tables.table import Column
from srgm_ml.reading.words.headers import unit_of

HOUR = 3600.0


@dataclass(frozen=True)
class Dates:
    """Each cell's moment on its own clock, and that clock's offset in seconds, or NaN for none."""

    local: Floats
    offsets: Floats
    order: str = "ymd"
    note: str = ""

    def shared_offset(self, exact: bool) -> float | None:
        """The one clock to put them all on, or None if each should keep its own.

        A team's own clock, with or without summer time, says best which day a fault belongs to.
        But `exact` times are instants, which a clock change must neither stretch nor reorder.
        """
        zoned = ~np.isnan(self.offsets)
        if not zoned.any():
            return None
        if np.ptp(self.offsets[zoned]) > HOUR:
            return 0.0
        return float(self.offsets[zoned][self.local[zoned].argmin()]) if exact else None

    def moments(self, offset: float | None) -> Floats:
        """The moments on the clock with this offset."""
        return self.local if offset is None else self.local + np.nan_to_num(offset - self.offsets)


def read_dates(
    column: Column, order: str | None, beside: Sequence[Column] = (), gaps: bool = False
) -> Dates:
    """A column's dates. Those `beside` it may settle their order. With `gaps`, empty is NaN."""
    read = {
        cell: readings(cell, True)
        for cell in dict.fromkeys(column.cells)
        if not (gaps and is_empty(cell))
    }
    orders = [order] if order else list(ORDERS)
    for cell, reading in read.items():
        if len(reading) < len(ORDERS):
            if not any(name in reading for name in orders):
                raise DataError(_why_not_a_date(column, cell, reading, orders))
            orders = [name for name in orders if name in reading]
    plain = all(map(is_plain, read.values()))
    if not plain:
        _check_not_half_converted(column, read)
        orders = orders if len(orders) == 1 else [_settle(column, read, orders, beside)]
    chosen = {cell: reading[orders[0]] for cell, reading in read.items()}
    local = {cell: to_moment(date.replace(tzinfo=None)) for cell, date in chosen.items()}
    offset = {
        c: (d.utcoffset() or timedelta()).total_seconds() for c, d in chosen.items() if d.tzinfo
    }
    each = [np.array([known.get(c, np.nan) for c in column.cells]) for known in (local, offset)]
    notes = [f"dates {ORDERS[orders[0]]}"] * (not plain)
    notes += ["times in UTC"] * bool(offset and np.ptp([*offset.values()]) > HOUR)
    return Dates(each[0], each[1], "" if plain else orders[0], ", ".join(notes))


def first_days(column: Column, order: str | None, size: int) -> Floats:
    """The day of each of the first cells, or NaN, as far as that can be told without asking."""
    cells = column.cells[:size]
    read = {cell: readings(cell, True) for cell in set(cells)}
    ways = []
    for name in [order] if order else ORDERS:
        days = np.array([read[c][name].toordinal() if name in read[c] else np.nan for c in cells])
        # The wrong order fails on some dates, or else scatters them.
        ways.append((np.isnan(days).sum(), np.nansum(np.abs(np.diff(days))), days))
    return min(ways, key=lambda way: way[:2])[2]


def is_periodic(column: Column, order: str | None = None) -> bool:
    """Whether dates come one to a row and mostly a step apart, as periods do and faults don't."""
    days = first_days(column, order, 200)
    steps = np.diff(np.sort(days[~np.isnan(days)]))
    return bool(len(steps) > 1 and steps.min() and np.mean(steps <= 1.11 * steps.min()) >= 0.7)


def check_no_stray(moments: Floats, rows: Sequence[int]) -> None:
    """Refuse a date that is years from the others, as 1970-01-01 or a mistyped year is."""
    order = np.argsort(moments, kind="stable")
    gaps = np.diff(moments[order]) / (365 * DAY)
    if gaps.max(initial=0) > max(5, 0.75 * gaps.sum()):
        at = int(gaps.argmax())
        early = 2 * at < len(gaps)
        stray, near = (order[at], order[at + 1]) if early else (order[at + 1], order[at])
        days = [to_datetime(moments[index]).date() for index in (stray, near, *order[[0, -1]])]
        start, end = (days[1], days[3]) if early else (days[2], days[1])
        raise DataError(
            f"Row {rows[stray]} is dated {days[0]}, {int(gaps[at])} years from the others. Mend "
            f"it, or say which time to cover, as with --start {start} --end {end}."
        )


def why_undated(column: Column, index: int) -> str:
    """The message for a row that needs a date and has none."""
    conditions = (
        f"{name}!={column.cells[index]}" for name in (column.header, column.number) if name
    )
    where = next(pasteable(each) for each in conditions if each.count("=") == 1 and pasteable(each))
    return (
        f"Row {column.rows[index]} has no date in {column}. Fill it in, or leave such rows out "
        f"with --where {where}."
    )


def _why_not_a_date(column: Column, cell: Cell, reading: Readings, orders: list[str]) -> str:
    index = column.cells.index(cell)
    if is_empty(cell):
        return why_undated(column, index)
    if reading:
        return (
            f"{column.at(index)}, which cannot be read {ORDERS[orders[0]]} as the other "
            "dates are. Write all the dates one way."
        )
    return (
        f"{column.at(index)}, which is not a date with a day, a month and a year. Write it as "
        "2025-01-31."
    )


def _settle(
    column: Column, read: dict[Cell, Readings], orders: list[str], beside: Sequence[Column]
) -> str:
    """One order out of several that fit every row."""
    first, each = text_of(next(iter(read))), list(read.values())
    if "ymd" in orders:
        others = [name for name in orders if name != "ymd"]
        if all(_outranks(each, "ymd", name) for name in others):
            return "ymd"
        named_month = not re.match(r"\d+\W+\d+\W", first)
        if named_month or any(_outranks(each, name, "ymd") for name in others):
            orders = others
    if "dmy" in orders and re.match(r"\d\d?\.\d\d?\.\d|\d\d?\. \d\d?\. \d{4}", first):
        return "dmy"  # Nobody writes the month first with dots.
    if unit_of(column.header) == "month":
        orders = [name for name in orders if len({r[name].day for r in each}) == 1] or orders
    # One export writes all its dates one way.
    neighbours = [
        r for c in beside if c.shape == "dates" for r in map(readings, c.sample(1000)) if r
    ]
    orders = [name for name in orders if all(name in r for r in neighbours)] or orders
    for cell, reading in read.items():
        if len({reading[name] for name in orders}) > 1:
            raise DataError(
                f"{column.at(column.cells.index(cell))}: {' or '.join(ORDERS[o] for o in orders)}? "
                f"No row settles it. Say which with {either('--date-order', orders)}."
            )
    return orders[0]


def _outranks(each: list[Readings], order: str, rival: str) -> bool:
    """With two-digit years, the wrong order takes days for years, and scatters the dates."""
    own, other = ([reading[name].toordinal() for reading in each] for name in (order, rival))
    scatter = max(other) - min(other)
    # The 1st or the 15th of every month would also pass for one year, 2001 or 2015.
    plausible = scatter > 3650 or each[0][order].year > 2015
    return plausible and scatter > 3 * (max(own) - min(own)) + 300


def _check_not_half_converted(column: Column, read: dict[Cell, Readings]) -> None:
    """A spreadsheet in another locale makes a wrong date of 03/04, and leaves 13/04 as text."""
    days = [cell.day for cell in read if isinstance(cell, datetime)]
    for cell, reading in read.items() if days and max(days) <= 12 else []:
        if len(reading) < 3 and re.match(r"\d\d?\W\d\d?\W", text_of(cell)):
            raise DataError(
                f"{column.at(column.cells.index(cell))} as text, while only days up to 12 are "
                "dates. The spreadsheet has probably swapped their days and months. Read the "
                "original export instead."
            )
