"""Forecast software faults: how many are still to come, and how sure that is."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from srgm_ml.version import __version__ as __version__

if TYPE_CHECKING:
    from srgm_ml.assessment.release import assess_release as assess_release
    from srgm_ml.assessment.remaining import remaining_faults as remaining_faults
    from srgm_ml.assessment.trend import trend_test as trend_test
    from srgm_ml.core.data import FailureData as FailureData
    from srgm_ml.core.errors import FitError as FitError
    from srgm_ml.core.errors import SrgmError as SrgmError
    from srgm_ml.core.errors import SrgmWarning as SrgmWarning
    from srgm_ml.core.errors import TooShortError as TooShortError
    from srgm_ml.core.forecast import Forecast as Forecast
    from srgm_ml.core.forecaster import Forecaster as Forecaster
    from srgm_ml.core.gap import GapForecast as GapForecast
    from srgm_ml.core.poisson import PoissonForecast as PoissonForecast
    from srgm_ml.core.quantiles import QuantileForecast as QuantileForecast
    from srgm_ml.core.trainable import TrainableForecaster as TrainableForecaster
    from srgm_ml.evaluation.backtest import backtest as backtest
    from srgm_ml.experiment.comparing.comparison import compare as compare
    from srgm_ml.experiment.running.runner import run as run
    from srgm_ml.experiment.running.train import train as train
    from srgm_ml.experiment.tuning.search import tune as tune
    from srgm_ml.models.registry import forecaster as forecaster
    from srgm_ml.models.saving import load_model as load_model
    from srgm_ml.models.saving import save_model as save_model
    from srgm_ml.reading.bundled import load as load
    from srgm_ml.reading.files import read as read
    from srgm_ml.reading.many import read_many as read_many
    from srgm_ml.simulation.series import simulate as simulate

# Each name is imported on first use, so that `srgm --help` does not wait for SciPy.
_HOMES = {
    "FailureData": "core.data",
    "FitError": "core.errors",
    "Forecast": "core.forecast",
    "Forecaster": "core.forecaster",
    "GapForecast": "core.gap",
    "PoissonForecast": "core.poisson",
    "QuantileForecast": "core.quantiles",
    "SrgmError": "core.errors",
    "SrgmWarning": "core.errors",
    "TooShortError": "core.errors",
    "TrainableForecaster": "core.trainable",
    "assess_release": "assessment.release",
    "backtest": "evaluation.backtest",
    "compare": "experiment.comparing.comparison",
    "forecaster": "models.registry",
    "load": "reading.bundled",
    "load_model": "models.saving",
    "read": "reading.files",
    "read_many": "reading.many",
    "remaining_faults": "assessment.remaining",
    "run": "experiment.running.runner",
    "save_model": "models.saving",
    "simulate": "simulation.series",
    "train": "experiment.running.train",
    "trend_test": "assessment.trend",
    "tune": "experiment.tuning.search",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
