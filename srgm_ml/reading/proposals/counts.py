"""The proposal that each row is a period, with its faults or their running total."""

import re

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.errors import DataError
from srgm_ml.reading.cells.numerals import digits_of
from srgm_ml.reading.cells.text import either
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.proposals.proposal import Evidence, Proposal, Roles, as_they_are
from srgm_ml.reading.tables.numbers import read_numbers
from srgm_ml.reading.tables.shapes import is_quarterly
from srgm_ml.reading.tables.table import Column, Table
from srgm_ml.reading.words.headers import (
    ELSEWHERE,
    FAILURE_ROLES,
    FAULT_ROLES,
    TIME_ROLES,
    UNITS,
    meanings,
    role_of,
    unit_of,
)

_GROUP_ROLES = ("status", "resolution", "type", "severity", "owner", "part")
_FINENESS = (*UNITS, "quarter")


def propose(table: Table, time: Column | None, options: ReadOptions) -> Proposal:
    """Counts, or why there are none. `time` is the column that the user named."""
    found = [column for column in table.having(*FAULT_ROLES) if column is not time]
    found = [column for column in found if column.role == "cumulative" or not column.names_rows]
    asked = options.count_column is not None or options.kind in ("counts", "cumulative")
    evidence = Evidence.OPTION if asked else Evidence.COLUMN if found else Evidence.NONE
    try:
        roles = _counts(table, found, time, options)
        counts = next(iter(roles))
        own = [column for column in table.columns if column.block == counts.block]
        if time:
            roles[time] = (time.role if time.role in TIME_ROLES else "time", "--time-column")
            roles |= _year_beside(time, [c for c in own if c not in roles])
        elif options.time_column is None:
            roles |= _time_beside(counts, [c for c in own if c not in roles], table)
    except DataError as error:
        return Proposal("counts", evidence, table, str(error))
    extras = [
        c for c in own if c.role == "indicator" or (c.role in ("fixed", "open") and c.numeric)
    ]
    extras += table.having("effort", "covariate")
    for column in own:
        if (column.header, counts.header) == ("time", "fault") and column in roles:
            roles[column] = ("length" if column.numeric else column.role, "pysrat's form")
        elif column.header.lower() == "it" and column.numeric and not time:
            roles.setdefault(column, ("steps", "SFRAT's form"))
    return Proposal("counts", evidence, table.cast(as_they_are(extras) | roles, only=True))


def _counts(table: Table, found: list[Column], time: Column | None, options: ReadOptions) -> Roles:
    """The columns to be read as "count" or "cumulative". If there are several, they must agree."""
    role = {"counts": "count", "cumulative": "cumulative"}.get(options.kind or "")
    unknown = [column for column in table.unexplained() if column is not time]
    why, sums = "", []
    if options.count_column is not None:
        found, why = [table.one(options.count_column)], "--count-column"
    elif role:
        numbers = [column for column in table.columns if column.numeric]
        if not any(table.headers) and len(numbers) < 3:
            unknown = [c for c in numbers[-1:] if c is not time and not c.names_rows]
        why = "" if found else f"--kind {options.kind}, and no other column can be"
        found = [column for column in found if column.role == role] or found or unknown
    elif sums := [c for c in table.having("total")[:2] if _is_row_total(table, c)][:1]:
        found = [*sums, *table.having("cumulative")[-1:]]
    elif any("grade" in meanings(column.header) for column in found):
        # "Critical bugs" are only a part, beside "Major" and "Minor".
        found += [column for column in unknown if "grade" in meanings(column.header)]
    if found and unknown and not why and not table.having("indicator"):
        # A column of nothing but zeros is not all that the table has to say.
        found += unknown * all(digits_of(cell) == "0" for cell in set(found[0].cells))
    if not found:
        raise DataError(_why_no_counts(table, unknown, options))
    roles: Roles = {}
    for column in found:
        running = column.role in ("cumulative", "total") and column not in sums
        roles[column] = (role or ("cumulative" if running else "count"), why or column.why)
    rivals = [column for column in found if roles[column][0] == "count"] or found
    if any(column.cells != rivals[0].cells for column in rivals):
        raise DataError(
            f"Which column has the faults? Both {rivals[0]} and {rivals[1]} may. If they add up, "
            f"add a column 'Total'; or give {table.offer('--count-column', rivals)}."
        )
    return {column: roles[column] for column in [*rivals, *found]}


def _why_no_counts(table: Table, unknown: list[Column], options: ReadOptions) -> str:
    for column in table.columns:
        if role_of(column.header) not in (*FAULT_ROLES, *FAILURE_ROLES) or column.shape == "dates":
            continue
        if column.shape == "empty":
            return (
                f"{column} is empty. If it holds formulas, open the file in a spreadsheet and "
                "save it, so that they have values."
            )
        if not column.numeric and not unknown and column.shape != "keys":
            read_numbers(column)  # Names the cell that is no number.
    numeric = [column for column in table.columns if column.numeric]
    if len(unknown) == 1 and not any(c.shape == "dates" for c in table.columns):
        values = read_numbers(unknown[0], whole=True)
        rising, whole = not (np.diff(values) < 0).any(), not (np.nan_to_num(values) % 1).any()
        fits = {"counts": whole, "cumulative": whole and rising, "gaps": True, "times": rising}
        return (
            f"No header says what the rows from row {table.rows[0]} on hold: counts, cumulative "
            f"counts, gaps or times? Say with {either('--kind', (k for k in fits if fits[k]))} "
            f"what {unknown[0]} is."
        )
    naming = [c for c in numeric if c.names_rows and c.role not in TIME_ROLES[:-1]]
    naming = [column for column in naming if role_of(column.header) in FAULT_ROLES] or naming
    measures = unknown or [c for c in numeric if not c.names_rows and c.role not in TIME_ROLES]
    if measures:
        problem = f"No header says which column has the faults, from row {table.rows[0]} on."
    elif naming:
        problem = f"It has no counts: {naming[0]} looks like row numbers or ids."
    else:
        problem = f"It has no column of counts, from row {table.rows[0]} on."
    remedies = [f"give {table.offer('--count-column', measures or naming)}"] * bool(
        measures or naming
    )
    if dated := [column for column in table.columns if column.shape == "dates"]:
        tickets = table.offer("--kind tickets --time-column", dated)
        remedies.append(f"if each row is one fault, {tickets}")
    elif measures and not options.kind:
        gaps = table.offer("--kind gaps --time-column", measures)
        remedies.append(f"for times between failures, {gaps}")
    remedy = "; or, ".join(remedies) or "add one, or a date for each fault"
    return f"{problem} {remedy[0].upper()}{remedy[1:]}."


def _is_row_total(table: Table, total: Column) -> bool:
    """Whether a total is across its row, as over severities, and not down its column."""

    def numbers(column: Column) -> Floats:
        return np.nan_to_num(read_numbers(column, whole=True))

    running = table.having("cumulative")
    if running and not table.having("count") and running[0].cells != total.cells:
        return True
    # "Release" says when, but "Release 2" is a part of the total.
    measures = [
        c
        for c in table.columns
        if c is not total
        and (c.numeric or c.shape == "empty")
        and not (c.role in TIME_ROLES and not c.header[-1:].isdecimal())
        and not c.names_rows
    ]
    before = [column for column in measures[::-1] if column.number < total.number]
    after = [column for column in measures if column.number > total.number]
    for side in (before, after, before + after):
        left = numbers(total)
        for size, column in enumerate(side, 1):
            left = left - numbers(column)
            if not left.any():
                _check_alike(table, total, side[:size])
                return True
    return False


def _check_alike(table: Table, total: Column, parts: list[Column]) -> None:
    """Refuse a total of "New" and "Closed": they may be states, or the found and the fixed."""
    found = [column for column in parts if column.role == "count"]
    others = [column for column in parts if ELSEWHERE & set(meanings(column.header))]
    if found and others:
        raise DataError(
            f"{total} adds {others[0]} to {found[0]}. Which column has the faults found? "
            f"Give {table.offer('--count-column', [*found, total])}."
        )


def _time_beside(counts: Column, own: list[Column], table: Table) -> Roles:
    """The column that best says when: dates, then the finest periods, then times."""
    own = [column for column in own if column.shape != "empty"]

    def rank(column: Column) -> tuple[bool, int, int]:
        said = meanings(column.header)
        units = [
            at for at, unit in enumerate(_FINENESS) if unit in said and column.role == "period"
        ]
        fineness = min(units, default=len(_FINENESS) + ("start" in said))
        return column.shape != "dates", TIME_ROLES.index(column.role), fineness

    unknown = [c for c in own if c.role in ("", "changed", "resolved")]
    leading = [c for c in unknown if c.shape == "stamps" and c.number < counts.number]
    dated = [c for c in unknown if not c.role and (c.shape == "dates" or c in leading)]
    known = [column for column in own if column.role in TIME_ROLES]
    if dated and all(column.role == "number" for column in known):
        return {dated[0]: ("time", "its values")}
    if known:
        time = min(known, key=rank)
        return as_they_are([time]) | _year_beside(time, own)
    # A first column under a header that we don't know is still likely to name the periods.
    first = next((c for c in own if c.role != "id" and not _is_ragged_ids(c)), None)
    if first and first.role in _GROUP_ROLES and first.number < counts.number:
        raise DataError(
            f"It counts faults by {first}, and not by time. Give a table with a row for each "
            "period or, if these rows are periods, --time-column 0."
        )
    if first not in unknown or first.number > counts.number:
        return {}
    for time in unknown[1:]:
        if year := _year_beside(time, [first]):
            return {time: ("period", "its values")} | year
    return {first: ("period", "it comes first")}


def _is_ragged_ids(column: Column) -> bool:
    return column.shape == "ids" and len(set(np.diff(read_numbers(column)).tolist())) > 1


def _year_beside(time: Column, own: list[Column]) -> Roles:
    """The column of years that completes a column of quarters or months."""
    parts = is_quarterly(time) or unit_of(time.header) == "month"
    for column in own if parts and time.shape != "dates" else []:
        years = all(re.fullmatch(r"(19|20)\d\d年?", digits_of(cell)) for cell in column.sample())
        if years and column.sample(1) and column is not time and column.role in ("", "period"):
            return {column: ("year", "its values")}
    return {}
