"""The proposal that each row is a ticket: a tracker's export, or a log of faults."""

import numpy as np

from srgm_ml.reading.cells.numerals import digits_of
from srgm_ml.reading.cells.text import pasteable, text_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.proposals.creation import creation_dates
from srgm_ml.reading.proposals.fields import fields_of
from srgm_ml.reading.proposals.proposal import Evidence, Proposal
from srgm_ml.reading.tables.dates import first_days, is_periodic
from srgm_ml.reading.tables.table import BY_VALUES, ENOUGH, Column, Table
from srgm_ml.reading.words import VALUES, fold
from srgm_ml.reading.words.headers import (
    FAILURE_ROLES,
    FAULT_ROLES,
    is_singular,
    meanings,
    role_of,
)


def propose(table: Table, time: Column | None, options: ReadOptions) -> Proposal | None:
    """Tickets, if the rows are dated or like a tracker's. `time` is the column that was named."""
    if options.count_column is not None or options.kind in ("counts", "cumulative", "gaps"):
        return None
    asked = options.kind == "tickets"
    if time:
        found, why = [time] * (asked or time.shape == "dates"), "--time-column"
    else:
        found, why = creation_dates(table, options)
    if not (found or time) and (asked or _is_tracker(table)):
        # Reading it will name the cell that is no date.
        found = [column for column in table.having("created") if column.shape != "empty"][:1]
    if not found:
        return _undated(table, asked) if asked or not (time or options.kind) else None
    evidence, problem = _evidence(table, found[0], options), ""
    if evidence is None and not options.kind:
        return None
    if len(found) > 1:
        problem = (
            f"Both {found[0]} and {found[1]} may be when a fault was found. "
            f"Choose with {table.offer('--time-column', found)}."
        )
    elif evidence is None and not asked and (counts := table.first("count", "total")):
        problem = f"Its rows are periods, with their faults in {counts}. Leave out --kind times."
    elif not asked and found[0].role != "created":
        problem = _why_test_runs(table)
    roles = fields_of(table, found[0], options) | {found[0]: ("created", why)}
    evidence = Evidence.OPTION if options.kind or evidence is None else evidence
    return Proposal("tickets", evidence, table.cast(roles, only=True), problem)


def _is_tracker(table: Table) -> bool:
    return any(c.why != BY_VALUES for c in table.having("key", "id", "summary", "resolution"))


def _undated(table: Table, asked: bool) -> Proposal | None:
    dated = [column for column in table.columns if column.shape in ("dates", "stamps")]
    keyed = any(column.names_rows or column.role == "id" for column in table.columns)
    like_a_log = keyed and (dated or table.having("url")) and not table.unexplained()
    like_a_log = like_a_log or table.having("key", "summary", "resolution")
    if not asked and (not like_a_log or table.having(*FAULT_ROLES, *FAILURE_ROLES)):
        return None
    problem = (
        "It lists tickets, but has no creation date, and an update date would put faults at the "
        "wrong times. Export it with that column"
    )
    remedy = f"; or, if that is what it holds, give {table.offer('--time-column', dated)}"
    evidence = Evidence.OPTION if asked else Evidence.SHAPE
    return Proposal("tickets", evidence, table, f"{problem}{remedy * bool(dated)}.")


def _evidence(table: Table, created: Column, options: ReadOptions) -> Evidence | None:
    """How strongly dated rows are tickets, and not periods with their counts."""
    counts = table.having(*FAULT_ROLES, *FAILURE_ROLES)
    if created.role == "created" and _is_tracker(table):
        tallied = not table.having("key", "resolution") and any(map(_is_tally, counts))
        return Evidence.COLUMN if tallied else Evidence.EXPORT
    if any(c.shape == "empty" and role_of(c.header) in FAULT_ROLES for c in table.columns):
        return Evidence.SHAPE if _is_tracker(table) else None  # Counts that are not filled in.
    periodic = is_periodic(created, options.date_order)
    titled = not periodic and any(c.role == "summary" or c.shape == "prose" for c in table.columns)
    keys = [c for c in table.columns if c.names_rows or c.role in ("key", "id", "number")]
    if counts := [column for column in counts if periodic or column not in keys]:
        # It may be the failures of each test, or an error's code, or a day's bugs with a remark.
        keyed = is_singular(counts[0].header) or any(key.shape != "numbering" for key in keys)
        return Evidence.COLUMN if keyed and titled and counts[0].role == "count" else None
    # Numbers beside dates may be counts under a header that we don't know.
    numbers = table.unexplained()
    if periodic and all(c.numeric or c.shape in ("dates", "empty") for c in table.columns):
        numbers += [c for c in keys if c.shape == "ids" and (c.why == BY_VALUES or not c.role)]
    if not numbers or table.having("key", "resolution", "type") or options.release:
        return Evidence.SHAPE
    measures = [column for column in numbers if not _may_be_ids(column)]
    told = table.having("summary")
    told += table.having("status", "labels", "owner") * (not periodic or created.role == "created")
    days = first_days(created, options.date_order, 200)
    one_a_day = len(np.unique(days)) == len(days) >= ENOUGH and created.role != "created"
    if one_a_day and (periodic or not told) and any(map(_may_be_counts, measures)):
        return None
    return Evidence.SHAPE if told or (titled and (keys or measures != numbers)) else None


def _may_be_ids(column: Column) -> bool:
    texts = set(column.map(digits_of))
    return len(texts) == len(column.cells) and min(map(len, texts)) > 2


def _may_be_counts(column: Column) -> bool:
    """Whether it has whole numbers, and not just a grade from 1 to 5."""
    texts = set(column.map(digits_of)) - {""}
    return all(map(str.isdecimal, texts)) and not texts <= set("12345")


def _is_tally(column: Column) -> bool:
    """Whether a header such as "Number of bugs" says that a row may stand for several faults."""
    said = meanings(column.header)
    plural = set(column.map(digits_of)) != {"1"} and not column.names_rows
    return column.role == "count" and "count" in said and "?" not in said and plural


def _why_test_runs(table: Table) -> str:
    """A log of tests also has a row for each that passed. A log of bugs says that it is one."""
    if table.having("key", "type", "resolution", "severity"):
        return ""
    of_bugs = any("fault" in meanings(column.header) for column in table.having("id", "number"))
    for column in [] if of_bugs else table.having("", "status"):
        words = {fold(text_of(cell)): text_of(cell) for cell in set(column.sample(1000))}
        failed = sorted(words.keys() & VALUES["failed"])
        if failed and words.keys() & VALUES["passed"]:
            where = pasteable(f"{column.header or column.number}={words[failed[0]]}")
            return (
                f"{column} says that some rows are tests that passed. Count the failed ones with "
                f"--where {where}; or, if each row is a fault, give --kind tickets."
            )
    return ""
