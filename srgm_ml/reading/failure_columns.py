"""Whether each row of a table is a failure, and which columns hold the gaps or the times."""

import numpy as np

from srgm_ml.core.errors import DataError
from srgm_ml.reading.headers import FAILURE_ROLES, FAULT_ROLES, UNITS, meanings
from srgm_ml.reading.numerals import (
    digits_of,
    holds_numbers,
    is_numbering,
    read_numbers,
    unknown_numbers,
)
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.table import Column, Table


def assign_failures(table: Table, time: Column | None, options: ReadOptions) -> bool:
    """Whether each row is a failure. If so, only the columns to be read keep a failure's role."""
    if options.kind in ("counts", "cumulative") or options.count_column is not None:
        if options.kind in ("gaps", "times"):
            raise DataError(f"With --kind {options.kind}, name the column with --time-column.")
        return False
    known, clocks = table.having(*FAILURE_ROLES), table.having("time", "length")
    faults, flags = table.having(*FAULT_ROLES), table.having("indicator", "event")
    column = time or next(iter(known + clocks), None)
    if flags and column:
        if any(digits_of(cell) not in ("", "0") for each in faults for cell in each.cells):
            return False
        role = "gap" if flags[0].role == "indicator" else "failure_time"
        role = column.role if column in known else role
    elif options.kind and (time or not table.having("gap")):
        column = time or _column_for(table, options.kind)
        role = "gap" if options.kind == "gaps" else "failure_time"
    elif column and not known and _numbers_failures(table, column, options):
        role = "failure_time"
    elif not column or (faults and not (known and all(map(is_numbering, faults)))):
        return False
    elif not time and known:
        for other in filter(holds_numbers, table.having("time")):
            if set(meanings(other.header)) - set(UNITS) in ({"time"}, {"time", "cumulative"}):
                other.role = "failure_time"
        return True
    elif column in known:
        role = column.role
    elif holds_numbers(column) and _is_alone(table, column):
        role = _gaps_or_times(column)
    else:
        return False
    for other in known:
        other.role = ""
    column.role = role
    return True


def _numbers_failures(table: Table, clock: Column, options: ReadOptions) -> bool:
    """Whether a running total only numbers the rows, beside the time at which it went up."""
    faults = table.having(*FAULT_ROLES)
    if options.time_kind or clock.role != "time" or len(table.rows) < 5 or not holds_numbers(clock):
        return False
    if not faults or not all(c.role == "cumulative" and is_numbering(c) for c in faults):
        return False
    return bool(np.diff(read_numbers(clock)).std() > 1e-9)


def _column_for(table: Table, kind: str) -> Column:
    """The one column that can hold the gaps or the times that the options promise."""
    numeric = list(filter(holds_numbers, table.columns))
    others = [column for column in numeric if not is_numbering(column)]
    found = table.having("failure_time")[:1] or table.having("time", "length") or others or numeric
    if len(found) != 1:
        raise table.unclear(f"Which column has the {kind}? Give --time-column.")
    return found[0]


def _is_alone(table: Table, column: Column) -> bool:
    """Whether no other column could hold counts, or say that the rows are periods."""
    rivals = unknown_numbers(table, "number", "time", "length") + table.having("period")
    return all(rival is column for rival in rivals)


def _gaps_or_times(column: Column) -> str:
    steps = np.diff(read_numbers(column))
    if column.role == "length" and (steps < 0).any():
        return "gap"
    # Gaps too grow, but hardly six times running. Even steps are periods that lack their counts.
    rising = (steps >= 0).all() and (steps > 0).sum() >= 6
    if column.role == "time" and rising and steps.std() > 1e-9:
        return "failure_time"
    raise DataError(
        f"From row {column.rows[0]}, {column} may hold times between failures or failure times. "
        "Say which with --kind gaps or --kind times."
    )
