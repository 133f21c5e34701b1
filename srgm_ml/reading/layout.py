"""What kind of data a table holds: by the options, the headers and the cells."""

from dataclasses import replace

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.reading.count_columns import assign_counts, time_beside_counts
from srgm_ml.reading.counts import read_counts
from srgm_ml.reading.dates import holds_dates
from srgm_ml.reading.failure_columns import assign_failures
from srgm_ml.reading.failures import read_failures
from srgm_ml.reading.headers import FAILURE_ROLES, FAULT_ROLES, meanings
from srgm_ml.reading.numerals import (
    digits_of,
    holds_numbers,
    is_number,
    is_numbering,
    read_numbers,
    unknown_numbers,
)
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.span import apply_span
from srgm_ml.reading.table import Column, Table, text_of
from srgm_ml.reading.tickets import read_releases, read_tickets
from srgm_ml.reading.vocabulary import HEADERS, fold

_DATA_ROLES = (*FAULT_ROLES, *FAILURE_ROLES)
_TICKET_ROLES = ("key", "summary", "resolution", "type", "status", "labels", "owner")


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
    named = options.time_column
    time = table.one(named) if named and named != "0" else None
    if created := _creation_dates(table, time, options):
        return read_tickets(table, created, options)
    if options.types or options.drop or options.release is not None:
        raise DataError(
            "--types, --drop and --release are for a list of tickets, which this is not."
        )
    if promised and not table.having(*_DATA_ROLES) and not (options.kind or options.count_column):
        # Name the cell that is no number, as the header leaves no doubt that it should be one.
        read_numbers(promised[0])
    if not any(table.headers):
        _name_columns(table, options)
    if assign_failures(table, time, options):
        return apply_span(read_failures(table, options), options)
    assign_counts(table, time, options)
    if options.time_column is None:
        time = time_beside_counts(table)
    if time and table.having("indicator"):
        options = replace(options, time_kind=options.time_kind or "lengths")
    elif time and (time.header, table.having(*FAULT_ROLES)[0].header) == ("time", "fault"):
        time.role = "length"  # As pysrat writes it.
    return apply_span(read_counts(table, time, options), options)


def interpret_releases(table: Table, options: ReadOptions) -> dict[str, FailureData | None]:
    """Every release in a table of tickets."""
    for column in table.columns:
        column.role = _checked_role(column)
    time = table.one(options.time_column) if options.time_column else None
    if created := _creation_dates(table, time, options):
        return read_releases(table, created, options)
    raise DataError("by='release' is for a list of tickets, which this is not.")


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
        return "number" if is_numbering(column) else "" if like_ids else role
    return role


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
            if unread := table.having("created"):
                return unread[0]  # Reading it names the cell that is no date.
            raise table.unclear(
                "It lists tickets, but has no creation date, and an update date would put faults "
                "at the wrong times. Export it with that column, or name it with --time-column.",
            )
        return None
    if not options.kind:
        exported = tracker and dated[0].role == "created"
        if numbers and not exported:
            return None
        _check_no_counts(table)
        # Among other columns, dates with no header may as well be those of the last update.
        if not (time or dated[0].header) and sum(bool(c.sample()) for c in table.columns) > 1:
            return None
        # Numbers beside dates may be counts under a header that we don't know.
        if not (exported or table.having(*_TICKET_ROLES)) and unknown_numbers(table):
            return None
    dated = [column for column in dated if fold(column.header) in HEADERS] or dated
    if any(column.cells != dated[0].cells for column in dated):
        raise DataError(
            f"Both {dated[0]} and {dated[1]} may be when a fault was found. Choose one with "
            "--time-column."
        )
    return dated[0]


def _check_no_counts(table: Table) -> None:
    """Refuse rows that are like tickets, but may each stand for several faults."""
    for column in [] if table.having("key", "resolution") else table.having("count"):
        said = meanings(column.header)
        if "count" in said and "?" not in said and set(map(digits_of, column.cells)) != {"1"}:
            raise DataError(
                f"From row {column.rows[0]}, is each row one fault, or as many as {column} says? "
                "Say which with --kind tickets or --kind counts."
            )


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
    if numbers and len(columns) == 3 and values[2] <= {"0", "1"} and not is_numbering(columns[0]):
        roles = ["length", "count", "indicator"]  # SRATS
    elif numbers and len(columns) == 1 and quiet_end[0] and is_number(columns[0].cells[-1]):
        roles = ["gap"]  # DACS
    elif numbers and len(columns) > 1 and is_numbering(columns[0]) and quiet_end[1]:
        roles = ["number", "gap"]
    elif numbers and len(columns) == 2 and len(values[0]) == 1 and len(table.rows) > 2:
        roles = ["length", "count"]  # SRATS
    elif len(columns) == 2 and holds_numbers(columns[1]) and not holds_numbers(columns[0]):
        roles = ["period", "count"]
    else:
        roles = []
    for column, role in zip(columns, roles, strict=False):
        column.role = role
