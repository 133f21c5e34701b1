"""The table in a grid of cells: its header and columns, without titles, totals and notes."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import chain, islice, zip_longest
from typing import Self

from srgm_ml.core.errors import DataError, suggest
from srgm_ml.reading import limits
from srgm_ml.reading.headers import FAULT_ROLES, role_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.vocabulary import OTHER_SUMMARIES, TOTALS, fold

Cell = str | float | datetime
Row = tuple[int, Sequence[Cell]]

_HEAD = 100
# Of the columns past this one, only those that are known or asked for are held in memory.
_ALWAYS_HELD = 20
_VALUE = re.compile(r"\s*[-+−]?[.,]?\d|.{0,20}(\d{4}|\d:\d\d)")
_FIGURE = re.compile(r"[-+]?(?!\d\d?\.\d\d?\.)[\d\s.,']+([%件h]|[eE][-+]?\d+)?")
_WHEN = ("period", "date", "time")
_NO_VALUE = {"", "-", "--", "–", "—", "ー", "－", "n/a", "na", "#n/a", "nan", "null", "none"}


def text_of(cell: Cell) -> str:
    """A cell as its owner sees it."""
    if isinstance(cell, str):
        return cell
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).removesuffix(" 00:00:00")


def quote(cell: Cell) -> str:
    """A cell for a message: short, on one line, and with no control characters."""
    text = text_of(cell)
    return repr(text if len(text) <= 40 else text[:39] + "…")


def listing(cells: Iterable[Cell], most: int = 15) -> str:
    """Some cells for a message."""
    shown = [quote(cell) for cell in islice(cells, most + 1)]
    return ", ".join([*shown[:most], "…"] if len(shown) > most else shown)


def is_value(cell: Cell) -> bool:
    """Whether a cell is like a number or a date, and so unlike a header."""
    return not isinstance(cell, str) or bool(_VALUE.match(cell))


def is_empty(cell: Cell) -> bool:
    """Whether a cell is blank, or holds one of the marks for "no value"."""
    return isinstance(cell, str) and len(cell) < 5 and cell.lower() in _NO_VALUE


@dataclass(eq=False)
class Column:
    """The cells under one header, with the file's number for each row."""

    header: str
    number: int
    role: str
    rows: list[int]
    cells: list[Cell] = field(default_factory=list)
    total: tuple[int, Cell] | None = None

    def __str__(self) -> str:
        return quote(self.header) if self.header else f"column {self.number}"

    def at(self, index: int) -> str:
        """The start of a sentence about one cell."""
        return f"Row {self.rows[index]} of {self} has {quote(self.cells[index])}"

    def sample(self) -> list[Cell]:
        """The first few cells that are not empty."""
        return list(islice((cell for cell in self.cells if not is_empty(cell)), 30))


@dataclass
class Table:
    """Columns of equal length, and what to tell the user about how they were found."""

    headers: list[str]
    columns: list[Column]
    rows: list[int]
    notes: list[str]
    separator: str = ""

    def same(self, column: Column) -> Column:
        """This table's part of a column of the table that it was taken from."""
        return next(own for own in self.columns if own.number == column.number)

    def having(self, *roles: str) -> list[Column]:
        """The columns with these roles, in the order of the roles."""
        return [column for role in roles for column in self.columns if column.role == role]

    def named(self, name: str | int) -> list[Column]:
        """The columns with this header, or else the one with this number."""
        for same in (str.strip, fold):
            found = [c for c in self.columns if c.header and same(c.header) == same(str(name))]
            if found:
                return found
        found = [column for column in self.columns if str(column.number) == str(name)]
        if not found:
            headers = [header for header in self.headers if header]
            hint = suggest(name, headers[:50]) if headers else "Give its number, from 1."
            raise DataError(f"There is no column {name!r}. {hint}")
        return found

    def take(self, indices: Sequence[int]) -> Self:
        """These rows, in this order."""
        rows = [self.rows[i] for i in indices]
        columns = [replace(c, rows=rows, cells=[c.cells[i] for i in indices]) for c in self.columns]
        return replace(self, columns=columns, rows=rows)

    def where(self, conditions: Sequence[str]) -> Self:
        """The rows that pass each COLUMN!=VALUE, and one COLUMN=VALUE for each column named."""
        wanted: dict[tuple[str, bool], set[str]] = {}
        for name, equal, value in map(_condition, conditions):
            wanted.setdefault((name, equal), set()).add(value.casefold())
        kept = list(range(len(self.rows)))
        for (name, equal), values in wanted.items():
            columns = self.named(name)
            kept = [i for i in kept if equal == any(_holds(c, i, values) for c in columns)]
            if not kept:
                seen = listing(dict.fromkeys(columns[0].cells))
                raise DataError(f"No row passes --where. {columns[0]} has {seen}.")
        table = self.take(kept)
        table.notes = [*self.notes, f"--where left out {len(self.rows) - len(kept)} rows"]
        for column in table.columns:
            column.total = None
        return table


def _condition(condition: str) -> tuple[str, bool, str]:
    name, equals, value = condition.partition("=")
    if not equals:
        raise DataError(f"--where takes COLUMN=VALUE or COLUMN!=VALUE, got {condition!r}.")
    return name.removesuffix("!").strip(), not name.endswith("!"), value.strip()


def _holds(column: Column, index: int, values: set[str]) -> bool:
    text = text_of(column.cells[index]).casefold()
    return text in values or any(part.strip() in values for part in re.split("[,;]", text))


def find_table(grid: Iterable[Row], options: ReadOptions, separator: str = "") -> Table:
    """The table in rows of cells, whose text is already stripped."""
    rows = (row for row in grid if any(cell != "" for cell in row[1]))
    head = list(islice(rows, _HEAD))
    if not head:
        raise DataError("There is nothing in it. Check that it is the right file.")
    notes = []
    if options.header_row is None and len(head) < _HEAD and (turned := _turned(head)):
        head = turned
        notes.append("read across, so that a row here is a column there")
    headers, start = _header(head, options.header_row)
    if start > 1:
        notes.append(f"data from row {head[start][0]}" if start < len(head) else "")
    table = table_of(headers, _body(chain(head[start:], rows), headers, separator), options)
    table.notes, table.separator = notes, separator
    return _without_summaries(table)


def table_of(headers: list[str], rows: Iterable[Row], options: ReadOptions) -> Table:
    """The table with these headers and rows."""
    asked = [options.count_column, options.time_column]
    names = {fold(str(name)) for name in asked + [_condition(c)[0] for c in options.where or ()]}
    numbers: list[int] = []
    every = [Column(h, i + 1, role_of(h), numbers) for i, h in enumerate(headers)]
    columns = [
        c
        for c in every
        if c.number <= _ALWAYS_HELD or c.role or names & {fold(c.header), str(c.number)}
    ]
    appends = [(column.number - 1, column.cells.append) for column in columns]
    most = min(limits.ROWS, limits.CELLS // max(len(columns), 1))
    for number, cells in rows:
        numbers.append(number)
        limits.check(len(numbers), most, "rows")
        width = len(cells)
        for place, append in appends:
            append(cells[place] if place < width else "")
    if not numbers:
        raise DataError("There are no rows of data. Check the export, or give --header-row.")
    return Table(headers, columns, numbers, [])


def header_score(cells: Sequence[Cell]) -> int:
    """How many kinds of known header a row has, or -1 if it is more like data."""
    roles = [role_of(cell) if isinstance(cell, str) and cell else "" for cell in cells]
    # "Bugs in 2025" is a header, though it has a year.
    values = sum(is_value(c) and r not in FAULT_ROLES for c, r in zip(cells, roles, strict=True))
    known = len(set(roles) - {""})
    return known if not values or known > min(values, 2) else -1


def _header(head: list[Row], given: int | None) -> tuple[list[str], int]:
    """The headers, and the place in `head` where the data begin."""
    if given:
        numbers = [number for number, _ in head]
        if given not in numbers:
            raise DataError(f"Row {given} is empty or too far down. Give another --header-row.")
        lines, start = [head[numbers.index(given)][1]], numbers.index(given) + 1
    elif given == 0:
        lines, start = [], 0
    else:
        lines, start = _guess_header([cells for _, cells in head])
    if not lines:
        return [""] * max(len(cells) for _, cells in head[start:]), start
    parts = zip_longest(*lines, fillvalue="")
    return [" ".join(map(text_of, cells)).strip() for cells in parts], start


def _guess_header(grid: list[Sequence[Cell]]) -> tuple[list[Sequence[Cell]], int]:
    scores = [header_score(cells) for cells in grid]
    valued = [any(map(is_value, cells)) for cells in grid]
    above_data = [i for i, score in enumerate(scores) if score >= 0 and any(valued[i + 1 : i + 4])]
    if not above_data:
        return ([grid[0]], 1) if scores[0] >= 0 else ([], 0)
    at = max(above_data, key=lambda i: (scores[i], valued[i + 1], -i))
    if scores[at] < 2 and any(valued[:at]) and _filled(grid[at]) < _filled(grid[0]):
        return [], 0
    if _filled(grid[at]) == 1 and len(grid[at]) < len(grid[at + 1]) and valued[at + 1]:
        return [], at + 1  # A title over columns that have no headers.
    # Merged cells spread a header over two rows.
    if not valued[at + 1] and _filled(grid[at + 1]) and not _is_comment(grid[at + 1]):
        return grid[at : at + 2], at + 2
    if at and scores[at - 1] > 0 and _filled(grid[at - 1]) > 1:
        pairs = zip(grid[at - 1], grid[at], strict=False)
        if any(lower == "" and role_of(text_of(upper)) for upper, lower in pairs):
            return grid[at - 1 : at + 1], at + 1
    return [grid[at]], at + 1


def _turned(head: list[Row]) -> list[Row] | None:
    """The grid turned on its side, if its series run across."""
    grid = [cells for _, cells in head]
    if max(map(header_score, grid)) >= 2 or max(map(len, grid)) < 3:
        return None
    grid = [cells for cells in grid if _filled(cells) > 1]
    turned = [row for row in enumerate(zip_longest(*grid, fillvalue=""), 1) if _filled(row[1])]
    one_list = len(grid) == 1 and sum(map(is_value, grid[0])) >= max(_filled(grid[0]) - 1, 3)
    return list(turned) if one_list or (turned and header_score(turned[0][1]) >= 2) else None


def _body(rows: Iterable[Row], headers: list[str], separator: str) -> Iterable[Row]:
    # Words past the last column are a note in a table of counts, but show a shift in a ticket.
    is_extra = bool if "type" in map(role_of, headers) else is_value
    for number, cells in rows:
        # Exports that were joined end to end repeat their header.
        if _is_comment(cells) or cells == headers:
            continue
        if separator and any(map(is_extra, cells[len(headers) :])):
            raise DataError(
                f"Row {number} has {len(cells)} cells, but there are {len(headers)} columns. "
                f"Put quotes round a cell that holds {separator!r}, or give --separator or "
                "--header-row."
            )
        yield number, cells


def _is_comment(cells: Sequence[Cell]) -> bool:
    first = cells[0]
    return isinstance(first, str) and first[:1] == "#" and not any(map(is_value, cells[1:]))


def _filled(cells: Sequence[Cell]) -> int:
    return sum(cell != "" for cell in cells)


def _without_summaries(table: Table) -> Table:
    """The table without totals, which its columns remember, and without notes at its foot."""
    kept = []
    last = 0
    for index, cells in enumerate(zip(*(column.cells for column in table.columns), strict=True)):
        filled = [cell for cell in cells if cell != ""] or [""]
        label = next(
            (cell for cell in filled if not is_value(cell) and not is_empty(cell)), filled[0]
        )
        others = [cell for cell in filled if cell is not label]
        # Beside a period's own number, "total" or "average" is a remark.
        leads = label is filled[0] or table.columns[cells.index(label)].role in _WHEN
        if leads and not is_value(label) and (words := _summary_words(str(label), others)):
            if words not in OTHER_SUMMARIES:
                for column, cell in zip(table.columns, cells, strict=True):
                    column.total = (table.rows[index], cell)
            table.notes.append(f"left out row {table.rows[index]}, {quote(label)}")
            continue
        kept.append(index)
        if others or is_value(label) or len(cells) == 1 or len(str(label)) < 12:
            last = len(kept)
    if last < len(kept):
        table.notes.append(f"left out the notes from row {table.rows[kept[last]]} on")
    if not last:
        raise DataError("There are no rows of data. Check the export, or give --header-row.")
    del table.notes[5:]
    return table if last == len(table.rows) else table.take(kept[:last])


def _summary_words(label: str, others: list[Cell]) -> str:
    """The label of a row that sums up others: a word such as "Total", beside plain numbers."""
    texts = (cell for cell in others if not is_empty(cell) and not _FIGURE.fullmatch(text_of(cell)))
    if len(label) > 30 or any(is_value(cell) or at for at, cell in enumerate(texts)):
        return ""
    words = fold(label)
    if "total" in words.split():
        return words if words in TOTALS or words.startswith("total") else "subtotal"
    return next((w for w in (words, words.replace(" ", "")) if w in TOTALS | OTHER_SUMMARIES), "")
