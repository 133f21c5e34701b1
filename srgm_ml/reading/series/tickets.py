"""A tracker's export, or any log with a row for each fault: its bugs, on a calendar."""

import warnings
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from typing import Self

import numpy as np

from srgm_ml.core import dated
from srgm_ml.core.arrays import Flags, Floats, Integers
from srgm_ml.core.backlog import FixTimes
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.context import NO_RELEASE, Context
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError, SrgmWarning
from srgm_ml.reading.cells.labels import labels_in, unscoped
from srgm_ml.reading.cells.numerals import digits_of
from srgm_ml.reading.cells.text import is_empty, pasteable, text_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.series import span, versions
from srgm_ml.reading.series.bugs import names_in, reasons_against
from srgm_ml.reading.tables.dates import check_no_stray, read_dates, why_undated
from srgm_ml.reading.tables.table import Column, Table
from srgm_ml.reading.words import VALUES

#: By name, a series and the table that tells how it was read. None if it has too few tickets.
Parts = dict[str, tuple[FailureData, Table] | None]

_OUTSIDE = "outside --start and --end"


@dataclass(frozen=True)
class _Bugs:
    """The bugs up to the end: their places in the table, and when each was found and fixed."""

    table: Table
    places: Integers
    found: Floats
    fixed: Floats | None

    def only(self, chosen: Flags) -> Self:
        fixed = None if self.fixed is None else self.fixed[chosen]
        return type(self)(self.table, self.places[chosen], self.found[chosen], fixed)

    def rows(self) -> tuple[int, ...]:
        return tuple(self.table.rows[place] for place in np.sort(self.places))

    def series(self, calendar: Calendar, end: float, options: ReadOptions) -> FailureData:
        data = dated.on_calendar(self.found, calendar, end, exact=options.kind == "times")
        if self.fixed is None:
            return data
        # Bugs from before the start are no part of the series, but may still be open.
        known = ~np.isnan(self.fixed)
        moments = self.found[known], self.fixed[known].clip(max=end + dated.DAY)
        times = (dated.times_of(each, calendar) for each in moments)
        return replace(data, backlog=FixTimes(*times).since(0))

    def texts(self, columns: list[Column]) -> list[tuple[str, ...]]:
        return [tuple(text_of(c.cells[at]) for c in columns) for at in self.places.tolist()]


def read_tickets(table: Table, options: ReadOptions, by: str | int | None = None) -> Parts:
    """The bugs in a table of tickets: all of them, one release, or each release or group."""
    by_release = by == "release" or options.release is not None
    bugs = _bugs(table, replace(options, start=None) if by_release else options)
    if by is None and not by_release:
        return {"": _whole(bugs, options)}
    if by is None or by == "release":
        return _releases(bugs, options)
    groups: Parts = {}
    cells = bugs.texts(bugs.table.named(by))
    names = {each: {*labels_in(",".join(each))} - {""} for each in set(cells)}
    # Groups of one export share their period and their end.
    calendar, end = span.observed(bugs.found[0], bugs.found[-1], options)
    last = dated.to_datetime(end)
    if by_release:
        _releases(bugs, options)
    for name in sorted(set().union(*names.values())):
        own = bugs.only(np.array([name in names[each] for each in cells]))
        own = replace(own, table=own.table.noting(f"those with {by}={name}"))
        if by_release:
            groups[name] = None
            with suppress(DataError):  # The release is known to exist, but not in every group.
                (groups[name],) = _releases(own, replace(options, end=last)).values()
        elif (own.found >= span.window(options)[0]).sum() < dated.STEADY_TICKETS:
            groups[name] = None
        else:
            shared = replace(options, period=calendar.period)
            begins = span.observed(own.found[0], own.found[-1], shared)[0]
            groups[name] = own.series(begins, end, options), own.table
    return groups


def last_bug(table: Table, options: ReadOptions) -> date:
    """The day of the last bug in a table of tickets."""
    return dated.to_datetime(_bugs(table, options).found[-1]).date()


def _bugs(table: Table, options: ReadOptions) -> _Bugs:
    table = _without_blank_forms(table)
    if table.capped and not options.partial:
        warnings.warn(
            f"The export has exactly {table.capped:,} rows, which is where trackers cut one off. "
            "If there are more tickets, export those too, and join the parts end to end.",
            SrgmWarning,
            stacklevel=2,
        )
    created = table.having("created")[0]
    reasons, notes = reasons_against(table, options)
    dates = read_dates(created, options.date_order, table.columns, gaps=True)
    offset = dates.shared_offset(exact=options.kind == "times")
    moments = dates.moments(offset)
    start, end = span.window(options)
    for flags in table.having("event"):
        for at in (
            at
            for at, cell in enumerate(flags.cells)
            if digits_of(cell).lower() in ("0", "false", "no")
        ):
            reasons[at] = f"marked as no failure in {flags}"
    is_bug = np.array([not reason for reason in reasons])
    if (undated := is_bug & np.isnan(moments)).any():
        raise DataError(why_undated(created, int(undated.argmax())))
    kept = is_bug & (start <= moments) & (moments < end)
    dropped: dict[str, list[int]] = defaultdict(list)
    for at in np.flatnonzero(~kept).tolist():
        dropped[reasons[at] or _OUTSIDE].append(table.rows[at])
    told = sorted(dropped, key=lambda reason: ": " in reason)
    gone = [(why.replace("{s}", "s" * (len(dropped[why]) > 1)), (*dropped[why],)) for why in told]
    account = f"kept {kept.sum()} of {len(kept)}, dropped {(~kept).sum()}"
    account += f" ({', '.join(f'{len(rows)} {why}' for why, rows in gone)})" * bool(gone)
    if not kept.any():
        raise DataError(f"No bug is left: {account}. Change the options that left them out.")
    last, latest = (dated.to_datetime(np.nanmax(m)).date() for m in (moments[kept], moments))
    if options.end is None and latest > last:
        notes.append(f"other tickets go on to {latest} (give --end if testing did)")
    places = np.flatnonzero(is_bug & (moments < end))
    places = places[np.argsort(moments[places], kind="stable")]
    fixed, fix_note = _fix_moments(table, places, moments, offset, dates.order, options)
    if fixed is not None and options.end is None:
        later = np.isfinite(fixed) & (fixed >= (moments[places[-1]] // dated.DAY + 1) * dated.DAY)
        fix_note += f" ({later.sum()} fixed after the last bug count as open)" * bool(later.any())
    reason = f" ({created.why})" * created.why.startswith("inferred")
    dating = f"a row for each ticket, dated by {created}{reason}"
    table = table.noting(dating, dates.note, account, *notes, fix_note)
    table = replace(table, dropped=(*table.dropped, *gone))
    return _Bugs(table, places, moments[places], fixed)


def _without_blank_forms(table: Table) -> Table:
    """A log kept by hand often has rows that are numbered in advance."""
    filled = [c for c in table.columns if c.role not in ("id", "key", "number", "serial")]
    undated = [at for at, cell in enumerate(table.having("created")[0].cells) if is_empty(cell)]
    blank = {at for at in undated if all(is_empty(column.cells[at]) for column in filled)}
    used = [at for at in range(len(table.rows)) if at not in blank]
    if not (used and blank):
        return table
    return table.take(used, "with an id alone").noting(f"left out {len(blank)} with an id alone")


def _fix_moments(
    table: Table,
    places: Integers,
    found: Floats,
    offset: float | None,
    order: str,
    options: ReadOptions,
) -> tuple[Floats | None, str]:
    """When each bug was fixed, infinite if open and NaN if unknown; or why that is not known."""
    columns = [c for c in table.having("resolved") if c.shape == "dates" or c.why[:2] == "--"]
    if not columns:
        return None, ""
    try:
        each = [
            read_dates(c, options.date_order or order or None, table.columns, True) for c in columns
        ]
    except DataError as error:
        if options.fixed_column is not None:
            raise
        return None, f"no backlog, as {str(error).split('. ')[0].replace('Row', 'row', 1)}"
    fixed, found = np.fmin.reduce([dates.moments(offset) for dates in each])[places], found[places]
    states = names_in(table, "status")
    words = {names: {*map(unscoped, names)} for names in set(states)}
    closed, reopened = (
        np.array([not VALUES[key].isdisjoint(words[states[at]]) for at in places.tolist()])
        for key in ("closed", "open")
    )
    undated = closed & np.isnan(fixed)
    if options.fixed_column is None and 5 * undated.sum() > closed.sum():
        return None, f"no backlog, as {undated.sum()} closed bugs have no date in {columns[0]}"
    if options.fixed_column is None and np.mean(fixed < found - 2 * dated.DAY) > 0.2:
        return None, f"no backlog, as {columns[0]} is often before a bug was found"
    # Some trackers keep the date of the last resolution when a ticket is opened again.
    fixed = np.where(undated, np.nan, np.where(np.isnan(fixed) | reopened, np.inf, fixed))
    unknown = f", less {undated.sum()} closed with no date" * bool(undated.any())
    return fixed, f"fixes dated by {' and '.join(map(str, columns))}{unknown}"


def _whole(bugs: _Bugs, options: ReadOptions) -> tuple[FailureData, Table]:
    inside, table = bugs.only(bugs.found >= span.window(options)[0]), bugs.table
    if options.start is None or options.end is None:
        check_no_stray(inside.found, [table.rows[place] for place in inside.places.tolist()])
    if columns := table.having("release"):
        names = _places(inside, columns, None)[1]
        if len(names) > 1:
            example = f"--release {pasteable(names[-1]) or 'NAME'}"
            table = table.noting(
                f"{columns[0]} has {len(names)} releases (one is read with {example})"
            )
    return bugs.series(*span.observed(inside.found[0], inside.found[-1], options), options), table


def _places(
    bugs: _Bugs, columns: list[Column], asked: str | None
) -> tuple[Floats, tuple[str, ...], str]:
    """Each bug's place among the releases, their names, and the name of the one asked for."""
    cells = bugs.texts(columns)
    version = {each: versions.earliest(each) for each in dict.fromkeys(cells)}
    release_of, own = versions.releases_of([*filter(None, version.values())], asked)
    names = {name: at for at, name in enumerate(dict.fromkeys(release_of.values()))}
    place = {each: names[release_of[v]] if v else NO_RELEASE for each, v in version.items()}
    return np.array([place[each] for each in cells], dtype=float), tuple(names), own


def _releases(bugs: _Bugs, options: ReadOptions) -> Parts:
    """The release that the options name, or every one. The rest of the bugs are its context."""
    table, columns = bugs.table, bugs.table.having("release")
    if not columns:
        fitting = [c for c in table.columns if not c.role and c.shape in ("names", "numbers")]
        remedy = f"Give {table.offer('--release-column', fitting)}" if fitting else ""
        raise DataError(f"No column names the release. {remedy or 'Export it with that column'}.")
    asked = None if options.release is None else str(options.release)
    places, names, own = _places(bugs, columns, asked)
    numbers = {cell for column in columns for cell in column.cells if isinstance(cell, float)}
    if merged := [n for n in numbers if round(n % 1, 9) == 0.1 and round(n + 0.8, 9) in numbers]:
        warnings.warn(
            f"{columns[0]} has numbers, of which {merged[0]:.2f} is the same as {merged[0]:g}. "
            "If both releases exist, load the export again with that column as text.",
            SrgmWarning,
            stacklevel=2,
        )
    options = replace(
        options, period=options.period or (None if options.kind == "times" else "week")
    )
    series: Parts = {}
    for name in [own] if own else names:
        mine = bugs.only(places == names.index(name))
        calendar, end = span.observed(dated.steady_start(mine.found), bugs.found[-1], options)
        early = mine.only(mine.found < dated.to_moment(calendar.start))
        if len(mine.found) - len(early.found) < (1 if own else dated.STEADY_TICKETS):
            if own:
                raise DataError(f"Release {name} has no bug after --start. Give an earlier one.")
            series[name] = None
            continue
        context = Context(dated.times_of(bugs.found, calendar), places, names, name)
        why = "before --start" if options.start else "before its tickets came steadily"
        notes = [f"release {name} in {columns[0]}, among {len(places)} bugs in all"]
        if strays := early.rows():
            first = dated.to_datetime(early.found[0]).date()
            notes.append(
                f"left out {len(strays)} from {first} on, {why}"
                + " (or give --start)" * (not options.start)
            )
        elif options.start is None:
            notes.append("it begins where its tickets come steadily")
        dropped = (*table.dropped, *[(f"of release {name}, {why}", strays)] * bool(strays))
        told = replace(table, notes=(*notes, *table.notes), dropped=dropped)
        series[name] = replace(mine.series(calendar, end, options), context=context), told
    return series
