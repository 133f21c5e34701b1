"""Reliability measures at any time, for forecasters that have a mean value function."""

from abc import abstractmethod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srgm_ml.core.arrays import Floats
from srgm_ml.core.errors import DataError
from srgm_ml.core.forecaster import Forecaster


class MeanValueModel(Forecaster):
    """A forecaster with a mean value function Λ(t), which its three hooks give in working time.

    Callers' times are the data's own. Missions and times between failures are lengths of working
    time, since neither runs on while nobody tests.
    """

    def mean_value(self, times: ArrayLike) -> Any:
        """Λ(t): the faults that the curve expects from time 0 to each time."""
        return self._in_working_time()._mean_value(self._worked(times))[()]

    def intensity(self, times: ArrayLike) -> Any:
        """λ(t): the expected faults per unit of time, at each time."""
        rate = self._in_working_time()._intensity(self._worked(times))
        return (rate if self._clock is None else rate * self._clock.pace(times))[()]

    def reliability(self, mission: ArrayLike, time: ArrayLike | None = None) -> Any:
        """R(x|t): the chance of no failure in a `mission` from `time`, by default the end."""
        length, fit = self._checked(mission), self._in_working_time()
        start = np.array(fit.data_.end) if time is None else self._worked(time)
        return fit._reliability(length, start)[()]

    def mtbf(self, times: ArrayLike) -> Any:
        """The instantaneous mean time between failures, 1 / λ(t)."""
        with np.errstate(divide="ignore", over="ignore"):
            return (1 / self._in_working_time()._intensity(self._worked(times)))[()]

    def cumulative_mtbf(self, times: ArrayLike) -> Any:
        """The cumulative mean time between failures, t / Λ(t)."""
        found, t = self.mean_value(times), self._worked(times)
        with np.errstate(all="ignore"):
            return np.where(t > 0, t / found, self.mtbf(times))[()]

    @abstractmethod
    def _mean_value(self, times: Floats) -> Floats:
        """Λ at times of any shape."""

    @abstractmethod
    def _intensity(self, times: Floats) -> Floats:
        """λ at times of any shape."""

    @abstractmethod
    def _reliability(self, mission: Floats, start: Floats) -> Floats:
        """R for missions and starts that broadcast together."""

    def _checked(self, times: ArrayLike) -> Floats:
        self._require_estimate()
        t = np.asarray(times, dtype=float)
        if not (t >= 0).all():
            raise DataError(f"Times and lengths of time must be 0 or more, got {times!r}.")
        return t

    def _worked(self, times: ArrayLike) -> Floats:
        t = self._checked(times)
        if self._clock is None:
            return t
        return np.where(t < np.inf, self._clock.working(np.where(t < np.inf, t, 0)), np.inf)
