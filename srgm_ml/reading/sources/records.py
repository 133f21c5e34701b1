"""JSON, and any other records that already have named fields."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from srgm_ml.core.errors import DataError
from srgm_ml.reading import limits
from srgm_ml.reading.cells.text import Cell
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.sources import replies
from srgm_ml.reading.sources.grid import Grid, cell_of

_LISTS = ["bugs", "issues", "tickets", "defects", "items", "value", "values", "workItems"]
_LISTS += ["nodes", "edges", "results", "records", "rows", "data"]
_BETWEEN = re.compile(r"[\s,]*")
_ROW_KEY = re.compile(r"\d{4}-\d\d.*|\d+|[A-Z][A-Z\d]*-\d+")
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'"[]{},'))


def is_json(text: str) -> bool:
    """Whether a text starts as JSON does, and not as a title in brackets."""
    return bool(re.match(r'\s*(\{\s*["}]|\[\s*([\[\]{"]|-?[\d.]+\s*[,\]]\s*(\d|$)))', text))


def read_json(text: str, options: ReadOptions) -> Grid:
    """The records in JSON: one reply of a tracker, or many, one after the other."""
    _check_size(text)
    documents = list(_documents(text))
    lone_list = len(documents) == 1 and isinstance(documents[0], list)
    return read_records(documents[0] if lone_list else documents, options)


def read_records(documents: list[Any], options: ReadOptions) -> Grid:
    """The records in a tracker's replies, unless those say that something is missing."""
    wrappers: list[dict[str, Any]] = []
    records = list(islice(_records(documents, wrappers), limits.ROWS + 1))
    limits.check(len(records), limits.ROWS, "records")
    for reply in [*wrappers, *records[:1], *records[-1:]]:
        replies.check_no_error(reply)
    notes, caps = replies.check_whole(wrappers, records, bool(options.partial))
    keys = list({key: None for record in records for key in record})
    limits.check(len(keys), limits.COLUMNS, "fields")
    rows: Any = lambda: enumerate((_Fields(record, keys) for record in records), 1)  # noqa: E731
    return Grid(rows, headers=tuple(keys), notes=notes, caps=caps)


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


def _records(value: Any, wrappers: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """The records inside any pages and wrappers. The wrappers are added to the list."""
    if isinstance(value, list):
        for item in value:
            if isinstance(item, list) and item and not isinstance(item[0], list | dict):
                yield {str(number): cell for number, cell in enumerate(item, 1)}
            else:
                yield from _records(item, wrappers)
    elif not isinstance(value, dict):
        yield {"": value}
    elif isinstance(value.get("fields"), dict):  # Jira and Azure DevOps
        yield value | value["fields"]
    elif "iid" in value and isinstance(value.get("_links"), dict):  # GitLab
        yield value | value["_links"]
    elif isinstance(own := value.get("custom_fields") or value.get("customFields"), list):
        yield {str(f.get("name")): f.get("value") for f in own if isinstance(f, dict)} | value
    elif len(value) > 2 and all(map(_ROW_KEY.fullmatch, value)) and "0" not in value:
        # The keys name the rows: they are tickets' ids, or the periods of counts.
        for key, part in value.items():
            yield from _records(
                part if isinstance(part, dict) else {"period": key, "count": part}, wrappers
            )
    elif columns := _columns(value):
        yield from (dict(zip(value, row, strict=True)) for row in zip(*columns, strict=True))
    elif (key := _wrapped(value)) is not None:
        wrappers.append(value)
        # A search finds pull requests too, and GraphQL names the list alone.
        marks = {"pull request": True} if key in ("pullRequests", "mergeRequests") else {}
        yield from (record | marks for record in _records(value[key], wrappers))
    else:
        yield value


def _wrapped(value: dict[str, Any]) -> str | None:
    """The key under which a wrapper holds its records."""
    keys = [key for key in _LISTS if isinstance(value.get(key), list | dict)]
    if not keys and all(isinstance(part, dict) for part in value.values()):
        keys = [key for key in value if key not in ("rateLimit", "extensions")]
        return keys[0] if len(keys) == 1 else None
    return keys[0] if keys else None


def _columns(value: dict[str, Any]) -> list[list[Any]]:
    """The columns of a table that is saved by column, as pandas does: a list or an object each."""
    if not all(isinstance(part, list | dict) for part in value.values()) or "pageInfo" in value:
        return []
    indexes = {tuple(part) if isinstance(part, dict) else len(part) for part in value.values()}
    columns = [list(part.values()) if isinstance(part, dict) else part for part in value.values()]
    plain = any(column and not isinstance(column[0], list | dict) for column in columns)
    return columns if len(columns) > 1 and len(indexes) == 1 and plain else []
