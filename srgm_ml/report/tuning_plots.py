"""The plots of a search for settings."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from srgm_ml.report.canvas import BLUE, GREY, INK, ORANGE, canvas, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def history(trials: pd.DataFrame, score: str, where: str) -> "Figure":
    """Each trial's error, from a table by number with `state`, `error` and `running`.

    `score` names the error, and `where` says on which data it was measured.
    """
    from matplotlib import ticker

    pruned, failed = (trials[trials["state"] == state] for state in ("pruned", "failed"))
    scored = pruned["running"].map(len) > 0
    pruned, cut_short = pruned[scored], pruned[~scored]
    with canvas() as figure:
        axes = figure.subplots()
        axes.axhline(1, color=INK, linewidth=0.8, linestyle="--", label="untuned")
        best = trials["error"].cummin().ffill()
        axes.step(trials.index, best, where="post", color=BLUE, label="best so far")
        axes.plot(trials.index, trials["error"], "o", color=BLUE, markersize=4, label="complete")
        if len(pruned):
            so_far = [errors[-1] for errors in pruned["running"]]
            axes.plot(pruned.index, so_far, "o", color=GREY, fillstyle="none", label="pruned")
        # These have no error, so they stand along the top.
        top = axes.get_xaxis_transform()
        for rows, mark, colour, words in (
            (cut_short, "v", GREY, "pruned in training"),
            (failed, "x", ORANGE, "failed"),
        ):
            if len(rows):
                axes.plot(
                    rows.index, [0.98] * len(rows), mark, c=colour, transform=top, label=words
                )
        axes.margins(y=0.1)
        # A few wild trials would flatten the rest.
        if axes.dataLim.y1 > 10 * axes.dataLim.y0:
            axes.set_yscale("log")
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        axes.set(
            title=f"Error {where}",
            xlabel="trial",
            ylabel=f"{score} relative to the untuned model",
        )
        figure.legend(loc="outside lower center", ncols=6, columnspacing=1)
    return figure


def importance(shares: Mapping[str, float]) -> "Figure":
    """Each setting's share in telling good trials from bad."""
    names = sorted(shares, key=shares.__getitem__)
    with canvas(height=1.4 + 0.3 * max(len(names), 1)) as figure:
        axes = figure.subplots()
        bars = axes.barh(range(len(names)), [shares[name] for name in names], height=0.6)
        axes.bar_label(bars, fmt="{:.0%}", padding=3)
        axes.set_yticks(range(len(names)), map(label, names))
        axes.set(title="Which settings mattered", xlabel="share of the importance", xlim=(0, 1.08))
        axes.set_xticks([0, 0.25, 0.5, 0.75, 1], ["0%", "25%", "50%", "75%", "100%"])
        axes.grid(visible=False, axis="y")
        if not names:
            words = "Too few complete trials differ in error."
            axes.text(0.5, 0.5, words, ha="center", transform=axes.transAxes)
    return figure
