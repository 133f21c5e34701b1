"""A table: columns of cells, each with its header, its role and its place in the file."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from itertools import islice
from typing import Self

from srgm_ml.core.errors import DataError, suggest
from srgm_ml.reading import limits
from srgm_ml.reading.headers import role_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.vocabulary import RELEASE_HEADERS, fold

Cell = str | float | datetime
Row = tuple[int, Sequence[Cell]]

# Of the columns past this one, only those that are known or asked for are held in memory.
_ALWAYS_HELD = 20
_VALUE = re.compile(r"\s*[-+−]?[.,]?\d|.{0,20}(\d{4}|\d:\d\d)")
_NO_VALUE = {"", "-", "--", "---", "–", "—", "ー", "－", "[]"}
_NO_VALUE |= {"n/a", "na", "#n/a", "<na>", "nan", "nat", "null", "none"}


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
    """The cells under one header, with the file's number for each row.

    `decimal`, from the options, and the file's `separator` tell what 1,250 means.
    """

    header: str
    number: int
    role: str
    rows: list[int]
    cells: list[Cell] = field(default_factory=list)
    total: tuple[int, Cell] | None = None
    decimal: str | None = None
    separator: str = ""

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

    def one(self, name: str | int) -> Column:
        """The only column with this header or number."""
        first, *others = self.named(name)
        if others:
            raise DataError(
                f"Columns {first.number} and {others[0].number} are {first}. Give a number."
            )
        return first

    def unclear(self, problem: str) -> DataError:
        """An error that goes on to list the headers."""
        columns = f" The columns are {listing(self.headers)}." if any(self.headers) else ""
        return DataError(problem + columns)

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


def table_of(
    headers: list[str], rows: Iterable[Row], options: ReadOptions, separator: str = ""
) -> Table:
    """The table with these headers and rows."""
    asked = [options.count_column, options.time_column, options.release_column]
    names = {fold(str(name)) for name in asked + [_condition(c)[0] for c in options.where or ()]}
    numbers: list[int] = []
    every = [
        Column(h, i + 1, role_of(h), numbers, decimal=options.decimal, separator=separator)
        for i, h in enumerate(headers)
    ]
    columns = [
        c
        for c in every
        if c.number <= _ALWAYS_HELD
        or c.role
        or names & {fold(c.header), str(c.number)}
        or any(fold(c.header) in known for known in RELEASE_HEADERS)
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
