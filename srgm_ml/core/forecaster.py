"""The interface that every forecaster shares."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.exceptions import NotFittedError as SklearnNotFittedError

from srgm_ml.core.arrays import Floats, finite_vector
from srgm_ml.core.clock import Clock
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError, FitError, SrgmError, TooShortError
from srgm_ml.core.forecast import Forecast
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.redating import RedatedForecast, redated_gap
from srgm_ml.core.settings import Allowed, SearchSpace

TOO_SHORT = "too-short"


class NotFittedError(SrgmError, SklearnNotFittedError):
    """The forecaster was used before `fit`."""


class Forecaster(BaseEstimator, ABC):
    """Learns from the failures so far, and forecasts those to come.

    A subclass stores its settings in `__init__`, and writes `_fit` and `_predict`. What it learns
    goes into attributes that hold plain values (numbers, text, arrays, lists, dicts, and other
    forecasters), which is all that saving needs.

    Where the data have days off or effort, those hooks see working time alone: in their arguments,
    and in `data_`. Callers see the calendar's.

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
    #: Whether the model refuses exact failure times.
    needs_counts: ClassVar[bool] = False
    #: Whether a fit gives `log_likelihood_`, of the failure data themselves, and `n_params_`.
    has_likelihood: ClassVar[bool] = False
    #: False for a model that accounts for effort by itself, and so sees the periods as they are.
    _uses_working_time: ClassVar[bool] = True

    data_: FailureData
    status_: str
    notes_: list[str]

    def fit(self, data: FailureData, y: None = None) -> Self:
        """Learn from `data`. On too short a history the status says so, and `predict` refuses.

        `y` is ignored, as in scikit-learn's unsupervised estimators.
        """
        seen = self._as_seen(data)
        with self._fitting(seen):
            self._fit(seen)
        return self._redate(data)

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
        if self._clock is None:
            return self._predict(future)
        working, worked = self._in_working_time(), self._clock.working(future)
        # Rounding must neither move a time that the clock leaves alone, nor undo their order.
        worked = np.where(np.isclose(worked, future, rtol=1e-12, atol=0), future, worked)
        worked[np.isclose(worked, working.data_.end, rtol=1e-12, atol=0)] = working.data_.end
        worked = np.maximum.accumulate(np.maximum(worked, working.data_.end))
        forecast = working._predict(worked)
        return forecast if (worked == future).all() else RedatedForecast(forecast, future)

    def sample(self, times: ArrayLike, n: int, seed: int = 0) -> Floats:
        """`n` joint futures of the cumulative faults at `times`, of shape (n, times)."""
        return self.predict(times).sample(n, seed)

    def predict_gap(self) -> GapForecast:
        """The time from the end of the data to the next failure."""
        self._require_estimate()
        gap = self._in_working_time()._predict_gap()
        return gap if self._clock is None else redated_gap(gap, self._clock, self.data_.end)

    def set_params(self, **params: Any) -> Self:
        """Change settings. That discards the fit, which was made under the old ones."""
        before = identity(self)
        try:
            return super().set_params(**params)
        finally:
            if identity(self) != before:
                self._forget()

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
        if self.needs_counts and data.kind != "counts":
            raise DataError(
                f"{type(self).__name__} needs counts per period, and these data are exact failure "
                "times. Count them in periods, or use a model such as 'exp' or 'auto'."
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

    def _as_seen(self, data: FailureData) -> FailureData:
        """The data as the hooks see them."""
        if isinstance(data, FailureData) and self._uses_working_time:
            return data.in_working_time()
        return data

    def _redate(self, data: FailureData) -> Self:
        """After a fit to `_as_seen(data)`, face the caller with `data` themselves."""
        if self._uses_working_time and data.clock is not None:
            # Kept, so that a saved model stays on the clock that it was fitted on.
            self.clock_, self.working_data_, self.data_ = data.clock, self.data_, data
        return self

    @property
    def _clock(self) -> Clock | None:
        """What turns the caller's time into the hooks', or None if they are the same."""
        return getattr(self, "clock_", None)

    def _in_working_time(self) -> Self:
        """This fit as its hooks know it: with no clock, and with `data_` in working time."""
        if self._clock is None:
            return self
        view = copy(self)
        view.data_ = self.working_data_
        del view.clock_, view.working_data_
        return view

    def _forget(self) -> None:
        for name in [name for name in vars(self) if name.endswith("_")]:
            delattr(self, name)

    def _require_estimate(self) -> None:
        if not hasattr(self, "status_"):
            raise NotFittedError(
                f"This {type(self).__name__} is not fitted. Call fit(data) first, and again after "
                "changing a setting."
            )
        if self.status_ == TOO_SHORT:
            raise FitError(self.notes_[0])


def identity(value: Any) -> Any:
    """A key that is equal for equal settings. An estimator's repr will not do: it abbreviates."""
    if isinstance(value, BaseEstimator):
        training = getattr(value, "training_digest", None)
        return type(value), training, identity(value.get_params(deep=False))
    if isinstance(value, dict):
        return tuple((key, identity(item)) for key, item in value.items())
    if isinstance(value, list | tuple | np.ndarray):
        return tuple(map(identity, value))
    return repr(value)
