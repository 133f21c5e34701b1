"""Tables as Markdown, LaTeX and CSV, in each of which a user's text stays text."""

import html
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

_LATEX = str.maketrans(
    {
        **{character: f"\\{character}" for character in "&%$#_{}"},
        # After a row's end, LaTeX would take either of these for an argument.
        **{character: f"{{{character}}}" for character in "[*"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "′": r"$'$",
    }
)


@dataclass(frozen=True)
class Table:
    """Cells of text, to the right of their columns but for those in `left`."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Sequence[int] = (0,)

    def markdown(self) -> str:
        """The title, and the table in GitHub's form."""
        header, *rows = (
            f"| {' | '.join(map(as_markdown, row))} |" for row in [self.header, *self.rows]
        )
        rule = "".join("|---" if side == "l" else "|--:" for side in self._sides) + "|"
        return "\n".join([as_markdown(self.title), "", header, rule, *rows])

    def latex(self) -> str:
        """A `tabular` with the rules of booktabs, under its title as a comment."""
        header, *rows = (
            " & ".join(map(as_latex, row)) + r" \\" for row in [self.header, *self.rows]
        )
        opening = [f"% {as_latex(self.title)}", rf"\begin{{tabular}}{{{self._sides}}}", r"\toprule"]
        return "\n".join([*opening, header, r"\midrule", *rows, r"\bottomrule", r"\end{tabular}"])

    @property
    def _sides(self) -> str:
        return "".join("l" if place in self.left else "r" for place in range(len(self.header)))


def as_markdown(text: str) -> str:
    """One line that Markdown shows as it is: with no emphasis, link, formula, list or HTML."""
    line = re.sub(r"([\\`*_\[\]|~$#])", r"\\\1", html.escape(" ".join(text.split()), quote=False))
    return re.sub(r"^(\d*)([-+.)] )", r"\1\\\2", line)


def as_latex(text: str) -> str:
    """One line that LaTeX sets as it is."""
    return re.sub(r"-(?=-)", "-{}", " ".join(text.split()).translate(_LATEX))


def as_csv(table: pd.DataFrame) -> str:
    """As CSV, with a quote before any text that a spreadsheet would take for a formula."""
    guarded = {
        name: column.str.replace(r"^(\s*[=+\-@])", r"'\1", regex=True)
        for name, column in table.items()
        if len(column) and pd.api.types.is_string_dtype(column.dropna())
    }
    return table.assign(**guarded).to_csv(index=False, lineterminator="\n")
