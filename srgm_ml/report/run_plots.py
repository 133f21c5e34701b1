"""The plots of a run: its leaderboard, its calibration, and each series' forecasts."""

import math
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from srgm_ml.core.arrays import Floats, Integers
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.data import FailureData
from srgm_ml.core.drawing import as_text, given_or_new
from srgm_ml.evaluation.calibration import kolmogorov_distance, u_values, y_values
from srgm_ml.report.canvas import BLUE, COLOURS, GREY, INK, ORANGE, canvas, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MOST_PANELS = 40
_MOST_FANS = 3
_MOST_POINTS = 1000
_COARSE_TICKS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100)
_TICKS = (0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1, 1.5, 2, 3, 5, 10, 20, 50)
_FINE_TICKS = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.5, 2, 2.5)
_LEGEND: dict[str, Any] = {"fontsize": 8, "handlelength": 1, "frameon": True, "edgecolor": "none"}
_UNIT = np.linspace(0, 1, 201)


def leaderboard(board: pd.DataFrame, baseline: str) -> "Figure":
    """Each ranked model's relative error with its limits, beside its intervals' coverage."""
    rows = _ranked(board)
    places = np.arange(len(rows))
    with canvas(9, 1.6 + 0.3 * len(rows)) as figure:
        error, coverage = figure.subplots(1, 2, sharey=True)
        draw_leaderboard(board, baseline, error)
        for level, colour in ((50, ORANGE), (90, BLUE)):
            coverage.axvline(level, color=colour, linewidth=1, linestyle=":")
            held = 100 * rows[f"coverage_{level}"]
            coverage.plot(held, places, "o", color=colour, label=f"{level}% interval")
        coverage.set(xlim=(-3, 103), title="Coverage", xlabel="% of outcomes inside the interval")
        coverage.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, borderaxespad=0)
        if told := [f"{mark} {words}" for mark, words in _marks(rows).items()]:
            figure.supxlabel("    ".join(told), x=0.01, ha="left", size=8)
    return figure


def draw_leaderboard(board: pd.DataFrame, baseline: str, ax: "Axes | None" = None) -> "Axes":
    """Each ranked model's relative error with its limits, on `ax` or on new axes."""
    rows = _ranked(board)
    places = np.arange(len(rows))
    ax = given_or_new(ax, figsize=(6, 1.4 + 0.3 * len(rows)))
    ax.axvline(1, color=GREY, linewidth=1)
    ax.hlines(places, rows["relative_error_low"], rows["relative_error_high"], color=BLUE)
    ax.plot(rows["relative_error"], places, "o", color=BLUE)
    ratio_axis(ax, "x")
    names = [
        " ".join([as_text(model, 30), *_marks(rows[rows["model"] == model])])
        for model in rows["model"]
    ]
    ax.set_yticks(places, names)
    ax.set(ylim=(max(len(rows), 1) - 0.5, -0.5), title="Error, with 95% limits")
    ax.set_xlabel(f"PMAE relative to {as_text(baseline, 30)} (less is better)")
    return ax


def ratio_axis(ax: "Axes", which: Literal["x", "y"]) -> None:
    """Give an axis of ratios, once they are drawn, a log scale with plain numbers."""
    ax.set(**{f"{which}scale": "log"})
    axis = ax.xaxis if which == "x" else ax.yaxis
    low, high = ax.get_xlim() if which == "x" else ax.get_ylim()
    ticks = _FINE_TICKS if high / low < 3 else _TICKS if high / low < 50 else _COARSE_TICKS
    axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set_ticks([], minor=True)
    ax.set(**{f"{which}lim": (low, high)})


def _ranked(board: pd.DataFrame) -> pd.DataFrame:
    return board[board["ranked"]].head(60)


def _marks(rows: pd.DataFrame) -> dict[str, str]:
    """The marks that some of these rows of a leaderboard need, and what they mean."""
    marks = {
        "trained_on": ("*", "was trained on some of these series"),
        "planned": ("†", "knew the covariates of the periods ahead"),
    }
    return dict(mark for column, mark in marks.items() if column in rows and rows[column].any())


def calibration(scores: pd.DataFrame) -> "Figure":
    """The u-plot and y-plot of the one-step forecasts, with a panel for each model."""
    models = list(scores.dropna(subset="pit").groupby("model", sort=False))[:_MOST_PANELS]
    with canvas(*_size(len(models), 2.5, 2.5)) as figure:
        for axes, (model, cases) in zip(_panels(figure, len(models)), models, strict=True):
            series = [part["pit"].to_numpy() for _, part in cases.groupby("dataset", sort=False)]
            axes.plot([0, 1], [0, 1], color=GREY, linewidth=1)
            for name, values, colour in (("u", u_values, BLUE), ("y", y_values, ORANGE)):
                _draw_pooled(axes, name, [values(pit) for pit in series], colour)
            axes.set(title=f"{label(model, 20)} (n = {len(cases)})", xlim=(0, 1), ylim=(0, 1.01))
            axes.legend(loc="upper left", **_LEGEND)
        figure.suptitle(
            "One step ahead: calibrated forecasts follow the diagonal", x=0.01, ha="left"
        )
        figure.supxlabel("u or y", size=9.5)
        figure.supylabel("share at or below", size=9.5)
    return figure


def _draw_pooled(axes: "Axes", name: str, series: list[Floats], colour: str) -> None:
    """The empirical cdf, in which each series has the same weight however long it is."""
    held = [values for values in series if len(values)]
    if held:
        shares = np.mean([np.searchsorted(v, _UNIT, side="right") / len(v) for v in held], axis=0)
        distance = kolmogorov_distance(held[0]) if len(held) == 1 else np.abs(shares - _UNIT).max()
        axes.step(
            _UNIT, shares, where="post", color=colour, label=f"{name}-plot, {distance:.2f} off"
        )


def forecasts(table: pd.DataFrame, data: FailureData, name: str, target: str) -> "Figure":
    """One series' forecasts over what happened, with a panel for each model."""
    models = list(table.groupby("model", sort=False))[:_MOST_PANELS]
    with canvas(*_size(len(models), 3.0, 2.3)) as figure:
        for axes, (model, rows) in zip(_panels(figure, len(models)), models, strict=True):
            if target == "gaps":
                _draw_gaps(axes, rows[rows["step"] == 1], data)
            else:
                _draw_counts(axes, rows, data)
                if data.calendar:
                    _mark_dates(axes, data.calendar, data.end)
            missed = rows.loc[rows["point"].isna(), "origin"].nunique()
            axes.set_title(label(model, 24) + (f" (missed {missed})" if missed else ""))
        unit = label(data.unit) or "time"
        figure.suptitle(f"{label(name)}: forecasts with 90% intervals", x=0.01, ha="left")
        along = "failure" if target == "gaps" else "date" if data.calendar else unit
        figure.supxlabel(along, size=9.5)
        figure.supylabel(f"gap ({unit})" if target == "gaps" else "cumulative faults", size=9.5)
    return figure


def fan_origins(origins: ArrayLike) -> list[int]:
    """The few origins whose whole forecasts are drawn. Of the others, one step is enough."""
    # The very last of many has next to nothing left to forecast.
    early = np.size(origins) - np.size(origins) // 4
    return np.take(origins, _spread(early, _MOST_FANS)).tolist()


def _draw_counts(axes: "Axes", rows: pd.DataFrame, data: FailureData) -> None:
    cumulative = data.cumulative
    shown = _spread(len(data), _MOST_POINTS)
    axes.plot([0, *data.times[shown]], [0, *cumulative[shown]], color=INK, linewidth=1.2, zorder=3)
    origins = rows["origin"].unique()
    if rows["step"].max() == 1 and len(origins) > _MOST_FANS:
        _draw_fan(axes, rows["time"], rows[["point", "q05", "q95"]], BLUE)
    else:
        for origin, colour in zip(fan_origins(origins), COLOURS, strict=False):
            fan = rows[rows["origin"] == origin]
            start, seen = data.times[origin - 1], cumulative[origin - 1]
            values = np.vstack([[seen] * 3, fan[["point", "q05", "q95"]]])
            _draw_fan(axes, [start, *fan["time"]], values, colour)
            axes.plot(start, seen, "o", color=colour, markersize=4, zorder=4)
    # The data set the scale, so that one wild forecast does not flatten them.
    axes.set(xlim=(0, data.end), ylim=(0, 1.6 * max(data.total, 1)))


def _mark_dates(axes: "Axes", calendar: Calendar, end: float) -> None:
    times = np.unique(np.ceil(end * np.array([0.15, 0.5, 0.85])).clip(0, end))
    axes.set_xticks(times, [str(calendar.last_day(time)) for time in times.tolist()])


def _draw_gaps(axes: "Axes", rows: pd.DataFrame, data: FailureData) -> None:
    top = 1.5 * max(rows["actual"].max(), data.end / len(data))
    failure = rows["origin"].to_numpy() + 1
    values = rows[["point", "q05", "q95"]].to_numpy()
    shown = _spread(len(rows), _MOST_POINTS)
    axes.plot(failure[shown], rows["actual"].iloc[shown], ".", color=INK, markersize=3, zorder=3)
    _draw_fan(axes, failure, np.minimum(values, 10 * top), BLUE)
    never = failure[np.isinf(values[:, 0])]
    if len(never):
        heights = np.full(len(never), 0.97 * top)
        axes.plot(never, heights, "^", color=ORANGE, markersize=3, label="no further failure")
        axes.legend(loc="center left", **_LEGEND)
    axes.set_ylim(0, top)


def _draw_fan(axes: "Axes", x: ArrayLike, values: ArrayLike, colour: str) -> None:
    shown = _spread(len(np.asarray(x)), _MOST_POINTS)
    places, (point, low, high) = np.asarray(x)[shown], np.asarray(values)[shown].T
    axes.fill_between(places, low, high, color=colour, alpha=0.2, linewidth=0)
    axes.plot(places, point, color=colour, linewidth=1.3, marker="." if len(shown) == 1 else "")


def _spread(length: int, most: int) -> Integers:
    """Up to `most` places among `length`, evenly from the first to the last."""
    return np.linspace(0, length - 1, min(length, most)).round().astype(np.intp)


def _grid(panels: int) -> tuple[int, int]:
    rows = max(math.ceil(panels / 4), 1)
    return rows, max(math.ceil(panels / rows), 1)


def _size(panels: int, width: float, height: float) -> tuple[float, float]:
    rows, columns = _grid(panels)
    return max(0.6 + width * columns, 5.5), 0.9 + height * rows


def _panels(figure: "Figure", panels: int) -> list["Axes"]:
    rows, columns = _grid(panels)
    return [figure.add_subplot(rows, columns, place + 1) for place in range(panels)]
