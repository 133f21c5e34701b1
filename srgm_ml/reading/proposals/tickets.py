"""The proposal that each row is a ticket: a tracker's export, or a log of faults."""

import re
from collections import Counter

from srgm_ml.reading.cells.labels import is_wish, labels_in, unscoped
from srgm_ml.reading.cells.numerals import digits_of
from srgm_ml.reading.cells.text import is_empty, text_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.proposals.creation import creation_dates
from srgm_ml.reading.proposals.proposal import Evidence, Proposal, Roles, as_they_are
from srgm_ml.reading.tables.dates import is_periodic
from srgm_ml.reading.tables.table import Column, Table
from srgm_ml.reading.words import DISMISSALS, HEADERS, VALUES, fold
from srgm_ml.reading.words.headers import (
    FAILURE_ROLES,
    FAULT_ROLES,
    meanings,
    release_rank,
    role_of,
)

_TRACKER_ROLES = ("key", "id", "summary", "resolution")
_ID_ROLES = ("key", "id", "number", "url", "project", "summary", "pull", "duplicate_of")
_READ_ROLES = (*_ID_ROLES, "type", "labels", "severity", "resolution", "status", "resolved")
_BUGS = VALUES["bug_words"] | VALUES["bug_names"]
_NOT_BUGS = VALUES["work"] | VALUES["wishes"] | VALUES["other_types"]
_JIRA_KEY = re.compile(r"[A-Z][A-Z0-9_]*-\d+")
_BY_VALUES = "its values"


def propose(table: Table, time: Column | None, options: ReadOptions) -> Proposal | None:
    """Tickets, if the rows are dated or like a tracker's. `time` is the column that was named."""
    if options.count_column is not None or options.kind in ("counts", "cumulative", "gaps"):
        return None
    asked = options.kind == "tickets"
    if time:
        dates = asked or time.shape == "dates" or (time.shape == "stamps" and options.date_order)
        found, why = [time] * bool(dates), "--time-column"
    else:
        found, why = creation_dates(table, options)
        if not found and options.date_order:
            found, why = (
                [c for c in table.having("time", "failure_time") if c.shape == "stamps"],
                "--date-order",
            )
        found = found or [c for c in table.having("created") if c.shape != "empty"][:1] * (
            asked or _is_tracker(table)
        )
    if not found:
        return _undated(table, asked) if asked or not (time or options.kind) else None
    evidence = Evidence.OPTION if options.kind else _evidence(table, found[0], options)
    if evidence is None:
        return None
    if len(found) > 1:
        problem = (
            f"Both {found[0]} and {found[1]} may be when a fault was found. "
            f"Choose with {table.offer('--time-column', found)}."
        )
        return Proposal("tickets", evidence, table, problem)
    roles = as_they_are(table.having(*_READ_ROLES, "event")) | _by_values(table, found[0], options)
    roles |= _releases(table, options) | {found[0]: ("created", why)}
    return Proposal("tickets", evidence, table.cast(roles, only=True))


def _is_tracker(table: Table) -> bool:
    return bool(table.having(*_TRACKER_ROLES))


def _undated(table: Table, asked: bool) -> Proposal | None:
    dated = [column for column in table.columns if column.shape in ("dates", "stamps")]
    titled = table.having("key", "summary", "resolution")
    like_a_log = titled or (
        dated
        and not table.unexplained()
        and any(c.names_rows or c.role == "id" for c in table.columns)
    )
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
    titled = [c for c in table.columns if c.role == "summary" or c.shape == "prose"]
    counts = table.having(*FAULT_ROLES, *FAILURE_ROLES)
    if created.role == "created" and any(
        c.why != _BY_VALUES for c in table.having(*_TRACKER_ROLES)
    ):
        tallied = not table.having("key", "resolution") and any(map(_is_tally, counts))
        return Evidence.COLUMN if tallied else Evidence.EXPORT
    if not _is_tracker(table) and any(
        role_of(c.header) in FAULT_ROLES and c.shape == "empty" for c in table.columns
    ):
        return None  # A table of counts that has not been filled in.
    periodic = created.shape == "dates" and is_periodic(created, options.date_order)
    keys = [c for c in table.columns if c.names_rows or c.role in ("key", "id", "number")]
    if counts := [c for c in counts if periodic or c not in keys]:
        # Such as the failures of each test, or the bugs of each day with a remark.
        keyed = any(key.shape != "numbering" and key not in counts for key in keys)
        return (
            Evidence.COLUMN
            if keyed and titled and not periodic and counts[0].role == "count"
            else None
        )
    # Numbers beside dates may be counts under a header that we don't know.
    numbers = [c for c in table.unexplained() if release_rank(c.header) is None]
    if periodic and not any(
        not c.numeric and c.shape not in ("dates", "empty") for c in table.columns
    ):
        numbers += [c for c in keys if c.shape == "ids" and (c.why == _BY_VALUES or not c.role)]
    is_key = [
        len(set(c.cells)) == len(c.cells) and min(map(len, map(digits_of, c.cells))) > 2
        for c in numbers
    ]
    is_log = titled and (keys or any(is_key)) and not periodic
    told = table.having("key", "summary", "resolution", "type")
    told += table.having("status", "labels", "owner") * (not periodic)
    return Evidence.SHAPE if told or is_log or not numbers else None


def _is_tally(column: Column) -> bool:
    """Whether a header such as "Number of bugs" says that a row may stand for several faults."""
    said = meanings(column.header)
    plural = set(map(digits_of, column.cells)) != {"1"} and not column.names_rows
    return column.role == "count" and "count" in said and "?" not in said and plural


def _by_values(table: Table, created: Column, options: ReadOptions) -> Roles:
    """What the columns under headers that we don't know hold, as their values show."""
    roles: Roles = {}
    words = {}
    for column in table.having("", "owner", "part"):
        if column.shape == "links" and not {"fixed", "other"} & set(meanings(column.header)):
            roles[column] = ("url", _BY_VALUES)
        elif column.names_rows and column.shape != "stamps" and not column.role:
            roles[column] = ("serial", _BY_VALUES)
        elif (
            not column.numeric
            and column.shape != "dates"
            and len(cells := set(column.cells)) <= 200
        ):
            words[column] = Counter(
                unscoped(label)
                for cell in cells
                if not is_empty(cell)
                for label in labels_in(text_of(cell))
            ).keys()
        if column.shape == "prose" and not column.role and not table.having("summary"):
            roles[column] = ("summary", _BY_VALUES)
    # Labels say it all, except in Jira, whose keys show in any language.
    is_jira = any(_JIRA_KEY.fullmatch(text_of(c.cells[0])) for c in table.having("key", ""))
    typed = table.having("type") or (table.having("labels") and not is_jira)
    kinds = {}
    for column, found in words.items():
        states = VALUES["open"] | VALUES["closed"]
        graded = any(
            word in VALUES["severities"] for label in found for word in (label, *label.split())
        )
        if not column.role and not typed and not graded and (share := _share_of_types(set(found))):
            kinds[column] = share
        elif not column.role and _says_why_closed(table, column, set(found), states):
            roles[column] = ("resolution", _BY_VALUES)
        elif graded and found & (VALUES["wishes"] | VALUES["wished_severities"]):
            roles[column] = ("severity", _BY_VALUES)
        elif any(map(is_wish, found)) and len(found) <= 20:
            roles[column] = ("category", _BY_VALUES)
        elif not column.role and found and found <= VALUES["pulls"] | VALUES["plain_types"]:
            roles[column] = ("type", _BY_VALUES)
    for rank, column in enumerate(
        sorted(kinds, key=lambda c: (-kinds[c], sum(map(is_empty, c.cells)), c.header))
    ):
        listed = any(len(labels_in(text_of(cell))) > 1 for cell in set(column.cells))
        if rank == 0 or listed:
            roles[column] = ("labels" if listed else "type", _BY_VALUES)
    if not options.types and _lists_only_faults(table, created, [*table.having("type"), *kinds]):
        # As a type, "Bug" says that the rest are not. As a cause or a category, it does not.
        plain = [c for c in table.having("type") if VALUES["bug_words"].isdisjoint(_words(c))]
        roles |= dict.fromkeys([*plain, *kinds], ("", ""))
    return roles


def _share_of_types(found: set[str]) -> float:
    """How much of a column is known types, if it can be the type. "Regression" may be a phase."""
    others = found & _NOT_BUGS
    is_type = found & _BUGS or (others and found & VALUES["symptoms"])
    if is_type or 2 * len(found & VALUES["work"]) >= len(found) > 0:
        return len(found & (_BUGS | _NOT_BUGS | VALUES["symptoms"])) / len(found)
    return 0.0


def _says_why_closed(table: Table, column: Column, found: set[str], states: frozenset[str]) -> bool:
    reasons = {DISMISSALS[word] for word in found & DISMISSALS.keys()}
    if table.having("resolution") or len(found) > 20:
        return False
    # "Invalid" or "Rejected" may be said of other things than a ticket.
    of_tickets = not table.having("status") and (found & states or "" in column.cells)
    return "duplicate" in reasons or bool(reasons and of_tickets)


def _lists_only_faults(table: Table, created: Column, types: list[Column]) -> bool:
    """Whether this is a log of faults, whose types ("UI", "Error") are all kinds of bug."""
    words = {word for c in table.having("id", "number") for word in fold(c.header).split()}
    by_hand = "found" in meanings(created.header) and fold(created.header) not in HEADERS
    named = {word for column in types for word in _words(column)}
    is_log = by_hand or not VALUES["bug_words"].isdisjoint(words)
    return is_log and not table.having("key") and named.isdisjoint(_NOT_BUGS | set(DISMISSALS))


def _words(column: Column) -> set[str]:
    return {fold(text_of(cell)) for cell in set(column.cells)}


def _releases(table: Table, options: ReadOptions) -> Roles:
    """The columns that name the release that a ticket was found in. Jira repeats its header."""
    if options.release_column is not None:
        return dict.fromkeys(table.named(options.release_column), ("release", "--release-column"))
    ranks = {c: release_rank(c.header) for c in table.columns if c.shape != "empty"}
    best = min((rank for rank in ranks.values() if rank is not None), default=-1)
    return {column: ("release", "its header") for column, rank in ranks.items() if rank == best}
