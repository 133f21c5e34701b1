"""The axes and legend that the release report's plots share."""

from typing import TYPE_CHECKING, Any

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.report import phrases
from srgm_ml.report.canvas import label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

#: A plot's width in inches, on a page and on a phone.
WIDE, NARROW = 8.0, 3.9


def time_axis(axes: "Axes", data: FailureData, end: float, ticks: int = 0, start: float = 0) -> Any:
    """Set up the horizontal axis from `start` to `end`, and give the function from times to it."""
    from matplotlib import dates, ticker

    end += 0.015 * (end - start)
    ticks = ticks or max(round(axes.figure.bbox.width / axes.figure.dpi), 5)
    calendar = data.calendar if data.calendar and data.calendar.last_day(end) else None

    def place(times: Floats) -> Floats:
        return dates.date2num([calendar.to_date(t) for t in times.tolist()]) if calendar else times

    axes.set_xlim(*place(np.array([start, end])))
    if calendar:
        locator = dates.AutoDateLocator(minticks=2, maxticks=ticks + 3)
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        axes.xaxis.set_major_locator(ticker.MaxNLocator(ticks, steps=[1, 2, 5, 10], integer=True))
        axes.xaxis.set_major_formatter("{x:,.10g}")
        axes.set_xlabel(label(phrases.unit(data)))
    return place


def count_axis(axes: "Axes", name: str) -> None:
    """Set up the vertical axis for whole faults, from 0."""
    axes.set_ylabel(label(name))
    axes.set_ylim(0, max(axes.get_ylim()[1], 1))
    axes.locator_params("y", integer=True)
    axes.yaxis.set_major_formatter("{x:,.0f}")


def legend(figure: "Figure", width: float) -> None:
    """Put the legend above the plot, in as many columns as fit."""
    figure.legend(loc="outside upper left", ncols=4 if width >= WIDE else 2)
