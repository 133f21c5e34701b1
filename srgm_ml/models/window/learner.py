"""What the window learners share: the window, rolling forward, and the spread of a forecast."""

from abc import abstractmethod
from collections.abc import Iterator
from itertools import islice
from typing import ClassVar

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import TooShortError
from srgm_ml.core.forecast import Forecast
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.poisson import PoissonForecast, dispersion_within
from srgm_ml.models.window.series import Series

DEFAULT_WINDOW = 10
LEAST_EXAMPLES = 4
# Past this many steps, a forecast goes on at the mean pace of their second half.
MOST_STEPS = 200
# The spread comes from this many of the latest examples, each rolled at most this many steps.
_RESIDUALS, _RESIDUAL_STEPS = 100, 10
# A predicted gap weighs as much as this many failures against a quiet spell at the end.
_EVIDENCE = 5
# Added to the ratio of a gap to its forecast, so that a tie has a logarithm and a density.
_SHIFT = 0.1
_NORMAL_SCORES = special.ndtri((np.arange(15) + 0.5) / 15)


class WindowLearner(Forecaster):
    """Learns the next count or gap from the last `window` of them, and feeds its answers back.

    Attributes:
        window_: The window that was used.
    """

    least_window: ClassVar[int] = 1

    window: int | None
    transform: str
    window_: int

    @abstractmethod
    def _next(self, windows: Floats, series: Series) -> Floats:
        """The value after each row of `windows`, before it is held within the series' limits."""

    def _prepare(self, data: FailureData) -> Series:
        """Settle the window, and give the sequence to learn."""
        fitting = min(max(len(data) // 4, self.least_window), DEFAULT_WINDOW)
        window = fitting if self.window is None else int(self.window)
        if len(data) < window + LEAST_EXAMPLES:
            entries = "periods" if data.kind == "counts" else "failures"
            shorter = len(data) >= self.least_window + LEAST_EXAMPLES
            raise TooShortError(
                f"A window of {window} needs {window + LEAST_EXAMPLES} {entries} or more, and "
                f"there are {len(data)}. Use {'a shorter window' if shorter else 'another model'}."
            )
        self.window_ = window
        return self._series()

    def _series(self) -> Series:
        return Series(self.data_, log=self.transform == "log")

    def _latest(self, series: Series) -> tuple[Floats, Floats]:
        windows, targets = series.examples(self.window_)
        return windows[-_RESIDUALS:], targets[-_RESIDUALS:]

    def _smearing(self, series: Series) -> float:
        """What turns a mean of logarithms into the logarithm of a mean (Duan's estimate)."""
        if not series.log:
            return 0.0
        windows, targets = self._latest(series)
        fitted = self._next(windows, series).clip(series.low, series.high)
        return float(np.log(np.mean(np.exp(targets - fitted))))

    def _roll(self, windows: Floats, series: Series) -> Iterator[Floats]:
        """The counts or gaps that follow each row of `windows`, one step after another."""
        smearing = self._smearing(series)
        while True:
            values = self._next(windows, series).clip(series.low, series.high)
            yield series.amounts((values + smearing).clip(series.low, series.high))
            windows = np.concatenate([windows[:, 1:], values[:, None]], axis=1)

    def _future(self, series: Series) -> Iterator[float]:
        """The counts or gaps to come.

        Their running total never outruns one extreme step and then the history's busiest pace.
        """
        data, pace = self.data_, series.busiest_pace()
        counts = data.kind == "counts"
        hold, extreme = (min, series.high) if counts else (max, series.low)
        allowance = float(series.amounts(np.array(extreme)))
        rolled = self._roll(series.values[None, -self.window_ :], series)
        for (wanted,) in islice(rolled, MOST_STEPS):
            amount = hold(wanted, allowance)
            allowance = allowance - amount + pace
            yield amount if counts else amount + (data.end - data.times[-1]) / _EVIDENCE

    def _expected(self, waits: Floats, series: Series) -> Floats:
        """The faults within each wait, along the path that is rolled forward."""
        data = self.data_

        def time_and_faults(amount: float) -> tuple[float, float]:
            return (data.end / len(data), amount) if data.kind == "counts" else (amount, 1.0)

        elapsed, faults = [0.0], [0.0]
        for time, found in map(time_and_faults, self._future(series)):
            elapsed.append(elapsed[-1] + time)
            faults.append(faults[-1] + found)
            if elapsed[-1] >= waits[-1]:
                return np.interp(waits, elapsed, faults)
        half = MOST_STEPS // 2
        rate = (faults[-1] - faults[half]) / (elapsed[-1] - elapsed[half])
        time, found = time_and_faults(series.busiest_pace())
        rate = min(rate, found / time) if time else rate
        with np.errstate(over="ignore"):
            return np.interp(waits, elapsed, faults) + rate * np.maximum(waits - elapsed[-1], 0)

    def _hindcast(self, series: Series, steps: int) -> tuple[Floats, Floats]:
        """The true and forecast totals over `steps` from the latest origins, in `series.unit`."""
        windows, targets = self._latest(series)
        true = np.convolve(series.amounts(targets), np.ones(steps), mode="valid")
        forecast = np.sum(list(islice(self._roll(windows[: len(true)], series), steps)), axis=0)
        return true / series.unit, forecast / series.unit

    def _predict(self, times: Floats) -> Forecast:
        data, series = self.data_, self._series()
        true, forecast = self._hindcast(series, 1)
        squares = np.sum((true - forecast) ** 2)
        if data.kind == "counts":
            dispersion = series.unit * squares / max(forecast.sum(), true.sum(), 1e-9)
            slack = 0.5 / series.unit
        else:
            dispersion, slack = squares / np.sum(forecast**2), series.low
        # Single steps show the noise about the path. Longer runs show how far the path is off.
        true, forecast = self._hindcast(series, min(len(true) // 2, _RESIDUAL_STEPS))
        variance = np.mean(np.log((true + slack) / (forecast + slack)) ** 2)
        variance += self._doubt()
        factors = np.exp(np.sqrt(variance) * _NORMAL_SCORES)
        curves = np.outer(factors / factors.mean(), self._expected(times - data.end, series))
        within = dispersion_within(times - data.end, dispersion, data)
        return PoissonForecast(times, data.total, curves, dispersion=within)

    def _predict_gap(self) -> GapForecast:
        if self.data_.kind == "counts":
            return super()._predict_gap()
        series = self._series()
        true, forecast = self._hindcast(series, 1)
        residuals = np.log(true / forecast + _SHIFT)
        centre = np.median(residuals)
        # The logistic scale with the residuals' mean absolute deviation.
        scale = np.hypot(np.abs(residuals - centre).mean() / np.log(4), np.sqrt(self._doubt()) / 2)
        gap = next(self._future(series))

        def beyond(waits: Floats | float) -> Floats:
            return special.expit((centre - np.log(waits / gap + _SHIFT)) / scale)

        return GapForecast(lambda waits: beyond(waits) / beyond(0.0), gap, point=gap)

    def _doubt(self) -> float:
        """A variance, in logs, for what residuals on the training examples cannot show."""
        return self.window_ / (len(self.data_) - self.window_)
