"""A sheet of an xlsx, xls or ods workbook."""

import io
import re
import subprocess
import sys
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from xml.parsers import expat

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from srgm_ml.core.errors import DataError
from srgm_ml.reading import limits
from srgm_ml.reading.cells.text import is_value, listing, pasteable, quote
from srgm_ml.reading.options import ReadOptions
from srgm_ml.reading.sources.grid import Grid, cell_of

_TRIAL = """
import io, sys, python_calamine
if sys.platform == "linux":
    import resource
    resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
try:
    python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
except Exception:
    pass
"""


def read_workbook(content: bytes, options: ReadOptions) -> Grid:
    """The cells on the sheet that is asked for, or on the only one with data."""
    with _refusing_damage():
        if content.startswith(b"PK"):
            _check_archive(zipfile.ZipFile(io.BytesIO(content)))
        else:
            _try_apart(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        name = _choose_sheet(book, options.sheet)
        grid = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    notes = (f"sheet {quote(name)}",) * (len(book.sheet_names) > 1)
    return Grid(lambda: enumerate(([*map(cell_of, row)] for row in grid), 1), notes=notes)


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except (DataError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in calamine is not an Exception.
        raise DataError(
            f"It cannot be opened as a workbook ({quote(str(error))}). If it has a password or is "
            "damaged, save it again as xlsx or CSV; if it is an archive, unpack it."
        ) from None


def _choose_sheet(book: CalamineWorkbook, given: str | int | None) -> str:
    names = book.sheet_names
    if given is None:
        shown = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        ]
        found = shown if len(shown) == 1 else [name for name in shown if _has_data(book, name)]
        problem = f"It has {len(found) or 'no'} sheets with data"
    else:
        found = [name for name in names if name.strip().casefold() == str(given).strip().casefold()]
        found = found or [name for at, name in enumerate(names, 1) if str(at) == str(given)]
        problem = f"It has no sheet {given!r}"
    if len(found) != 1:
        first = (found or names)[0]
        raise DataError(
            f"{problem}. Choose with --sheet from {listing(found or names, 200)}, as in "
            f"--sheet {pasteable(first) or names.index(first) + 1}."
        )
    return found[0]


def _has_data(book: CalamineWorkbook, name: str) -> bool:
    rows = book.get_sheet_by_name(name).to_python(nrows=100)
    return sum(is_value(cell_of(value)) for row in rows for value in row) > 2


def _try_apart(content: bytes) -> None:
    """Open an xls file in another process first: a damaged one can make calamine abort."""
    trial = [sys.executable, "-P", "-c", _TRIAL]
    if subprocess.run(trial, input=content, capture_output=True, timeout=120).returncode:
        raise ValueError("damaged, or past 2 GB in memory")


def _check_archive(archive: zipfile.ZipFile) -> None:
    """Measure the sheets first: calamine would allocate every cell up to the furthest one."""
    unpacked = sum(entry.file_size for entry in archive.infolist())
    limits.check(unpacked // limits.MB, limits.UNPACKED_BYTES // limits.MB, "MB when unpacked")
    if "xl/workbook.bin" in archive.namelist():
        raise DataError("It is a binary workbook (xlsb). Save it as xlsx or CSV.")
    for entry in archive.infolist():
        # Reading to the end also exposes an entry that is larger than it claims to be.
        with archive.open(entry) as file:
            if re.search(r"(worksheets/[^/]+(?<!\.rels)(?<!\.bin)|^content\.xml)$", entry.filename):
                parser = expat.ParserCreate()
                parser.StartElementHandler = _Extent().element
                parser.ParseFile(file)
            while file.read(limits.MB):
                pass


class _Extent:
    """Follows the elements of a sheet's XML, and refuses a value that lies too far out."""

    def __init__(self) -> None:
        self.row = self.column = self.height = self.width = self.earlier = 0

    def element(self, tag: str, attributes: dict[str, str]) -> None:
        match tag.rpartition(":")[2]:
            case "c":
                self.column += 1
                if place := attributes.get("r"):
                    letters = place.rstrip("0123456789")
                    self.row, self.column = int(place[len(letters) :]), _column_number(letters)
            case "v" | "is":
                self._reach()
            case "row":
                self.row, self.column = int(attributes.get("r", self.row + 1)), 0
            case "table-cell" | "covered-table-cell":
                self.column += int(attributes.get("table:number-columns-repeated", 1))
                if any(key.startswith(("office:", "table:formula")) for key in attributes):
                    self._reach()
            case "table-row":
                self.row += int(attributes.get("table:number-rows-repeated", 1))
                self.column = 0
            case "table":  # All the sheets of an ods file are loaded together.
                self.earlier += self.height * self.width
                self.row = self.height = self.width = 0

    def _reach(self) -> None:
        if self.row > self.height or self.column > self.width:
            self.height, self.width = max(self.height, self.row), max(self.width, self.column)
            cells = self.earlier + self.height * self.width
            if self.height > limits.ROWS or cells > limits.SHEET_CELLS:
                raise DataError(
                    f"A sheet reaches row {self.height:,} and column {self.width:,}, past the "
                    f"limit of {limits.ROWS:,} rows or {limits.SHEET_CELLS:,} cells. Clear any "
                    "stray cell far from the data, or save the sheet as CSV."
                )


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters[:9].upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number
