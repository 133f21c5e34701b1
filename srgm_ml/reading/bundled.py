"""The series and configs that come with the package."""

import csv
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Literal

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError, suggest


@dataclass(frozen=True)
class Entry:
    """A row of `data/index.csv`."""

    name: str
    project: str
    unit: str
    source: str
    licence: str


def bundled_folder(which: Literal["configs", "data"]) -> Path:
    """Where the bundled files are: inside an installed package, or at the top of a checkout."""
    package = Path(__file__).resolve().parents[1]
    installed = package / "bundled" / which
    return installed if installed.is_dir() else package.parent / which


@cache
def index() -> dict[str, Entry]:
    """What is known about each bundled series, by name."""
    with (bundled_folder("data") / "index.csv").open(encoding="utf-8", newline="") as file:
        return {row["name"]: Entry(**row) for row in csv.DictReader(file)}


def names() -> list[str]:
    """The names of the bundled series."""
    return list(index())


def project_of(name: str) -> str:
    """The project that a series records. One that is not bundled is a project of its own."""
    return index()[name].project if name in index() else name


def load(name: str) -> FailureData:
    """A bundled series, by name. `srgm data` lists them."""
    if not isinstance(name, str) or name not in index():
        raise DataError(f"There is no bundled series {name!r}. {suggest(name, index())}")
    entry = index()[name]
    header, *lines = (bundled_folder("data") / f"{name}.csv").read_text(encoding="utf-8").split()
    rows = [[float(cell) for cell in line.split(",")] for line in lines]
    if header.startswith("time,count"):
        columns = dict(zip(header.split(","), zip(*rows, strict=True), strict=True))
        counts, times = columns.pop("count"), columns.pop("time")
        data = FailureData.from_counts(counts, times, covariates=columns)
        summary = f"{data.total} faults in {len(data)} periods"
        summary += f" with the covariates {', '.join(columns)}" * bool(columns)
    else:
        data = FailureData.from_times([time for time, event in rows if event], end=rows[-1][0])
        summary = f"{data.total} failure times"
    description = f"{name}: bundled, from {entry.source}; {summary}, to {entry.unit} {data.end:.0f}"
    return replace(data, name=name, unit=entry.unit, description=description, project=entry.project)
