"""A grid: rows of cells, as a file has them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time
from numbers import Real
from typing import Any

import numpy as np

from srgm_ml.reading.cells.text import Cell, text_of

Row = tuple[int, Sequence[Cell]]

_NAMES = ("name", "title", "nameWithOwner", "login", "displayName", "value", "key", "url")


@dataclass(frozen=True)
class Grid:
    """What a source hands on.

    Attributes:
        rows: Gives the rows, with their numbers. They are made one by one, as files can be large.
        headers: The names of the cells, if the format itself has them.
        separator: What parted the cells of a text.
        notes: What had to be decided to get this far.
        caps: The numbers of rows at which trackers cut off an export of this format.
    """

    rows: Callable[[], Iterator[Row]]
    headers: tuple[str, ...] | None = None
    separator: str = ""
    notes: tuple[str, ...] = ()
    caps: tuple[int, ...] = (500, 1_000, 10_000, 20_000)


def cell_of(value: Any) -> Cell:
    """Any value as a cell. A nested object stands for its name, and a list for its items."""
    if isinstance(value, str):
        return value.strip()
    if type(value) is float and abs(value) < 2**53:
        return value
    if value is None or isinstance(value, bool | np.bool_):
        return "" if value is None else str(value).lower()
    if isinstance(value, Real):
        exact = -(2**53) < value < 2**53  # type: ignore[operator]
        return float(value) if exact else "" if value != value else str(value)
    if isinstance(value, date):
        return value if isinstance(value, datetime) else datetime.combine(value, time())
    if isinstance(value, Mapping):
        inner = next((value[key] for key in (*_NAMES, "nodes", "edges", "node") if key in value), 0)
        return "{}" if inner == 0 else cell_of(inner)
    if isinstance(value, list | tuple | np.ndarray):
        return ", ".join(text_of(cell_of(item)) for item in value)
    return str(value)
