"""Forecast software faults: how many are still to come, and how sure that is."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from srgm_ml.core.data import FailureData as FailureData
    from srgm_ml.core.errors import SrgmError as SrgmError
    from srgm_ml.core.errors import SrgmWarning as SrgmWarning
    from srgm_ml.core.forecast import Forecast as Forecast
    from srgm_ml.core.forecaster import Forecaster as Forecaster
    from srgm_ml.core.gap import GapForecast as GapForecast
    from srgm_ml.core.poisson import PoissonForecast as PoissonForecast
    from srgm_ml.core.quantiles import QuantileForecast as QuantileForecast
    from srgm_ml.models.registry import forecaster as forecaster

# Each name is imported on first use, so that `srgm --help` does not wait for SciPy.
_HOMES = {
    "FailureData": "core.data",
    "Forecast": "core.forecast",
    "Forecaster": "core.forecaster",
    "GapForecast": "core.gap",
    "PoissonForecast": "core.poisson",
    "QuantileForecast": "core.quantiles",
    "SrgmError": "core.errors",
    "SrgmWarning": "core.errors",
    "assess_release": "assessment.release",
    "backtest": "evaluation.backtest",
    "forecaster": "models.registry",
    "load": "reading.bundled",
    "load_model": "models.saving",
    "read": "reading.files",
    "remaining_faults": "assessment.remaining",
    "run": "experiment.runner",
    "save_model": "models.saving",
    "trend_test": "assessment.trend",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
