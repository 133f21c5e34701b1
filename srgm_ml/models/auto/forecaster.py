"""The forecaster `auto`."""

import warnings

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SrgmWarning, TooShortError
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.gap import GapForecast
from srgm_ml.models.auto.network import HORIZONS, Networks, shipped
from srgm_ml.models.trained.history import describe, even_counts, spacing
from srgm_ml.models.trained.scenarios import ScenarioForecast

LEAST_PERIODS = 3
# Beyond these, no real series was at hand to check the forecasts on.
_FEW_FAULTS = 3
_MANY_FAULTS = 20_000
_FAR_HORIZON = 10
# Past the networks' last horizon, a rate halves with each doubling of the horizon.
_DOUBLINGS = 2.0 ** np.arange(1, 7)


class Auto(Forecaster):
    """Forecasts from what followed in simulated and real series with a like history.

    `point` is the median, which errs least in absolute terms. The mean lies above it, as faults
    can outrun a forecast by more than they can fall short of it.

    Attributes:
        chances_: The probability of each scenario.
        horizons_: Spans after the end of the data, as multiples of the time observed.
        expected_: Each scenario's expected new faults within each of `horizons_`.
        noise_: Each scenario's spread about that curve, as `ScenarioForecast` takes it.
    """

    def was_trained_on(self, data: FailureData) -> bool:
        return self._networks().learned_from(data)

    def _networks(self) -> Networks:
        return shipped()

    def _fit(self, data: FailureData) -> None:
        if data.kind == "counts" and len(data) < LEAST_PERIODS:
            raise TooShortError(
                f"auto needs at least {LEAST_PERIODS} periods, got {len(data)}. "
                "Count in shorter periods, or use 'mean-rate'."
            )
        inputs, pace = describe(even_counts(data)[None], spacing(data)[None])
        self.chances_, rates, self.noise_ = self._networks().scenarios(inputs[0], pace[0])
        rates = np.hstack([rates, rates[:, -1:] / _DOUBLINGS])
        self.horizons_ = np.append(HORIZONS, HORIZONS[-1] * _DOUBLINGS)
        self.expected_ = np.pad(rates * np.diff(self.horizons_), ((0, 0), (1, 0))).cumsum(axis=1)
        if not _FEW_FAULTS <= data.total <= _MANY_FAULTS:
            self.notes_.append(
                f"auto was checked on histories of {_FEW_FAULTS} to a few thousand faults, and "
                f"this one has {data.total:,.0f}. Take its forecast as a rough guide."
            )
            warnings.warn(self.notes_[-1], SrgmWarning, stacklevel=3)

    def _predict(self, times: Floats) -> ScenarioForecast:
        if times[-1] - self.data_.end > _FAR_HORIZON * self.data_.end:
            warnings.warn(
                f"auto was checked up to {_FAR_HORIZON} times as far ahead as the history is long. "
                "Take its forecast beyond that as a rough guide.",
                SrgmWarning,
                stacklevel=3,
            )
        return self._forecast(times, times - self.data_.end)

    def _predict_gap(self) -> GapForecast:
        def survival(waits: Floats) -> Floats:
            return self._forecast(self.data_.end + waits, waits).chance_of_none()

        return GapForecast(survival, self.data_.end, never=survival(np.array([np.inf]))[0])

    def _forecast(self, times: Floats, waits: Floats) -> ScenarioForecast:
        horizons = waits / self.data_.end
        expected = np.array([np.interp(horizons, self.horizons_, row) for row in self.expected_])
        return ScenarioForecast(times, self.data_.total, self.chances_, expected, self.noise_)
