"""Where the header is in a grid of cells, and where the data begin."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, dropwhile, islice, zip_longest

from srgm_ml.core.errors import DataError
from srgm_ml.reading.cells.dates import is_date, month_number
from srgm_ml.reading.cells.numerals import is_number
from srgm_ml.reading.cells.text import Cell, header_score, is_empty, is_value, text_of
from srgm_ml.reading.sources.grid import Grid, Row
from srgm_ml.reading.words import VALUES, fold
from srgm_ml.reading.words.headers import WHEN_ROLES, meanings, role_of

_HEAD = 100


def header_and_body(grid: Grid, given: int | None) -> tuple[list[str], Iterator[Row], list[str]]:
    """The headers, the rows below them, and notes on how they were found."""
    if grid.headers is not None:
        return list(grid.headers), grid.rows(), []
    rows = (row for row in grid.rows() if any(row[1]) or _filled(row[1]))
    head = list(islice(rows, _HEAD))
    if not head:
        raise DataError("There is nothing in it. Check that it is the right file.")
    notes = []
    if given is None and len(head) < _HEAD and (turned := _turned(head)):
        head = turned
        notes.append("read across, so that a row here is a column there")
    headers, start = _header(head, given)
    if any(headers) and start + 1 < len(head) and _is_hint(head[start][1], head[start + 1][1]):
        notes.append(f"left out row {head[start][0]}, a template's hints")
        start += 1
    if 1 < start < len(head):
        notes.append(f"data from row {head[start][0]}")
    return headers, _body(chain(head[start:], rows), headers, grid.separator), notes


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
    if not valued[at + 1] and _continues(*grid[at : at + 3]):
        return _unmerged(*grid[at : at + 2]), at + 2
    if at and scores[at - 1] > 0 and _heads_groups(*grid[at - 1 : at + 2]):
        return _unmerged(*grid[at - 1 : at + 1]), at + 1
    return [grid[at]], at + 1


def _continues(upper: Sequence[Cell], lower: Sequence[Cell], data: Sequence[Cell]) -> bool:
    """Whether a row with no values is the lower half of the header, and not data or hints."""
    if _is_comment(lower) or _is_hint(lower, data):
        return False
    over_values = [cell for cell, below in zip(lower, data, strict=False) if _is_datum(below)]
    alike = any(map(_numbered_alike, lower, data))
    return not alike and (not all(map(is_empty, over_values)) or _filled(upper) < len(data))


def _is_hint(row: Sequence[Cell], data: Sequence[Cell]) -> bool:
    """Whether a row says what to fill in, with words where the row below has numbers or dates."""
    over_values = [cell for cell, below in zip(row, data, strict=False) if _is_datum(below)]
    if any(map(_is_datum, row)) or any(map(_numbered_alike, row, data)) or not any(over_values):
        return False
    texts = [text_of(cell) for cell in row if cell != ""]
    marked = [
        text[0] in "<{※" or any(f"{fold(text)} ".startswith(f"{w} ") for w in VALUES["hints"])
        for text in texts
    ]
    wordy = sum(len(text.split()) > 2 and not role_of(text) for text in texts)
    return any(marked) or 2 * wordy >= len(texts)


def _is_datum(cell: Cell) -> bool:
    return is_value(cell) and (is_number(cell) or is_date(cell))


def _numbered_alike(upper: Cell, lower: Cell) -> bool:
    """As "W1" and "W2" are, which shows that both are data."""
    one, other = (re.sub(r"\d+", "0", text_of(cell)) for cell in (upper, lower))
    return one == other and "0" in one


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
        timed = role_of(text_of(side[0])) in WHEN_ROLES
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


def _body(rows: Iterator[Row], headers: list[str], separator: str) -> Iterator[Row]:
    # Words past the last column are a note in a table of counts, but show a shift in a ticket.
    is_extra = bool if "type" in map(role_of, headers) else is_value
    for number, cells in rows:
        # Exports that were joined end to end repeat their header.
        if _is_comment(cells) or cells == headers:
            continue
        if len(cells) > len(headers) and separator and any(map(is_extra, cells[len(headers) :])):
            raise DataError(
                f"Row {number} has {len(cells)} cells, but there are {len(headers)} columns. "
                f"Put quotes round a cell that holds {separator!r}, or give "
                "--separator CHARACTER or --header-row NUMBER."
            )
        yield number, cells


def _is_comment(cells: Sequence[Cell]) -> bool:
    first = cells[0]
    marked = isinstance(first, str) and first[:1] == "#" and not first[1:].isdecimal()
    return marked and not any(map(is_value, cells[1:]))


def _filled(cells: Sequence[Cell]) -> int:
    return sum(cell != "" for cell in cells)
