"""Which columns of a table hold the counts, and which says when."""

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.errors import DataError
from srgm_ml.reading.dates import holds_dates
from srgm_ml.reading.headers import FAULT_ROLES, UNITS, meanings, unit_of
from srgm_ml.reading.numerals import holds_numbers, is_number, read_numbers, unknown_numbers
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.table import Column, Table

_GROUP_ROLES = ("status", "resolution", "type", "severity", "owner", "part")
_TIME_ROLES = ("created", "date", "period", "time", "failure_time", "length", "gap", "number")


def assign_counts(table: Table, time: Column | None, options: ReadOptions) -> None:
    """Leave the role "count" or "cumulative" with just the columns to be read."""
    found = [column for column in table.having(*FAULT_ROLES) if column is not time]
    role = {"counts": "count", "cumulative": "cumulative"}.get(options.kind or "")
    if options.count_column is not None:
        found = [table.one(options.count_column)]
    elif role:
        unknown = [column for column in unknown_numbers(table) if column is not time]
        if not any(table.headers) and len(numbers := [*filter(holds_numbers, table.columns)]) < 3:
            unknown = [column for column in numbers if column is not time][-1:]
        found = [column for column in found if column.role == role] or found or unknown
    elif not found:
        raise table.unclear(
            f"No header says what the rows from row {table.rows[0]} on hold: counts, cumulative "
            "counts, gaps, times or tickets? Say with --kind counts, cumulative, gaps, times or "
            "tickets, and if need be name the columns with --count-column and --time-column.",
        )
    elif sums := [c for c in table.having("total")[:2] if _is_row_total(table, c)]:
        sums[0].role = "count"
        found = [sums[0], *table.having("cumulative")[-1:]]
    elif any("grade" in meanings(column.header) for column in found):
        # "Critical bugs" are only a part, beside "Major" and "Minor".
        found += [c for c in unknown_numbers(table) if "grade" in meanings(c.header)]
    for column in set(table.having(*FAULT_ROLES)) - set(found):
        column.role = ""
    for column in found:
        column.role = role or ("cumulative" if column.role in ("cumulative", "total") else "count")
    rivals = table.having("count") or table.having("cumulative")
    if not rivals or any(column.cells != rivals[0].cells for column in rivals):
        choices = f" Both {rivals[0]} and {rivals[1]} may." if rivals else ""
        remedy = "Give --count-column, or if they add up, add a column 'Total'."
        raise table.unclear(f"Which column has the faults?{choices} {remedy}")


def _is_row_total(table: Table, total: Column) -> bool:
    """Whether a total is across its row, as over severities, and not down its column."""

    def numbers(column: Column) -> Floats:
        return np.nan_to_num(read_numbers(column, whole=True))

    running = table.having("cumulative")
    if running and not table.having("count") and running[0].cells != total.cells:
        return True
    before = [column for column in table.columns if column.number < total.number]
    after = [column for column in table.columns if column.number > total.number]
    for side in (before[::-1], after):
        left = numbers(total)
        for parts, column in enumerate(side, 1):
            # "Release" says when, but "Release 2" is a part of the total.
            says_when = column.role in _TIME_ROLES and not column.header[-1:].isdecimal()
            if says_when or not all(map(is_number, column.sample())):
                break
            left = left - numbers(column)
            if not left.any():
                _check_alike(table, total, side[:parts])
                return True
    return False


def _check_alike(table: Table, total: Column, parts: list[Column]) -> None:
    """Refuse a total of "New" and "Closed": they may be states, or the found and the fixed."""
    found = [column for column in parts if column.role == "count"]
    others = [column for column in parts if "other" in meanings(column.header)]
    if found and others:
        raise table.unclear(
            f"{total} adds {others[0]} to {found[0]}. Which column has the faults found? "
            "Give --count-column."
        )


def time_beside_counts(table: Table) -> Column | None:
    """The column that best says when: dates, then the finest periods, then times."""
    counts = table.having("count", "cumulative")[0]
    columns = [column for column in table.having(*_TIME_ROLES) if column.sample()]

    def rank(column: Column) -> tuple[bool, int, int]:
        unit = unit_of(column.header) if column.role == "period" else ""
        fineness = UNITS.index(unit) if unit else len(UNITS) + ("start" in meanings(column.header))
        return not holds_dates(column), _TIME_ROLES.index(column.role), fineness

    if columns:
        return min(columns, key=rank)
    # A first column under a header that we don't know is still likely to name the periods.
    first = next(column for column in table.columns if column.sample())
    if first.role in _GROUP_ROLES:
        raise DataError(
            f"It counts faults by {first}, and not by time. Give a table with a row for each "
            "period or, if these rows are periods, --time-column 0."
        )
    if first.number >= counts.number or first.role not in ("", "changed"):
        return None
    first.role = "period"
    return first
