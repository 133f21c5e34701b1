"""A cell as text, for comparing and for messages."""

import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import islice

from srgm_ml.reading.words.headers import FAULT_ROLES, role_of

Cell = str | float | datetime

_VALUE = re.compile(r"\s*[-+−]?[.,]?\d|.{0,20}(\d{4}|\d:\d\d)")
_NO_VALUE = {"", "-", "--", "---", "–", "—", "ー", "－", "[]"}
_NO_VALUE |= {"n/a", "na", "#n/a", "<na>", "nan", "nat", "null", "none"}


def text_of(cell: Cell) -> str:
    """A cell as its owner sees it."""
    if isinstance(cell, str):
        return cell
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell).removesuffix(" 00:00:00")


def printable(text: str) -> str:
    """A text on one line, with no control characters for a terminal to obey."""
    return "".join(char if char.isprintable() else " " for char in text)


def quote(cell: Cell) -> str:
    """A cell for a message: short, on one line, and with no control characters."""
    text = text_of(cell)
    return repr(text if len(text) <= 40 else text[:39] + "…")


def listing(cells: Iterable[Cell], most: int = 15) -> str:
    """Some cells for a message."""
    shown = [quote(cell) for cell in islice(cells, most + 1)]
    return ", ".join([*shown[:most], "…"] if len(shown) > most else shown)


def pasteable(text: str) -> str:
    """A value as every shell takes it on a command line, or "" if quotes would not be enough."""
    if re.fullmatch(r"\w[\w./-]*", text):
        return text
    return (
        f'"{text}"'
        if re.fullmatch(r'(?!-)([^"$`\\!]|!=){1,80}', text) and text.isprintable()
        else ""
    )


def either(flag: str, values: Iterable[str]) -> str:
    """Whole options to choose from, as in "--kind gaps or --kind times"."""
    *firsts, last = [f"{flag} {value}" for value in values if value] or [flag]
    return f"{', '.join(firsts)} or {last}" if firsts else last


def is_value(cell: Cell) -> bool:
    """Whether a cell is like a number or a date, and so unlike a header."""
    return not isinstance(cell, str) or bool(_VALUE.match(cell))


def is_empty(cell: Cell) -> bool:
    """Whether a cell is blank, or holds one of the marks for "no value"."""
    return isinstance(cell, str) and len(cell) < 5 and cell.lower() in _NO_VALUE


def header_score(cells: Sequence[Cell]) -> int:
    """How many kinds of known header a row has, or -1 if it is more like data."""
    roles = [role_of(cell) if isinstance(cell, str) and cell else "" for cell in cells]
    # "Bugs in 2025" is a header, though it has a year.
    values = sum(is_value(c) and r not in FAULT_ROLES for c, r in zip(cells, roles, strict=True))
    known = len(set(roles) - {"", "changed", "fixed", "open"})
    return known if not values or known > min(values, 2) else -1
