"""Rows that are no data: totals, averages, and the notes at a table's foot."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import groupby

import numpy as np

from srgm_ml.core.errors import DataError
from srgm_ml.reading.cells.dates import readings
from srgm_ml.reading.cells.numerals import is_number
from srgm_ml.reading.cells.text import Cell, is_empty, is_value, quote, text_of
from srgm_ml.reading.tables.numbers import read_numbers
from srgm_ml.reading.tables.table import Column, Table
from srgm_ml.reading.words import VALUES, fold
from srgm_ml.reading.words.headers import WHEN_ROLES

_FIGURE = re.compile(r"[-+]?(?!\d\d?\.\d\d?\.)[\d\s.,']+([%件h]|[eE][-+]?\d+)?")
_TOTAL = re.compile(r"^(grand )?total\b|\btotal$|^sum of |合計|[週月期年]計$")
_NAMING = (*WHEN_ROLES, "created", "key")
# The most rows of notes that may follow a total.
_FOOT = 50
_SUMMARIES = VALUES["totals"] | VALUES["summaries"]


def without_totals(table: Table) -> Table:
    """The table without its totals, which the columns remember, and without notes at its foot.

    A last row that only may be a total stays, and is the `doubt` of each column that it adds up.
    """
    columns: list[Column] = []
    gone: dict[int, str] = {}
    for _, group in groupby(table.columns, lambda column: column.block):
        block, labels = _block_without_totals(list(group))
        columns += block
        gone |= labels
    notes = [f"left out row {table.rows[at]}, {label}" for at, label in sorted(gone.items())[:4]]
    kept = [
        at for at in range(len(table.rows)) if at not in gone or any(c.cells[at] for c in columns)
    ]
    table = replace(table, columns=tuple(columns)).noting(*notes).take(kept, "a total or a summary")
    size = len(table.rows)
    while size and _is_note([column.cells[size - 1] for column in table.columns]):
        size -= 1
    if size < len(table.rows):
        table = table.noting(f"left out the notes from row {table.rows[size]} on")
    return table.take(range(size), "a note")


def _block_without_totals(block: list[Column]) -> tuple[list[Column], dict[int, str]]:
    """One of the tables that stand side by side, with its summaries blanked; and their labels."""
    found = dict(_labelled(block))
    totals = [at for at, (_, words) in found.items() if words not in VALUES["summaries"]]
    labels = {at: quote(label) for at, (label, _) in found.items()}
    block_rows = range(len(block[0].cells) - 1, 0, -1)[:_FOOT]
    last = next((at for at in block_rows if any(is_number(c.cells[at]) for c in block)), 0)
    doubted = [] if totals or last in found else _added_up(block, last, set(found))
    if doubted and _has_no_period(block, last, doubted):
        totals, labels[last], doubted = [last], "the total", []
    for place, column in enumerate(block):
        block[place] = replace(
            column,
            cells=tuple("" if at in labels else c for at, c in enumerate(column.cells))
            if labels
            else column.cells,
            total=(column.rows[totals[-1]], column.cells[totals[-1]]) if totals else None,
            doubt=column.rows[last] if column in doubted else None,
        )
    return block, labels


def _labelled(block: list[Column]) -> Iterator[tuple[int, tuple[str, str]]]:
    """The rows with a word such as "Total" beside plain numbers: their labels, and that word."""
    # No summary has a date, and each has a word. That spares most rows a closer look.
    size = len(block[0].cells)
    dated = next((c for c in block if size and _rules_out(c.cells[size // 2])), None)
    suspects = (
        {at for at, ruled_out in enumerate(dated.map(_rules_out)) if not ruled_out}
        if dated
        else {at for c in block for at, x in enumerate(c.cells) if x and not str(x)[-1].isdecimal()}
    )
    for at in sorted(suspects):
        cells = [column.cells[at] for column in block]
        filled = [cell for cell in cells if cell != ""]
        label = next((cell for cell in filled if not is_value(cell) and not is_empty(cell)), None)
        label = label or next(iter(filled), "")
        # Beside a period's own number, "total" or "average" is a remark.
        if isinstance(label, str) and label:
            own = block[cells.index(label)]
            others = [cell for cell in filled if cell is not label]
            named = any(c.role in _NAMING and c is not own and _names(c, at) for c in block)
            leads = own.role in WHEN_ROLES or (label is filled[0] and not named)
            if leads and (words := _summary_words(label, others)):
                yield at, (label, words)


def _names(column: Column, at: int) -> bool:
    """Whether a cell names its row. A sum drawn across all columns adds up the periods too."""
    return column.cells[at] != "" and not (
        at > 2 and at >= len(column.cells) - _FOOT and _is_sum(column, at, set())
    )


def _is_sum(column: Column, at: int, skipped: set[int]) -> bool:
    if is_number(column.cells[at]):
        with suppress(DataError):
            cells = [c for row, c in enumerate(column.cells[: at + 1]) if row not in skipped]
            values = np.nan_to_num(read_numbers(replace(column, cells=tuple(cells)), True))
            return bool(0 < values[-1] == round(values[:-1].sum(), 9))
    return False


def _rules_out(cell: Cell) -> bool:
    text = text_of(cell)
    return is_value(cell) and not _FIGURE.fullmatch(text) and not _TOTAL.search(text.lower())


def _summary_words(label: str, others: list[Cell]) -> str:
    texts = (cell for cell in others if not is_empty(cell) and not _FIGURE.fullmatch(text_of(cell)))
    if len(label) > 30 or any(is_value(cell) or at for at, cell in enumerate(texts)):
        return ""
    words = fold(label)
    if (total := _TOTAL.search(words)) and not any(
        readings(cell, True) for cell in others if len(text_of(cell)) > 7
    ):
        return words if words in VALUES["totals"] or total.start() == 0 else "subtotal"
    return next((w for w in (words, words.replace(" ", "")) if w in _SUMMARIES), "")


def _added_up(block: list[Column], last: int, skipped: set[int]) -> list[Column]:
    """The columns whose cell in the last row is the sum of those above, unless it has a period."""
    labels = [c.cells[last] for c in block if c.role in WHEN_ROLES and _names(c, last)]
    labels += [column.cells[last] for column in block if not is_number(column.cells[last])]
    if not last or any(re.search(r"\d", text_of(label)) for label in labels):
        return []
    return [c for c in block if c.role in ("", "count", "total") and _is_sum(c, last, skipped)]


def _has_no_period(block: list[Column], last: int, added: list[Column]) -> bool:
    """Whether the row has a blank, or a word, where each row above has its number or date."""
    others = [column for column in block if column not in added and any(column.cells)]
    label = next((column for column in others if column.role in WHEN_ROLES), None)
    label = label or next((c for c in others if c.number < added[0].number), None)
    if (
        label is None
        or sum(bool(c.cells[last]) and not is_number(c.cells[last]) for c in others) > 1
    ):
        return False
    above, own = [cell for cell in label.cells[:last] if cell != ""], label.cells[last]
    if is_empty(own):
        return label.role in WHEN_ROLES or len(above) == last
    return not is_value(own) and all(map(is_value, above))


def _is_note(cells: Sequence[Cell]) -> bool:
    filled = [cell for cell in cells if cell != ""]
    if re.fullmatch(r"\(\d+ \D+\)", " ".join(map(text_of, filled))):
        return True  # A database's "(10 rows)".
    lone = len(filled) == 1 and len(cells) > 1
    return lone and not is_value(filled[0]) and len(str(filled[0])) >= 12
