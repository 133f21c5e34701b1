"""Failure times, from a column of them or of the gaps between them."""

from dataclasses import replace

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.reading.cells.text import is_empty
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.series.span import apply_span
from srgm_ml.reading.tables.numbers import first_mismatch, read_filled, read_flags, read_numbers
from srgm_ml.reading.tables.table import Column, Table
from srgm_ml.reading.words.headers import unit_of


def read_failures(table: Table, options: ReadOptions) -> tuple[FailureData, Table]:
    """The data in a table with a "gap" or "failure_time" column, or several that agree."""
    table = _in_order(table)
    gap_columns, time_columns = table.having("gap"), table.having("failure_time")
    column = (gap_columns or time_columns)[0]
    if column.shape == "stamps" and not (gap_columns or options.kind):
        raise DataError(
            f"{column.at(0)}: a time since testing began, or a date written as a number? "
            "Give --kind times for the first, or --date-order ymd for the second."
        )
    values = read_filled(column)
    failed = np.ones(len(values), dtype=bool)
    for flags in table.having("indicator", "event"):
        failed = read_flags(flags) == 1
    if gap_columns:
        # In the DACS files, a last gap below zero is the quiet time after the last failure.
        failed[-1] &= values[-1] >= 0
        values[-1] = abs(values[-1])
    if (values < 0).any():
        raise DataError(f"{column.at(int(np.argmax(values < 0)))}, below zero. Mend it.")
    times = np.cumsum(values) if gap_columns else values
    for other in (gap_columns + time_columns)[1:]:
        _check_agreement(table, column, times, other)
    if (np.diff(times) < 0).any():
        if options.kind != "times" and (np.diff(times) > 0).any():
            raise DataError(
                f"{column.at(int(np.argmax(np.diff(times) < 0)) + 1)}, earlier than the row above. "
                "Give --kind gaps for times between failures, or --kind times to sort them."
            )
        order = np.argsort(times, kind="stable")
        times, failed = times[order], failed[order]
    data = FailureData.from_times(times[failed], end=times[-1])
    what = "times between failures" if gap_columns else "failure times"
    data = apply_span(replace(data, unit=unit_of(column.header)), options)
    return data, table.noting(f"{what} in {column}")


def _in_order(table: Table) -> Table:
    """The rows that have a failure, by their numbers if they have any."""
    column = table.having("gap", "failure_time")[0]
    for numbering in table.having("number"):
        numbers = read_numbers(numbering, whole=True)
        if np.isnan(numbers).any():
            break
        order = np.argsort(numbers, kind="stable")
        table = table.take(order.tolist())
        column = table.having("gap", "failure_time")[0]
        steps = np.diff(numbers[order])
        if (odd := (steps == 0) | ((steps > 1) & (column.role == "gap"))).any():
            raise DataError(
                f"{numbering.at(int(order[odd.argmax() + 1]))}, but failures are numbered one by "
                "one. Mend the missing or repeated row."
            )
    last = max((i for i, cell in enumerate(column.cells) if not is_empty(cell)), default=0)
    return table.take(range(last + 1), "with no failure yet")


def _check_agreement(table: Table, column: Column, times: Floats, other: Column) -> None:
    """Refuse another column that is not the same times, in some unit."""
    values = read_numbers(other)
    gaps = np.abs(values) if other.role == "gap" else np.diff(values, prepend=0)
    own = np.diff(times, prepend=0)
    at = first_mismatch(gaps, own)
    if at is None:
        return
    if np.nansum(gaps) > 0 and times[-1] > 0 and len(times) > 2:
        scale = np.nansum(gaps) / times[-1]
        if not 0.5 < scale < 2 and first_mismatch(gaps, own * scale) is None:
            return
    raise DataError(
        f"{column} and {other} disagree in row {column.rows[at]}, with gaps of {own[at]:.10g} and "
        f"{gaps[at]:.10g}. Mend one, or give {table.offer('--time-column', [column, other])}."
    )
