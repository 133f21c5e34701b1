"""Finding the table in a grid of cells: its header and rows, without titles, totals and notes."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain, dropwhile, islice, zip_longest

from srgm_ml.core.errors import DataError
from srgm_ml.reading.dates import is_date, month_number
from srgm_ml.reading.headers import FAULT_ROLES, meanings, role_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.table import Cell, Row, Table, is_empty, is_value, quote, table_of, text_of
from srgm_ml.reading.vocabulary import OTHER_SUMMARIES, TOTALS, fold

_HEAD = 100
_FIGURE = re.compile(r"[-+]?(?!\d\d?\.\d\d?\.)[\d\s.,']+([%件h]|[eE][-+]?\d+)?")
_TOTAL = re.compile(r"\btotal\b|^sum of |合計|[週月期年]計$")
_SUMMARIES = TOTALS | OTHER_SUMMARIES
_WHEN = ("period", "date", "time")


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
    body = _body(chain(head[start:], rows), headers, separator)
    table = table_of(headers, body, options, separator)
    table.notes = notes
    return _without_summaries(table)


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
    # A cover block, such as "Author, Date, Version" over one row, comes just before the header.
    plain = [i for i in above_data if scores[i] >= 2 and not valued[i]]
    covers = {i - 2 for i in plain if valued[i - 1] and grid[i] != grid[i - 2]}
    at = max(above_data, key=lambda i: (i not in covers, scores[i], valued[i + 1], -i))
    if scores[at] < 2 and any(valued[:at]) and _filled(grid[at]) < _filled(grid[0]):
        return [], 0
    if _filled(grid[at]) == 1 and len(grid[at]) < len(grid[at + 1]) and valued[at + 1]:
        return [], at + 1  # A title over columns that have no headers.
    # Merged cells spread a header over two rows.
    if not valued[at + 1] and _filled(grid[at + 1]) and not _is_comment(grid[at + 1]):
        return _unmerged(*grid[at : at + 2]), at + 2
    if at and scores[at - 1] > 0 and _heads_groups(*grid[at - 1 : at + 2]):
        return _unmerged(*grid[at - 1 : at + 1]), at + 1
    return [grid[at]], at + 1


def _heads_groups(upper: Sequence[Cell], lower: Sequence[Cell], data: Sequence[Cell]) -> bool:
    """Whether a row is the upper half of the header, and not a title or a remark."""
    above = [text_of(cell) for cell in upper if cell != ""]
    alone = [a for a, b, cell in zip(upper, lower, data, strict=False) if b == "" and cell != ""]
    if len(above) > 1 and any(role_of(text_of(cell)) for cell in alone):
        return True
    # Such as "Tests" and "Faults", each over several columns, and none over the first.
    first = next(index for index, cell in enumerate(lower) if cell != "")
    said = {meaning for text in above for meaning in meanings(text)}
    return (
        len(above) > 1 and not _filled(upper[: first + 1]) and "fault" in said and "?" not in said
    )


def _unmerged(upper: Sequence[Cell], lower: Sequence[Cell]) -> list[Sequence[Cell]]:
    """Two rows of headers, with each merged cell of the upper over every column that it spans."""
    spread: list[Cell] = []
    group: Cell = ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        group = "" if below == "" else above or group
        spread.append(above or group)
    return [spread, lower]


def _turned(head: list[Row]) -> list[Row] | None:
    """The grid turned on its side, if its series run across."""
    has_header = any(header_score(cells) >= 2 for _, cells in head)
    grid = [cells for _, cells in head if _filled(cells) > 1]
    # Such as "Project:" and its name.
    grid = list(dropwhile(lambda cells: _filled(cells) == 2 and not is_value(cells[0]), grid))
    if not grid or _filled(grid[0]) < 3:
        return None
    turned: list[Row] = [
        row for row in enumerate(zip_longest(*grid, fillvalue=""), 1) if _filled(row[1])
    ]
    number, side = turned[0]
    # With totals both ways, either edge passes for a header. The periods run along just one.
    figures = all(is_value(cell) or is_empty(cell) for cell in grid[-1][number:])
    if figures and not any(map(is_value, side)) and _periods_in(side, True) < 2:
        timed = role_of(text_of(side[0])) in _WHEN
        if _periods_in(grid[0], timed) > max(_filled(grid[0]) / 2, 2):
            return [(number, side if timed else ["period", *side[1:]]), *turned[1:]]
    one_list = len(grid) == 1 and sum(map(is_value, grid[0])) >= max(_filled(grid[0]) - 1, 3)
    return turned if not has_header and (one_list or header_score(side) >= 2) else None


def _periods_in(cells: Sequence[Cell], any_number: bool) -> int:
    """How many cells name one period, as "2025-01-06", "W3", "Sprint 5" and "May" do."""

    def is_period(text: str) -> bool:
        if not re.search(r"\d", text):
            return bool(month_number(text))
        named = is_date(text) or re.fullmatch(r"[WQ]\d+", text) or role_of(text) == "period"
        return any_number or bool(named)

    return sum(is_period(text_of(cell)) for cell in cells)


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
    marked = isinstance(first, str) and first[:1] == "#" and not first[1:].isdecimal()
    return marked and not any(map(is_value, cells[1:]))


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
        if leads and isinstance(label, str) and (words := _summary_words(label, others)):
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
    if len(label) > 30 or _FIGURE.fullmatch(label):
        return ""
    if any(is_value(cell) or at for at, cell in enumerate(texts)):
        return ""
    words = fold(label)
    if total := _TOTAL.search(words):
        return words if words in TOTALS or total.start() == 0 else "subtotal"
    return next((w for w in (words, words.replace(" ", "")) if w in _SUMMARIES), "")
