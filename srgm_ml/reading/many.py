"""Many series at once: from the releases or groups of a file, a folder or a pattern."""

import glob
import os
import warnings
from pathlib import Path
from typing import Any

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError, SrgmWarning
from srgm_ml.reading.cells.text import listing
from srgm_ml.reading.files import read_split
from srgm_ml.reading.options import ReadOptions

_SUFFIXES = {".csv", ".tsv", ".txt", ".dat", ".json", ".jsonl", ".ndjson", ".xml"}
_SUFFIXES |= {".xlsx", ".xlsm", ".xls", ".ods"}


def read_many(source: Any, by: str | int | None = None, **options: Any) -> dict[str, FailureData]:
    """Many series, by name: one for each file, or for each release or group in each file.

    A file is a project, named by its stem, and its series are named like "kafka/0.10". They all
    run to the end of its export. One with fewer than three tickets is left out, with a warning.

    Args:
        source: A file, a folder, a pattern such as "exports/*.csv", or a DataFrame.
        by: "release", or the header or number of any column, to split each file by.
        **options: As for `read`. They apply to every file.
    """
    settled = ReadOptions.of(options)
    series: dict[str, FailureData] = {}
    small: list[str] = []
    for each in files_in(source) if isinstance(source, str | os.PathLike) else [source]:
        for name, data in read_split(each, by, settled).items():
            if name in series:
                raise DataError(f"Two files give the name {name!r}. Rename one of them.")
            if data is None:
                small.append(name)
            else:
                series[name] = data
    if not series:
        raise DataError(f"Too few tickets to make any series: {listing(small, most=5)}.")
    if small:
        note = f"Left out {len(small)} with too few tickets for a series: {listing(small, most=5)}."
        warnings.warn(note, SrgmWarning, stacklevel=2)
    return series


def files_in(source: str | os.PathLike[str]) -> list[Path]:
    """The file itself, the data files directly in a folder, or the files that match a pattern."""
    name = os.path.expanduser(source)  # noqa: PTH111 (Path's raises for an unknown user)
    if os.path.isdir(name):  # noqa: PTH112 (Path's raises for a name that is too long)
        found = [path for path in Path(name).iterdir() if path.suffix.lower() in _SUFFIXES]
    elif os.path.exists(name):  # noqa: PTH110
        return [Path(name)]
    else:
        found = list(map(Path, glob.glob(name, recursive=True)))  # noqa: PTH207
    # A spreadsheet program leaves "~$bugs.xlsx" beside a workbook that is open.
    files = sorted(path for path in found if path.is_file() and path.name[0] not in ".~")
    if not files:
        raise DataError(f"There is no data file in or matching {os.fspath(source)!r}.")
    return files
