"""Kondo and Tamura's GMDH, in which each unit picks its own terms by AIC."""

from typing import NamedTuple

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.models.window.polynomial import (
    Layer,
    Pairs,
    PolynomialNetwork,
    in_blocks,
    moments,
    pairs_among,
)
from srgm_ml.models.window.series import Series

# Which of the five terms beside the constant each subset holds: the bits of its number.
_HOLDS = (np.arange(32)[:, None] >> np.arange(5)) & 1
_SIZES = _HOLDS.sum(axis=1)
_CHANGES = _HOLDS - _HOLDS[:, None]
# One step adds a term, drops one, or exchanges one for another.
_ONE_STEP = ((_CHANGES > 0).sum(axis=2) <= 1) & ((_CHANGES < 0).sum(axis=2) <= 1)
# Below this, a residual variance is rounding, and must not pay for a term.
_EXACT = 1e-10


class _Selection(NamedTuple):
    layer: Layer
    signals: Floats
    aic: float
    variance: float


class ImprovedGMDH(PolynomialNetwork):
    """Layers of quadratics whose terms are chosen by AIC, with no split of the examples.

    Args:
        window: How many past counts or gaps are the inputs. By default 10, or fewer on a short
            history.
        survivors: How many units the first layer keeps. Each later layer keeps one fewer.
        max_layers: The most layers. They are added while the AIC falls and the structure changes.
        transform: "none", as in the paper, or "log" to learn log(1 + value / mean).
    """

    def __init__(
        self,
        window: int | None = None,
        survivors: int = 10,
        max_layers: int = 10,
        transform: str = "none",
    ) -> None:
        self.window = window
        self.survivors = survivors
        self.max_layers = max_layers
        self.transform = transform

    def _grow(self, inputs: Floats, targets: Floats, series: Series) -> list[Layer]:
        window = len(inputs)

        def select(signals: Floats, pairs: Pairs, keep: int) -> _Selection:
            fits = [
                stepwise(moments(signals, block, targets), len(targets))
                for block in in_blocks(pairs, len(targets))
            ]
            coefficients, aics, variances = map(np.concatenate, zip(*fits, strict=True))
            # Pairs that drop the signal in which they differ are the same unit, and count once.
            best = np.unique(np.round(aics / len(targets), 8), return_index=True)[1][:keep]
            layer = Layer(pairs, coefficients).take(best)
            signals = np.concatenate([inputs, layer.outputs(signals, series)])
            return _Selection(layer, signals, aics[best[0]], variances[best[0]])

        last = select(inputs, pairs_among(0, window), self.survivors)
        layers = [last.layer]
        for keep in range(self.survivors - 1, 0, -1)[: self.max_layers - 1]:
            # A later layer has two steps: survivors with each other, and then with the inputs.
            steps, signals = [], last.signals
            if len(signals) > window + 1:
                steps.append(select(signals, pairs_among(window, len(signals) - window), keep))
                signals = steps[-1].signals
            pairs = np.array([(u, x) for u in range(window, len(signals)) for x in range(window)])
            steps.append(select(signals, pairs, keep))
            # With the same residuals, the best unit only hands on the structure that was there.
            gain = len(targets) * np.log(last.variance / steps[-1].variance)
            if steps[-1].aic >= last.aic or gain < 0.1:
                break
            last = steps[-1]
            layers += [step.layer for step in steps]
        return layers


def stepwise(products: Floats, examples: int) -> tuple[Floats, Floats, Floats]:
    """The coefficients, AIC and residual variance of each unit, from its `moments`.

    A unit starts as a constant, and takes the best step for as long as that lowers
    AIC = N log S² + 2(m + 1), with N examples, residual variance S² and m terms.
    """
    # Gauss-Jordan elimination of each term in turn, or not, solves all 32 subsets.
    solved = _eliminate(products[:, None], 0)
    usable = np.ones((len(products), 1), dtype=bool)
    for term in range(1, 6):
        independent = solved[..., term, term] > 1e-9 * products[:, None, term, term]
        usable = np.concatenate([usable, usable & independent], axis=1)
        solved = np.concatenate([solved, _eliminate(solved, term)], axis=1)
    # AIC would always take a unit with a coefficient for each example, which has no residual.
    usable &= examples >= 2 * (_SIZES + 1)
    variances = np.maximum(solved[..., 6, 6], _EXACT)
    aics = np.where(usable, examples * np.log(variances) + 2 * (_SIZES + 1), np.inf)

    units = np.arange(len(products))
    subsets = np.zeros_like(units)
    while True:
        best = np.where(_ONE_STEP[subsets], aics, np.inf).argmin(axis=1)
        if (best == subsets).all():
            break
        subsets = best
    held = np.insert(_HOLDS[subsets], 0, 1, axis=1)
    return solved[units, subsets, :6, 6] * held, aics[units, subsets], variances[units, subsets]


def _eliminate(matrices: Floats, term: int) -> Floats:
    row = matrices[..., term, :] / matrices[..., term, term, None]
    result = matrices - matrices[..., term, None] * row[..., None, :]
    result[..., term, :] = row
    return result
