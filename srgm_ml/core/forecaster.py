"""The interface that every forecaster shares."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError as SklearnNotFittedError

from srgm_ml.core.arrays import Floats, finite_vector
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError, FitError, SrgmError, TooShortError
from srgm_ml.core.forecast import Forecast
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.settings import Allowed, SearchSpace

TOO_SHORT = "too-short"


class NotFittedError(SrgmError, SklearnNotFittedError):
    """The forecaster was used before `fit`."""


class Forecaster(BaseEstimator, ABC):
    """Learns from the failures so far, and forecasts those to come.

    A subclass stores its settings in `__init__`, and writes `_fit` and `_predict`. What it learns
    goes into attributes that hold plain values (numbers, text, arrays, lists, dicts, and other
    forecasters), which is all that saving needs.

    Attributes:
        data_: The data that it was fitted to.
        status_: How the fit went, in a word.
        notes_: Sentences that a reader of the results should see.
    """

    #: What each setting may be.
    allowed: ClassVar[Mapping[str, Allowed]] = {}
    #: Where `srgm tune` looks, unless the config says otherwise.
    search_space: ClassVar[SearchSpace] = {}
    #: Whether the model refuses counts per period.
    needs_times: ClassVar[bool] = False
    #: Whether a fit gives `log_likelihood_`, of the failure data themselves, and `n_params_`.
    has_likelihood: ClassVar[bool] = False

    data_: FailureData
    status_: str
    notes_: list[str]

    def fit(self, data: FailureData, y: None = None) -> Self:
        """Learn from `data`. On too short a history the status says so, and `predict` refuses.

        `y` is ignored, as in scikit-learn's unsupervised estimators.
        """
        with self._fitting(data):
            self._fit(data)
        return self

    def predict(self, times: ArrayLike) -> Forecast:
        """The cumulative faults at `times`, which count from the start of the data."""
        self._require_estimate()
        future = finite_vector(times, "times")
        if not len(future) or (future[1:] < future[:-1]).any():
            raise DataError("Give one or more times to forecast, in rising order.")
        if future[0] < self.data_.end:
            raise DataError(
                f"Time {future[0]:g} is before the end of the data, {self.data_.end:g}. "
                "Times count from the start of testing, so add the end to each."
            )
        return self._predict(future)

    def predict_gap(self) -> GapForecast:
        """The time from the end of the data to the next failure."""
        self._require_estimate()
        return self._predict_gap()

    def check_settings(self) -> None:
        """Raise a `SettingError` for the first setting that is not allowed."""
        for name, allowed in self.allowed.items():
            allowed.check(name, getattr(self, name))

    def was_trained_on(self, data: FailureData) -> bool:
        """Whether the model came with knowledge of this series, which flatters its scores."""
        return False

    @abstractmethod
    def _fit(self, data: FailureData) -> None:
        """Learn from `data`. Raise `TooShortError` if there is too little of it."""

    @abstractmethod
    def _predict(self, times: Floats) -> Forecast:
        """The forecast at `times`, which are in order and not before `data_.end`."""

    def _predict_gap(self) -> GapForecast:
        return GapForecast.from_counts(self._predict, self.data_.end)

    @classmethod
    def _fit_batch(cls, models: Sequence[Self], histories: Sequence[FailureData]) -> None:
        """Fit each of `models`, which have the same settings, to its own history.

        A family that can share work overrides this, and fits each model inside its `_fitting`.
        The results must be those of separate fits.
        """
        for model, history in zip(models, histories, strict=True):
            model.fit(history)

    @contextmanager
    def _fitting(self, data: FailureData) -> Iterator[None]:
        """Check and record what every fit needs. A fit that raises leaves the model unfitted."""
        if not isinstance(data, FailureData):
            raise DataError(
                f"fit takes FailureData, got {type(data).__name__}. Use srgm_ml.read, or "
                "FailureData.from_counts, from_times or from_gaps."
            )
        self.check_settings()
        if self.needs_times and data.kind != "times":
            raise DataError(
                f"{type(self).__name__} needs exact failure times, and these data are counts per "
                "period. Use a model that takes counts, such as 'exp' or 'auto'."
            )
        self._forget()
        self.data_, self.status_, self.notes_ = data, "ok", []
        try:
            with np.errstate(all="ignore"):
                yield
        except TooShortError as error:
            self.status_, self.notes_ = TOO_SHORT, [str(error)]
        except BaseException:
            self._forget()
            raise

    def _forget(self) -> None:
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)

    def _require_estimate(self) -> None:
        if not hasattr(self, "status_"):
            raise NotFittedError(f"This {type(self).__name__} is not fitted. Call fit(data) first.")
        if self.status_ == TOO_SHORT:
            raise FitError(self.notes_[0])
