"""Both forecasts of a model under which faults arrive as a Poisson process."""

from abc import abstractmethod

from srgm_ml.core.arrays import Floats
from srgm_ml.core.forecast import Forecast
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.poisson import PoissonForecast, poisson_gap


class PoissonProcess(Forecaster):
    """A forecaster that needs only its expected further faults to answer both questions."""

    params_: dict[str, float]

    @abstractmethod
    def _expected(self, waits: Floats) -> Floats:
        """The expected faults within each wait from `data_.end`. A wait may be infinite."""

    def _predict(self, times: Floats) -> Forecast:
        return PoissonForecast(times, self.data_.total, self._expected(times - self.data_.end))

    def _predict_gap(self) -> GapForecast:
        return poisson_gap(self._expected, self.data_.end)
