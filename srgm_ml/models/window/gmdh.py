"""The group method of data handling, as Shinohara, Dohi and Osaki apply it to failure data."""

from typing import ClassVar

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.settings import NONE, number
from srgm_ml.models.window.polynomial import (
    Layer,
    Pairs,
    PolynomialNetwork,
    in_blocks,
    moments,
    pairs_among,
)
from srgm_ml.models.window.series import Series


class GMDH(PolynomialNetwork):
    """Layers of full quadratics, fitted on the even examples and ranked on the odd ones.

    Args:
        window: How many past counts or gaps are the inputs. By default 10, or fewer on a short
            history.
        survivors: How many units of a layer feed the next.
        max_layers: The most layers. They are added while the error on the odd examples falls.
        transform: "none", as in the paper, or "log" to learn log(1 + value / mean).
        threshold: If given, a unit survives only with at most this multiple of the least error.
        ridge: A penalty on the squares of a unit's coefficients, but for its constant.
    """

    allowed: ClassVar = {
        **PolynomialNetwork.allowed,
        "threshold": number(1) | NONE,
        "ridge": number(0),
    }
    search_space: ClassVar = {
        **PolynomialNetwork.search_space,
        "ridge": {"low": 1e-3, "high": 100.0, "log": True},
    }

    def __init__(
        self,
        window: int | None = None,
        survivors: int = 10,
        max_layers: int = 10,
        transform: str = "none",
        threshold: float | None = None,
        ridge: float = 0.0,
    ) -> None:
        self.window = window
        self.survivors = survivors
        self.max_layers = max_layers
        self.transform = transform
        self.threshold = threshold
        self.ridge = ridge

    def _grow(self, inputs: Floats, targets: Floats, series: Series) -> list[Layer]:
        layers: list[Layer] = []
        signals, pairs, least = inputs, pairs_among(0, len(inputs)), np.inf
        while len(pairs) and len(layers) < self.max_layers:
            blocks = in_blocks(pairs, len(targets))
            fits = [self._fit_units(signals, block, targets, series) for block in blocks]
            coefficients, errors = map(np.concatenate, zip(*fits, strict=True))
            # A fall within rounding is none.
            if errors.min() >= least - 1e-10:
                break
            least = errors.min()
            best = np.argsort(errors, kind="stable")[: self.survivors]
            if self.threshold is not None:
                best = best[errors[best] <= self.threshold * least]
            layers.append(Layer(pairs, coefficients).take(best))
            signals = np.concatenate([inputs, layers[-1].outputs(signals, series)])
            pairs = pairs_among(len(inputs), len(best))
        return layers

    def _fit_units(
        self, signals: Floats, pairs: Pairs, targets: Floats, series: Series
    ) -> tuple[Floats, Floats]:
        """Each pair's coefficients, and its error on the examples that it was not fitted to."""
        # The paper numbers the examples from 1.
        odd, even = slice(0, None, 2), slice(1, None, 2)
        products = moments(signals[:, even], pairs, targets[even])
        # The trace of a penalty picks one solution where terms repeat or outnumber the examples.
        penalty = self.ridge / len(targets[even]) + 1e-12 * np.trace(products, axis1=1, axis2=2)
        normal = products[:, :6, :6] + penalty[:, None, None] * np.diag([0, 1, 1, 1, 1, 1])
        coefficients = np.linalg.solve(normal, products[:, :6, 6:])[..., 0]
        outputs = Layer(pairs, coefficients).outputs(signals[:, odd], series)
        return coefficients, np.mean((outputs - targets[odd]) ** 2, axis=1)
