"""What each column's values look like. Where that and its header disagree, the values win."""

import re
from dataclasses import replace

import numpy as np

from srgm_ml.reading.cells.dates import readings
from srgm_ml.reading.cells.numerals import digits_of, is_number
from srgm_ml.reading.cells.text import Cell, is_value, text_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.tables.dates import first_days, is_periodic
from srgm_ml.reading.tables.table import BY_VALUES, ENOUGH, Column, Shape, Table
from srgm_ml.reading.words.headers import (
    FAILURE_ROLES,
    FAULT_ROLES,
    is_singular,
    meanings,
    role_of,
    unit_of,
)

_KEY = re.compile(r"#\d+|[^\W\d_][\w.]{0,20}?[-_# ]?\d+|(?=.*\d)[0-9a-f-]{7,40}")
_LINK = re.compile(r"\S*/(issues|pulls?|merge_requests)/\d+")
_MEASURES = (*FAULT_ROLES, *FAILURE_ROLES, "indicator", "event")
_WITH_DATES = {"time": "date", "length": "date", "failure_time": "created", "fixed": "resolved"}
_MAY_BE_DATES = ("", "time", "failure_time", "period", "length", "fixed")


def shaped(table: Table, options: ReadOptions) -> Table:
    """The rows asked for, with each column's shape and the role that header and shape allow."""
    table = table.where(options.each("where")) if options.where else table
    dates = options.date_order is not None
    columns = [replace(column, role=role_of(column.header)) for column in table.columns]
    columns = [replace(column, shape=shape_of(column)) for column in columns]
    # Beside real dates, numbers that pass for dates are more likely ids.
    undated = not any(column.shape == "dates" for column in columns)
    is_log = any(column.shape == "prose" for column in columns)
    for at, column in enumerate(columns):
        if column.shape == "stamps" and (undated or column.role):
            # In a log, ids come once each, while days come again.
            again = is_log and not column.role and len(set(column.cells)) < 0.9 * len(column.cells)
            column = (
                replace(column, shape="dates")
                if dates or again or _surely_dates(column)
                else column
            )
        elif column.role in ("count", "gap", "") and column.shape in ("ids", "numbers"):
            column = replace(column, shape="ids" if _are_ids(column, columns) else "numbers")
        role = _role(column, not undated)
        why = BY_VALUES if role == "id" != column.role or not column.header else "its header"
        columns[at] = replace(column, role=role, why=why)
    return replace(table, columns=tuple(columns))


def is_quarterly(column: Column) -> bool:
    """Whether a column names quarters of the year."""
    named = all(re.fullmatch(r"[QT]\w{0,3} ?[1-4]|[1-4]Q", str(cell)) for cell in column.sample())
    return named or "quarter" in meanings(column.header)


def shape_of(column: Column) -> Shape:
    """What a column's first values look like."""
    sample = column.sample()
    if not sample:
        return "empty"

    def mostly(fits: list[object]) -> bool:
        return 2 * sum(map(bool, fits)) >= len(fits)

    # Under these headers even a bare number is a date, if it can be one.
    dated = column.role in ("created", "date", "resolved")
    dated |= column.role == "period" and bool(unit_of(column.header))
    if mostly([is_number(cell) for cell in sample]):
        is_stamp = (dated or column.role in _MAY_BE_DATES) and mostly(
            [readings(c, True) for c in sample]
        )
        return "dates" if dated and is_stamp else _shape_of_numbers(column, is_stamp)
    texts = [text_of(cell) for cell in sample]
    may_be_dated = column.role != "summary" and mostly([_has_digits(cell) for cell in sample])
    if may_be_dated and mostly([readings(cell, dated) for cell in sample]):
        return "dates"
    if mostly([_LINK.fullmatch(text) for text in texts]):
        return "links"
    if len(set(texts)) < 0.8 * len(texts):
        return "names"
    if all(_KEY.fullmatch(text) and " " not in text for text in texts):
        return "keys"
    wordy = [" " in text or (len(text) > 5 and max(text) >= "\u3000") for text in texts]
    return "prose" if mostly(list(wordy)) else "names"


def _has_digits(cell: Cell) -> bool:
    return is_value(cell) or bool(re.search(r"\d\D+\d\d", text_of(cell)[:80]))


def _shape_of_numbers(column: Column, is_stamp: bool) -> Shape:
    texts = [digits_of(cell) for cell in column.sample(300)]
    plain = [
        text.replace(",", ".") for text in texts if re.fullmatch(r"[0-9]{1,19}([.,][0-9]+)?", text)
    ]
    values = np.array(plain, dtype=float)
    if len(values) < max(0.9 * len(texts), 2):
        return "numbers"
    # Dates lie far from zero, compared with how far they lie apart.
    if is_stamp and 3 * np.ptp(values) < values.min():
        return "stamps"
    if not all(map(str.isdecimal, plain)):
        return "numbers"
    steps, distinct = set(np.diff(values).tolist()), np.unique(values)
    if (steps == {1} and values[0] <= 1) or (steps == {-1} and values[0] == len(column.cells)):
        return "numbering"
    if len(distinct) < max(0.8 * len(values), ENOUGH):
        return "numbers"
    step = np.ptp(values) / (len(distinct) - 1)
    padded = any(len(text) > 3 and text[0] == "0" for text in plain)
    # Faults can fall by one in each period, and a few can fill a range by chance.
    whole_range = step == 1 and (
        steps == {1} or (steps != {-1} and len(distinct) == len(values) > 7)
    )
    return "ids" if padded or whole_range or values.min() >= max(100, 50 * step) else "numbers"


def _surely_dates(column: Column) -> bool:
    """Unix time and 20250106 are nothing else. A spreadsheet's day numbers must step as days do."""
    values = np.unique(
        [
            float(digits_of(cell).replace(",", "."))
            for cell in column.sample()
            if readings(cell, True)
        ]
    )
    if values.min() > 1e8:
        return True
    if unit_of(column.header) in ("second", "minute", "hour") or "stage" in meanings(column.header):
        return False
    steps = set(np.diff(values).tolist())
    # Under an unknown header, ids too go up by one.
    daily = steps <= {1, 2, 3, 4} and column.role != ""
    by_week = all(step % 7 == 0 for step in steps) or steps <= {28, 29, 30, 31}
    return bool(values.min() > 1e7 or (not (values % 1).any() and (daily or by_week)))


def _are_ids(column: Column, columns: list[Column]) -> bool:
    """Whether whole numbers name their rows, going by the other columns too."""
    dense, texts = column.shape == "ids", [digits_of(cell) for cell in column.cells[:200]]
    if not all(text.isdecimal() and len(text) < 19 for text in texts) or (
        dense and not column.role
    ):
        return dense
    values, distinct = np.array([*map(int, texts)]), len(set(texts))
    padded = any(len(text) > 3 and text[0] == "0" for text in texts)
    if distinct < ENOUGH or padded or np.ptp(values) < distinct:
        return dense
    singular = is_singular(column.header)
    dated = next((other for other in columns if other.shape == "dates"), None)
    if dated is None:
        # Large counts too can lie close together, but they go up and down.
        rises = np.mean(np.diff(values) > 0)
        timed = any(other.role in ("period", "time", "length") for other in columns)
        return dense and bool(rises > 0.8 or (not timed and (rises < 0.2 or singular)))
    days = first_days(dated, None, 200)
    rank, day_rank = (np.unique(each, return_inverse=True)[1] for each in (values, days))
    if day_rank.max() < 3:
        return dense
    # Ids rise with the dates. So does a running total, but once a day, and without fail.
    rising, periodic = np.corrcoef(rank, day_rank)[0, 1], is_periodic(dated)
    if dense:
        return bool(rising >= (0.9 if periodic else 0.8))
    if distinct < max(len(texts), 8) or rising < 0.95:
        return False
    like_a_log = values.min() >= 100 or any(other.shape == "prose" for other in columns)
    may_be_total = not singular and (periodic or np.array_equal(rank, day_rank))
    return len(set(dated.cells[:200])) < len(texts) or (like_a_log and not may_be_total)


def _role(column: Column, dated: bool) -> str:
    role, shape = column.role, column.shape
    if shape == "dates":
        if role == "count" and {"found", "fault"} & set(meanings(column.header)):
            return "created"  # "Logged on"
        unknown = role in ("", "open", *_MEASURES)
        return _WITH_DATES.get(role, ("" if column.header else "date") if unknown else role)
    if role == "created" and column.numeric:
        return "count"  # A report of faults created and resolved.
    if role == "resolved" and column.numeric:
        return "fixed"
    if role in _MEASURES and not column.numeric:
        return "id" if shape == "keys" and role == "count" else ""
    if role in ("count", "gap") and shape == "ids":
        return "id"
    if role == "count" and (is_singular(column.header) or column.header.lower() == "n"):
        # In the singular, these as often head ids as counts.
        sample = [digits_of(cell) for cell in column.sample()]
        like_ids = len(set(sample)) == len(sample) and min(map(len, sample)) > 2
        like_ids &= dated or column.header != "fault"  # As pysrat heads its counts.
        return "number" if shape == "numbering" and column.names_rows else "" if like_ids else role
    return role
