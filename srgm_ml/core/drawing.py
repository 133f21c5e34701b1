"""Data and forecasts as pictures and tables, for notebooks. Matplotlib and pandas load on use.

Both are drawn on the series' own axis of time, so that a forecast can be laid over its data.
"""

import unicodedata
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from srgm_ml.core.data import FailureData
    from srgm_ml.core.forecast import Forecast


def label(text: object, longest: int = 60) -> str:
    """A user's text as one short line that a title or a legend shows as it is."""
    shown = "".join(" " if unicodedata.category(c)[0] == "C" else c for c in str(text))
    if len(shown) > longest:
        shown = shown[: longest - 1] + "…"
    # A legend leaves out any label that starts with an underscore.
    return f" {shown}" if shown.startswith("_") else shown


def given_or_new(ax: "Axes | None", **figure: Any) -> "Axes":
    """`ax`, or the axes of a new figure that a notebook or `plt.show()` will show."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained", **figure)[1]


def plot_data(data: "FailureData", ax: "Axes | None", **style: Any) -> "Axes":
    """The cumulative faults over time."""
    from matplotlib import ticker

    ax = given_or_new(ax)
    times, found = np.append(0, data.times), np.append(0, data.cumulative)
    if data.kind == "times":
        times, found = np.append(times, data.end), np.append(found, data.total)
        style.setdefault("drawstyle", "steps-post")
    style.setdefault("label", as_text(data.name or "found"))
    ax.plot(times, found, **style)
    ax.set_xlabel("date" if data.calendar else as_text(data.unit or "time"))
    ax.set_ylabel("cumulative faults")
    if calendar := data.calendar:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(5, integer=True))
        ax.xaxis.set_major_formatter(lambda time, _: str(calendar.last_day(float(time)) or ""))
    return ax


def plot_forecast(forecast: "Forecast", ax: "Axes | None", level: float, **style: Any) -> "Axes":
    """The point forecast, inside its central interval."""
    low, high = forecast.interval(level)
    ax, times = given_or_new(ax), forecast.times
    # One time alone makes neither a line nor a band.
    lone = times[0] == times[-1]
    style = {"label": "forecast", "marker": "o" if lone else ""} | style
    (line,) = ax.plot(times, forecast.point, **style)
    band: dict[str, Any] = {"color": line.get_color(), "label": f"{100 * level:g}% interval"}
    if lone:
        ax.vlines(times, low, high, alpha=0.5, **band)
    else:
        ax.fill_between(times, low, high, alpha=0.2, linewidth=0, **band)
    ax.set(xlabel=ax.get_xlabel() or "time", ylabel=ax.get_ylabel() or "cumulative faults")
    ax.legend()
    return ax


def data_frame(data: "FailureData") -> "pd.DataFrame":
    """A row for each period or failure."""
    import pandas as pd

    columns: dict[str, Any] = {"time": data.times}
    if data.calendar:
        days = [data.calendar.last_day(time) for time in data.times.tolist()]
        columns["date"] = np.array(days, dtype="datetime64[s]")
    whole = int if (data.counts % 1 == 0).all() else float
    columns |= {"count": data.counts.astype(whole)} if data.kind == "counts" else {"gap": data.gaps}
    columns["cumulative"] = data.cumulative.astype(whole)
    for name, values in data.covariates.items():
        while name in columns:
            name += "_covariate"
        columns[name] = values
    return pd.DataFrame(columns)


def forecast_frame(forecast: "Forecast", level: float) -> "pd.DataFrame":
    """A row for each time."""
    import pandas as pd

    low, high = forecast.interval(level)
    columns = {"point": forecast.point, "mean": forecast.mean, "low": low, "high": high}
    return pd.DataFrame({"time": forecast.times, **columns})


def as_text(text: str, longest: int = 60) -> str:
    """A `label` for axes in the caller's own style, where dollar signs may enclose a formula."""
    from matplotlib import rcParams

    shown = label(text, longest)
    return shown.replace("$", r"\$") if rcParams["text.parse_math"] else shown
