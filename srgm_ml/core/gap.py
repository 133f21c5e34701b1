"""The distribution of the time until a future failure."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from srgm_ml.core.arrays import Floats
from srgm_ml.core.forecast import Forecast, central_levels, checked_levels

# Waits, as multiples of a forecast's scale, between which its quantiles are looked for.
_LADDER = np.concatenate([[0.0], np.geomspace(1e-12, 1e12, 49)])
_CUTS = np.linspace(0, 1, 65)
_TABLE = np.geomspace(1e-7, 1e3, 241)


class GapForecast:
    """The time from the end of the data to the next failure, which may never come.

    Args:
        survival: The chance of no failure within each of a flat array of waits.
        scale: A wait of the right order, give or take many powers of ten: the data's `end`.
        never: The chance that no further failure comes.
        point: The point forecast. By default, the median.
        density: The density at each of a flat array of waits. By default, by differences.

    Attributes:
        never: The chance that no further failure comes. Quantiles above 1 - never are infinite.
        plain_poisson: As for a `Forecast`.
    """

    plain_poisson = False

    def __init__(
        self,
        survival: Callable[[Floats], Floats],
        scale: float,
        never: float = 0.0,
        point: float | None = None,
        density: Callable[[Floats], Floats] | None = None,
    ) -> None:
        self._survival = survival
        self._scale = scale
        self.never = float(never)
        self._point = point
        self._density = density

    @classmethod
    def from_counts(cls, predict: Callable[[Floats], Forecast], end: float, ahead: int = 1) -> Self:
        """The wait for the `ahead`-th next failure that a forecast of counts implies.

        A failure that has not come after a thousand times the testing so far counts as never.
        """
        waits = end * _TABLE
        forecast = predict(end + waits)
        survival = np.minimum.accumulate(forecast.cdf(forecast.seen + ahead - 1))
        hazard = np.concatenate([[0.0], -np.log(survival.clip(1e-300, 1))])
        knots = np.concatenate([[0.0], waits])
        gap = cls(lambda wait: np.exp(-np.interp(wait, knots, hazard)), end, never=survival[-1])
        gap.plain_poisson = forecast.plain_poisson
        return gap

    @cached_property
    def point(self) -> float:
        """The one number that is scored. Infinite means "probably no further failure"."""
        return float(self.quantile(0.5) if self._point is None else self._point)

    @cached_property
    def mean(self) -> float:
        """The expected wait: infinite if there is any real chance of no further failure."""
        if self.never > 1e-12:
            return np.inf
        waits = self._scale * np.geomspace(_LADDER[1], _LADDER[-1], 1000)
        area = self._survival(waits) * waits
        return np.inf if area[-1] > 1e-3 * area.max() else float(np.trapezoid(area, np.log(waits)))

    def cdf(self, wait: ArrayLike) -> Any:
        """The chance of a failure within `wait`."""
        waits = np.asarray(wait, dtype=float)
        survival = self._survival(np.maximum(waits.ravel(), 0)).reshape(waits.shape)
        return np.where(waits < 0, 0.0, 1 - survival)[()]

    def pdf(self, wait: ArrayLike) -> Any:
        """The density at `wait`."""
        waits = np.asarray(wait, dtype=float)
        flat = np.maximum(waits.ravel(), 0)
        if self._density is None:
            step = 1e-5 * flat + 1e-10 * self._scale
            density = (self._survival(flat) - self._survival(flat + step)) / step
        else:
            density = self._density(flat)
        return np.where(waits < 0, 0.0, np.maximum(density, 0).reshape(waits.shape))[()]

    def quantile(self, level: ArrayLike) -> Any:
        """The wait within which a failure comes with this probability, for one level or several."""
        levels = checked_levels(level)
        left = 1 - levels.reshape(-1, 1)
        rows = np.arange(len(left))
        waits = np.tile(self._scale * _LADDER, (len(left), 1))
        beyond = self._survival(waits[0, -1:]) > left[:, 0]
        for _ in range(7):
            reached = self._survival(waits.ravel()).reshape(waits.shape) <= left
            reached[:, -1] = True
            first = reached.argmax(axis=1)
            low, high = waits[rows, np.maximum(first - 1, 0)], waits[rows, first]
            waits = low[:, None] + (high - low)[:, None] * _CUTS
        return np.where(beyond, np.inf, high).reshape(levels.shape)[()]

    def interval(self, level: float = 0.9) -> tuple[float, float]:
        """The lower and upper ends of the central interval with this probability."""
        low, high = self.quantile(central_levels(level))
        return float(low), float(high)

    def __repr__(self) -> str:
        return f"GapForecast(point={self.point:.4g}, never={self.never:.3g})"
