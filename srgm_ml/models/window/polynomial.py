"""A network of quadratics in two inputs, as both kinds of GMDH grow it."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from srgm_ml.core.arrays import Floats, Integers
from srgm_ml.core.data import FailureData
from srgm_ml.core.settings import NONE, one_of, whole
from srgm_ml.models.window.learner import WindowLearner
from srgm_ml.models.window.series import Series

Pairs = Integers


_TERMS = ("", "{u}", "{v}", "{u}^2", "{u}*{v}", "{v}^2")
_MOST_CELLS = 200_000


class Layer(NamedTuple):
    """Units side by side. Their signals are the window, and then the units of the layer before.

    Attributes:
        pairs: The two signals, u and v, that each unit takes.
        coefficients: Each unit's coefficients of 1, u, v, u², uv and v².
    """

    pairs: Pairs
    coefficients: Floats

    def outputs(self, signals: Floats, series: Series) -> Floats:
        """A row for each unit, from a row for each signal."""
        u, v = signals[self.pairs.T]
        b = self.coefficients.T[..., None]
        values = b[0] + u * (b[1] + b[3] * u + b[4] * v) + v * (b[2] + b[5] * v)
        # Each layer doubles the degree, so each unit is held within the limits, not just the last.
        return values.clip(series.low, series.high)

    def take(self, units: Integers) -> "Layer":
        """These units only."""
        return Layer(self.pairs[units], self.coefficients[units])


def pairs_among(first: int, count: int) -> Pairs:
    """Every pair of the `count` signals that start at `first`."""
    return first + np.transpose(np.triu_indices(count, 1))


def in_blocks(pairs: Pairs, examples: int) -> Iterator[Pairs]:
    """The pairs, a few at a time, so that a long series needs little memory."""
    size = max(_MOST_CELLS // max(examples, 500), 1)
    return (pairs[start : start + size] for start in range(0, len(pairs), size))


def moments(signals: Floats, pairs: Pairs, targets: Floats) -> Floats:
    """For each pair, the mean products among its six terms and the target: 7 by 7."""
    u, v = signals[pairs.T]
    columns = np.stack(np.broadcast_arrays(1.0, u, v, u * u, u * v, v * v, targets), axis=1)
    return columns @ columns.mT / len(targets)


class PolynomialNetwork(WindowLearner):
    """A window learner whose answer is the first unit of the last of some layers.

    Attributes:
        pairs_: `Layer.pairs` for each layer, of the units that the answer depends on.
        coefficients_: `Layer.coefficients` for the same units.
    """

    least_window: ClassVar = 2
    allowed: ClassVar = {
        "window": whole(2, 100) | NONE,
        "survivors": whole(1, 100),
        "max_layers": whole(1, 100),
        "transform": one_of("none", "log"),
    }
    search_space: ClassVar = {
        "window": {"low": 2, "high": 10},
        "survivors": {"low": 2, "high": 12},
        "max_layers": {"low": 1, "high": 6},
        "transform": {"choices": ["none", "log"]},
    }

    @abstractmethod
    def _grow(self, inputs: Floats, targets: Floats, series: Series) -> list[Layer]:
        """The layers, each with its best unit first. `inputs` has a column for each example."""

    def _fit(self, data: FailureData) -> None:
        series = self._prepare(data)
        windows, targets = series.examples(self.window_)
        layers = self._grow(np.ascontiguousarray(windows.T), targets, series)
        self.pairs_: list[Pairs] = []
        self.coefficients_: list[Floats] = []
        needed = np.array([0])
        for layer in reversed(layers):
            if not len(needed):
                break
            pairs, coefficients = layer.take(needed)
            # A signal that none of a unit's terms uses is pointed at the window instead.
            used = np.transpose([coefficients[:, i].any(axis=1) for i in ([1, 3, 4], [2, 4, 5])])
            pairs = pairs * used
            units = pairs >= self.window_
            needed, places = np.unique(pairs[units] - self.window_, return_inverse=True)
            pairs[units] = places + self.window_
            self.pairs_.insert(0, pairs)
            self.coefficients_.insert(0, coefficients)

    def _next(self, windows: Floats, series: Series) -> Floats:
        signals = windows.T
        for layer in map(Layer, self.pairs_, self.coefficients_):
            signals = np.concatenate([windows.T, layer.outputs(signals, series)])
        return signals[self.window_]

    def polynomial(self) -> str:
        """The fitted polynomial as text, a line for each unit."""
        self._require_estimate()
        series = self._series()
        what = "gap" if self.data_.kind == "times" else "count"
        inputs = [f"x{lag}" for lag in range(self.window_, 0, -1)]
        unit = 1.0 if series.log else series.unit
        scales = unit ** np.array([1.0, 0, 0, -1, -1, -1])
        lines: list[str] = []
        names = inputs
        for depth, layer in enumerate(map(Layer, self.pairs_, self.coefficients_), 1):
            signals, names = names, list(inputs)
            for (u, v), coefficients in zip(*layer, strict=True):
                names.append("y" if depth == len(self.pairs_) else f"z{len(lines) + 1}")
                terms = [term.format(u=signals[u], v=signals[v]) for term in _TERMS]
                lines.append(f"{names[-1]} = {_sum_text(coefficients * scales, terms)}")
        scale = f", each as log(1 + {what}/{series.unit:.10g})" if series.log else ""
        lines += [
            f"where y is the next {what}, x1 the last, x2 the one before, and so on{scale},",
            f"and each line is held between {series.low * unit:.7g} and {series.high * unit:.7g}",
        ]
        return "\n".join(lines)


def _sum_text(coefficients: Floats, terms: list[str]) -> str:
    parts = [
        f"{b:.10g}*{term}".rstrip("*") for b, term in zip(coefficients, terms, strict=True) if b
    ]
    return " + ".join(parts).replace("+ -", "- ") or "0"
