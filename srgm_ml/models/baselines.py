"""Forecasts from a plain rate: the yardsticks that any model should beat."""

from typing import ClassVar

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.settings import number
from srgm_ml.models.poisson_process import PoissonProcess


class _Rate(PoissonProcess):
    """Carries forward the rate of the last `_share()` of the observed time."""

    def _share(self) -> float:
        return 1.0

    def _fit(self, data: FailureData) -> None:
        span = self._share() * data.end
        start = data.end - span
        if data.kind == "counts":
            # A period that straddles the start counts in proportion.
            before = float(np.interp(start, [0, *data.times], [0, *data.cumulative]))
        else:
            before = float(np.searchsorted(data.times, start * (1 - 1e-12)))
        self.params_ = {"rate": (data.total - before) / span}

    def _expected(self, waits: Floats) -> Floats:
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
