"""A tracker's export, or any log with a row for each fault: keep the bugs, and date them."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from functools import cache
from itertools import takewhile

import numpy as np

from srgm_ml.core import dated
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.context import Context
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.reading import binning, versions
from srgm_ml.reading.dates import read_dates
from srgm_ml.reading.headers import meanings
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.table import Cell, Column, Table, is_empty, listing, text_of
from srgm_ml.reading.vocabulary import (
    BUG_COMPOUND,
    BUG_NAMES,
    BUG_WORDS,
    DISMISSALS,
    HEADERS,
    NEGATIONS,
    OTHER_TYPES,
    PLAIN_TYPES,
    RELEASE_HEADERS,
    WISHES,
    fold,
)

# Why the ticket at an index is dropped, with {s} for a plural; or "".
Rule = Callable[[int], str]

_OTHER_TYPE = "of another type"
_PULL_URL = re.compile(r"/(?:pull|pulls|merge_requests)/(\d+)$")
_ISSUE_URL = re.compile(r".*/issues/\d+")
_SCOPE = re.compile(
    r"[:/(]| [-–] |^\w-|^\d+[._]|^(?i:status|resolution|closed|resolved|verified)(?: as)?[- _]"
)
_KEY = re.compile(r"[A-Z][A-Z0-9_]*-\d+")
_DUPLICATES = frozenset(word for word, meaning in DISMISSALS.items() if meaning == "duplicate")
_NO = {"", "false", "0"}


def read_tickets(table: Table, created: Column, options: ReadOptions) -> FailureData:
    """The bugs in a table of tickets, by period or as exact times."""
    if options.release is None:
        return _read_bugs(table, created, options)[0]
    return next(iter(read_releases(table, created, options).values()))  # type: ignore[return-value]


def read_releases(
    table: Table, created: Column, options: ReadOptions
) -> dict[str, FailureData | None]:
    """The release that the options name, or every one; None for one with too few tickets."""
    whole, table, kept, dates = _read_bugs(table, created, replace(options, start=None), False)
    tiers = [[c for c in table.columns if fold(c.header) in known] for known in RELEASE_HEADERS]
    columns = next((tier for tier in tiers if any(c.sample() for c in tier)), [])
    if options.release_column is not None:
        columns = table.named(options.release_column)
    if not columns:
        raise table.unclear("No column names the release. Give --release-column.")
    moments = np.array([dated.to_moment(date) for date in dates])
    order = np.argsort(moments, kind="stable")
    moments = moments[order]
    cells = [tuple(text_of(c.cells[kept[i]]) for c in columns) for i in order.tolist()]
    version = {each: versions.earliest(each) for each in dict.fromkeys(cells)}
    asked = None if options.release is None else str(options.release)
    release_of, own = versions.releases_of([*filter(None, version.values())], asked)
    names = tuple(dict.fromkeys(release_of.values()))
    place = {each: names.index(release_of[v]) if v else -1 for each, v in version.items()}
    places = np.array([place[each] for each in cells], dtype=float)
    first, last = binning.window(options)
    end = (moments[-1] // dated.DAY + 1) * dated.DAY
    end = end if options.end is None else dated.to_moment(last)
    period, exact = options.period or "week", options.kind == "times"
    period = options.period or "day" if exact else period
    series: dict[str, FailureData | None] = {}
    for name in [own] if own else names:
        mine = moments[places == names.index(name)]
        start = dated.period_start(dated.steady_start(mine), "day" if exact else period)
        calendar = Calendar(start if options.start is None else first, period)
        if not own and (mine >= dated.to_moment(calendar.start)).sum() < dated.STEADY_TICKETS:
            series[name] = None
            continue
        data = dated.on_calendar(mine, calendar, end, exact=exact)
        note = f"release {name} in {columns[0]}, less {len(mine) - data.total} early strays"
        context = Context(dated.times_of(moments, calendar), places, names, name)
        series[name] = replace(data, context=context, description=f"{note}; {whole.description}")
    return series


def _read_bugs(
    table: Table, created: Column, options: ReadOptions, strays: bool = True
) -> tuple[FailureData, Table, list[int], list[datetime]]:
    table = _without_blank_forms(table)
    guessed = _recognise_by_values(table)
    if not options.types and _lists_only_faults(table, created):
        for column in table.having("type"):
            # As a type, "Bug" says that the rest are not. As a cause or a category, it does not.
            if column in guessed or BUG_WORDS.isdisjoint(_values(column)):
                column.role = ""
    table.notes += [f"{column.role} in {column}" for column in guessed if column.role]
    moments, date_note = read_dates(table.same(created), options.date_order)
    start, end = binning.window(options)
    kinds = _kinds(table)
    rules: list[Rule] = [
        _pull_requests(table),
        _repeats(table),
        _other_types(table, kinds, options),
        _dismissed(table, options),
        lambda index: "" if start <= moments[index] < end else "outside --start and --end",
    ]
    reasons = [next(filter(None, (rule(i) for rule in rules)), "") for i in range(len(moments))]
    kept = [index for index, reason in enumerate(reasons) if not reason]
    account = _account(reasons, kinds)
    if not kept:
        raise DataError(f"No bug is left: {account}. See --types, --drop, --start and --end.")
    bugs = [moments[index] for index in kept]
    if strays and (options.start is None or options.end is None):
        binning.check_no_stray(bugs, [table.rows[index] for index in kept])
    place = binning.exact_times if options.kind == "times" else binning.count_by_period
    notes = [f"a row for each ticket, dated by {created}", date_note, account]
    if not any(kinds) and not options.types:
        notes.append("no type is given, so all count as bugs")
    if options.end is None and max(moments).date() > max(bugs).date():
        notes.append(f"other tickets go on to {max(moments).date()} (give --end if testing did)")
    data = place(bugs if strays else bugs[:1], options)
    return replace(data, description="; ".join(filter(None, notes))), table, kept, bugs


def _without_blank_forms(table: Table) -> Table:
    """A log kept by hand often has rows that are numbered in advance."""
    filled = [column for column in table.columns if column.role not in ("id", "key", "number")]
    used = [i for i in range(len(table.rows)) if not all(is_empty(c.cells[i]) for c in filled)]
    return table.take(used) if 0 < len(used) < len(table.rows) else table


def _recognise_by_values(table: Table) -> list[Column]:
    """Find the type and the resolution under headers that we don't know, by what they hold."""
    # Labels say it all, except in Jira, whose keys show in any language.
    is_jira = any(_KEY.fullmatch(text_of(column.cells[0])) for column in table.having("key", ""))
    if table.having("labels") and not is_jira:
        return []
    found = []
    for role, words in (("type", BUG_WORDS | BUG_NAMES), ("resolution", _DUPLICATES)):
        for column in [] if table.having(role) else table.having(""):
            if len(set(column.cells)) <= 20 and not words.isdisjoint(_values(column)):
                column.role = role
                found.append(column)
                break
    return found


def _lists_only_faults(table: Table, created: Column) -> bool:
    """Whether this is a log of faults, whose types ("UI", "Error") are all kinds of bug."""
    words = {word for c in table.having("id", "number") for word in fold(c.header).split()}
    by_hand = "found" in meanings(created.header) and fold(created.header) not in HEADERS
    types = {value for column in table.having("type") for value in _values(column)}
    is_log = by_hand or not BUG_WORDS.isdisjoint(words)
    return is_log and not table.having("key") and types.isdisjoint(OTHER_TYPES | set(DISMISSALS))


def _values(column: Column) -> set[str]:
    return {fold(text_of(cell)) for cell in set(column.cells)}


def _account(reasons: list[str], kinds: list[tuple[str, ...]]) -> str:
    dropped = Counter(reasons)
    kept = dropped.pop("", 0)
    others = Counter(
        name
        for reason, names in zip(reasons, kinds, strict=True)
        if reason == _OTHER_TYPE
        for name in names or ["(none)"]
    )
    examples = {_OTHER_TYPE: f": {listing((name for name, _ in others.most_common()), most=3)}"}
    why = ", ".join(
        f"{n} {reason.format(s='s' * (n > 1))}{examples.get(reason, '')}"
        for reason, n in sorted(dropped.items(), key=lambda item: item[0] == _OTHER_TYPE)
    )
    return f"kept {kept} of {len(reasons)}, dropped {dropped.total()}" + (why and f" ({why})")


def _parts(columns: list[Column], index: int) -> list[str]:
    """A ticket's values in these columns, where a cell of labels may hold several."""
    parts: list[str] = []
    for column in columns:
        if not is_empty(column.cells[index]):
            text = text_of(column.cells[index])
            parts += _labels(text) if column.role == "labels" else [text]
    return parts


def _labels(text: str) -> list[str]:
    if text.startswith("[{"):  # A script wrote GitHub's list of objects into one cell.
        return [name for _, name in re.findall(r"""['"]name['"]: ?(['"])(.*?)\1""", text)]
    return [label.strip(" []'\"") for label in re.split("[,;|]", text)]


def _pull_requests(table: Table) -> Rule:
    flags, urls, numbers = table.having("pull"), table.having("url"), table.having("number", "id")

    def rule(index: int) -> str:
        flagged = any(part.lower() not in _NO for part in _parts(flags, index))
        # In Bugzilla, the URL is any that the reporter gave.
        linked = [match[1] for url in _parts(urls, index) if (match := _PULL_URL.search(url))]
        own = linked and set(linked) & set(_parts(numbers, index))
        return "pull request{s}" if flagged or own else ""

    return rule


def _repeats(table: Table) -> Rule:
    own_urls = [c for c in table.having("url") if _ISSUE_URL.fullmatch(text_of(c.cells[0]))]
    ids = table.having("key", "id") or table.having("number") or own_urls
    # Numbers start again in each project.
    columns = ids + table.having("url", "project")
    seen: set[tuple[Cell, ...]] = set()

    def rule(index: int) -> str:
        if all(is_empty(column.cells[index]) for column in ids):
            return ""
        before = len(seen)
        seen.add(tuple(column.cells[index] for column in columns))
        return "repeated id{s}" if len(seen) == before else ""

    return rule


def _kinds(table: Table) -> list[tuple[str, ...]]:
    """What says whether each ticket is a bug: its type or, failing that, its labels."""
    types = table.having("type")
    # Jira, which has keys, says by type alone. Without that column, the query chose the bugs.
    labels = [] if table.having("key") else table.having("labels")
    says_nothing = cache(lambda name: bool(labels) and fold(name) in PLAIN_TYPES)
    kinds = []
    for index in range(len(table.rows)):
        named = [name for name in _parts(types, index) if not says_nothing(name)]
        kinds.append(tuple(named or _parts(labels, index)))
    return kinds


def _other_types(table: Table, kinds: list[tuple[str, ...]], options: ReadOptions) -> Rule:
    if options.types:
        wanted = {fold(name) for name in options.types}
        columns = table.having("type", "labels")
        if wanted == {"all"}:
            return lambda index: ""
        _check_known(wanted, columns, "--types")
        is_wanted = cache(lambda name: fold(name) in wanted)
        return lambda index: "" if any(map(is_wanted, _parts(columns, index))) else _OTHER_TYPE
    names = Counter(name for kind in kinds for name in kind)
    bugs = set(filter(_is_bug, names))
    if names and not bugs:
        raise DataError(
            "No ticket has a type or label that is known to mean a bug. Choose with --types from "
            f"{listing(name for name, _ in names.most_common())}, or count every ticket with "
            "--types all."
        )
    severities = table.having("severity")

    def rule(index: int) -> str:
        if names and bugs.isdisjoint(kinds[index]):
            return _OTHER_TYPE
        wish = any(part.lower() in WISHES for part in _parts(severities, index))
        return "enhancement{s}" if wish else ""

    return rule


def _is_bug(name: str) -> bool:
    words = takewhile(lambda word: word not in NEGATIONS, fold(name).split())
    bare = _unscoped(name)
    return (
        bare in BUG_NAMES or not BUG_WORDS.isdisjoint(words) or bool(BUG_COMPOUND.fullmatch(bare))
    )


def _unscoped(name: str) -> str:
    """The "duplicate" of "status: duplicate", "Closed as duplicate" or "Duplicate of #7"."""
    return fold(_SCOPE.split(re.sub(r"(?i)(?<=duplicate) of .*", "", name))[-1] or name)


def _dismissed(table: Table, options: ReadOptions) -> Rule:
    columns = table.having("resolution", "status", "labels")
    given, usual = {fold(name) for name in options.drop or ()}, set(DISMISSALS.values())
    _check_known(given - usual - {"none"}, columns, "--drop")
    unwanted = given - {"none"} if "none" in given else given | usual
    originals = table.having("duplicate_of") if "duplicate" in unwanted else []

    @cache
    def reason(name: str) -> str:
        spellings = [fold(name), _unscoped(name)]
        meanings = [*spellings, *(DISMISSALS.get(spelling) for spelling in spellings)]
        return next((meaning for meaning in meanings if meaning in unwanted), None) or ""

    def rule(index: int) -> str:
        found = next(filter(None, map(reason, _parts(columns, index))), "")
        return found or ("duplicate" if set(_parts(originals, index)) - _NO else "")

    return rule


def _check_known(wanted: set[str], columns: list[Column], flag: str) -> None:
    """Refuse a value that no ticket has, as a misspelt one would quietly change the counts."""
    if not wanted:
        return
    size = len(columns[0].cells) if columns else 0
    names = dict.fromkeys(name for index in range(size) for name in _parts(columns, index))
    if unknown := wanted - {*map(fold, names), *map(_unscoped, names)}:
        choices = f"Choose from {listing(names)}" if names else "No such column is known"
        raise DataError(
            f"No ticket has {min(unknown)!r} for {flag}. {choices}; --where filters on any column."
        )
