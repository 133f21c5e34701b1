"""The plot of `srgm fit`: fitted curves over the data, and what the best one leaves unexplained."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.models.inference.residuals import residuals
from srgm_ml.report.axes import WIDE, count_axis, time_axis
from srgm_ml.report.canvas import COLOURS, GREY, INK, canvas, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_CURVES = 5
# More points than this are drawn as an image, which keeps an SVG or a PDF small.
_MOST_POINTS = 2000


def fit_plot(data: FailureData, curves: Mapping[str, Floats]) -> "Figure":
    """`curves` hold the faults that each model expects by each time of the data, the best first."""
    best, dense = next(iter(curves)), len(data) > _MOST_POINTS
    dots = {"marker": "o", "linestyle": "", "rasterized": dense}
    size = float(np.clip(30 / len(data) ** 0.5, 1, 4))
    with canvas(WIDE, 7.0) as figure:
        top, middle, bottom = figure.subplots(3, sharex=True, height_ratios=[2.2, 1, 1])
        x = time_axis(bottom, data, data.end)(np.append(0, data.times))
        found = np.append(0, data.cumulative)
        top.plot(x[1:], found[1:], color=INK, markersize=size, label="found", zorder=4, **dots)
        for colour, (name, so_far) in zip(COLOURS[:MOST_CURVES], curves.items(), strict=False):
            line = {"linewidth": 2, "zorder": 3} if name == best else {"linewidth": 1}
            top.plot(x, np.append(0, so_far), color=colour, label=label(name), **line)
            middle.plot(x, found - np.append(0, so_far), color=colour, **line)
        top.set_title(label(data.name or "Fitted curves"))
        top.legend(loc="best" if not dense else "lower right")
        count_axis(top, "faults in all")
        middle.set(title="Faults found, less those expected", ylabel="faults")
        middle.axhline(0, color=INK, linewidth=0.8)
        bottom.axhspan(-1.96, 1.96, color=GREY, alpha=0.15, linewidth=0)
        bottom.plot(x[1:], residuals(data, curves[best]), color=COLOURS[0], markersize=size, **dots)
        each = "period" if data.kind == "counts" else "gap"
        bottom.set_title(f"Each {each} under {label(best, 24)}: if it fits, 95% are in the band")
        bottom.set_ylabel("normal score")
    return figure
