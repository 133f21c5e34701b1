"""Numbers as people write them: decimal commas, thousands separators and full-width digits."""

import re
import unicodedata

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.errors import DataError
from srgm_ml.reading.table import Cell, Column, Table, is_empty, text_of

_LARGEST = 1e15
_FORMS = {
    decimal: re.compile(
        rf"[-+]?(?=[{mark}]?\d)([1-9]\d{{0,2}}([{group} '’]\d{{3}})+|\d*)"
        rf"([{mark}]\d*)?(e[-+]?\d+)?",
        re.IGNORECASE,
    )
    for decimal, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_TO_PLAIN = {"point": str.maketrans("", "", ", '’"), "comma": str.maketrans(",", ".", ". '’")}


def is_number(cell: Cell) -> bool:
    """Whether a cell is a number, with either decimal mark."""
    if not isinstance(cell, str):
        return isinstance(cell, float)
    return any(form.fullmatch(_clean(cell)) for form in _FORMS.values())


def digits_of(cell: Cell) -> str:
    """A cell's text, the same for 1, 1.0, 1,00 and １."""
    return re.sub(r"(?<=\d)[.,]0{1,2}$", "", _clean(text_of(cell)))


def holds_numbers(column: Column) -> bool:
    """Whether a column is meant to be of numbers, though some cell may be wrong."""
    sample = column.sample()
    return 2 * sum(map(is_number, sample)) >= len(sample) > 0


def is_numbering(column: Column) -> bool:
    """Whether a column is just 1, 2, 3, or that in reverse."""
    cells = [digits_of(cell) for cell in column.cells[:1000]]
    numbers = range(1, len(column.cells) + 1)
    return len(cells) > 1 and any(
        cells == [*map(str, way[:1000])] for way in (numbers, numbers[::-1])
    )


def unknown_numbers(table: Table, *roles: str) -> list[Column]:
    """The columns of numbers with no role, or one of these, that do not just number the rows."""
    columns = table.having("", "changed", *roles)
    return [column for column in columns if holds_numbers(column) and not is_numbering(column)]


def read_numbers(column: Column, whole: bool = False) -> Floats:
    """A column's numbers, with NaN for an empty cell. If they should be `whole`, 1,250 is too."""
    texts = {
        index: _clean(str(cell))
        for index, cell in enumerate(column.cells)
        if not isinstance(cell, float) and not is_empty(cell)
    }
    marked = {index: text for index, text in texts.items() if not text.isdecimal()}
    misfits = {
        name: next((index for index, text in marked.items() if not form.fullmatch(text)), None)
        for name, form in _FORMS.items()
        if column.decimal in (None, name)
    }
    fitting = [name for name, misfit in misfits.items() if misfit is None]
    if not fitting:
        at = max(misfit or 0 for misfit in misfits.values())
        if is_number(column.cells[at]):
            raise DataError(f"{column.at(at)}, with another decimal mark. Mend it, or --decimal.")
        raise DataError(
            f"{column.at(at)}, which is not a number. Mend it, or choose other columns with "
            "--count-column and --time-column."
        )
    decimal = fitting[0] if len(fitting) == 1 else _settle(column, texts, whole)
    numbers = np.array([cell if isinstance(cell, float) else np.nan for cell in column.cells])
    numbers[list(texts)] = [float(text.translate(_TO_PLAIN[decimal])) for text in texts.values()]
    if (huge := np.abs(numbers) > _LARGEST).any():
        raise DataError(f"{column.at(int(huge.argmax()))}, past the limit of 1e15. Mend it.")
    return numbers


def _clean(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").rstrip("件個 ")
    return text.removeprefix("'")


def _settle(column: Column, texts: dict[int, str], whole: bool) -> str:
    """The decimal mark of a column in which any mark has just three digits after it."""
    marked = {index: text for index, text in texts.items() if "," in text or "." in text}
    if not marked:
        return "point"
    first, separator = next(iter(marked)), column.separator
    has_point = "." in marked[first]
    as_thousands = "comma" if has_point else "point"
    mixed = any(index not in marked and text != "0" for index, text in texts.items())
    # Decimals that are padded with zeros would be padded in every cell.
    padded = mixed and any(text.endswith("0") for text in marked.values())
    if has_point and separator != ";" and not (padded and (whole or separator != ",")):
        return "point"
    if padded or (whole and (mixed or separator == ",")):
        return as_thousands
    raise DataError(
        f"{column.at(first)}: is that mark a decimal one, or for thousands? "
        "Say which mark is decimal with --decimal point or --decimal comma."
    )


def first_mismatch(given: Floats, derived: Floats) -> int | None:
    """Where two series that should be equal differ by more than rounding to their last digit."""
    rounding = sum(map(_last_digit, (given, derived)))
    off = np.abs(given - derived) > 1.01 * rounding + 1e-9 * np.nanmax(np.abs(given), initial=0)
    return int(off.argmax()) if off.any() else None


def _last_digit(values: Floats) -> float:
    """The place of the last decimal that any value has. Whole numbers are taken as exact."""
    for places in range(7):
        if not (np.abs(values - values.round(places)) > 1e-9).any():
            return 10.0**-places if places else 0.0
    return 0.0
