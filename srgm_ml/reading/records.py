"""JSON and DataFrames, whose records already have named fields."""

import json
import re
import warnings
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time
from itertools import chain, islice
from numbers import Real
from typing import Any

import numpy as np

from srgm_ml.core.errors import DataError, SrgmWarning
from srgm_ml.reading import limits
from srgm_ml.reading.grid import find_table
from srgm_ml.reading.headers import unit_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.table import Cell, Table, table_of, text_of

_LISTS = ("bugs", "issues", "items", "value", "workItems", "nodes", "edges", "results", "data")
_NAMES = ("name", "title", "nameWithOwner", "login", "displayName", "value", "key", "url")
_BETWEEN = re.compile(r"[\s,]*")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))


def cell_of(value: Any) -> Cell:
    """Any value as a cell. A nested object stands for its name, and a list for its items."""
    if isinstance(value, str):
        return value.strip()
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


def read_frame(frame: Any, options: ReadOptions) -> Table:
    """The table in a pandas DataFrame or Series. Its rows are numbered from 1."""
    import pandas as pd

    if frame.ndim == 1 and frame.name is None and frame.index.dtype.kind == "M":
        frame = frame.rename("count")  # As `resample(...).size()` gives.
    frame = pd.DataFrame(frame)
    limits.check(len(frame), limits.ROWS, "rows")
    headers = list(map(_header, frame.columns))
    columns = [frame.iloc[:, i] for i in range(frame.shape[1])]
    if any(frame.index.names) or not pd.api.types.is_integer_dtype(frame.index):
        levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
        headers = [_header(level.name) for level in levels] + headers
        columns = [*map(pd.Series, levels), *columns]
    cells = []
    for at, column in enumerate(columns):
        if column.dtype.kind == "m":
            unit = unit_of(headers[at])
            if unit in ("", "month"):
                unit, headers[at] = "hour", f"{headers[at] or 'time'} (hours)"
            column = column / pd.Timedelta(**{f"{unit}s": 1})
        if isinstance(column.dtype, pd.PeriodDtype):
            column = column.dt.start_time
        if column.dtype.kind == "M":
            column = column.map(pd.Timestamp.isoformat, na_action="ignore")
        cells.append(map(cell_of, column.astype(object).where(column.notna(), None)))
    rows = enumerate(zip(*cells, strict=True), 1)
    # A frame that was read from a file still has that file's title and total.
    return find_table(chain([(0, headers)], rows), options)


def _header(name: Any) -> str:
    if isinstance(name, tuple):
        return " ".join(map(_header, name)).strip()
    return "" if name is None or isinstance(name, int) else str(name).strip()


def is_json(text: str) -> bool:
    """Whether a text starts as JSON does, and not as a title in brackets."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*([\[\]{"]|-?[\d.]+\s*[,\]]\s*(\d|$)))', text))


def read_json(text: str, options: ReadOptions) -> Table:
    """The table in JSON: one reply of a tracker, or many, one after the other."""
    _check_size(text)
    documents = list(_documents(text))
    records = list(islice(chain.from_iterable(map(_records, documents)), limits.ROWS + 1))
    limits.check(len(records), limits.ROWS, "records")
    replies = [document for document in documents if isinstance(document, dict)]
    for reply in replies[:1]:
        if not any(key in reply for key in _LISTS) and "message" in reply:
            raise DataError(f"It is an error reply, {str(reply['message'])[:80]!r}. Export again.")
        promised = reply.get("total_count", reply.get("total"))
        if isinstance(promised, int) and promised > len(records) and records[:1] != [reply]:
            message = f"The export has {len(records)} of {promised} tickets. Fetch every page."
            warnings.warn(message, SrgmWarning, stacklevel=2)
    keys = list({key: None for record in records for key in record})
    limits.check(len(keys), limits.COLUMNS, "fields")
    rows = ((number, _Fields(record, keys)) for number, record in enumerate(records, 1))
    return table_of(keys, rows, options)  # type: ignore[arg-type]


class _Fields:
    """A record as a row, in which only the cells that are asked for get converted."""

    def __init__(self, record: dict[str, Any], keys: list[str]) -> None:
        self._record, self._keys = record, keys

    def __len__(self) -> int:
        return len(self._keys)

    def __getitem__(self, index: int) -> Cell:
        return cell_of(self._record.get(self._keys[index]))


def _check_size(text: str) -> None:
    """Count brackets and commas outside strings, before the parser builds anything."""
    plain = text.encode(errors="replace").replace(b"\\\\", b"").replace(b'\\"', b"")
    marks = np.frombuffer(plain.translate(None, _NOT_STRUCTURE), np.uint8)
    marks = marks[~np.logical_xor.accumulate(marks == ord('"'))]
    limits.check(int(np.count_nonzero(marks == ord(","))), limits.CELLS, "values")
    brackets = marks[marks >= ord("[")]
    limits.check(len(brackets) // 2, limits.CELLS, "values")
    opens = (brackets == ord("[")) | (brackets == ord("{"))
    depth = np.cumsum(2 * opens.astype(np.int8) - 1, dtype=np.int32)
    limits.check(int(depth.max(initial=0)), limits.NESTING, "levels of nesting")


def _documents(text: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(strict=False)
    at = 0
    while (gap := _BETWEEN.match(text, at)) and gap.end() < len(text):
        try:
            document, at = decoder.raw_decode(text, gap.end())
        except ValueError as error:
            raise DataError(
                f"It is not valid JSON ({error}). If it was cut short, export it again."
            ) from None
        yield document


def _records(value: Any) -> Iterator[dict[str, Any]]:
    """The records inside any pages and wrappers."""
    if isinstance(value, list):
        for item in value:
            is_row = isinstance(item, list) and item and not isinstance(item[0], list | dict)
            yield from [{str(i): v for i, v in enumerate(item, 1)}] if is_row else _records(item)
    elif not isinstance(value, dict):
        yield {"": value}
    elif isinstance(value.get("fields"), dict):  # Jira and Azure DevOps
        yield value | value["fields"]
    elif "iid" in value and isinstance(value.get("_links"), dict):  # GitLab
        yield value | value["_links"]
    elif "tracker" in value and isinstance(own := value.get("custom_fields"), list):  # Redmine
        yield {str(f.get("name")): f.get("value") for f in own if isinstance(f, dict)} | value
    elif columns := _columns(value):
        yield from (dict(zip(value, row, strict=True)) for row in zip(*columns, strict=True))
    elif inner := [value[key] for key in _LISTS if isinstance(value.get(key), list | dict)]:
        yield from _records(inner[0])
    elif len(value) == 1 and isinstance(only := next(iter(value.values())), dict):
        yield from _records(only)
    else:
        yield value


def _columns(value: dict[str, Any]) -> list[list[Any]]:
    """The columns of a table that is saved by column, as pandas does: a list or an object each."""
    if not all(isinstance(part, list | dict) for part in value.values()):
        return []
    indexes = {tuple(part) if isinstance(part, dict) else len(part) for part in value.values()}
    columns = [list(part.values()) if isinstance(part, dict) else part for part in value.values()]
    plain = any(column and not isinstance(column[0], list | dict) for column in columns)
    return columns if len(columns) > 1 and len(indexes) == 1 and plain else []
