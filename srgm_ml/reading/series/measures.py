"""What a table of counts measures beside its faults: effort, covariates and fixes."""

from dataclasses import replace

import numpy as np

from srgm_ml.core.arrays import Floats, Integers
from srgm_ml.core.backlog import FixCounts
from srgm_ml.core.clock import Schedule
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.core.plan import Plan
from srgm_ml.reading.cells.text import Cell, listing, printable
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.series.span import apply_span
from srgm_ml.reading.tables.numbers import read_numbers
from srgm_ml.reading.tables.table import Column, Table
from srgm_ml.reading.words.headers import meanings

# While periods are cut and regrouped, these travel as covariates, under names that no header has.
_EFFORT, _FIXED = "\0effort", "\0fixed"


def with_measures(
    whole: FailureData,
    table: Table,
    size: int,
    slots: Integers,
    ends: Floats,
    options: ReadOptions,
) -> tuple[FailureData, list[str]]:
    """The counts with their other columns, over the time that the options give; and notes.

    `slots` has each row's place among the periods' `ends`. The rows after `size` are planned.
    """
    effort, later, slots = options.effort_column, slots[size:] - len(whole), slots[:size]
    columns = {} if effort is None else {_EFFORT: table.one(effort)}
    named = [*map(table.one, options.each("covariates"))] or table.having("covariate")
    columns |= {printable(column.header) or str(column): column for column in named}
    values = {name: _amounts(column, size, name == _EFFORT) for name, column in columns.items()}
    plan = _plan(
        columns, {name: each[size:] for name, each in values.items()}, later, ends[len(whole) :]
    )
    notes = [] if effort is None else [f"effort in {columns[_EFFORT]}"]
    notes += [f"covariates in {listing(name for name in columns if name != _EFFORT)}"] * bool(named)
    fixed, carried = None, 0.0
    if column := min(table.having("fixed"), key=_is_running, default=None):
        try:
            fixed, carried = _fixes(table, column, whole.cumulative[slots])
            values[_FIXED] = fixed
            notes.append(f"fixes in {column}")
        except DataError as error:
            if options.fixed_column is not None:
                raise
            notes.append(f"no backlog, as {str(error).split('. ')[0].replace('Row', 'row', 1)}")
    sums = {
        name: np.bincount(slots, each[:size], len(whole)).astype(float)
        for name, each in values.items()
    }
    data = apply_span(replace(whole, covariates=sums, plan=plan), options)
    start, end = 0.0, data.end
    if whole.calendar and data.calendar:
        start, end = (whole.calendar.to_time(data.calendar.to_date(at)) for at in (start, end))
    if columns and end > whole.end + 1e-6:
        raise DataError(
            f"--end is after the last count, and {next(iter(columns.values()))} is not known for "
            "that time. Add its rows with a count of 0, or leave out --end."
        )
    covariates, backlog = dict(data.covariates), None
    if fixed is not None:
        carried += float((whole.counts - sums[_FIXED])[whole.times <= start + 1e-9].sum())
        backlog = FixCounts(covariates.pop(_FIXED), carried)
    schedule = Schedule(effort=covariates.pop(_EFFORT, np.zeros(0)))
    if plan := data.plan:
        planned = dict(plan.covariates)
        plan = Plan(plan.times, planned.pop(_EFFORT, np.zeros(0)), planned)
        notes.append(f"a plan for {len(plan.times)} more period{'s' * (len(plan.times) > 1)}")
    data = replace(data, covariates=covariates, schedule=schedule, plan=plan, backlog=backlog)
    return data, notes


def _without_percent(cell: Cell) -> Cell:
    return cell.rstrip("% ") if isinstance(cell, str) else cell


def _is_running(column: Column) -> bool:
    return "cumulative" in meanings(column.header)


def _amounts(column: Column, size: int, is_effort: bool) -> Floats:
    """A column's amount in each row. Only the rows after the first `size` may lack one."""
    values = read_numbers(replace(column, cells=(*column.map(_without_percent),)))
    if (missing := np.isnan(values[:size])).any():
        what = "effort" if is_effort else "covariate"
        raise DataError(
            f"Row {column.rows[missing.argmax()]} has a count, but nothing in the {what} "
            f"{column}. Fill it in, with 0 if there was none."
        )
    steps = np.diff(values, prepend=0)
    if is_effort and _is_running(column):
        values = steps
    elif (
        is_effort and size > 6 and (steps[:size] > 0).all() and "per" not in meanings(column.header)
    ):
        raise DataError(
            f"{column} rises in every row: is it a running total? Say so by putting 'Cumulative' "
            "in its header, or else 'per period'."
        )
    if is_effort and (negative := values < 0).any():
        raise DataError(f"{column.at(int(negative.argmax()))}, an effort below zero. Mend it.")
    return values


def _plan(
    columns: dict[str, Column], values: dict[str, Floats], slots: Integers, ends: Floats
) -> Plan | None:
    """The rows with no count, as far as they have amounts. A whole column may be left out."""
    known = {name: ~np.isnan(each) for name, each in values.items() if not np.isnan(each).all()}
    size = max((int(np.flatnonzero(each)[-1]) + 1 for each in known.values()), default=0)
    for name, each in known.items():
        if not each[:size].all():
            raise DataError(
                f"Row {columns[name].rows[each.argmin() - len(slots)]} is part of the plan, but "
                f"has nothing in {columns[name]}. Fill it in, with 0 if none is planned."
            )
    if not size or slots[size - 1] >= len(ends):
        return None
    sums = {name: np.bincount(slots[:size], values[name][:size]).astype(float) for name in known}
    return Plan(ends[: slots[size - 1] + 1], covariates=sums)


def _fixes(table: Table, column: Column, found: Floats) -> tuple[Floats, float]:
    """The faults fixed in each row, and those open before the first, given all `found` by each."""
    values = read_numbers(column, whole=True)[: len(found)]
    if (wrong := np.isnan(values) | (values < 0) | (values % 1 > 0)).any():
        raise DataError(f"{column.at(int(wrong.argmax()))}, which is no count. Fill in a count.")
    # The column may be each period's fixes or their running total, whatever its header.
    ways = [values.cumsum()] * (not _is_running(column))
    if (np.diff(values) >= 0).all():
        like_found = not table.having("count") or "total" in meanings(column.header)
        ways.insert(0 if like_found else 1, values)
    still_open = table.first("open")
    for fixed in ways:
        before = 0 * found
        if still_open:
            before = read_numbers(still_open, whole=True)[: len(found)] - (found - fixed)
        if np.ptp(before) == 0 and before[0] >= 0 and (fixed <= found + before).all():
            return np.diff(fixed, prepend=0), float(before[0])
    if still_open and ways:
        raise DataError(
            f"the faults found, less {column}, are not those in {still_open}. Mend or delete one."
        )
    raise DataError(
        f"{column} falls, or has more faults fixed than found. If some were open from before, "
        "add a column 'Open'."
    )
