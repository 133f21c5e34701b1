"""Faults per period, from a column of counts or of their running total."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.reading import limits
from srgm_ml.reading.cells.numerals import digits_of, is_number
from srgm_ml.reading.cells.text import is_empty, quote, text_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.series.measures import with_measures
from srgm_ml.reading.series.periods import Periods, read_periods
from srgm_ml.reading.tables.numbers import first_mismatch, read_flags, read_numbers
from srgm_ml.reading.tables.table import Column, Table
from srgm_ml.reading.words.headers import TIME_ROLES, meanings


def read_counts(table: Table, options: ReadOptions) -> tuple[FailureData, Table]:
    """The data in a table with a "count" or "cumulative" column, or several that agree."""
    if table.having("indicator"):
        options = replace(options, time_kind=options.time_kind or "lengths")
    table = _filled_rows(table, options)
    periods = read_periods(table, options)
    table = table.take(periods.order.tolist())
    column = table.having("count", "cumulative")[0]
    planned = int(np.argmin(column.map(is_empty)[::-1]))
    size = len(table.rows) - planned
    seen = table.take(range(size), "with no count yet")
    counts = _counts(seen, options)
    for flags in seen.having("indicator"):
        counts = counts + read_flags(flags)
    _check_steps(seen, periods)
    ends, unlisted = _ends(periods, counts, seen)
    slots = np.searchsorted(ends, periods.ends[:size]).clip(max=len(ends) - 1)
    data = FailureData.from_counts(np.bincount(slots, np.nan_to_num(counts), len(ends)), ends)
    data = replace(data, unit=periods.unit, calendar=periods.calendar)
    # Rows with no count yet are periods too, among which some may not be listed.
    ahead = _ends(periods, np.append(counts, np.zeros(planned)), table)[0] if planned else ends
    slots = np.append(slots, np.searchsorted(ahead, periods.ends[size:]).clip(len(ends)))
    data, notes = with_measures(data, table, size, slots, ahead, options)
    return data, (table if data.plan else seen).noting(
        f"{'counts' if column.role == 'count' else 'cumulative counts'} in {column}",
        periods.note,
        f"periods with no row count as zero ({unlisted})" * bool(unlisted),
        f"left out the last {planned}, with no count yet" * bool(planned and not data.plan),
        *notes,
    )


def _filled_rows(table: Table, options: ReadOptions) -> Table:
    """Without rows that have neither time nor count."""
    column, time = table.having("count", "cumulative")[0], table.first(*TIME_ROLES)
    if not time:
        return table
    pairs = enumerate(zip(time.map(is_empty), column.map(is_empty), strict=True))
    kept = [index for index, empty in pairs if not all(empty)]
    if time.role == "period" and options.time_kind is None:
        # "Week 0" with no faults is the origin, and not a week.
        labels, counts = time.map(digits_of), column.map(digits_of)
        kept = [i for i in kept if not labels[i] == counts[i] == "0"]
    # Below numbers or dates, words with no count beside them are a note.
    while len(kept) > 1 and is_empty(column.cells[kept[-1]]):
        if not re.search(r"^\D+$|^\D{8}", text_of(time.cells[kept[-1]])):
            break
        kept.pop()
    return table.take(kept or [0], "with no period or count")


def _whole_numbers(column: Column) -> Floats:
    values = read_numbers(column, whole=True)
    if (wrong := (values < 0) | (np.abs(values - values.round()) > 1e-9)).any():
        raise DataError(
            f"{column.at(int(wrong.argmax()))}, but counts are whole numbers, 0 or more. Mend it; "
            f"or, for times between failures, give --kind gaps --time-column {column.number}."
        )
    return values.round() + 0.0


def _counts(table: Table, options: ReadOptions) -> Floats:
    """The faults in each row, with NaN for a row that is merged into the next."""
    time = table.first(*TIME_ROLES)

    def place(index: int) -> str:
        label = time and quote(f"{time.header} {text_of(time.cells[index])}".strip())[1:-1]
        return f"row {table.rows[index]}" + (f" ({label})" if label else "")

    column, *others = table.having("count", "cumulative")
    counts = _new_faults(column, place)
    for other in others:
        repeated = _new_faults(other, place)
        if (at := first_mismatch(counts, repeated)) is not None:
            raise DataError(
                f"{column} and {other} disagree in {place(at)}, with {counts[at]:.0f} and "
                f"{repeated[at]:.0f} new faults. Mend one, or give "
                f"{table.offer('--count-column', [column, other])}."
            )
        counts = np.where(np.isnan(counts), repeated, counts)
    if np.isnan(counts).any() and not options.empty:
        raise DataError(
            f"{column} is empty in {place(int(np.isnan(counts).argmax()))}: zero, or not recorded? "
            "Fill it in, or give --empty zero, or --empty merge if the next row has its faults."
        )
    if column.role == "count" and not options.kind:
        _check_total(column, counts)
        if not others:
            _check_not_cumulative(column, counts, time)
    return np.nan_to_num(counts) if options.empty == "zero" else counts


def _new_faults(column: Column, place: Callable[[int], str]) -> Floats:
    values = _whole_numbers(column)
    if column.role == "cumulative":
        known = np.flatnonzero(~np.isnan(values))
        steps = np.diff(values[known], prepend=0)
        if (steps < 0).any():
            at = int(np.argmax(steps < 0))
            raise DataError(
                f"The cumulative count {column} falls in {place(known[at])}, from "
                f"{values[known[at - 1]]:.0f} to {values[known[at]]:.0f}. Mend it, or give "
                "--kind counts if these are the faults of each period."
            )
        values[known] = steps
    return values


def _check_total(column: Column, counts: Floats) -> None:
    if column.doubt in column.rows and len(counts) > 3 and np.nansum(counts) > 18:
        raise DataError(
            f"{column.at(column.rows.index(column.doubt))}, the total of the rows above. Delete "
            "it, or if it is a count, give --kind counts."
        )
    if column.total and is_number(column.total[1]):
        row, cell = column.total
        beside = replace(column, cells=(*column.cells, cell), rows=(*column.rows, row))
        total = read_numbers(beside, whole=True)[-1]
        if total != np.nansum(counts):
            raise DataError(
                f"Row {row} gives a total of {total:.10g}, but {column} adds up to "
                f"{np.nansum(counts):.0f}. Mend it, or say what the column holds with "
                "--kind counts or --kind cumulative."
            )


def _check_not_cumulative(column: Column, counts: Floats, time: Column | None) -> None:
    """Refuse counts that only rise, unless a header or a total row leaves no doubt."""
    steps = np.diff(counts[~np.isnan(counts)])
    form = (time.header.lower() if time else "", column.header.lower())
    explicit = form in (("time", "count"), ("time", "fault")) or form[1] == "fc"
    explicit |= "per" in meanings(column.header) or "new" in form[1].split()
    if (steps >= 0).all() and (steps > 0).sum() >= 4 and not explicit and not column.total:
        raise DataError(
            f"{column} never falls from row {column.rows[0]} to row {column.rows[-1]}: is it a "
            "running total? Say with --kind cumulative or --kind counts."
        )


def _check_steps(table: Table, periods: Periods) -> None:
    """SFRAT's IT repeats the steps of its T."""
    time, steps = table.first(*TIME_ROLES), table.first("steps")
    if time and steps:
        lengths = (periods.ends - periods.starts)[: len(table.rows)]
        if (at := first_mismatch(read_numbers(steps), lengths)) is not None:
            raise DataError(
                f"{time} and {steps} disagree in row {table.rows[at]}. Mend one, or give "
                f"{table.offer('--time-column', [time, steps])}."
            )


def _ends(periods: Periods, counts: Floats, table: Table) -> tuple[Floats, int]:
    """The ends of the series' periods, and how many of them have no row."""
    starts, ends = periods.starts[: len(counts)], periods.ends[: len(counts)]
    if (instant := (ends == starts) & (counts > 0)).any():
        raise DataError(
            f"Row {table.rows[instant.argmax()]} has faults in a period of no length. Mend its "
            "time, or make each row one period with --time-column 0."
        )
    reached = np.append(0, ends[:-1])
    # A date that is not listed had no faults; but a running total may only have skipped it.
    after_gap = np.flatnonzero((starts > reached) & (ends > starts) & bool(table.having("count")))
    skipped = ((starts - reached)[after_gap] / (ends - starts)[after_gap]).round()
    limits.check(int(skipped.sum()), limits.PERIODS, "periods")
    unlisted = [
        np.linspace(reached[at], starts[at], int(number) + 1)[1:]
        for at, number in zip(after_gap, skipped, strict=True)
    ]
    listed = ends[(ends > starts) & ~np.isnan(counts)]
    if not len(listed):
        raise DataError("No row has both a count and some time. Give --time-column 0, or mend it.")
    return np.unique(np.concatenate([listed, *unlisted])), int(skipped.sum())
