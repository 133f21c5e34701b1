"""Which columns hold the data, and of which kind: by the options, the headers and the cells."""

from dataclasses import replace

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.reading.counts import read_counts
from srgm_ml.reading.dates import holds_dates
from srgm_ml.reading.failures import read_failures
from srgm_ml.reading.headers import FAULT_ROLES, UNITS, meanings, unit_of
from srgm_ml.reading.numerals import digits_of, holds_numbers, is_number, read_numbers
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.span import apply_span
from srgm_ml.reading.table import Column, Table, listing, text_of
from srgm_ml.reading.tickets import read_tickets
from srgm_ml.reading.vocabulary import HEADERS, fold

_KIND_ROLES = {
    "counts": "count",
    "cumulative": "cumulative",
    "gaps": "gap",
    "times": "failure_time",
}
_FAILURE_ROLES = ("gap", "failure_time")
_DATA_ROLES = (*FAULT_ROLES, *_FAILURE_ROLES)
_TICKET_ROLES = ("key", "summary", "resolution", "type", "status", "labels", "owner")
_TIME_ROLES = ("created", "date", "period", "time", "failure_time", "length", "gap", "number")


def interpret(table: Table, options: ReadOptions) -> FailureData:
    """The failure data in a table."""
    promised = table.having(*_DATA_ROLES)
    for column in table.columns:
        column.role = _checked_role(column)
    if table.headers[-3:] == ["time", "fault", "type"]:  # As Rsrat writes it.
        table.columns[-1].role = "indicator"
    if promised and not any(column.sample() for column in promised) and not _is_tracker(table):
        raise DataError(
            f"{promised[0]} is empty. If it holds formulas, open the file in a spreadsheet and "
            "save it, so that they have values."
        )
    time = None if options.time_column in (None, 0, "0") else _one(table, options.time_column)
    if created := _creation_dates(table, time, options):
        return read_tickets(table, created, options)
    if options.types or options.drop:
        raise DataError("--types and --drop are for a list of tickets, which this is not.")
    if not any(table.headers):
        _name_columns(table, options)
    if _assign_failures(table, time, options):
        return apply_span(read_failures(table, options), options)
    _assign_counts(table, time, options)
    if options.time_column is None:
        time = _time_beside_counts(table)
    if time and table.having("indicator"):
        options = replace(options, time_kind=options.time_kind or "lengths")
    elif time and (time.header, table.having(*FAULT_ROLES)[0].header) == ("time", "fault"):
        time.role = "length"  # As pysrat writes it.
    return apply_span(read_counts(table, time, options), options)


def _one(table: Table, name: str | int | None) -> Column:
    first, *others = table.named(name or "")
    if others:
        raise DataError(
            f"Columns {first.number} and {others[0].number} are {first}. Give a number."
        )
    return first


def _checked_role(column: Column) -> str:
    """The role that the header gives, unless the cells say otherwise."""
    role = column.role
    if role in ("", "time", "failure_time", "created") and holds_dates(column):
        return {"": "" if column.header else "date", "time": "date"}.get(role, "created")
    if role == "created" and holds_numbers(column):
        return "count"  # A report of faults created and resolved.
    if role in (*_DATA_ROLES, "indicator", "event") and not holds_numbers(column):
        return ""
    if role == "count" and fold(column.header) in ("failure", "bug", "defect", "issue", "n"):
        # In the singular, these as often head ids as counts.
        sample = [digits_of(cell) for cell in column.sample()]
        like_ids = len(set(sample)) == len(sample) and min(map(len, sample)) > 2
        return "number" if _is_numbering(column) else "" if like_ids else role
    return role


def _is_numbering(column: Column) -> bool:
    cells = [digits_of(cell) for cell in column.cells[:1000]]
    numbers = range(1, len(column.cells) + 1)
    return len(cells) > 1 and any(
        cells == [*map(str, way[:1000])] for way in (numbers, numbers[::-1])
    )


def _unknown_numbers(table: Table, *roles: str) -> list[Column]:
    columns = table.having("", "changed", *roles)
    return [column for column in columns if holds_numbers(column) and not _is_numbering(column)]


def _unclear(table: Table, problem: str) -> DataError:
    columns = f" The columns are {listing(table.headers)}." if any(table.headers) else ""
    return DataError(problem + columns)


def _creation_dates(table: Table, time: Column | None, options: ReadOptions) -> Column | None:
    """The column that dates each ticket, if the rows are tickets."""
    if options.count_column is not None or options.kind in ("counts", "cumulative", "gaps"):
        return None
    if time and options.kind == "tickets":
        return time
    for role in ("created", "date"):
        dated = [time] if time else table.having(role)
        if dated := [c for c in dated if holds_dates(c) and not _is_schedule(c, time)]:
            break
    tracker = options.kind == "tickets" or _is_tracker(table)
    numbers = table.having(*_DATA_ROLES)
    if not dated:
        if options.kind == "tickets" or (tracker and not numbers and not (time or options.kind)):
            raise _unclear(
                table,
                "It lists tickets, but has no creation date, and an update date would put faults "
                "at the wrong times. Export it with that column, or name it with --time-column.",
            )
        return None
    if not options.kind:
        exported = tracker and dated[0].role == "created"
        if numbers and not exported:
            return None
        # Among other columns, dates with no header may as well be those of the last update.
        if not (time or dated[0].header) and sum(bool(c.sample()) for c in table.columns) > 1:
            return None
        # Numbers beside dates may be counts under a header that we don't know.
        if not (exported or table.having(*_TICKET_ROLES)) and _unknown_numbers(table):
            return None
    dated = [column for column in dated if fold(column.header) in HEADERS] or dated
    if any(column.cells != dated[0].cells for column in dated):
        raise DataError(
            f"Both {dated[0]} and {dated[1]} may be when a fault was found. Choose one with "
            "--time-column."
        )
    return dated[0]


def _is_tracker(table: Table) -> bool:
    return bool(table.having("key", "id", "summary", "resolution"))


def _is_schedule(column: Column, chosen: Column | None) -> bool:
    return column is not chosen and bool({"start", "end"} & set(meanings(column.header)))


def _name_columns(table: Table, options: ReadOptions) -> None:
    """Give roles to columns with no headers, where their numbers leave no doubt."""
    columns = [column for column in table.columns if column.sample()]
    if options.kind or options.count_column is not None or not columns:
        return
    values = [set(map(digits_of, set(column.cells))) for column in columns]
    numbers = all(map(holds_numbers, columns))
    quiet_end = [text_of(column.cells[-1])[:1] in ("-", "−") for column in columns]
    if numbers and len(columns) == 3 and values[2] <= {"0", "1"} and not _is_numbering(columns[0]):
        roles = ["length", "count", "indicator"]  # SRATS
    elif numbers and len(columns) == 1 and quiet_end[0] and is_number(columns[0].cells[-1]):
        roles = ["gap"]  # DACS
    elif numbers and len(columns) > 1 and _is_numbering(columns[0]) and quiet_end[1]:
        roles = ["number", "gap"]
    elif numbers and len(columns) == 2 and len(values[0]) == 1 and len(table.rows) > 2:
        roles = ["length", "count"]  # SRATS
    elif len(columns) == 2 and holds_numbers(columns[1]) and not holds_numbers(columns[0]):
        roles = ["period", "count"]
    else:
        roles = []
    for column, role in zip(columns, roles, strict=False):
        column.role = role


def _assign_failures(table: Table, time: Column | None, options: ReadOptions) -> bool:
    """Whether each row is a failure. If so, only the columns to be read keep a failure's role."""
    if options.kind in ("counts", "cumulative") or options.count_column is not None:
        if options.kind in ("gaps", "times"):
            raise DataError(f"With --kind {options.kind}, name the column with --time-column.")
        return False
    known, clocks = table.having(*_FAILURE_ROLES), table.having("time", "length")
    faults, flags = table.having(*FAULT_ROLES), table.having("indicator", "event")
    column = time or next(iter(known + clocks), None)
    if flags and column:
        if any(digits_of(cell) not in ("", "0") for each in faults for cell in each.cells):
            return False
        role = "gap" if flags[0].role == "indicator" else "failure_time"
        role = column.role if column in known else role
    elif options.kind and (time or not table.having("gap")):
        column, role = time or _column_for(table, options.kind), _KIND_ROLES[options.kind]
    elif not column or (faults and not (known and all(map(_is_numbering, faults)))):
        return False
    elif not time and known:
        for other in filter(holds_numbers, table.having("time")):
            if set(meanings(other.header)) - set(UNITS) in ({"time"}, {"time", "cumulative"}):
                other.role = "failure_time"
        return True
    elif column in known:
        role = column.role
    elif holds_numbers(column) and _is_alone(table, column):
        role = _gaps_or_times(table, column, options)
    else:
        return False
    for other in known:
        other.role = ""
    column.role = role
    return True


def _column_for(table: Table, kind: str) -> Column:
    """The one column that can hold the gaps or the times that the options promise."""
    numeric = list(filter(holds_numbers, table.columns))
    others = [column for column in numeric if not _is_numbering(column)]
    found = table.having("failure_time")[:1] or table.having("time", "length") or others or numeric
    if len(found) != 1:
        raise _unclear(table, f"Which column has the {kind}? Give --time-column.")
    return found[0]


def _is_alone(table: Table, column: Column) -> bool:
    """Whether no other column could hold counts, or say that the rows are periods."""
    rivals = _unknown_numbers(table, "number", "time", "length") + table.having("period")
    return all(rival is column for rival in rivals)


def _gaps_or_times(table: Table, column: Column, options: ReadOptions) -> str:
    steps = np.diff(read_numbers(column, options.decimal, table.separator, whole=False))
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


def _assign_counts(table: Table, time: Column | None, options: ReadOptions) -> None:
    """Leave the role "count" or "cumulative" with just the columns to be read."""
    found = [column for column in table.having(*FAULT_ROLES) if column is not time]
    role = _KIND_ROLES.get(options.kind or "")
    if options.count_column is not None:
        found = [_one(table, options.count_column)]
    elif role:
        unknown = [column for column in _unknown_numbers(table) if column is not time]
        if not any(table.headers) and len(numbers := [*filter(holds_numbers, table.columns)]) < 3:
            unknown = [column for column in numbers if column is not time][-1:]
        found = [column for column in found if column.role == role] or found or unknown
    elif not found:
        raise _unclear(
            table,
            f"No header says what the rows from row {table.rows[0]} on hold: counts, cumulative "
            "counts, gaps, times or tickets? Say with --kind counts, cumulative, gaps, times or "
            "tickets, and if need be name the columns with --count-column and --time-column.",
        )
    elif sums := [c for c in table.having("total")[:2] if _is_row_total(table, c, options)]:
        sums[0].role = "count"
        found = [sums[0], *table.having("cumulative")[-1:]]
    for column in set(table.having(*FAULT_ROLES)) - set(found):
        column.role = ""
    for column in found:
        column.role = role or ("cumulative" if column.role in ("cumulative", "total") else "count")
    rivals = table.having("count") or table.having("cumulative")
    if not rivals or any(column.cells != rivals[0].cells for column in rivals):
        choices = f" Both {rivals[0]} and {rivals[1]} may." if rivals else ""
        raise _unclear(table, f"Which column has the faults?{choices} Give --count-column.")


def _is_row_total(table: Table, total: Column, options: ReadOptions) -> bool:
    """Whether a total is across its row, as over severities, and not down its column."""

    def numbers(column: Column) -> Floats:
        return np.nan_to_num(read_numbers(column, options.decimal, table.separator, whole=True))

    running = table.having("cumulative")
    if running and not table.having("count") and running[0].cells != total.cells:
        return True
    before = [column for column in table.columns if column.number < total.number]
    after = [column for column in table.columns if column.number > total.number]
    for side in (before[::-1], after):
        left = numbers(total)
        for column in side:
            if column.role in _TIME_ROLES or not all(map(is_number, column.sample())):
                break
            left = left - numbers(column)
            if not left.any():
                return True
    return False


def _time_beside_counts(table: Table) -> Column | None:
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
    if first.number >= counts.number or first.role not in ("", "changed"):
        return None
    first.role = "period"
    return first
