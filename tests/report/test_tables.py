import io

import pandas as pd
import pytest

from srgm_ml.report.comparison_plots import level_groups
from srgm_ml.report.tables import Table, as_csv, as_latex, as_markdown


def test_a_table_in_each_form():
    table = Table("Errors.", ["model", "error"], [["a_b", "1.5"], ["[c]", "-2"]])
    assert table.markdown().splitlines()[2:] == [
        "| model | error |",
        "|---|--:|",
        r"| a\_b | 1.5 |",
        r"| \[c\] | -2 |",
    ]
    lines = table.latex().splitlines()
    assert (lines[1], lines[5], lines[6]) == (
        r"\begin{tabular}{lr}",
        r"a\_b & 1.5 \\",
        r"{[}c] & -2 \\",
    )


@pytest.mark.parametrize(
    ("text", "markdown", "latex"),
    [
        ("a\nb", "a b", "a b"),
        (r"\input{x}", r"\\input{x}", r"\textbackslash{}input\{x\}"),
        ("1. 50%--x", r"1\. 50%--x", r"1. 50\%-{}-x"),
        ("<b>*", r"&lt;b&gt;\*", r"\textless{}b\textgreater{}{*}"),
    ],
)
def test_a_name_stays_text(text, markdown, latex):
    assert (as_markdown(text), as_latex(text)) == (markdown, latex)


def test_a_spreadsheet_finds_no_formula_and_numbers_stay_numbers():
    table = pd.DataFrame({"model": ["=1+1", " @x", "-a", "a,b"], "difference": [-1.5, 0, 1, 2]})
    read = pd.read_csv(io.StringIO(as_csv(table)))
    assert read["model"].tolist() == ["'=1+1", "' @x", "'-a", "a,b"]
    assert read["difference"].tolist() == [-1.5, 0, 1, 2]


def test_a_bar_joins_exactly_the_models_that_cannot_be_told_apart():
    level = {"ab", "ac", "bc", "ad"}
    rows = [[*pair, pair not in level] for pair in ["ab", "ac", "ad", "bc", "bd", "cd"]]
    pairs = pd.DataFrame(rows, columns=["first", "second", "distinct"])
    assert level_groups(pairs, list("abcd")) == [list("abc"), list("ad")]
