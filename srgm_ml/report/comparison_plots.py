"""The plots of a comparison: which models the data tell apart, and error by horizon or origin."""

from itertools import combinations
from typing import TYPE_CHECKING

import pandas as pd

from srgm_ml.core.drawing import as_text, given_or_new
from srgm_ml.report.canvas import BLUE, COLOURS, GREY, INK
from srgm_ml.report.comparison_tables import ALONG
from srgm_ml.report.run_plots import ratio_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The room for a bar, as a share of that for a model's name.
_BAR = 0.45
_MOST_MARKED = 30


def level_groups(pairs: pd.DataFrame, models: list[str]) -> list[list[str]]:
    """Groups such that two models share one exactly when the data cannot tell them apart.

    Pairwise tests need not give unbroken runs of the `models`, so a group may skip some.
    """
    level = {frozenset(p) for p in pairs.loc[~pairs["distinct"], ["first", "second"]].to_numpy()}
    groups: list[set[str]] = []
    for pair in map(set, combinations(models, 2)):
        if pair in level and not any(pair <= group for group in groups):
            for model in models:
                if all({model, member} in level for member in pair):
                    pair.add(model)
            groups.append(pair)
    return [[model for model in models if model in group] for group in groups]


def rank_size(ranking: pd.DataFrame, pairs: pd.DataFrame) -> tuple[float, float]:
    """The size in inches that `critical_difference` needs."""
    bars = len(level_groups(pairs, list(_ranks(ranking).index)))
    return 8, 1.3 + 0.24 * ((len(ranking) + 1) // 2 + _BAR * bars)


def critical_difference(
    ranking: pd.DataFrame, pairs: pd.DataFrame, unit: str, ax: "Axes | None"
) -> "Axes":
    """Demšar's diagram: the models at their mean ranks, and bars from the tests of the pairs."""
    from matplotlib import ticker

    ax = given_or_new(ax, figsize=rank_size(ranking, pairs))
    ranks, count = _ranks(ranking), len(ranking)
    groups = level_groups(pairs, list(ranks.index))
    for row, group in enumerate(groups, 1):
        ax.plot(ranks[group], [_BAR * row] * len(group), "o-", color=BLUE, lw=2.5, ms=5, zorder=3)
    top, half, margin = _BAR * len(groups) + 1, (count + 1) // 2, 0.03 * (count - 1)
    for place, (model, rank) in enumerate(ranks.items()):
        left = place < half
        edge, depth = (
            (1 - margin, top + place) if left else (count + margin, top + count - 1 - place)
        )
        ax.plot([rank, rank, edge], [0, depth, depth], color=GREY, linewidth=1)
        name = as_text(model, 30)
        text = f"{name}  {rank:.2f} " if left else f" {rank:.2f}  {name}"
        ax.text(edge, depth, text, ha="right" if left else "left", va="center", color=INK)
    ax.set(xlim=(1 - margin, count + margin), ylim=(top + half - 0.5, 0), yticks=[])
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.xaxis.tick_top()
    ax.grid(False)
    ax.spines[:].set_visible(False)
    ax.spines["top"].set(visible=True, bounds=(1, count))
    ax.set_title(f"Mean rank by {unit} (1 is best)", loc="center")
    ax.set_xlabel("The data cannot tell apart the models that have dots on one bar.", size=8.5)
    return ax


def error_curves(
    table: pd.DataFrame, score: str, reference: str | None, ax: "Axes | None"
) -> "Axes":
    """The first few models' errors by horizon or origin: relative to a `reference`, or plain."""
    from matplotlib import ticker

    ax, key = given_or_new(ax), table.columns[0]
    marker = "." if table[key].nunique() <= _MOST_MARKED else ""
    models = table.groupby("model", sort=False)
    for (model, own), colour in zip(models, COLOURS, strict=False):
        values = own["ratio" if reference else "error"]
        ax.plot(own[key], values, marker=marker, color=colour, label=as_text(model, 30))
    if reference:
        ratio_axis(ax, "y")
    else:
        ax.set_ylim(bottom=0)
    if key == "share":
        ax.xaxis.set_major_formatter(ticker.PercentFormatter(1, decimals=0))
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel(ALONG[key])
    ax.set_ylabel(f"{score} relative to {as_text(reference, 30)}" if reference else score)
    title = f"the best {len(COLOURS)}" if len(models) > len(COLOURS) else None
    ax.legend(title=title, loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def _ranks(ranking: pd.DataFrame) -> pd.Series:
    return ranking.set_index("model")["mean_rank"].sort_values(kind="stable")
