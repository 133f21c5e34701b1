"""Which column says when each ticket was made."""

import re

import numpy as np

from srgm_ml.reading.cells.text import text_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.tables.dates import first_days, is_periodic
from srgm_ml.reading.tables.table import Column, Table
from srgm_ml.reading.words import HEADERS, fold
from srgm_ml.reading.words.headers import meanings

INFERRED = "inferred"
# The rows that are enough to judge by.
_SAMPLE = 2000
# Tickets that were moved, imported or mistyped break any rule now and then.
_MOSTLY = 0.85


def creation_dates(table: Table, options: ReadOptions) -> tuple[list[Column], str]:
    """The columns with the best claim, and the reason. More than one is a question to ask."""
    dated = [c for c in table.columns if c.shape == "dates" and not _is_schedule(c)]
    # Among other columns, dates with no header may as well be those of the last update.
    alone = sum(column.shape != "empty" for column in table.columns) == 1 or options.kind
    for role in ("created", "date"):
        if found := [
            c for c in dated if c.role == role and (c.header or (alone and len(dated) == 1))
        ]:
            found = [column for column in found if fold(column.header) in HEADERS] or found
            distinct = {column.cells: column for column in reversed(found)}
            return list(distinct.values())[::-1], found[0].why
    days = [c for c in dated if c.role == "period" and not is_periodic(c, options.date_order)]
    return (days, days[0].why) if days else _inferred(table, dated, options)


def _is_schedule(column: Column) -> bool:
    return bool({"start", "end"} & set(meanings(column.header)))


def _inferred(table: Table, dated: list[Column], options: ReadOptions) -> tuple[list[Column], str]:
    """The dates that are never later than the others, and rise with the ids."""
    unknown = [column for column in dated if column.role == "" or not column.header]
    if not unknown or len(table.rows) < 3:
        return [], ""
    days = {
        c: first_days(c, options.date_order, _SAMPLE)
        for c in dated
        if "due" not in fold(c.header).split()
    }
    # The first day of a sprint or a release is early too, but the same for many tickets.
    variety = {column: len(np.unique(own[~np.isnan(own)])) for column, own in days.items()}
    most = max(variety.values(), default=0)
    days = {c: own for c, own in days.items() if 3 * variety[c] > most}
    orders = _orders_of_ids(table)
    if len(days) > 1:
        orders += [np.arange(min(len(table.rows), _SAMPLE))[::way] for way in (1, -1)]
    full = [c for c in unknown if c in days and variety[c] > 1 and np.isnan(days[c]).mean() < 0.1]
    for column in sorted(full, key=lambda c: np.nanmean(days[c]))[:2]:
        own = days[column]
        others = [other[~np.isnan(other)] >= own[~np.isnan(other)] for other in days.values()]
        earliest = all(each.mean() >= 0.95 for each in others)
        if earliest and any(np.mean(np.diff(own[order]) >= 0) >= _MOSTLY for order in orders):
            reason = "is never later than the other dates, and " * (len(days) > 1)
            return [column], f"{INFERRED}, as it {reason}rises from ticket to ticket"
    return [], ""


def _orders_of_ids(table: Table) -> list[np.ndarray]:
    """The rows in the order of each column of ids."""
    orders = []
    for column in table.columns:
        listed = column.role in ("id", "key", "number") or column.shape in ("numbering", "links")
        texts = [text_of(cell) for cell in column.cells[:_SAMPLE]]
        sparse = column.shape == "numbers" and len(set(texts)) == len(texts)
        if listed or column.names_rows or (sparse and not column.role):
            keys = [(re.sub(r"\d|/(pull|issues)", "", t), len(t), t) for t in texts]
            orders.append(np.array(sorted(range(len(keys)), key=keys.__getitem__)))
    return orders
