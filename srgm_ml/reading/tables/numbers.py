"""A column's numbers. The whole column settles what a comma or a point means."""

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.errors import DataError
from srgm_ml.reading.cells.numerals import FORMS, clean, is_number, number_in
from srgm_ml.reading.cells.text import is_empty
from srgm_ml.reading.tables.table import Column

_LARGEST = 1e15


def read_numbers(column: Column, whole: bool = False) -> Floats:
    """A column's numbers, with NaN for an empty cell. If they should be `whole`, 1,250 is too."""
    texts = {
        index: clean(str(cell))
        for index, cell in enumerate(column.cells)
        if not isinstance(cell, float) and not is_empty(cell)
    }
    marked = {index: text for index, text in texts.items() if not text.isdecimal()}
    misfits = {
        name: next((index for index, text in marked.items() if not form.fullmatch(text)), None)
        for name, form in FORMS.items()
        if column.decimal in (None, name)
    }
    fitting = [name for name, misfit in misfits.items() if misfit is None]
    if not fitting:
        at = max(misfit or 0 for misfit in misfits.values())
        if is_number(column.cells[at]):
            raise DataError(f"{column.at(at)}, with another decimal mark. Mend it.")
        raise DataError(
            f"{column.at(at)}, which is not a number. Mend it, or choose another column."
        )
    decimal = fitting[0] if len(fitting) == 1 else _settle(column, texts, whole)
    numbers = np.array([cell if isinstance(cell, float) else np.nan for cell in column.cells])
    numbers[list(texts)] = [number_in(text, decimal) for text in texts.values()]
    if (huge := np.abs(numbers) > _LARGEST).any():
        raise DataError(f"{column.at(int(huge.argmax()))}, past the limit of 1e15. Mend it.")
    return numbers


def read_filled(column: Column) -> Floats:
    """A column's numbers, of which none may be missing."""
    values = read_numbers(column)
    if np.isnan(values).any():
        row = column.rows[int(np.isnan(values).argmax())]
        raise DataError(f"Row {row} of {column} is empty. Fill it in, or delete the row.")
    return values


def read_flags(column: Column) -> Floats:
    """A column that has 1 where a failure ends the row's time, and 0 where none does."""
    flags = read_numbers(column, whole=True)
    if (wrong := ~np.isin(flags, (0, 1))).any():
        raise DataError(f"{column.at(int(wrong.argmax()))}, where only 0 or 1 can be. Mend it.")
    return flags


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
