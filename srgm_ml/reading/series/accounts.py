"""Telling the user how a series was read."""

from dataclasses import replace
from datetime import timedelta

from srgm_ml.core.account import Account
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.reading.cells.text import printable
from srgm_ml.reading.tables.table import Table

_TAKEN_FOR = {
    "count": "faults found",
    "cumulative": "faults found so far",
    "created": "when it was found",
    "resolved": "when it was fixed",
    "fixed": "faults fixed",
    "open": "faults still open",
    "gap": "time between failures",
    "failure_time": "time of failure",
    "length": "period",
    "steps": "length of the period",
    "indicator": "whether a failure ends it",
    "event": "whether it is a failure",
    "pull": "whether it is a pull request",
    "duplicate_of": "what it duplicates",
    **dict.fromkeys(("id", "key", "number", "serial"), "id"),
}


def with_account(data: FailureData, table: Table, source: str) -> FailureData:
    """The data with their account, and with the same in one line as their description."""
    if data.calendar and not data.calendar.last_day(data.end):
        raise DataError("Its dates would go past the year 9999. Check --start and --period.")
    unused = {"fixed", "open", "resolved"} if data.backlog is None else set()
    used = {c.number: c for c in table.columns if c.role not in ("", *unused) and c.sample(1)}
    columns = tuple(
        (header, _TAKEN_FOR.get(used[at].role, used[at].role), used[at].why)
        if at in used
        else (header, "", "")
        for at, header in enumerate(map(printable, table.headers), 1)
    )
    off = len(data.schedule.days_off)
    notes = tuple(map(printable, table.noting(f"{_some(off, 'day')} off" * bool(off)).notes))
    account = Account(source, _summary(data), columns, table.dropped, notes)
    description = "; ".join([f"{source}: {account.summary}", *notes])
    return replace(data, account=account, description=description)


def _summary(data: FailureData) -> str:
    reach = f"up to {data.unit or 'time'} {data.end:.10g}"
    whole_units = data.unit and (data.gaps[:-1] == 1).all() and (data.gaps[-1:] <= 1).all()
    if data.kind == "times":
        summary = f"{_some(data.total, 'failure')} {reach}"
    elif whole_units:
        summary = f"{_some(data.total, 'fault')} in {_some(len(data), data.unit)}"
    else:
        summary = f"{_some(data.total, 'fault')} in {_some(len(data), 'period')} {reach}"
    if calendar := data.calendar:
        summary += f", {calendar.start.date()} to {calendar.last_day(data.end)}"
        if data.kind == "counts" and whole_units and data.end % 1:
            last = calendar.to_date(data.end) - calendar.to_date(len(data) - 1)
            summary += f" (the last has {_some(round(last / timedelta(days=1), 2), 'day')})"
    return summary


def _some(number: float, noun: str) -> str:
    return f"{number:.15g} {noun}{'s' * (number != 1)}"
