"""The interface of forecasters that learn from many series before they read one."""

import hashlib
from abc import abstractmethod
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.core.forecaster import Forecaster, NotFittedError, identity

Series = Mapping[str, FailureData] | Iterable[FailureData]


@dataclass(frozen=True)
class Epoch:
    """The losses after one pass of training, counted from 1 to at most `of`."""

    number: int
    of: int
    train_loss: float
    #: NaN where there is too little data to hold any back.
    validation_loss: float


class Report(Protocol):
    """Where a training says how it is going."""

    def __call__(self, epoch: Epoch) -> None:
        """After each epoch on the given series."""

    def show(self, text: str, done: int = 0, of: int | None = None) -> None:
        """For work that is no such epoch. Only the progress bar sees it."""


class TrainableForecaster(Forecaster):
    """Learns from many series in `train`. `fit` then reads one history, as often as need be.

    What `train` learns outlasts `fit` and `clone`. Changing a setting discards it.

    Attributes:
        training_: What was learnt, in plain values. It is shared by clones, and never changed.
    """

    training_: dict[str, Any]

    def train(
        self,
        series: Series,
        *,
        validation: Series | None = None,
        on_epoch: Callable[[Epoch], None] | None = None,
        progress: bool = True,
    ) -> Self:
        """Learn from `series`, a mapping or a list of `FailureData`.

        Args:
            series: What to learn from.
            validation: Series that only decide when to stop. By default, some whole projects of
                `series` are held back for that.
            on_epoch: Called after each epoch. An exception that it raises stops the training, and
                leaves the model as it was.
            progress: Whether to show a bar on standard error, if that is a terminal or a notebook.
        """
        self.check_settings()
        examples = _listed(series, "series")
        held = None if validation is None else _listed(validation, "validation")
        report = _Record(on_epoch, progress)
        with report.bar:
            learnt = self._train(examples, held, report)
        learnt["losses"] = np.array([[e.train_loss, e.validation_loss] for e in report.epochs])
        self._forget()
        self.training_ = learnt | {"digest": _digest(learnt)}
        return self

    @property
    def is_trained(self) -> bool:
        """Whether `fit` can be called."""
        return hasattr(self, "training_")

    @property
    def training_digest(self) -> str | None:
        """A SHA-256 of what `train` learnt, or None if it has not been called."""
        return self.training_["digest"] if hasattr(self, "training_") else None

    @property
    def losses(self) -> list[Epoch]:
        """The losses of each epoch of `train`."""
        losses = getattr(self, "training_", {}).get("losses", [])
        return [Epoch(i, len(losses), *map(float, row)) for i, row in enumerate(losses, 1)]

    def set_params(self, **params: Any) -> Self:
        """Change settings. That discards the training, which was done under the old ones."""
        before = identity(self)
        super().set_params(**params)
        if identity(self) != before:
            self.__dict__.pop("training_", None)
        return self

    @abstractmethod
    def _train(
        self,
        series: list[FailureData],
        validation: list[FailureData] | None,
        report: Report,
    ) -> dict[str, Any]:
        """What there is to learn from `series`, in plain values. Each has a `project`."""

    @contextmanager
    def _fitting(self, data: FailureData) -> Iterator[None]:
        self.check_settings()
        if not self.is_trained:
            raise NotFittedError(
                f"This {type(self).__name__} learns from many series, and is not trained. Call "
                "train(series) first, as with srgm_ml.read_many's result, or run `srgm train "
                "CONFIG` and use the model.json that it leaves. 'auto' comes trained."
            )
        with super()._fitting(data):
            yield

    def _forget(self) -> None:
        training = vars(self).get("training_")
        super()._forget()
        if training is not None:
            self.training_ = training

    def __sklearn_clone__(self) -> Self:
        clone = super().__sklearn_clone__()
        if hasattr(self, "training_"):
            clone.training_ = self.training_
        return clone


def _listed(series: Any, what: str) -> list[FailureData]:
    """The series in order, each with a project: its own, unless it names one."""
    if isinstance(series, Mapping):
        series = series.values()
    found = list(series) if isinstance(series, Iterable) and not isinstance(series, str) else []
    if not found or not all(isinstance(data, FailureData) for data in found):
        raise DataError(
            f"{what} must be a list or a mapping of one or more FailureData, such as "
            "srgm_ml.read_many gives."
        )
    return [data if data.project else replace(data, project=data.digest) for data in found]


def _digest(value: Any) -> str:
    if isinstance(value, np.ndarray):
        content = str(value.shape).encode() + value.astype("<f8").tobytes()
    elif isinstance(value, dict | list | tuple):
        parts = value.items() if isinstance(value, dict) else value
        content = ",".join(map(_digest, parts)).encode()
    else:
        content = repr(value).encode()
    return hashlib.sha256(content).hexdigest()


class _Record:
    """A `Report` that keeps the epochs, passes them on, and draws the bar."""

    def __init__(self, on_epoch: Callable[[Epoch], None] | None, progress: bool) -> None:
        from rich.console import Console
        from rich.progress import Progress

        console = Console(stderr=True)
        shown = progress and (console.is_terminal or console.is_jupyter)
        self.bar = Progress(console=console, transient=True, disable=not shown)
        self.epochs: list[Epoch] = []
        self._task, self._on_epoch = self.bar.add_task("Cutting examples", total=None), on_epoch

    def __call__(self, epoch: Epoch) -> None:
        self.epochs.append(epoch)
        losses = f"loss {epoch.train_loss:.3f}, held back {epoch.validation_loss:.3f}"
        self.show(f"Training: {losses}", epoch.number, epoch.of)
        if self._on_epoch:
            self._on_epoch(epoch)

    def show(self, text: str, done: int = 0, of: int | None = None) -> None:
        self.bar.update(self._task, description=text, completed=done, total=of)
