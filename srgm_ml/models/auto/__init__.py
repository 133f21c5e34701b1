"""The default forecaster: a small network, trained on simulated and bundled series."""

from srgm_ml.models.auto.forecaster import Auto

__all__ = ["Auto"]
