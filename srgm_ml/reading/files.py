"""From a user's file, or a bundled name, to `FailureData`."""

import csv
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError, suggest
from srgm_ml.reading import bundled
from srgm_ml.reading.options import ReadOptions


def read(source: Any, **options: Any) -> FailureData:
    """The failure data in a file of the form `time,count` or `time,event`."""
    ReadOptions.of(options)
    path = Path(source)
    header, *lines = csv.reader(path.read_text(encoding="utf-8").splitlines())
    rows = [[float(cell) for cell in line] for line in lines]
    if header == ["time", "count"]:
        data = FailureData.from_counts([row[1] for row in rows], [row[0] for row in rows])
    elif header == ["time", "event"]:
        data = FailureData.from_times([row[0] for row in rows if row[1]], end=rows[-1][0])
    else:
        raise DataError(f"{path.name}: the header must be time,count or time,event.")
    return replace(data, name=path.stem, description=f"{path.name}: {data.total} faults")


def open_data(source: str | os.PathLike[str], **options: Any) -> FailureData:
    """The data in a file, or else the bundled series of that name."""
    if Path(source).is_file():
        return read(source, **options)
    if str(source) in bundled.index():
        return bundled.load(str(source))
    raise DataError(
        f"There is no file or series {str(source)!r}. {suggest(source, bundled.names())}"
    )
