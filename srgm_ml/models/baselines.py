"""Forecasts from a plain rate: the yardsticks that any model should beat."""

from typing import ClassVar

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.poisson import PoissonForecast, poisson_gap
from srgm_ml.core.settings import number


class _Rate(Forecaster):
    """Carries forward the rate of the last `_share()` of the observed time."""

    def _share(self) -> float:
        return 1.0

    def _fit(self, data: FailureData) -> None:
        span = self._share() * data.end
        before = float(data.found_by(np.array([data.end - span]))[0])
        self.params_ = {"rate": (data.total - before) / span}

    def _predict(self, times: Floats) -> PoissonForecast:
        return PoissonForecast(times, self.data_.total, self._expected(times - self.data_.end))

    def _predict_gap(self) -> GapForecast:
        return poisson_gap(self._expected, self.data_.end)

    def _expected(self, waits: Floats) -> Floats:
        """The expected faults within each wait from the end of the data, which may be infinite."""
        rate = self.params_["rate"]
        return rate * waits if rate else np.zeros_like(waits)


class MeanRate(_Rate):
    """Faults keep coming at the mean rate so far."""


class RecentRate(_Rate):
    """Faults keep coming at the recent rate.

    Args:
        recent: The share of the observed time that counts as recent.
    """

    allowed: ClassVar = {"recent": number(0, 1, above=True)}
    search_space: ClassVar = {"recent": {"low": 0.05, "high": 1.0}}

    def __init__(self, recent: float = 0.25) -> None:
        self.recent = recent

    def _share(self) -> float:
        return self.recent


class DampedRate(RecentRate):
    """The recent rate, fading exponentially.

    Args:
        recent: The share of the observed time that counts as recent.
        half_life: How long the rate takes to halve, as a multiple of the observed time.
    """

    allowed: ClassVar = {**RecentRate.allowed, "half_life": number(0, above=True)}
    search_space: ClassVar = {
        **RecentRate.search_space,
        "half_life": {"low": 0.1, "high": 10.0, "log": True},
    }

    def __init__(self, recent: float = 0.25, half_life: float = 1.0) -> None:
        self.recent = recent
        self.half_life = half_life

    def _expected(self, waits: Floats) -> Floats:
        fade = self.half_life * self.data_.end / np.log(2)
        return -self.params_["rate"] * fade * np.expm1(-waits / fade)
