"""What a ticket's columns hold: by their headers or, under unknown ones, by their values."""

import re

from srgm_ml.reading.cells.labels import is_bug, is_wish, labels_in, unscoped
from srgm_ml.reading.cells.text import is_empty, text_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.proposals.proposal import Roles, as_they_are
from srgm_ml.reading.tables.table import BY_VALUES, Column, Table
from srgm_ml.reading.words import DISMISSALS, HEADERS, VALUES, fold
from srgm_ml.reading.words.headers import meanings, release_rank

_ID_ROLES = ("key", "id", "number", "url", "project", "summary", "pull", "duplicate_of")
_READ_ROLES = (*_ID_ROLES, "type", "labels", "severity", "resolution", "status", "resolved")
_BUGS = VALUES["bug_words"] | VALUES["bug_names"]
_NOT_BUGS = VALUES["work"] | VALUES["wishes"] | VALUES["other_types"]
_FORMS = VALUES["pulls"] | VALUES["plain_types"]
_JIRA_KEY = re.compile(r"[A-Z][A-Z0-9_]*-\d+")


def fields_of(table: Table, created: Column, options: ReadOptions) -> Roles:
    """The role of each column that says something of a ticket, but for its date."""
    roles = as_they_are(table.having(*_READ_ROLES, "event"))
    # Labels say it all, except in Jira, whose keys show in any language.
    is_jira = any(_JIRA_KEY.fullmatch(text_of(c.cells[0])) for c in table.having("key", ""))
    typed = [column for column in table.having("type") if not _words(column) <= _FORMS]
    untyped = not typed and (is_jira or not table.having("labels"))
    shares = {}
    for column in table.having("", "owner", "part"):
        words = _words(column) if column.shape in ("names", "prose") else set()
        if untyped and not column.role and (share := _share_of_types(words)):
            shares[column] = share
        elif role := _role_of(table, column, words):
            roles[column] = (role, BY_VALUES)
    found = sorted(shares, key=lambda c: (-shares[c], sum(c.map(is_empty)), c.header))
    for column in found:
        listed = any(len(labels_in(text_of(cell))) > 1 for cell in set(column.cells))
        if listed or column is found[0]:
            roles[column] = ("labels" if listed else "type", BY_VALUES)
    if not options.types and _is_log_of_faults(table, created):
        for column in [*typed, *found]:
            words = _words(column)
            # As a type, "Bug" says that the rest are not. As a cause or a category, it does not.
            others = words & (_NOT_BUGS | DISMISSALS.keys())
            if not (words & (_BUGS if others else VALUES["bug_words"]) and (others or column.role)):
                roles[column] = ("kind of fault", BY_VALUES)
    return roles | _releases(table, options)


def _words(column: Column) -> set[str]:
    """The distinct labels in a column, unless there are too many for a field to choose from."""
    cells = [cell for cell in set(column.cells) if not is_empty(cell)]
    texts = map(text_of, cells if len(cells) <= 200 or column.role else [])
    return {unscoped(label) for text in texts for label in labels_in(text)}


def _is_graded(words: set[str]) -> bool:
    return any(part in VALUES["severities"] for word in words for part in (word, *word.split()))


def _share_of_types(words: set[str]) -> float:
    """How much of a column is known types, if it can be the type. "Regression" may be a phase."""
    if _is_graded(words) and words.isdisjoint(VALUES["bug_words"]):
        return 0.0
    is_type = words & _BUGS or (words & _NOT_BUGS and any(map(is_bug, words)))
    if is_type or 2 * len(words & VALUES["work"]) >= len(words) > 0:
        return len(words & (_BUGS | _NOT_BUGS | VALUES["symptoms"])) / len(words)
    return 0.0


def _role_of(table: Table, column: Column, words: set[str]) -> str:
    if column.shape == "links" and not {"fixed", "other"} & set(meanings(column.header)):
        return "url"
    if _is_graded(words) and words & (VALUES["wishes"] | VALUES["wished_severities"]):
        return "severity"
    if not column.role and _says_why_closed(table, column, words):
        return "resolution"
    if len(words) <= 20 and any(map(is_wish, words)):
        return "category"
    if column.role:
        return ""
    if words and words <= _FORMS:
        return "type"
    if column.names_rows and column.shape != "stamps":
        return "serial"
    return "summary" if column.shape == "prose" and not table.having("summary") else ""


def _says_why_closed(table: Table, column: Column, words: set[str]) -> bool:
    reasons = {DISMISSALS[word] for word in words & DISMISSALS.keys()}
    if table.having("resolution") or len(words) > 20:
        return False
    # "Invalid" or "Rejected" may be said of other things than a ticket.
    states = words & (VALUES["open"] | VALUES["closed"])
    return "duplicate" in reasons or bool(reasons and (states or not table.having("status")))


def _is_log_of_faults(table: Table, created: Column) -> bool:
    """Whether the list is of faults alone, so that its types ("UI", "Error") are kinds of bug."""
    words = {word for c in table.having("id", "number") for word in fold(c.header).split()}
    by_hand = "found" in meanings(created.header) and fold(created.header) not in HEADERS
    return (by_hand or not VALUES["bug_words"].isdisjoint(words)) and not table.having("key")


def _releases(table: Table, options: ReadOptions) -> Roles:
    """The columns that name the release that a ticket was found in. Jira repeats its header."""
    if options.release_column is not None:
        return dict.fromkeys(table.named(options.release_column), ("release", "--release-column"))
    ranks = {c: release_rank(c.header) for c in table.columns if c.shape != "empty"}
    best = min((rank for rank in ranks.values() if rank is not None), default=-1)
    return {column: ("release", "its header") for column, rank in ranks.items() if rank == best}
