"""Forecasts that were made in working time, put back on the calendar."""

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.clock import Clock
from srgm_ml.core.forecast import Forecast
from srgm_ml.core.gap import GapForecast


class RedatedForecast(Forecast):
    """The same distributions as `forecast`, at the calendar's `times`."""

    def __init__(self, forecast: Forecast, times: Floats) -> None:
        super().__init__(times, forecast.seen)
        self._forecast, self.plain_poisson = forecast, forecast.plain_poisson

    @property
    def mean(self) -> Floats:
        return self._forecast.mean

    @property
    def point(self) -> Floats:
        return self._forecast.point

    def _new_cdf(self, new: Floats) -> Floats:
        return self._forecast._new_cdf(new)

    def _new_quantiles(self, levels: Floats) -> Floats:
        return self._forecast._new_quantiles(levels)

    def _new_paths(self, n: int, rng: np.random.Generator) -> Floats:
        return self._forecast._new_paths(n, rng)


def redated_gap(gap: GapForecast, clock: Clock, end: float) -> GapForecast:
    """The wait on the calendar from `end`, for a `gap` in working time."""
    start = clock.working(end)

    def worked(waits: Floats) -> Floats:
        return clock.working(end + waits) - start

    def density(waits: Floats) -> Floats:
        # Just after the wait: a failure that is dated by its day stands at that day's start.
        return gap.pdf(worked(waits)) * clock.pace(end + waits + 2e-4 * clock.day)

    point = max(float(clock.calendar_time(start + gap.point)) - end, 0.0)
    redated = GapForecast(lambda waits: 1 - gap.cdf(worked(waits)), end, gap.never, point, density)
    redated.plain_poisson = gap.plain_poisson
    return redated
