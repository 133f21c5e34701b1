"""The plots of the release report. Each takes a width in inches, and suits a phone's too."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from srgm_ml.assessment.answers import Release
from srgm_ml.assessment.remaining import RemainingFaults
from srgm_ml.assessment.trend import CRITICAL
from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.report import phrases
from srgm_ml.report.axes import WIDE, count_axis, legend, time_axis
from srgm_ml.report.canvas import BLUE, GREEN, GREY, INK, ORANGE, canvas, label

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from srgm_ml.report.evidence import Replay

_MOST_BARS = 110
_MOST_POINTS = 2000


def fan_plot(release: Release, width: float = WIDE) -> "Figure":
    """The faults found so far, and the forecast's intervals beyond them."""
    data = release.data
    reach = max(release.horizon, data.end / 2)
    step = data.usual_gap if data.kind == "counts" else 0
    waits = np.arange(0, reach, max(step, reach / 40))
    times = data.end + np.unique([*waits, release.horizon, reach])
    forecast = release.forecast(times)
    with canvas(width, 3.0) as figure:
        axes = figure.subplots()
        x = time_axis(axes, data, times[-1])
        found = np.append(0, data.cumulative)
        steps_at = "steps-post" if data.kind == "times" else "default"
        axes.plot(
            x(np.concatenate([[0], data.times, [data.end]])),
            np.append(found, found[-1]),
            color=INK,
            drawstyle=steps_at,
            label="found",
        )
        axes.plot(x(times), forecast.quantile(0.5), color=BLUE, linewidth=2, label="forecast")
        for level, shade in {0.5: 0.3, release.level: 0.15}.items():
            name = f"{phrases.level(level)} range"
            band = forecast.interval(level)
            axes.fill_between(x(times), *band, color=BLUE, alpha=shade, linewidth=0, label=name)
        axes.axvline(x(times[:1])[0], color=GREY, linewidth=0.8, linestyle=":")
        _mark_horizon(axes, release, x(np.array([data.end + release.horizon]))[0], width)
        count_axis(axes, "faults in all")
        legend(figure, width)
    return figure


def _mark_horizon(axes: "Axes", release: Release, x: float, width: float) -> None:
    data, coming = release.data, release.coming
    axes.vlines(x, data.total + coming.low, data.total + coming.high, color=BLUE, linewidth=1)
    axes.plot(x, data.total + coming.value, "o", color=BLUE, markersize=5, clip_on=False)
    if data.total:
        within = f" in {phrases.span(data, release.horizon)}" if width >= WIDE else ""
        axes.annotate(
            label(f"+{phrases.figure(coming.value)}{within}"),
            (x, data.total + coming.low),
            (0, -6),
            textcoords="offset points",
            color=BLUE,
            va="top",
            ha="left" if release.horizon < data.end / 3 else "right",
        )


def bars(data: FailureData) -> FailureData:
    """The periods that `period_plot` draws."""
    return data.binned(_MOST_BARS if data.kind == "counts" else 20)


def period_plot(data: FailureData, width: float = WIDE) -> "Figure":
    """The faults in each period, as a rate where periods differ in length."""
    shown = bars(data)
    even = np.allclose(shown.gaps, shown.gaps[0], atol=0)
    with canvas(width, 2.5) as figure:
        axes = figure.subplots()
        x = time_axis(axes, data, data.end)
        edges = x(np.append(0, shown.times))
        heights = shown.counts if even else shown.counts / shown.gaps
        middles = edges[:-1] + np.diff(edges) / 2
        axes.bar(middles, heights, 0.85 * np.diff(edges), color=BLUE, linewidth=0)
        if even:
            length = float(f"{shown.gaps[0]:.3g}")
            per = phrases.unit(data) if length == 1 else phrases.span(data, length)
            count_axis(axes, f"faults per {per}")
        else:
            axes.set_ylabel(label(f"faults per {phrases.unit(data)}"))
        axes.grid(axis="x", visible=False)
    return figure


def trend_plot(release: Release, width: float = WIDE) -> "Figure":
    """The Laplace factor and the running average, as each stood at the time."""
    data, trend = release.data, release.trend
    shown = np.unique(np.linspace(0, len(data) - 1, _MOST_POINTS).astype(int))
    side_by_side = width >= WIDE
    with canvas(width, 2.7 if side_by_side else 4.8) as figure:
        factor, average = figure.subplots(*((1, 2) if side_by_side else (2, 1)))
        for axes, values in ((factor, trend.running_laplace), (average, trend.running_average)):
            x = time_axis(axes, data, data.end, ticks=4)
            marker = "o" if len(data) <= 30 else ""
            axes.plot(x(data.times[shown]), values[shown], color=BLUE, marker=marker, markersize=3)
        factor.axhspan(-CRITICAL, CRITICAL, color=GREY, alpha=0.18, linewidth=0)
        low, high = factor.get_ylim()
        factor.set_ylim(min(low, -3), max(high, 3))
        factor.set_title("Laplace factor (below the band is good)")
        unit = phrases.unit(data) if data.kind == "counts" else phrases.units(data)
        if data.kind == "counts":
            average.set_title(label(f"Faults per {unit}, so far"))
        else:
            average.set_title(label(f"Mean {unit} between failures, so far"))
        average.set_ylim(bottom=0)
    return figure


def remaining_plot(
    left: RemainingFaults, widened: RemainingFaults, width: float = WIDE
) -> "Figure":
    """Furuyama's distribution, its widened form if that differs, and the plain Poisson answer."""
    low = min(left.quantile(0.001), widened.quantile(0.001))
    # A long thin tail would squeeze the peak into the corner.
    high = min(widened.quantile(0.995), 3 * widened.quantile(0.75) - 2 * low)
    high = max(high, left.quantile(0.95), low + 6)
    edges = np.unique(np.linspace(0 if low < 0.2 * high else low, high + 1, 600).round())
    with canvas(width, 3.0) as figure:
        axes = figure.subplots()

        def draw(cdf: Floats, **style: Any) -> None:
            axes.stairs(np.diff(cdf) / np.diff(edges), edges - 0.5, **style)

        plain = widened.dispersion == 1
        name = "Furuyama" if plain else "Furuyama, widened"
        draw(widened.cdf(edges - 1), fill=True, color=BLUE, alpha=0.55, label=name)
        if not plain:
            draw(left.cdf(edges - 1), color=INK, linewidth=1.1, label="Furuyama")
        if left.poisson_mean < high:
            poisson = np.where(edges > 0, special.pdtr(np.abs(edges - 1), left.poisson_mean), 0)
            draw(poisson, color=ORANGE, linewidth=1.1, label="plain Poisson")
        axes.set(xlabel="faults remaining", ylabel="chance", xlim=(edges[0] - 0.5, edges[-1] - 0.5))
        axes.locator_params("x", integer=True, nbins=round(width * 1.1))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.yaxis.set_major_formatter(lambda value, _: f"{100 * value:.3g}%")
        legend(figure, width)
    return figure


def replay_plot(data: FailureData, replay: "Replay", width: float = WIDE) -> "Figure":
    """Each past forecast's interval, beside the faults that then came."""
    past = replay.forecasts
    value, low, high, actual = np.array([[p.value, p.low, p.high, p.actual] for p in past]).T
    with canvas(width, 2.7) as figure:
        axes = figure.subplots()
        x = time_axis(axes, data, data.end)(np.array([p.start for p in past]))
        axes.vlines(x, low, high, color=BLUE, alpha=0.25, linewidth=11, label="90% range")
        axes.plot(x, value, "_", color=BLUE, markersize=11, markeredgewidth=2, label="forecast")
        held = np.array([p.held for p in past])
        for chosen, marker, colour, name in (
            (held, "o", GREEN, "actual, inside"),
            (~held, "X", ORANGE, "actual, outside"),
        ):
            if chosen.any():
                axes.plot(
                    x[chosen], actual[chosen], marker, color=colour, clip_on=False, label=name
                )
        axes.set_xlabel("forecast made on" if data.calendar else f"made at {axes.get_xlabel()}")
        count_axis(axes, "new faults")
        legend(figure, width)
    return figure
