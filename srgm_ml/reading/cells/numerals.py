"""Numbers as people write them: decimal commas, thousands separators and full-width digits."""

import re
import unicodedata

from srgm_ml.reading.cells.text import Cell, text_of

FORMS = {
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
    return any(form.fullmatch(clean(cell)) for form in FORMS.values())


def digits_of(cell: Cell) -> str:
    """A cell's text, the same for 1, 1.0, 1,00 and １."""
    return re.sub(r"(?<=\d)[.,]0{1,2}$", "", clean(text_of(cell)))


def number_in(text: str, decimal: str) -> float:
    """The value of a clean text that has the form for this decimal mark."""
    return float(text.translate(_TO_PLAIN[decimal]))


def clean(text: str) -> str:
    """A number's text without full-width forms, a counter word or a spreadsheet's apostrophe."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").rstrip("件個 ")
    return text.removeprefix("'")
