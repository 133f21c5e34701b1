"""20,000 rows against 200,000: the median CPU time and peak memory of three new processes."""

import csv
import json
import re
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import openpyxl

from srgm_ml.reading.files import read

SIZES = (20_000, 200_000)


def tickets(size: int) -> Iterator[tuple[int, str, datetime]]:
    """Five years of tickets, newest first, of which four in five are bugs."""
    for number in range(size, 0, -1):
        created = datetime(2020, 1, 1) + timedelta(minutes=5 * 365 * 1440 * number // size)
        yield number, "Bug" if number % 5 else "Story", created


def jira(path: Path, size: int) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        header = ["Summary", "Issue key", "Issue Type", "Resolution", "Created", "Description"]
        writer.writerow(header + ["Labels"] * 4 + ["Comment"] * 30)
        for number, kind, created in tickets(size):
            cells = [f"Step {number}", f"P-{number}", kind, "Fixed", f"{created:%d/%b/%y %I:%M %p}"]
            writer.writerow([*cells, 'Open it, then\n"save". ' * 10, "ui", *[""] * 33])


def github(path: Path, size: int) -> None:
    issues = [
        {"number": number, "labels": [{"name": kind}], "created_at": f"{created.isoformat()}Z"}
        for number, kind, created in tickets(size)
    ]
    path.write_text(json.dumps([issue | {"body": "Open it. " * 20} for issue in issues]))


def workbook(path: Path, size: int) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [("ID", "Type", "Created"), *tickets(size)]:
        sheet.append(row)
    book.save(path)


def counts(path: Path, size: int) -> None:
    path.write_text("time,count\n" + "".join(f"{i + 1},{i % 7}\n" for i in range(size)))


def _megabytes(field: str) -> float:
    # Linux only; but unlike tracemalloc, this sees what calamine allocates.
    return int(re.findall(rf"{field}:\s+(\d+)", Path("/proc/self/status").read_text())[0]) / 1024


def measure(path: Path) -> tuple[float, float]:
    """The CPU seconds that reading takes, and the megabytes that it adds."""
    before, start = _megabytes("VmRSS"), time.process_time()
    read(path)
    return time.process_time() - start, _megabytes("VmHWM") - before


def main() -> None:
    print(f"{'':9}{'CPU seconds':>16}{'ratio':>7}{'megabytes':>16}{'ratio':>7}")
    pool = ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1)
    with TemporaryDirectory() as folder, pool:
        for write in (jira, github, workbook, counts):
            measured = []
            for size in SIZES:
                write(path := Path(folder) / "export", size)
                measured.append(np.median(list(pool.map(measure, [path] * 3)), axis=0))
            pairs = zip(*measured, strict=True)
            print(
                f"{write.__name__:9}" + "".join(f"{a:8.2f}{b:8.2f}{b / a:7.1f}" for a, b in pairs)
            )


if __name__ == "__main__":
    main()
