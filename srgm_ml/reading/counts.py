"""Faults per period, from a column of counts or of their running total."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.reading import limits
from srgm_ml.reading.failures import read_flags
from srgm_ml.reading.headers import meanings
from srgm_ml.reading.numerals import (
    digits_of,
    first_mismatch,
    holds_numbers,
    is_number,
    read_numbers,
)
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.periods import Periods, one_per_row, read_periods
from srgm_ml.reading.table import Column, Table, is_empty, quote, text_of


def read_counts(table: Table, time: Column | None, options: ReadOptions) -> FailureData:
    """The data in a table with a "count" or "cumulative" column, or several that agree."""
    table = _filled_rows(table, time, options)
    time = time and table.same(time)
    if time:
        periods = read_periods(time, options)
    else:
        gapped = len(set(np.diff(table.rows))) > 1
        periods = one_per_row(len(table.rows), "one period a row" + gapped * ", but for empty rows")
    column = table.having("count", "cumulative")[0]
    filled = [i for i, row in enumerate(periods.order) if not is_empty(column.cells[row])]
    size = max(filled, default=len(periods.order) - 1) + 1
    planned = len(periods.order) - size
    table = table.take(periods.order[:size].tolist())
    periods.starts, periods.ends = periods.starts[:size], periods.ends[:size]
    time = time and table.same(time)

    counts = _counts(table, time, options)
    for flags in table.having("indicator"):
        counts = counts + read_flags(flags)
    _check_lengths(table, time, periods, options)
    data = _in_periods(periods, counts, table, column.role == "cumulative")
    notes = [f"{'counts' if column.role == 'count' else 'cumulative counts'} in {column}"]
    notes += [periods.note, data.description]
    if planned:
        notes.append(f"left out the last {planned}, with no count yet")
    return replace(data, description="; ".join(filter(None, notes)))


def _filled_rows(table: Table, time: Column | None, options: ReadOptions) -> Table:
    """Without rows that have neither time nor count, or a last row that is only their total."""
    column = table.having("count", "cumulative")[0]
    if not time:
        return table
    pairs = enumerate(zip(time.cells, column.cells, strict=True))
    kept = [index for index, cells in pairs if not all(map(is_empty, cells))]
    if time.role == "period" and options.time_kind is None:
        # "Week 0" with no faults is the origin, and not a week.
        kept = [i for i in kept if {digits_of(time.cells[i]), digits_of(column.cells[i])} != {"0"}]
    # Below numbers or dates, words with no count beside them are a note.
    while len(kept) > 1 and is_empty(column.cells[kept[-1]]):
        if not re.search(r"^\D+$|^\D{8}", text_of(time.cells[kept[-1]])):
            break
        kept.pop()
    if len(kept) > 1 and is_empty(time.cells[kept[-1]]) and column.role == "count":
        counts = np.nan_to_num(_whole_numbers(column)[kept])
        if counts[-1] == counts[:-1].sum():
            table.notes.append(f"left out row {table.rows[kept.pop()]}, the total")
    return table.take(kept or [0])


def _whole_numbers(column: Column) -> Floats:
    values = read_numbers(column, whole=True)
    if (wrong := (values < 0) | (np.abs(values - values.round()) > 1e-9)).any():
        raise DataError(
            f"{column.at(int(wrong.argmax()))}, but counts are whole numbers, 0 or more. Mend it, "
            "or see --count-column, --decimal and, for times between failures, --kind gaps."
        )
    return values.round() + 0.0


def _counts(table: Table, time: Column | None, options: ReadOptions) -> Floats:
    """The faults in each row, with NaN for a row that is merged into the next."""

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
                f"{repeated[at]:.0f} new faults. Mend one, or choose one with --count-column."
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
        _check_no_total_row(column, counts, time)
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
    if column.total and is_number(column.total[1]):
        row, cell = column.total
        beside = replace(column, cells=[*column.cells, cell], rows=[*column.rows, row])
        total = read_numbers(beside, whole=True)[-1]
        if total != np.nansum(counts):
            raise DataError(
                f"Row {row} gives a total of {total:.10g}, but {column} adds up to "
                f"{np.nansum(counts):.0f}. Mend it, or say what the column holds with "
                "--kind counts or --kind cumulative."
            )


def _check_no_total_row(column: Column, counts: Floats, time: Column | None) -> None:
    """Refuse a last row that adds up the others, unless it has a period's number or date."""
    last = int(np.argmax(column.rows))
    numbered = time and re.search(r"\d", text_of(time.cells[last]))
    if not (numbered or column.total) and len(counts) > 3 and 2 * counts[last] == counts.sum() > 18:
        raise DataError(
            f"{column.at(last)}, the total of the rows above. Delete it, or if it is a count, "
            "give --kind counts."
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


def _check_lengths(
    table: Table, time: Column | None, periods: Periods, options: ReadOptions
) -> None:
    """SFRAT's IT repeats the steps of its T."""
    for other in filter(holds_numbers, table.having("length")):
        if time and other.header.lower() == "it" and options.time_column is None:
            lengths = read_numbers(other)
            if (at := first_mismatch(lengths, periods.ends - periods.starts)) is not None:
                raise DataError(
                    f"{time} and {other} disagree in row {table.rows[at]}. Mend one, or choose "
                    "one with --time-column."
                )


def _in_periods(periods: Periods, counts: Floats, table: Table, cumulative: bool) -> FailureData:
    ends: list[float] = []
    faults: list[float] = []
    rows = zip(periods.starts.tolist(), periods.ends.tolist(), counts.tolist(), strict=True)
    reached, unlisted = 0.0, 0
    for index, (start, end, count) in enumerate(rows):
        if ends and end == ends[-1] > start:
            faults[-1] += np.nan_to_num(count)
            continue
        # A date that is not listed had no faults; but a running total may only have skipped it.
        skipped = (
            0 if cumulative or end == start else max(round((start - reached) / (end - start)), 0)
        )
        limits.check(unlisted := unlisted + skipped, limits.PERIODS, "periods")
        ends += np.linspace(reached, start, skipped + 1)[1:].tolist() if skipped else []
        faults += [0] * skipped
        reached = end
        if end == start and count > 0:
            raise DataError(
                f"Row {table.rows[index]} has faults in a period of no length. Mend its time, or "
                "say what the times are with --time-kind starts, or --kind times."
            )
        if end > start and not np.isnan(count):
            ends.append(end)
            faults.append(count)
    data = FailureData.from_counts(faults, ends)
    note = f"periods with no row count as zero ({unlisted})" if unlisted else ""
    return replace(data, unit=periods.unit, calendar=periods.calendar, description=note)
