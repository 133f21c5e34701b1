"""Trains one model on one split, and carries what it learnt between processes and sittings."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sklearn.base import clone

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import FitError, SettingError, SrgmError
from srgm_ml.core.forecast import Forecast
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.trainable import Epoch, TrainableForecaster
from srgm_ml.experiment.running.fingerprints import refuse_other_code
from srgm_ml.experiment.running.splits import Split
from srgm_ml.models.saving import dump_plain, load_plain


@dataclass(frozen=True)
class Training:
    """A model that is to learn from a split's examples. Equal work has an equal `key`."""

    key: str
    model: TrainableForecaster
    split: Split


@dataclass(frozen=True)
class Learnt:
    """What a training left: one of `plain`, `other` and `failure`.

    Attributes:
        plain: The model's `training_`, as compressed JSON.
        other: Its `training_` itself, if that is not plain data. It lasts for this run only.
        failure: Why there is none.
    """

    plain: bytes | None = None
    other: dict[str, Any] | None = None
    failure: str = ""

    def given_to(self, model: TrainableForecaster) -> Forecaster:
        """A copy of `model` that has learnt this."""
        if self.failure:
            return Untrained(self.failure)
        trained = clone(model)
        trained.training_ = self.other or load_plain(zlib.decompress(self.plain or b"").decode())
        return trained


class Untrained(Forecaster):
    """Stands in for a model whose training failed, so that its cases are missed with the reason."""

    def __init__(self, reason: str = "") -> None:
        self.reason = reason

    def _fit(self, data: FailureData) -> None:
        raise FitError(self.reason)

    def _predict(self, times: Floats) -> Forecast:
        raise FitError(self.reason)


def learn(
    model: TrainableForecaster,
    examples: list[FailureData],
    on_epoch: Callable[[Epoch], None] | None = None,
    progress: bool = False,
) -> tuple[list[Epoch], Learnt]:
    """Train a copy of `model`."""
    trained = clone(model).train(examples, on_epoch=on_epoch, progress=progress)
    try:
        learnt = Learnt(plain=zlib.compress(dump_plain(trained.training_).encode(), 1))
    except SettingError:
        learnt = Learnt(other=trained.training_)
    return trained.losses, learnt


@dataclass(frozen=True)
class Lesson:
    """A training as a worker is sent it: with the examples, and nothing that came after them."""

    key: str
    label: str
    model: TrainableForecaster
    examples: list[FailureData]
    versions: Mapping[str, str]


def take(lesson: Lesson) -> Iterator[tuple[str, list[Epoch], Learnt]]:
    """Train. A failure is a result, as that of a fit is."""
    refuse_other_code([lesson.model], lesson.versions)
    try:
        if not lesson.examples:
            raise FitError("There was nothing to learn from.")
        epochs, learnt = learn(lesson.model, lesson.examples)
    except Exception as error:
        kind = "" if isinstance(error, SrgmError) else f"{type(error).__name__}: "
        epochs, learnt = [], Learnt(failure=f"{kind}Training ({lesson.label}) failed. {error}")
    yield lesson.key, epochs, learnt
