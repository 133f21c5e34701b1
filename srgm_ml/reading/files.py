"""From a user's file, or a bundled name, to `FailureData`."""

import os
import re
from dataclasses import replace
from datetime import timedelta
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.reading import bundled, limits
from srgm_ml.reading.decoding import decode
from srgm_ml.reading.delimited import read_delimited
from srgm_ml.reading.layout import interpret, interpret_releases
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.records import is_json, read_frame, read_json
from srgm_ml.reading.table import Table, text_of

_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read(source: Any, **options: Any) -> FailureData:
    """The failure data in a file or a pandas DataFrame.

    The file may be CSV, TSV, a plain list, JSON, xlsx, xls or ods. It may hold counts per period,
    cumulative counts, times between failures, failure times, or a tracker's tickets. The result's
    `description` says how it was understood.

    Args:
        source: The file's path, or a DataFrame.
        **options: What would otherwise be guessed, as `srgm data --help` lists it. The flag
            `--date-order dmy`, there and in messages, is the keyword `date_order="dmy"` here.

    Raises:
        DataError: If the data are wrong or ambiguous. It names the option that settles it.
    """
    (data,) = read_split(source, None, ReadOptions.of(options)).values()
    assert data is not None
    return data


def read_split(
    source: Any, by: str | int | None, options: ReadOptions
) -> dict[str, FailureData | None]:
    """The series in one file or DataFrame, by name; None for one with too few tickets."""
    is_path = isinstance(source, str | os.PathLike)
    if not is_path and not hasattr(source, "iloc"):
        raise DataError(
            f"read takes a file's path or a DataFrame, got {type(source).__name__}. "
            "For numbers, use FailureData.from_counts, from_gaps or from_times."
        )
    path = Path(source if is_path else "DataFrame")
    label = "".join(char if char.isprintable() else " " for char in path.name or str(path))
    stem = Path(label).stem
    parts: dict[str, FailureData | None]
    try:
        held = options if by in (None, "release") else replace(options, release_column=by)
        table = _table_in(path, held) if is_path else read_frame(source, held)
        if options.where:
            table = table.where(options.where)
        if by is None:
            data = interpret(table, options)
            parts = {data.context.release if data.context else "": data}
        elif by == "release":
            parts = interpret_releases(table, options)
        else:
            values = sorted({text_of(cell) for cell in table.one(by).cells} - {""})
            parts = {v: interpret(table.where([f"{by}={v}"]), options) for v in values}
        if any(d and d.calendar and not d.calendar.last_day(d.end) for d in parts.values()):
            raise DataError("Its dates would go past the year 9999. Check --start and --period.")
    except DataError as error:
        raise DataError(f"{label}: {error}") from None
    series: dict[str, FailureData | None] = {}
    for part, each in parts.items():
        name = (f"{stem}/{part}" if is_path else part) if part else stem
        if each is not None:
            description = "; ".join([f"{label}: {_summary(each)}", each.description, *table.notes])
            each = replace(each, name=name, description=description, project=stem * is_path)
        series[name] = each
    return series


def open_data(source: str | os.PathLike[str], **options: Any) -> FailureData:
    """The data in a file or, if there is no such file, the bundled series of that name."""
    name = os.fspath(source)
    exists = os.path.exists(name)  # noqa: PTH110 (Path.exists raises for a name that is too long)
    if name in bundled.index() and not Path(name).is_file():
        series = bundled.load(name)
        if not options:
            return series
        data = read(bundled.bundled_folder("data") / f"{name}.csv", **options)
        return replace(data, name=name, unit=series.unit, project=series.project)
    if not exists:
        near = get_close_matches(name, bundled.names(), n=1)
        hint = f"Did you mean {near[0]!r}?" if near else "`srgm data` lists the bundled ones."
        raise DataError(f"There is no file or bundled series {name!r}. {hint}")
    return read(name, **options)


def _table_in(path: Path, options: ReadOptions) -> Table:
    """The file's table. Its content says what kind of file it is, as its name often does not."""
    content = limits.read_bytes(path, limits.FILE_BYTES)
    if content.startswith(_WORKBOOKS):
        from srgm_ml.reading.workbook import read_workbook

        return read_workbook(content, options)
    if options.sheet is not None:
        raise DataError("It is not a workbook. Leave out --sheet.")
    text, encoding = decode(content, options.encoding)
    del content
    if re.match(r"\s*(<(\?xml|!doctype|html|table|rss)|%PDF)", text, re.IGNORECASE):
        raise DataError("It is a web page, XML or PDF. Export the data as CSV or JSON.")
    table = (read_json if is_json(text) else read_delimited)(text, options)
    if encoding != "utf-8":
        table.notes.append(f"encoding {encoding}")
    return table


def _summary(data: FailureData) -> str:
    reach = f"up to {data.unit or 'time'} {data.end:.10g}"
    whole_units = data.unit and (data.gaps[:-1] == 1).all() and (data.gaps[-1:] <= 1).all()
    if data.kind == "times":
        summary = f"{_some(data.total, 'failure')} {reach}"
    elif whole_units:
        summary = f"{_some(data.total, 'fault')} in {_some(len(data), data.unit)}"
    else:
        summary = f"{_some(data.total, 'fault')} in {_some(len(data), 'period')} {reach}"
    if calendar := data.calendar:
        summary += f", {calendar.start.date()} to {calendar.last_day(data.end)}"
        if data.kind == "counts" and whole_units and data.end % 1:
            last = calendar.to_date(data.end) - calendar.to_date(len(data) - 1)
            summary += f" (the last has {_some(round(last / timedelta(days=1), 2), 'day')})"
    return summary


def _some(number: float, noun: str) -> str:
    return f"{number:.15g} {noun}{'s' * (number != 1)}"
