"""From a grid to a table: the columns worth holding, and the tables that stand side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby, islice

from srgm_ml.core.errors import DataError
from srgm_ml.reading import limits
from srgm_ml.reading.cells.dates import is_date
from srgm_ml.reading.cells.numerals import digits_of
from srgm_ml.reading.cells.text import Cell, is_value, text_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.sources.grid import Grid, Row
from srgm_ml.reading.tables.layout import header_and_body
from srgm_ml.reading.tables.table import Column, Table, condition_of
from srgm_ml.reading.tables.totals import without_totals
from srgm_ml.reading.words import DISMISSALS, VALUES, fold
from srgm_ml.reading.words.headers import FAULT_ROLES, WHEN_ROLES, meanings, release_rank, role_of

# Of the columns past this one, only those that may matter are held in memory.
_ALWAYS_HELD = 20
_TELLING = frozenset(DISMISSALS).union(*(VALUES[key] for key in ("bug_words", "work", "wishes")))


def table_of(grid: Grid, options: ReadOptions, by: str | int | None = None) -> Table:
    """The table in a grid, before any rows are chosen and any column is judged."""
    headers, body, notes = header_and_body(grid, options.header_row)
    asked = [*options.columns, by, *(condition_of(each)[0] for each in options.where or ())]
    names = {fold(str(name)) for name in asked if name is not None}
    head = list(islice(body, 50))
    is_export = "created" in map(role_of, headers)
    held = [
        at
        for at, header in enumerate(headers)
        if at < _ALWAYS_HELD
        or role_of(header) not in ("", "changed")
        or release_rank(header) is not None
        or names & {fold(header), str(at + 1)}
        or any(_tells(cells[at], is_export) for _, cells in head if at < len(cells))
    ]
    rows, cells = _gathered(chain(head, body), held)
    columns = [
        Column(headers[at], at + 1, rows, own, role_of(headers[at]))
        for at, own in zip(held, cells, strict=True)
    ]
    marks = {"decimal": options.decimal, "separator": grid.separator}
    columns = [replace(column, **marks) for column in _in_blocks(columns)]  # type: ignore[arg-type]
    table = Table(tuple(headers), tuple(columns), rows, (*grid.notes, *notes))
    if grid.headers is None and rows:
        table = without_totals(table)
    if not table.rows:
        raise DataError("There are no rows of data. Check the export, or give --header-row.")
    table = replace(table, capped=len(table.rows) * (len(table.rows) in grid.caps))
    return table if options.time_column or "day" in names else _with_whole_dates(table)


def _with_whole_dates(table: Table) -> Table:
    """With the date in the column "Day", if that has "Year" and "Month" beside it."""
    year, month, day = (
        next((c for c in table.columns if meanings(c.header) == (unit,)), None)
        for unit in ("year", "month", "day")
    )
    if not (year and month and day):
        return table
    parts = zip(year.map(digits_of), month.map(digits_of), day.map(digits_of), strict=True)
    dates = tuple("-".join(each) * any(each) for each in parts)
    if not all(is_date(date) for date in dates if date):
        return table
    whole = replace(day, header=f"{year.header}, {month.header}, {day.header} date", cells=dates)
    headers = tuple(whole.header if h == day.header else h for h in table.headers)
    return replace(
        table, headers=headers, columns=tuple(whole if c is day else c for c in table.columns)
    )


def _tells(cell: Cell, is_export: bool) -> bool:
    """Whether a cell may be a count, or say when a ticket was made or whether it is a bug."""
    text = text_of(cell)
    measures = is_value(cell) and (not is_export or is_date(cell))
    return 0 < len(text) < 40 and (measures or fold(text) in _TELLING)


def _gathered(
    body: Iterator[Row], held: list[int]
) -> tuple[tuple[int, ...], list[tuple[Cell, ...]]]:
    rows: list[int] = []
    columns: list[list[Cell]] = [[] for _ in held]
    most = min(limits.ROWS, limits.CELLS // max(len(held), 1))
    width = max(held, default=0) + 1
    while some := list(islice(body, 500)):
        rows += [number for number, _ in some]
        limits.check(len(rows), most, "rows")
        full: list[Sequence[Cell]] = [
            cells if len(cells) >= width else [*cells, *[""] * (width - len(cells))]
            for _, cells in some
        ]
        for at, column in zip(held, columns, strict=True):
            column += [cells[at] for cells in full]
    return tuple(rows), [tuple(columns.pop(0)) for _ in held]


def _in_blocks(columns: list[Column]) -> Iterator[Column]:
    """A new table begins where a header comes round again, or a spacer is followed by a time."""
    block: list[Column] = []
    number = 0
    for blank, group in groupby(columns, lambda c: not c.header and not any(c.cells)):
        run = list(group)
        for column in run:
            again = block and column.header == block[0].header
            again = again and column.role in (*WHEN_ROLES, *FAULT_ROLES, "number")
            apart = column is run[0] and len(run) > 1 and _has_a_time(run)
            if len(block) > 1 and not blank and (again or apart):
                block, number = [], number + 1
            block += [column] * (not blank)
            yield replace(column, block=number)


def _has_a_time(run: list[Column]) -> bool:
    firsts = [(len(text), text) for text in map(text_of, run[0].sample())]
    rising = len(firsts) > 2 and firsts == sorted(set(firsts)) and not run[0].role
    return rising or any(column.role in WHEN_ROLES for column in run)
