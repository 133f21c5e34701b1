"""CSV, TSV and plain lists, split into cells."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from srgm_ml.core.errors import DataError
from srgm_ml.reading import limits
from srgm_ml.reading.cells.dates import is_date
from srgm_ml.reading.cells.text import header_score
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.sources.grid import Grid, Row
from srgm_ml.reading.sources.spaced import is_spaced, with_tabs

# In order of preference, since a comma may also be a decimal mark.
_SEPARATORS = "\t;|,，^"
_NAMED = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_LINE = re.compile(r"[^\r\n]*+(?:\r\n?|\n)|[^\r\n]++")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_RULE = re.compile(r"[\s|:+]*[-=]{3}[-=\s|:+]*|```\w*\s*")


def read_delimited(text: str, options: ReadOptions) -> Grid:
    """The cells in a text."""
    declared = _DECLARED.match(text)
    if declared:
        text = text[declared.end() :]
    given = options.separator
    separator = _NAMED.get(given, given) if given else declared[1] if declared else None
    if separator and (len(separator) > 1 or separator in '"\r\n\0'):
        raise DataError(f"--separator takes one character, or tab or space, got {separator!r}.")
    with _long_cells():
        separator = separator or _guess_separator(text[: 2**18])
        _check_length(text, separator)
        delimiter = "\t" if separator == " " else separator
        text = with_tabs(text) if separator == " " else text
        escape = "\\" if '\\"' in text and _escapes_quotes(text, delimiter) else None

    def rows() -> Iterator[Row]:
        unread = _rows(text, delimiter, escape)
        while True:
            with _long_cells():
                some = list(islice(unread, 500))
            if not some:
                return
            yield from some

    return Grid(rows, separator=separator)


@contextmanager
def _long_cells() -> Iterator[None]:
    # The limit is one for the whole process. A stack trace in a ticket is often past its default.
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _escapes_quotes(text: str, separator: str) -> bool:
    """Whether a backslash keeps a quote inside its cell. It may also just end a folder's name."""

    def misfits(escape: str | None) -> float:
        try:
            widths = Counter(len(cells) for _, cells in _rows(text, separator, escape) if cells)
        except DataError:
            return float("inf")
        return widths.total() - max(widths.values(), default=0)

    usual = misfits(None)
    return usual > 0 and misfits("\\") < usual


def _check_length(text: str, separator: str) -> None:
    """Count the rows before reading them. Only a quoted cell can take up several lines."""
    rows = max(text.count("\n"), text.count("\r"))
    if rows > limits.ROWS + 1 and '"' in text:
        reader = csv.reader(_lines(text), delimiter=separator)
        rows = sum(1 for _ in islice(reader, limits.ROWS + 2))
    limits.check(rows - 1, limits.ROWS, "rows")


def _guess_separator(head: str) -> str:
    scores = {}
    for separator in filter(head.__contains__, _SEPARATORS):
        reader = csv.reader(_lines(head), delimiter=separator, skipinitialspace=True)
        rows = [cells[:1000] for cells in islice(filter(None, reader), 60)]
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        known = max(map(header_score, rows), default=0)
        if known > 1 or 2 * widths.total() >= len(rows) > 0:
            scores[separator] = (known if known > 1 else 0, max(widths.values()))
    lines = list(islice(filter(str.strip, head.splitlines()), 200))
    if is_spaced(lines, set(scores)):
        return " "
    best = max(scores, key=scores.__getitem__, default="\t")
    return "\t" if best == "," and _is_one_column(lines[:60]) else best


def _is_one_column(lines: list[str]) -> bool:
    """Whether the commas are inside dates, or inside numbers that have a lone header."""
    if re.search(r", (\d{4}|\d\d?:\d\d)\b", lines[-1]) and is_date(lines[-1]):
        return True
    header, *values = lines
    firsts = [value.split(",")[0].strip() for value in values]
    return (
        "," not in header
        and header_score([header]) > 0
        and all(re.fullmatch(r"-?\d+(,\d+)?", value.strip()) for value in values)
        and firsts[:3] not in (["0", "1", "2"], ["1", "2", "3"])
    )


def _lines(text: str) -> Iterator[str]:
    return (match[0] for match in _LINE.finditer(text))


def _rows(text: str, separator: str, escape: str | None) -> Iterator[Row]:
    line = ""

    def lines() -> Iterator[str]:
        nonlocal line
        for line in _lines(text):
            if len(line) > limits.COLUMNS and '"' not in line:
                limits.check(line.count(separator), limits.COLUMNS, "columns")
            yield line

    dialect: dict[str, Any] = {
        "delimiter": separator,
        "skipinitialspace": True,
        "escapechar": escape,
    }
    # Strict, or one stray quote would swallow the rows that follow it.
    reader = csv.reader(lines(), **dialect, strict=True)
    number = 0
    while True:
        number, first_line = number + 1, reader.line_num + 1
        try:
            cells = next(reader)
        except StopIteration:
            return
        except csv.Error:
            if reader.line_num > first_line or line.count('"') % 2:
                raise DataError(
                    f"Row {number} opens a quote that is not closed properly. If the file was cut "
                    "short, export it again; if not, mend the quote or give --separator."
                ) from None
            cells = next(csv.reader([line], **dialect))
        limits.check(len(cells), limits.COLUMNS, "columns")
        if not _RULE.fullmatch(line[:200]) or reader.line_num > first_line:
            yield number, list(map(str.strip, cells))
