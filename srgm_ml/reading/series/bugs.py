"""Which tickets are bugs, and why each of the others is not."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from srgm_ml.core.errors import DataError
from srgm_ml.reading.cells.labels import is_bug, is_wish, labels_in, unscoped
from srgm_ml.reading.cells.numerals import digits_of
from srgm_ml.reading.cells.text import Cell, is_empty, listing, pasteable, text_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.tables.table import BY_VALUES, Column, Table
from srgm_ml.reading.words import DISMISSALS, VALUES, fold
from srgm_ml.reading.words.headers import meanings

Names = tuple[str, ...]

_OTHER_TYPE, _WISH = "of another type", "enhancement{s}"
_PULL_URL = re.compile(r"/(?:pull|pulls|merge_requests|pull-requests|pullrequest)/(\d+)/?$")
_PULL_NODE = re.compile(r"PR_kw|MDExOlB1bGxSZXF1ZXN0")
_ISSUE_URL = re.compile(r".*/issues/\d+")
_NOT_BUGS = VALUES["work"] | VALUES["wishes"] | VALUES["other_types"]
_NO = {"", "false", "0", "no"}


def reasons_against(table: Table, options: ReadOptions) -> tuple[list[str], list[str]]:
    """Why each ticket is dropped, with {s} for a plural, or "" for a bug; and notes."""
    reasons = pulls = _pull_requests(table)
    if all(reasons):
        raise DataError("Every row is a pull request, and none is a bug. Export the issues.")
    kinds = _kinds(table)
    for rule in (_repeats(table), _other_types(table, kinds, options), _dismissed(table, options)):
        reasons = [earlier or reason for earlier, reason in zip(reasons, rule, strict=True)]
    others = (kind for kind, reason in zip(kinds, reasons, strict=True) if reason == _OTHER_TYPE)
    names = Counter(name for kind in others for name in kind or ["(none)"])
    examples = listing((name for name, _ in names.most_common()), most=3).replace("{s}", "s")
    reasons = [f"{why}: {examples}" if why == _OTHER_TYPE else why for why in reasons]
    told = table.having("type", "labels", "resolution", "severity", "category")
    notes = [f"{column.role} in {column}" for column in told if column.why == BY_VALUES]
    if not any(kinds) and not options.types:
        rest = "the rest" if _WISH in reasons or any(pulls) else "all"
        notes.append(f"no type is given, so {rest} count as bugs")
    return reasons, notes


def names_in(table: Table, *roles: str) -> list[Names]:
    """Each ticket's values in these columns, where a cell of labels may hold several."""

    def reader(column: Column) -> Callable[[Cell], Names]:
        split = labels_in if column.role == "labels" else lambda text: [text]
        return lambda cell: () if is_empty(cell) else tuple(split(text_of(cell)))

    columns = [
        column.map(reader(column)) for column in table.having(*roles) if column.shape != "empty"
    ]
    if len(columns) < 2:
        return columns[0] if columns else [()] * len(table.rows)
    return [sum(row, ()) for row in zip(*columns, strict=True)]


def _pull_requests(table: Table) -> list[str]:
    # In Jira, which has keys, such a column names the fix.
    flags = names_in(table, *["pull"] * (not table.having("key")))
    marks = [[*map(cache(lambda names: not _NO.issuperset(map(str.lower, names))), flags)]]
    marks += [
        c.map(lambda cell: fold(text_of(cell)) in VALUES["pulls"]) for c in table.having("type")
    ]
    marks += [_own_pull_links(table, column) for column in table.having("url")]
    for column in table.having("id", "serial"):
        marks += [] if column.numeric else [[bool(_PULL_NODE.match(str(c))) for c in column.cells]]
    return ["pull request{s}" * any(row) for row in zip(*marks, strict=True)]


def _own_pull_links(table: Table, column: Column) -> list[bool]:
    """A link may also be to a bug's fix. The row's own has its number, or is the only one."""
    links = [_PULL_URL.search(text_of(cell)) for cell in column.cells]
    ids = table.having("number", "id", "key", "serial")
    of_bugs = any(c.role == "key" or "fault" in meanings(c.header) for c in ids)
    alone = not any(c.shape == "links" and c is not column for c in table.columns)
    each_has_one = column.shape == "links" and len(set(column.cells) - {""}) == len(links)
    if not ids or (each_has_one and alone and not of_bugs):
        return list(map(bool, links))
    return [
        link is not None and any(digits_of(c.cells[at]).lstrip("#") == link[1] for c in ids)
        for at, link in enumerate(links)
    ]


def _repeats(table: Table) -> Iterator[str]:
    """Exports that were fetched in parts overlap."""
    own_urls = [c for c in table.having("url") if _ISSUE_URL.fullmatch(text_of(c.cells[0]))]
    named = [c for c in table.having("key", "id", "number") if c.why == "its header"]
    ids = [column for column in named if column.role == named[0].role] or own_urls
    # Numbers start again in each project, and in a log that is kept by hand they may do so at will.
    alike = {"id": ["created"], "number": ["created", "summary"]}.get(
        ids[0].role if ids else "", []
    )
    repeated = _seen_before(ids, ids + table.having("url", "project", *alike))
    # Where no header says which column is the id, the whole ticket must come twice.
    others = [
        c for c in table.having("serial", "id", "number") if c.shape != "numbering" and c not in ids
    ]
    if others := [column for column in others if len(set(column.cells)) < len(column.cells)]:
        repeated |= _seen_before(others, [c for c in table.columns if c.shape != "numbering"])
    return ("repeated id{s}" * (index in repeated) for index in range(len(table.rows)))


def _seen_before(ids: list[Column], columns: list[Column]) -> set[int]:
    first: dict[tuple[Cell, ...], int] = {}
    rows = enumerate(zip(*(column.cells for column in columns), strict=True) if ids else ())
    again = (index for index, row in rows if first.setdefault(row, index) != index)
    return {index for index in again if not all(is_empty(c.cells[index]) for c in ids)}


def _kinds(table: Table) -> list[Names]:
    """What says whether each ticket is a bug: its type or, failing that, its labels."""
    types = names_in(table, "type")
    # Jira, which has keys, says by type alone. Without that column, the query chose the bugs.
    labelled = table.having("labels") and not table.having("key")
    silent = VALUES["pulls"] | VALUES["plain_types"] if labelled else VALUES["pulls"]
    if any(len(kind) > 1 or not silent.isdisjoint(map(fold, kind)) for kind in set(types)):
        silent |= VALUES["plain_types"]
    telling = cache(lambda kind: tuple(name for name in kind if fold(name) not in silent))
    labels = names_in(table, *["labels"] * bool(labelled))
    return [telling(kind) or own for kind, own in zip(types, labels, strict=True)]


def _other_types(table: Table, kinds: list[Names], options: ReadOptions) -> Sequence[str]:
    wanted = set(map(fold, options.each("types")))
    if wanted == {"all"}:
        return [""] * len(kinds)
    if wanted:
        kinds = names_in(table, "type", "labels", "category", "severity")
        _check_known(wanted, kinds, "--types")
    names = Counter(name for kind, n in Counter(kinds).items() for name in kind * n)
    bugs = {n for n in names if (wanted & {fold(n), unscoped(n)} if wanted else is_bug(n))}
    # Beside "UI" and "Logic", "Crash" is more likely one kind of bug than the only one.
    unknown = {*map(unscoped, names.keys() - bugs)} - _NOT_BUGS
    if (
        names
        and not wanted
        and {*map(unscoped, bugs)} <= (VALUES["symptoms"] if unknown else set())
    ):
        common = [name for name, _ in names.most_common()]
        raise DataError(
            "No type or label is known to mean every bug. Choose with --types from "
            f"{listing(common, 60)}, as in --types {pasteable(common[0]) or 'NAME'}; or count "
            "every ticket with --types all."
        )

    @cache
    def reason(kind: Names, grades: Names, labels: Names, faults: Names) -> str:
        if names and bugs.isdisjoint(kind):
            return _OTHER_TYPE
        # A label that wishes outweighs "crash" or "regression", but not "bug".
        plain = wanted or any(
            unscoped(n) not in VALUES["symptoms"] for n in bugs.intersection(kind)
        )
        wishes = [n for n in grades if is_wish(n) or fold(n) in VALUES["wished_severities"]]
        wishes += [] if plain else filter(is_wish, labels)
        wishes += [name for name in faults if unscoped(name) in _NOT_BUGS]
        return _WISH * bool(wishes and bugs.isdisjoint(wishes))

    roles = (("severity", "category"), ("labels",), ("kind of fault",))
    return [*map(reason, kinds, *(names_in(table, *each) for each in roles))]


def _dismissed(table: Table, options: ReadOptions) -> Iterator[str]:
    states = names_in(table, "resolution", "status", "labels")
    given, usual = set(map(fold, options.each("drop"))), set(DISMISSALS.values())
    _check_known(given - usual - {"none"}, states, "--drop")
    unwanted = given - {"none"} if "none" in given else given | usual

    @cache
    def reason(names: Names) -> str:
        spellings = [each for name in names for each in (fold(name), unscoped(name))]
        meanings = (meaning for each in spellings for meaning in (each, DISMISSALS.get(each, "")))
        return next((meaning for meaning in meanings if meaning in unwanted), "")

    originals = names_in(table, *["duplicate_of"] * ("duplicate" in unwanted))
    for names, original in zip(states, originals, strict=True):
        yield reason(names) or "duplicate" * bool(original and set(original) - _NO)


def _check_known(wanted: set[str], values: list[Names], flag: str) -> None:
    """Refuse a value that no ticket has, as a misspelt one would quietly change the counts."""
    names = dict.fromkeys(name for each in dict.fromkeys(values) for name in each) if wanted else {}
    if unknown := wanted - {*map(fold, names), *map(unscoped, names)}:
        choices = f"Choose from {listing(names, 60)}" if names else "No such column is known"
        raise DataError(
            f"No ticket has {min(unknown)!r} for {flag}. {choices}; --where filters on any column."
        )
