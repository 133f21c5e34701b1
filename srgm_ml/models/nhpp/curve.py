"""A fitted growth curve, and all that follows from it: forecasts, intensity and reliability."""

import warnings
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from srgm_ml.core.arrays import Floats
from srgm_ml.core.errors import DataError, SrgmWarning
from srgm_ml.core.forecast import MOST_FAULTS, Forecast
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.poisson import PoissonForecast, dispersion_within, poisson_gap
from srgm_ml.models.nhpp.likelihood import log_between


class GrowthCurve(Forecaster):
    """A mean value function Λ, which is a factor times a mass on scaled time u = t / end.

    Attributes:
        curve_: The log of the factor, then the values of the shape.
        draws_: With full intervals, equally likely rows like `curve_`.
        dispersion_: With full intervals, the variance of a count over its mean.
        remaining_: The expected faults still to be found. Infinite without a finite total.
    """

    curve_: Floats
    draws_: Floats
    dispersion_: float
    remaining_: float

    @abstractmethod
    def _log_tail(self, u: Floats, /, *shape: Any, **_: Any) -> Floats:
        """log F(u) or log(1 - F(u)), whichever keeps more digits, plus any constant."""

    @abstractmethod
    def _log_density(self, u: Floats, /, *shape: Any, **_: Any) -> Floats:
        """log F'(u), plus the same constant."""

    def mean_value(self, times: ArrayLike) -> Any:
        """Λ(t): the faults that the curve expects from time 0 to each time."""
        return self._between(0.0, self._scaled(times))[()]

    def intensity(self, times: ArrayLike) -> Any:
        """λ(t): the expected faults per unit of time, at each time."""
        u = self._scaled(times)
        return self._intensities(u.ravel(), self.curve_[None])[0].reshape(u.shape)[()]

    def reliability(self, mission: ArrayLike, time: ArrayLike | None = None) -> Any:
        """R(x|t): the chance of no failure in a `mission` from `time`, by default the end."""
        length = self._scaled(mission)
        start = 1.0 if time is None else self._scaled(time)
        return np.exp(-self._between(start, start + length))[()]

    def mtbf(self, times: ArrayLike) -> Any:
        """The instantaneous mean time between failures, 1 / λ(t)."""
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / self.intensity(times)

    def cumulative_mtbf(self, times: ArrayLike) -> Any:
        """The cumulative mean time between failures, t / Λ(t)."""
        found, t = self.mean_value(times), np.asarray(times, dtype=float)
        with np.errstate(all="ignore"):
            return np.where(t > 0, t / found, self.mtbf(t))[()]

    def _predict(self, times: Floats) -> Forecast:
        u, seen = times / self.data_.end, self.data_.total
        fitted = self._further(u, self.curve_[None])[0]
        if fitted[-1] > MOST_FAULTS:
            warnings.warn(
                f"The curve grows without limit, and its forecast is cut at {MOST_FAULTS:g} "
                "faults. Set max_total, or use another model.",
                SrgmWarning,
                stacklevel=3,
            )
        if not hasattr(self, "draws_"):
            return PoissonForecast(times, seen, fitted)
        drawn, dispersion = self._further(u, self.draws_), self._dispersion(times - self.data_.end)
        return PoissonForecast(times, seen, drawn, dispersion=dispersion, point=fitted)

    def _predict_gap(self) -> GapForecast:
        end = self.data_.end

        def on(function: Callable[..., Floats], curves: Floats) -> Callable[[Floats], Floats]:
            return lambda waits: function(1 + waits / end, curves)

        curve = self.curve_[None]
        fitted = poisson_gap(on(self._further, curve), end, on(self._intensities, curve))
        if not hasattr(self, "draws_"):
            return fitted
        drawn = on(self._further, self.draws_)
        return poisson_gap(drawn, end, dispersion=self._dispersion, point=fitted.point)

    def _dispersion(self, waits: Floats) -> Floats:
        return dispersion_within(waits, self.dispersion_, self.data_)

    @np.errstate(all="ignore")
    def _further(self, u: Floats, curves: Floats) -> Floats:
        """The faults that each curve expects from the end of the data to each of `u`."""
        tails = self._log_tail(np.concatenate([[1.0], u]), *curves.T[1:, :, None])
        # With no faults found the factor is 0, which outweighs an infinite mass.
        further = np.fmax(np.exp(curves[:, :1] + log_between(tails[:, :1], tails[:, 1:])), 0)
        if self.remaining_ == np.inf and len(curves) == 1:
            further[:, u == np.inf] = np.inf
        return further

    @np.errstate(all="ignore")
    def _between(self, first: ArrayLike, second: ArrayLike) -> Floats:
        """The faults that the fitted curve expects between scaled times."""
        pair = np.array(np.broadcast_arrays(first, second), dtype=float)
        tails = self._log_tail(pair.ravel(), *self.curve_[1:, None, None]).reshape(pair.shape)
        expected = np.fmax(np.exp(self.curve_[0] + log_between(*tails)), 0)
        return np.where((pair[1] == np.inf) & (self.remaining_ == np.inf), np.inf, expected)

    @np.errstate(all="ignore")
    def _intensities(self, u: Floats, curves: Floats) -> Floats:
        logs = self._log_density(u.clip(1e-300, 1e100), *curves.T[1:, :, None])
        return np.fmax(np.exp(curves[:, :1] + logs), 0) / self.data_.end

    def _scaled(self, times: ArrayLike) -> Floats:
        self._require_estimate()
        u = np.asarray(times, dtype=float) / self.data_.end
        if not (u >= 0).all():
            raise DataError(f"Times and lengths of time must be 0 or more, got {times!r}.")
        return np.asarray(u)
