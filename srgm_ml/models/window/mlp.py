"""A multilayer perceptron on a window of past counts or gaps."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import ClassVar, Self

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.settings import NONE, Allowed, number, one_of, whole
from srgm_ml.models.window.learner import WindowLearner
from srgm_ml.models.window.series import Series

# Centring the sigmoid only shifts the next layer's biases, and keeps plain descent stable at the
# papers' learning rate of 0.5.
_ACTIVATIONS: dict[str, Callable[[Floats], Floats]] = {
    "sigmoid": lambda x: special.expit(x) - 0.5,
    "tanh": np.tanh,
    "relu": lambda x: np.maximum(x, 0),
}
_WIDTHS = Allowed(
    "a list of the hidden layers' widths, such as [10] or [16, 8]: at most 10, each up to 1024",
    lambda v: isinstance(v, list | tuple) and len(v) <= 10 and all(map(whole(1, 1024).holds, v)),
)
# The most signals and weights in one batch. A larger one is no quicker, and takes more memory.
_BATCH_CELLS = 500_000


class MLP(WindowLearner):
    """A neural network that learns the next count or gap from a window of the last ones.

    Args:
        window: How many past counts or gaps are the inputs. By default 10, or fewer on a short
            history.
        layers: The width of each hidden layer.
        activation: "sigmoid", "tanh" or "relu", in the hidden layers.
        optimiser: "adam", or "sgd" for plain back-propagation.
        learning_rate: The optimiser's step size.
        epochs: How many steps it takes, each on all the examples.
        weight_decay: The L2 penalty on the weights.
        transform: "log" to learn log(1 + value / mean), or "none", as in the papers.
        seed: Decides the starting weights.

    Attributes:
        kernels_: Each layer's weights, a row for each unit.
        biases_: Each layer's biases.
    """

    allowed: ClassVar = {
        "window": whole(1, 100) | NONE,
        "layers": _WIDTHS,
        "activation": one_of(*_ACTIVATIONS),
        "optimiser": one_of("adam", "sgd"),
        "learning_rate": number(0, above=True),
        "epochs": whole(1),
        "weight_decay": number(0),
        "transform": one_of("none", "log"),
        "seed": whole(0),
    }
    search_space: ClassVar = {
        "window": {"low": 1, "high": 10},
        "layers": {"choices": [[4], [10], [16, 8]]},
        "activation": {"choices": list(_ACTIVATIONS)},
        "learning_rate": {"low": 1e-3, "high": 0.1, "log": True},
        "epochs": {"low": 30, "high": 300, "log": True},
        "weight_decay": {"low": 1e-3, "high": 1.0, "log": True},
    }

    kernels_: list[Floats]
    biases_: list[Floats]

    def __init__(
        self,
        window: int | None = None,
        layers: Sequence[int] = (10,),
        activation: str = "sigmoid",
        optimiser: str = "adam",
        learning_rate: float = 0.02,
        epochs: int = 200,
        weight_decay: float = 0.03,
        transform: str = "log",
        seed: int = 0,
    ) -> None:
        self.window = window
        self.layers = layers
        self.activation = activation
        self.optimiser = optimiser
        self.learning_rate = learning_rate
        self.epochs = epochs
        self.weight_decay = weight_decay
        self.transform = transform
        self.seed = seed

    def _fit(self, data: FailureData) -> None:
        self._train([(self, self._prepare(data))])

    @classmethod
    def _fit_batch(cls, models: Sequence[Self], histories: Sequence[FailureData]) -> None:
        for batch in cls._batches(models, histories):
            cls._train(batch)

    @classmethod
    def _batches(
        cls, models: Sequence[Self], histories: Sequence[FailureData]
    ) -> Iterator[list[tuple[Self, Series]]]:
        """The models that have enough history, in batches of similar length."""
        batch: list[tuple[Self, Series]] = []
        for model, history in sorted(zip(models, histories, strict=True), key=lambda p: len(p[1])):
            with model._fitting(history):
                series = model._prepare(history)
            if not hasattr(model, "window_"):
                continue
            widths = model._widths()
            cells = sum(widths) * (len(history) + max(widths))
            if batch and cells * len(batch) > _BATCH_CELLS:
                yield batch
                batch = []
            batch.append((model, series))
        if batch:
            yield batch

    @classmethod
    def _train(cls, batch: Sequence[tuple[Self, Series]]) -> None:
        from srgm_ml.models.window.training import train

        first = batch[0][0]
        trained = train(
            [model._untrained() for model, _ in batch],
            [model._examples(series) for model, series in batch],
            activation=first.activation,
            optimiser=first.optimiser,
            learning_rate=first.learning_rate,
            epochs=first.epochs,
            weight_decay=first.weight_decay,
        )
        for (model, _), network in zip(batch, trained, strict=True):
            model.kernels_, model.biases_ = network

    def _widths(self) -> list[int]:
        return [self.window_, *self.layers, 1]

    def _untrained(self) -> tuple[list[Floats], list[Floats]]:
        random = np.random.default_rng(self.seed)
        shapes = list(pairwise(self._widths()))
        kernels = [random.uniform(-1, 1, (units, fan)) / np.sqrt(fan) for fan, units in shapes]
        kernels[-1] *= 0.1
        return kernels, [np.zeros(units) for _, units in shapes]

    def _examples(self, series: Series) -> tuple[Floats, Floats]:
        windows, targets = series.examples(self.window_)
        return (windows - series.mean) / series.spread, (targets - series.mean) / series.spread

    def _next(self, windows: Floats, series: Series) -> Floats:
        signals = (windows - series.mean) / series.spread
        for depth, (kernel, bias) in enumerate(zip(self.kernels_, self.biases_, strict=True)):
            signals = _ACTIVATIONS[self.activation](signals) if depth else signals
            signals = signals @ kernel.T + bias
        return series.mean + series.spread * signals[:, 0]
