"""From a user's file, or a bundled name, to `FailureData`."""

import os
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError, SettingError
from srgm_ml.reading import bundled
from srgm_ml.reading.cells.labels import is_grade
from srgm_ml.reading.cells.text import printable, text_of
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.proposals.choice import choose, propose
from srgm_ml.reading.series.accounts import with_account
from srgm_ml.reading.series.counts import read_counts
from srgm_ml.reading.series.failures import read_failures
from srgm_ml.reading.series.span import with_days_off
from srgm_ml.reading.series.tickets import Parts, last_bug, read_tickets
from srgm_ml.reading.sources.frames import read_frame
from srgm_ml.reading.sources.opening import open_grid
from srgm_ml.reading.tables.building import table_of
from srgm_ml.reading.tables.shapes import shaped
from srgm_ml.reading.tables.table import Table, condition_of


def read(source: Any, **options: Any) -> FailureData:
    """The failure data in a file or a pandas DataFrame.

    The file may be CSV, TSV, a plain list, JSON, XML, xlsx, xls or ods. It may hold counts per
    period, cumulative counts, times between failures, failure times, or a tracker's tickets. The
    result's `description` says how it was understood, and its `account` does so in full.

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
    if by == "release" and options.release is not None:
        raise SettingError("Give release for one release, or by='release' for all, but not both.")
    if isinstance(by, bool) or not isinstance(by, str | int | None):
        raise SettingError(f"by must be 'release', or a column's header or number, got {by!r}.")
    is_path = isinstance(source, str | os.PathLike)
    if not is_path and not hasattr(source, "iloc"):
        raise DataError(
            f"read takes a file's path or a DataFrame, got {type(source).__name__}. "
            "For numbers, use FailureData.from_counts, from_gaps or from_times."
        )
    path = Path(source if is_path else "DataFrame")
    label = printable(path.name or str(path))
    stem = Path(label).stem
    series: dict[str, FailureData | None] = {}
    try:
        table = table_of(open_grid(path, options) if is_path else read_frame(source), options, by)
        for part, reading in _parts(replace(table, notes=()), by, options).items():
            name = (f"{stem}/{part}" if is_path else part) if part else stem
            series[name] = None
            if reading:
                data = replace(
                    with_days_off(reading[0], options), name=name, project=stem * is_path
                )
                series[name] = with_account(data, reading[1].noting(*table.notes), label)
    except DataError as error:
        raise DataError(printable(f"{label}: {error}")) from None
    return series


def _parts(whole: Table, by: str | int | None, options: ReadOptions) -> Parts:
    """The table's one series, named "" or after its release; or one for each release or group."""
    table = shaped(whole, options)
    if by is None or propose(table, options).kind == "tickets":
        chosen = choose(table, options)
        if chosen.kind == "tickets":
            options, note = _with_end_of_export(whole, options)
            return read_tickets(chosen.table.noting(note), options, by)
        read = read_counts if chosen.kind == "counts" else read_failures
        return {"": read(chosen.table, options)}
    column = table.one(options.release_column or by if by == "release" else by)
    groups = defaultdict(list)
    for index, cell in enumerate(column.cells):
        groups[text_of(cell)].append(index)
    others = tuple(replace(c, total=None, doubt=None) for c in table.columns if c is not column)
    table, options = (
        replace(table, columns=others),
        replace(options, release_column=None, where=None),
    )
    parts: Parts = {}
    for name in sorted(groups.keys() - {""}):
        try:
            parts[name] = _parts(table.take(groups[name]), None, options)[""]
        except DataError as error:
            raise DataError(f"Where {column} is {name!r}: {error}") from None
    return parts


def _with_end_of_export(whole: Table, options: ReadOptions) -> tuple[ReadOptions, str]:
    """Critical bugs were looked for as long as any, so choosing by severity keeps the end."""
    others = [each for each in options.each("where") if not is_grade(*condition_of(each)[::2])]
    if options.end is None and len(others) < len(options.each("where")):
        wider = replace(options, where=others, release=None, partial=True)
        with suppress(DataError):
            last = last_bug(choose(shaped(whole, wider), wider).table, wider)
            return replace(
                options, end=last
            ), f"it ends with the last bug of any severity, on {last}"
    return options, ""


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
