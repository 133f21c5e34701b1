"""Inoue and Yamada's models: a fault passes through one, two or three stages of equal rate.

F is then a mixture of Erlang distributions. A shape holds each one's share of the faults found by
the end, not of all faults, so that the likelihood has a plain limit as the rate goes to 0.
"""

from abc import abstractmethod
from functools import reduce
from typing import Any

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.models.nhpp import tails
from srgm_ml.models.nhpp.axes import NEAR_ZERO, Space, from_zero, share
from srgm_ml.models.nhpp.model import NHPP

_RATE = from_zero(0.2, 1, 2, 3.5, 5, 7, 10, 15, 30)
_SHARE = share(0.05, 0.3, 0.6, 0.95)


class _Stages(NHPP):
    @abstractmethod
    def _shares(self, *shape: Any) -> dict[int, Any]:
        """The share of the faults found that took each number of stages."""

    def _log_weights(self, rate: Any, *shape: Any) -> dict[int, Any]:
        """The log of the share of all faults that take each number of stages."""
        rate = np.maximum(np.atleast_1d(rate), NEAR_ZERO)
        logs = {
            stages: np.log(found) - tails.gamma_tail(np.array(stages), rate)
            for stages, found in self._shares(*shape).items()
        }
        whole = reduce(np.logaddexp, logs.values())
        return {stages: part - whole for stages, part in logs.items()}

    def _log_tail(self, u: Floats, rate: Floats, *shape: Floats) -> Floats:
        weights = self._log_weights(rate, *shape).items()
        x = np.minimum(rate * u, 1e100)
        lower = sum(np.exp(w + tails.gamma_tail(np.array(n), x)) for n, w in weights)
        terms = {1: 1, 2: 1 + x, 3: 1 + x + x * x / 2}
        upper = np.log(sum(np.exp(w) * terms[n] for n, w in weights)) - x
        return np.where(lower < 0.5, np.log1p(-lower), upper)

    def _log_density(self, u: Floats, rate: Floats, *shape: Floats) -> Floats:
        weights = self._log_weights(rate, *shape).items()
        return reduce(
            np.logaddexp, (w + tails.gamma_density(np.array(n), rate, u) for n, w in weights)
        )

    def _params(self, end: float, rate: float, *shape: float) -> dict[str, Any]:
        weights = {n: np.exp(w[0]) for n, w in self._log_weights(rate, *shape).items()}
        params = {"rate": rate / end}
        if 1 in weights:
            params["p"] = weights[2] + weights.get(3, 0)
        if len(weights) == 3:
            params["q"] = params["p"] and weights[3] / params["p"]
        return params


class DelayedS(_Stages):
    """F = 1 - (1 + rate t) exp(-rate t): Yamada's delayed S, of detection and then removal."""

    space = Space(_RATE)

    def _shares(self) -> dict[int, Any]:
        return {2: 1.0}


class ThreeStage(_Stages):
    """F = 1 - (1 + rate t + (rate t)² / 2) exp(-rate t): detection, analysis and removal."""

    space = Space(_RATE)

    def _shares(self) -> dict[int, Any]:
        return {3: 1.0}


class TwoDifficulty(_Stages):
    """F = 1 - (1 + p rate t) exp(-rate t): a share p of the faults need a second stage."""

    space = Space(_RATE, _SHARE)
    climbs = 3

    def _shares(self, two: Any) -> dict[int, Any]:
        return {1: 1 - two, 2: two}


class ThreeDifficulty(_Stages):
    """F = 1 - (1 + p rate t + p q (rate t)² / 2) exp(-rate t): and q of those need a third."""

    space = Space(_RATE, _SHARE, _SHARE)
    climbs = 4

    def _shares(self, more: Any, three: Any) -> dict[int, Any]:
        return {1: 1 - more, 2: more * (1 - three), 3: more * three}
