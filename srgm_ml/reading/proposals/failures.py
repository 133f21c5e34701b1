"""The proposal that each row is a failure, with its time or the gap before it."""

import numpy as np

from srgm_ml.reading.cells.numerals import digits_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.proposals.proposal import Evidence, Proposal, Roles, as_they_are
from srgm_ml.reading.tables.numbers import read_numbers
from srgm_ml.reading.tables.table import ENOUGH, Column, Table
from srgm_ml.reading.words.headers import FAILURE_ROLES, FAULT_ROLES, UNITS, meanings


def propose(table: Table, time: Column | None, options: ReadOptions) -> Proposal | None:
    """Failure times, if anything speaks for them. `time` is the column that the user named."""
    promised = options.kind in ("gaps", "times")
    if options.kind in ("counts", "cumulative", "tickets"):
        return None
    if options.count_column is not None:
        problem = f"With --kind {options.kind}, name the column with --time-column instead."
        return Proposal("failures", Evidence.OPTION, table, problem) if promised else None
    known = [c for c in table.having(*FAILURE_ROLES) if c.role != "gap" or not c.names_rows]
    faults, flags = table.having(*FAULT_ROLES), table.having("indicator", "event")
    column = time or next(iter(known + table.having("time", "length")), None)
    if flags and not column and len(table.unexplained()) == 1:
        column = table.unexplained()[0]
    asked = "gap" if options.kind == "gaps" else "failure_time"

    def proposal(roles: Roles, problem: str = "", evidence: Evidence = Evidence.FORM) -> Proposal:
        numbering = [c for c in table.having("number")[:1] if c.numeric]
        cast = table.cast(as_they_are(numbering + flags) | roles, only=True)
        return Proposal("failures", evidence, cast, problem)

    if flags and column:
        if any(digits_of(cell) not in ("", "0") for each in faults for cell in each.cells):
            return None
        role = "gap" if flags[0].role == "indicator" else "failure_time"
        return proposal(
            {column: (column.role if column in known else role, f"{flags[0]} beside it")}
        )
    if promised and time:
        return proposal({time: (asked, "--time-column")})
    if promised and not any(each.role == "gap" for each in known):
        found = _candidates(table, asked)
        if len(found) == 1:
            return proposal({found[0]: (asked, f"--kind {options.kind}")})
        numeric = [each for each in table.columns if each.numeric]
        cause = "" if found else " Its numbers only name the rows." * bool(numeric)
        remedy = f"Give {table.offer('--time-column', found or numeric)}."
        if not numeric:
            remedy = "It has no numbers, other than dates. Leave out --kind."
        return proposal({}, f"Which column has the {options.kind}?{cause} {remedy}")
    if column and not known and _numbers_failures(table, column, options):
        return proposal({column: ("failure_time", f"{faults[0]} only numbers the rows")})
    if not column or (faults and not (known and all(c.shape == "numbering" for c in faults))):
        return None
    if known and not time:
        clocks = {c: ("failure_time", c.why) for c in table.having("time") if _is_clock(c)}
        return proposal(as_they_are(known) | clocks)
    if column in known:
        return proposal({column: (column.role, "--time-column")})
    if not column.numeric or {
        *table.unexplained("number", "time", "length"),
        *table.having("period"),
    } - {column}:
        return None
    role = _gaps_or_times(column)
    question = (
        f"From row {column.rows[0]}, {column} may hold times between failures or failure times. "
        "Say which with --kind gaps or --kind times."
    )
    return proposal({column: (role, "its values")}, question * (not role), Evidence.SHAPE)


def _is_clock(column: Column) -> bool:
    said = set(meanings(column.header)) - set(UNITS)
    return column.numeric and not column.names_rows and said in ({"time"}, {"time", "cumulative"})


def _numbers_failures(table: Table, clock: Column, options: ReadOptions) -> bool:
    """Whether a running total only numbers the rows, beside the time at which it went up."""
    faults = table.having(*FAULT_ROLES)
    if options.time_kind or clock.role != "time" or len(table.rows) < ENOUGH or not clock.numeric:
        return False
    if not faults or not all(c.role == "cumulative" and c.shape == "numbering" for c in faults):
        return False
    return bool(np.diff(read_numbers(clock)).std() > 1e-9)


def _candidates(table: Table, role: str) -> list[Column]:
    """The columns that can hold the gaps or the times that the options promise."""
    numeric = [column for column in table.columns if column.numeric]
    # Failure times can lie as close together as ids do.
    measures = [
        c
        for c in numeric
        if c.role not in ("id", "number")
        and (c.shape == "numbers" or (role == "failure_time" and c.role and c.shape != "numbering"))
    ]
    for roles in (("failure_time",), ("time", "length")):
        if found := [column for column in measures if column.role in roles]:
            return found[:1] if roles == ("failure_time",) else found
    alone = len(numeric) == 1 and (role == "failure_time" or not numeric[0].names_rows)
    return measures or numeric * alone


def _gaps_or_times(column: Column) -> str:
    steps = np.diff(read_numbers(column))
    if column.role == "length" and (steps < 0).any() and not column.names_rows:
        return "gap"
    # Gaps too grow, but hardly six times running. Even steps are periods that lack their counts.
    rising = (steps >= 0).all() and (steps > 0).sum() >= 6
    return "failure_time" if column.role == "time" and rising and steps.std() > 1e-9 else ""
