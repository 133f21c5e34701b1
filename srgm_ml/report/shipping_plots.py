"""The plots behind a ship date: its chance by date, and the backlog."""

import math
from typing import TYPE_CHECKING

import numpy as np

from srgm_ml.assessment.answers import Release
from srgm_ml.assessment.backlog import backlog_history
from srgm_ml.core.forecast import central_levels
from srgm_ml.report import phrases
from srgm_ml.report.axes import WIDE, count_axis, legend, time_axis
from srgm_ml.report.canvas import BLUE, GREEN, GREY, INK, ORANGE, canvas, label

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def chance_plot(release: Release, width: float = WIDE) -> "Figure":
    """The chance of being ready to ship by each date."""
    data, futures, waits, wait = (
        release.data,
        release.futures,
        release.ship.waits,
        release.ship.wait,
    )
    assert waits is not None
    assert wait is not None
    # A long tail would squeeze the dates that matter into the corner.
    far = futures.year
    if math.isfinite(wait.value):
        far = max(2 * wait.value, min(far, max(4 * wait.value, data.end)))
    last = max(
        min(1.15 * wait.high, far), 1.1 * (release.by or 0), futures.waits[min(6, futures.even)]
    )
    last = min(last, waits.reach)
    shown = np.unique([0, *waits.each[waits.each <= last], last])
    marks = [(wait.value, BLUE)] if 0 < wait.value <= last else []
    if release.by is not None and release.by <= last:
        marks.append((release.by, ORANGE))
    with canvas(width, 2.6) as figure:
        axes = figure.subplots()
        x = time_axis(axes, data, data.end + last, start=data.end)

        def on_day(spans: list[float] | np.ndarray) -> np.ndarray:
            # A date's tick stands where the day begins, and a wait is over when it ends.
            day = (data.calendar and data.calendar.day) or 0
            return x(data.end + np.maximum(np.asarray(spans) - day, 0))

        chances = waits.chance_within(shown)
        axes.fill_between(on_day(shown), chances, step="post", color=BLUE, alpha=0.12, linewidth=0)
        axes.step(on_day(shown), chances, where="post", color=BLUE, linewidth=2, clip_on=False)
        for span, colour in marks:
            chance, place = waits.chance_within(span), on_day([span])[0]
            name = f"{phrases.percent(chance)} by {phrases.moment(data, data.end + span)}"
            axes.vlines(place, 0, chance, color=colour, linewidth=1, linestyle=":")
            axes.plot(place, chance, "o", color=colour, clip_on=False, label=label(name))
        axes.set(ylim=(0, 1), yticks=np.linspace(0, 1, 5), ylabel="chance of being ready")
        axes.yaxis.set_major_formatter("{x:.0%}")
        if marks:
            legend(figure, width)
    return figure


def backlog_plot(release: Release, width: float = WIDE) -> "Figure":
    """The faults found and fixed, and the open ones with their forecast."""
    data, history = release.data, backlog_history(release.data)
    ahead = release.futures.waits[: release.open_paths.shape[1]]
    times = data.end + ahead[: ahead.searchsorted(max(release.horizon, data.end / 2)) + 1]
    levels = [0.5, *central_levels(release.level)]
    middle, low, high = np.quantile(
        release.open_paths[:, : len(times)], levels, axis=0, method="inverted_cdf"
    )
    side_by_side = width >= WIDE
    with canvas(width, 2.8 if side_by_side else 5.0) as figure:
        totals, backlog = figure.subplots(*((1, 2) if side_by_side else (2, 1)))
        x = time_axis(totals, data, data.end, ticks=3)
        totals.plot(x(history.times), history.found, color=INK, label="found")
        totals.plot(x(history.times), history.fixed, color=GREEN, label="fixed", linestyle="--")
        count_axis(totals, "faults in all")
        x = time_axis(backlog, data, times[-1], ticks=3)
        backlog.plot(x(history.times), history.open, color=ORANGE, label="open")
        backlog.plot(x(times), middle, color=BLUE, linewidth=2, label="forecast")
        name = f"{phrases.level(release.level)} range"
        backlog.fill_between(x(times), low, high, color=BLUE, alpha=0.15, linewidth=0, label=name)
        if target := release.targets.get("open"):
            backlog.axhline(target.goal, color=GREY, linestyle=":", label="target")
        count_axis(backlog, "open faults")
        figure.legend(loc="outside upper left", ncols=6 if side_by_side else 3)
    return figure
