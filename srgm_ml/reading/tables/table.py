"""A table: columns of cells, each with its header, what it looks like and its place in the file."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import islice
from typing import Literal, Self, TypeVar

from srgm_ml.core.errors import DataError, suggest
from srgm_ml.reading.cells.text import Cell, either, is_empty, listing, pasteable, quote, text_of
from srgm_ml.reading.words import fold
from srgm_ml.reading.words.headers import names_versions

T = TypeVar("T")

#: What a column's values look like. "numbering" is 1, 2, 3; "ids" are other numbers that name
#: rows, and "keys" such texts; "stamps" are numbers that may or may not be dates.
Shape = Literal[
    "empty", "dates", "stamps", "numbering", "ids", "numbers", "keys", "links", "prose", "names"
]
#: Why rows were left out, and their numbers in the file.
Dropped = tuple[tuple[str, tuple[int, ...]], ...]

# Fewer numbers than this can run 1, 2, 3 by chance.
ENOUGH = 5
_MOST_OFFERED = 60
BY_VALUES = "its values"


@dataclass(frozen=True, eq=False)
class Column:
    """The cells under one header.

    Attributes:
        number: Its place in the file, from 1.
        rows: The file's number for each cell's row.
        role: What it holds, as far as is known at this stage, or "".
        why: What that rests on.
        block: Which of several tables side by side it belongs to.
        total: The row and the cell that claim to add it up.
        doubt: A last row that adds it up, though nothing says that it is a total.
        decimal: The decimal mark that the options give. With `separator`, it says what 1,250 is.
    """

    header: str
    number: int
    rows: tuple[int, ...]
    cells: tuple[Cell, ...]
    role: str = ""
    why: str = "its header"
    shape: Shape = "empty"
    block: int = 0
    total: tuple[int, Cell] | None = None
    doubt: int | None = None
    decimal: str | None = None
    separator: str = ""

    def __str__(self) -> str:
        return quote(self.header) if self.header else f"column {self.number}"

    def at(self, index: int) -> str:
        """The start of a sentence about one cell."""
        return f"Row {self.rows[index]} of {self} has {quote(self.cells[index])}"

    def sample(self, size: int = 30) -> list[Cell]:
        """The first few cells that are not empty."""
        return list(
            islice((cell for cell in self.cells if cell != "" and not is_empty(cell)), size)
        )

    def map(self, read: Callable[[Cell], T]) -> list[T]:
        """What `read` makes of each cell. It sees each distinct one once."""
        return list(map(cache(read), self.cells))

    @property
    def numeric(self) -> bool:
        """Whether it is meant to be of numbers, though some cell may be wrong."""
        return self.shape in ("numbers", "numbering", "ids", "stamps")

    @property
    def names_rows(self) -> bool:
        """Whether its values tell the rows apart, and so measure nothing."""
        return self.shape in ("ids", "keys", "stamps") or (
            self.shape == "numbering" and len(self.rows) >= ENOUGH
        )


@dataclass(frozen=True)
class Table:
    """Columns of equal length, and what to tell the user about how they were found.

    `headers` has every header, also of the columns that were not worth holding. `capped` is
    the number of rows in the file, if that is just as many as a tracker exports at most.
    """

    headers: tuple[str, ...]
    columns: tuple[Column, ...]
    rows: tuple[int, ...]
    notes: tuple[str, ...] = ()
    dropped: Dropped = ()
    capped: int = 0

    def having(self, *roles: str) -> list[Column]:
        """The columns with these roles, in the order of the roles."""
        return [column for role in roles for column in self.columns if column.role == role]

    def first(self, *roles: str) -> Column | None:
        """The first of those, if there is one."""
        return next(iter(self.having(*roles)), None)

    def unexplained(self, *roles: str) -> list[Column]:
        """The columns of numbers that may measure something, with no telling role or with these."""
        columns = self.having("", "changed", "fixed", "open", *roles)
        return [c for c in columns if c.shape == "numbers" and not names_versions(c.header)]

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

    def offer(self, flag: str, columns: Iterable[Column]) -> str:
        """Options that choose among these columns, and can be pasted."""
        names = [
            (self.headers.count(column.header) == 1 and pasteable(column.header))
            or str(column.number)
            for column in islice(columns, _MOST_OFFERED)
        ]
        return either(flag, names)

    def cast(self, roles: Mapping[Column, tuple[str, str]], only: bool = False) -> Self:
        """With a new role, and its reason, for these columns. If `only`, the rest have none."""
        given = {column.number: role for column, role in roles.items()}
        columns = []
        for column in self.columns:
            role, why = given.get(column.number, ("", "") if only else (column.role, column.why))
            columns.append(replace(column, role=role, why=why))
        return replace(self, columns=tuple(columns))

    def take(self, indices: Sequence[int], without: str = "") -> Self:
        """These rows, in this order. `without` says why the others are left out."""
        if list(indices) == list(range(len(self.rows))):
            return self
        rows = tuple(self.rows[i] for i in indices)
        columns = [
            replace(c, rows=rows, cells=tuple(map(c.cells.__getitem__, indices)))
            for c in self.columns
        ]
        gone = tuple(sorted(set(self.rows) - set(rows))) if without else ()
        dropped = self.dropped + ((without, gone),) * bool(gone)
        return replace(self, columns=tuple(columns), rows=rows, dropped=dropped)

    def noting(self, *notes: str) -> Self:
        """With more to tell the user."""
        return replace(self, notes=(*self.notes, *filter(None, notes)))

    def where(self, conditions: Sequence[str]) -> Self:
        """The rows that pass each COLUMN!=VALUE, and one COLUMN=VALUE for each column named."""
        wanted: dict[tuple[str, bool], set[str]] = {}
        for name, equal, value in map(condition_of, conditions):
            wanted.setdefault((name, equal), set()).add(value.casefold())
        kept = list(range(len(self.rows)))
        for (name, equal), values in wanted.items():
            columns = self.named(name)
            holds = [column.map(lambda cell, v=values: _holds(cell, v)) for column in columns]  # type: ignore[misc]
            kept = [i for i in kept if equal == any(each[i] for each in holds)]
            if not kept:
                seen = listing(dict.fromkeys(columns[0].cells))
                raise DataError(f"No row passes --where. {columns[0]} has {seen}.")
        table = self.take(kept, "left out by --where")
        table = replace(
            table, columns=tuple(replace(c, total=None, doubt=None) for c in table.columns)
        )
        return table.noting(f"--where left out {len(self.rows) - len(kept)} rows")


def condition_of(condition: str) -> tuple[str, bool, str]:
    """The column, whether it is to equal the value, and the value."""
    name, equals, value = condition.partition("=")
    if not equals:
        raise DataError(f"--where takes COLUMN=VALUE or COLUMN!=VALUE, got {condition!r}.")
    return name.removesuffix("!").strip(), not name.endswith("!"), value.strip()


def _holds(cell: Cell, values: set[str]) -> bool:
    text = text_of(cell).casefold()
    return text in values or any(part.strip() in values for part in re.split("[,;]", text))
