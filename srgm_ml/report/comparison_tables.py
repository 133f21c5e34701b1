"""A comparison's tables as people read them: rounded, titled, a column for each horizon."""

import math

import numpy as np
import pandas as pd

from srgm_ml.report.tables import Table

#: What the first column of an error curve holds.
ALONG = {"step": "steps ahead", "origin": "origin", "share": "share of the series seen"}
_MOST_COLUMNS = 10


def ranking(table: pd.DataFrame, score: str, reference: str) -> Table:
    """Each model's error and mean rank."""
    rows = [
        [row.model, f"{row.ratio:.2f}", _plain(row.error), f"{row.mean_rank:.2f}"]
        for row in table.itertuples()
    ]
    title = f"The models, best first. The ratio is to the {score} of {reference}."
    return Table(title, ["model", "ratio", score, "mean rank"], rows)


def pairs(table: pd.DataFrame, score: str, level: float, unit: str) -> Table:
    """Each pair's ratio and difference with their limits, and its test."""
    limits = f"{100 * level:g}% limits"
    rows = [
        [
            row.first,
            row.second,
            f"{row.ratio:.2f}",
            _span(f"{row.ratio_low:.2f}", f"{row.ratio_high:.2f}"),
            _plain(row.difference),
            _span(_plain(row.difference_low), _plain(row.difference_high)),
            f"{row.wins}:{row.losses}",
            _p_value(row.p_adjusted),
            "yes" if row.distinct else "no",
        ]
        for row in table.itertuples()
    ]
    test = "Diebold and Mariano's" if unit == "origin" else "Wilcoxon's signed-rank"
    title = (
        f"The first's {score} against the second's. p is from {test} test, with Holm's correction."
    )
    header = ["first", "second", "ratio", limits, "difference", limits, "won:lost", "p", "differ"]
    return Table(title, header, rows, left=(0, 1, 8))


def curves(table: pd.DataFrame, score: str, reference: str | None) -> Table:
    """The error at a few of the horizons or origins: relative to a `reference`, or plain."""
    key = table.columns[0]
    places = table[key].unique()
    shown = places[np.unique(np.linspace(0, len(places) - 1, _MOST_COLUMNS).round().astype(int))]
    table = table[table[key].isin(shown)]
    cells = table["ratio"].map("{:.2f}".format) if reference else table["error"].map(_plain)
    rows = [[model, *own] for model, own in cells.groupby(table["model"], sort=False)]
    if reference:
        rows.append(["(series)", *table.drop_duplicates(key)["series"].map("{:,}".format)])
    header = [f"{100 * place:g}%" if key == "share" else str(place) for place in shown]
    what = f"The ratio to the {score} of {reference}" if reference else f"The {score}"
    return Table(f"{what}, by {ALONG[key]}.", ["model", *header], rows)


def worst(table: pd.DataFrame, score: str) -> Table:
    """The series on which each model is furthest behind."""
    rows = [
        [row.model, row.dataset, _plain(row.error), row.best, _plain(row.best_error), ratio]
        for row, ratio in zip(table.itertuples(), map("{:.2f}".format, table["ratio"]), strict=True)
    ]
    header = ["model", "data set", score, "best there", f"its {score}", "ratio"]
    return Table("Where each model loses most.", header, rows, left=(0, 1, 3))


def _plain(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def _span(low: str, high: str) -> str:
    return "-" if low == "nan" else f"{low} to {high}"


def _p_value(value: float) -> str:
    return "-" if math.isnan(value) else "<0.001" if value < 0.001 else f"{value:.3f}"
