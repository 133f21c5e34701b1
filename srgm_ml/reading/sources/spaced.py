"""Tables that are laid out with spaces, as papers and old data files print them."""

import re
from bisect import bisect
from itertools import pairwise

from srgm_ml.reading.cells.numerals import is_number

_NUMBERS = re.compile(r"\s*\S*\d\"?(\s+-?\d[\d.,]*(e[-+]?\d+)?)+\s*", re.IGNORECASE)
_DASHES = re.compile(r" *[-=]{2,}( +[-=]+)+\s*")


def is_spaced(lines: list[str], separators: set[str]) -> bool:
    """Whether spaces part the cells of these lines, though some `separators` seem to."""
    if any(map(_DASHES.fullmatch, lines[1:-1])):
        return not separators & {"\t", "|"}
    numeric = [bool(_NUMBERS.fullmatch(line[:200])) for line in lines]
    # Any amount of prose may come first.
    first = numeric.index(True) if sum(numeric) > 4 else 0
    if 2 * sum(numeric) < len(lines) - first or not any(numeric):
        return False
    body = [line for line, is_numeric in zip(lines, numeric, strict=True) if is_numeric]
    if "\t" in separators:
        if (
            len({line.count("\t") for line in body})
            > 1
            == len({len(line.split()) for line in body})
        ):
            return "\t\t" in "".join(body) or " " in "".join(body)
        # With tabs, a space may also stand inside a number, as in 1 200, or a label.
        cells = (cell.strip() for line in body for cell in line.split("\t"))
        return any(
            re.fullmatch(r"[-\d.]+( +[-\d.]+)+", c) and not is_number(c) and "-" not in c[1:5]
            for c in cells
        )
    return first > 1 or (separators <= {","} and "," not in lines[0])


def with_tabs(text: str) -> str:
    """The same lines with tabs between their cells, and prose above the table made blank."""
    lines = re.split(r"\r\n?|\n", text)
    rules = (at for at, line in enumerate(lines[:-1][:1000]) if _DASHES.fullmatch(line))
    if rule := next((at for at in rules if at and re.search(r"\d", lines[at + 1])), 0):
        spans = [match.span() for match in re.finditer(r"\S+", lines[rule])]
        edges = [(left[1] + right[0]) / 2 for left, right in pairwise(spans)]
        return "\n" * (rule - 1) + "\n".join(_under(edges, line) for line in lines[rule - 1 :])
    first = next((at for at, line in enumerate(lines) if _NUMBERS.fullmatch(line[:200])), 0)
    width = len(lines[first].split())
    split = [_split(line.strip(), width) for line in lines]
    for at, cells in enumerate(split[:first]):
        if len(cells) > 2 * width or (
            lines[at].rstrip().endswith((".", ":")) and len(cells) > width
        ):
            split[at] = []
    if first and len(split[first - 1]) == width - 1 and lines[first].startswith('"1" '):
        split[first - 1].insert(0, '""')  # R gives its rows' names no header.
    return "\n".join(map("\t".join, split))


def _under(edges: list[float], line: str) -> str:
    """Each word goes to the run of dashes that it stands under."""
    cells: list[list[str]] = [[] for _ in range(len(edges) + 1)]
    words = list(re.finditer(r"\S+", line))
    for at, word in enumerate(words):
        plain = len(words) == len(cells) and all(re.search(r"\d", each[0]) for each in words)
        cells[at if plain else bisect(edges, sum(word.span()) / 2)].append(word[0])
    return "\t".join(map(" ".join, cells))


def _split(line: str, width: int) -> list[str]:
    """Where headers are set wide apart, they may hold a space."""
    words = line.split()
    wide = len(words) != width and re.search(r"  |\t", line) and not re.search(r"\d", line)
    return re.split(r"\s{2,}|\t", line) if wide else words
