"""What every trained model shares: its examples, its training, and its forecast by scenarios."""

import warnings
from abc import abstractmethod
from typing import Any

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import FitError, SrgmWarning, TooShortError
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.trainable import Report, TrainableForecaster
from srgm_ml.models.trained import inputs, recognition
from srgm_ml.models.trained.examples import Examples
from srgm_ml.models.trained.history import LEAST_PERIODS
from srgm_ml.models.trained.outputs import HORIZONS, scenarios
from srgm_ml.models.trained.sampling import Pool
from srgm_ml.models.trained.scenarios import ScenarioForecast

# Beyond these, no real series was at hand to check the forecasts on.
_FEW_FAULTS = 3
_MANY_FAULTS = 20_000
_FAR_HORIZON = 10
# Past the outputs' last horizon, a rate halves with each doubling of the horizon.
_DOUBLINGS = 2.0 ** np.arange(1, 7)
# More examples than this of each series would be copies in all but their noise.
_PER_SERIES = 400
_HELD = 1500


class ScenarioLearner(TrainableForecaster):
    """Forecasts from what followed in other series with a like history.

    A subclass has the settings `examples` and `seed`, and writes `_learn` and `_outputs`.

    Attributes:
        chances_: The probability of each scenario.
        horizons_: Spans after the end of the data, as multiples of the time observed.
        expected_: Each scenario's expected new faults within each of `horizons_`.
        noise_: Each scenario's spread about that curve, as `ScenarioForecast` takes it.
    """

    examples: int
    seed: int

    @abstractmethod
    def _learn(self, pool: Pool, held: Examples | None, report: Report) -> dict[str, Any]:
        """Plain values from `pool`. Without `held`, some of its groups are to be held back."""

    @abstractmethod
    def _outputs(self, row: inputs.Inputs) -> Floats:
        """For one history, a row of outputs from each member."""

    @property
    def _knowledge(self) -> dict[str, Any]:
        return self.training_

    def was_trained_on(self, data: FailureData) -> bool:
        return self.is_trained and recognition.is_marked(data, self._knowledge["marks"])

    def _train(
        self,
        series: list[FailureData],
        validation: list[FailureData] | None,
        report: Report,
    ) -> dict[str, Any]:
        pool = Pool.of(series, min(self.examples, _PER_SERIES * len(series)), self.seed)
        held = Pool.of(validation, _HELD, self.seed).examples if validation else None
        learnt = self._learn(pool, held, report)
        marks = learnt.get("marks", {}) | recognition.marks_of([*series, *(validation or [])])
        return learnt | {"inputs": inputs.VERSION, "marks": marks}

    def _fit(self, data: FailureData) -> None:
        if self._knowledge["inputs"] != inputs.VERSION:
            raise FitError(
                f"This model was trained on inputs of version {self._knowledge['inputs']}, and "
                f"this release makes version {inputs.VERSION}. Upgrade srgm-ml."
            )
        if data.kind == "counts" and len(data) < LEAST_PERIODS:
            raise TooShortError(
                f"This model needs at least {LEAST_PERIODS} periods, got {len(data)}. "
                "Count in shorter periods, or use 'mean-rate'."
            )
        row = inputs.Inputs.of(data)
        self.chances_, rates, self.noise_ = scenarios(self._outputs(row), row.pace[0])
        rates = np.hstack([rates, rates[:, -1:] / _DOUBLINGS])
        self.horizons_ = np.append(HORIZONS, HORIZONS[-1] * _DOUBLINGS)
        self.expected_ = np.pad(rates * np.diff(self.horizons_), ((0, 0), (1, 0))).cumsum(axis=1)
        if not _FEW_FAULTS <= data.total <= _MANY_FAULTS:
            self.notes_.append(
                f"This model was checked on histories of {_FEW_FAULTS} to a few thousand faults, "
                f"and this one has {data.total:,.0f}. Take its forecast as a rough guide."
            )
            warnings.warn(self.notes_[-1], SrgmWarning, stacklevel=3)

    def _predict(self, times: Floats) -> ScenarioForecast:
        if times[-1] - self.data_.end > _FAR_HORIZON * self.data_.end:
            warnings.warn(
                f"This model was checked up to {_FAR_HORIZON} times as far ahead as the history is "
                "long. Take its forecast beyond that as a rough guide.",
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
