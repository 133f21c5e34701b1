"""Furuyama's manifold, two Burr curves, and two curves that never level off."""

from typing import Any, ClassVar

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.settings import SearchSpace
from srgm_ml.models.nhpp.axes import NEAR_ZERO, Space, from_zero, positive, signed
from srgm_ml.models.nhpp.eleven import DEPTH, POWER
from srgm_ml.models.nhpp.likelihood import Samples
from srgm_ml.models.nhpp.model import NHPP, VANISHING
from srgm_ml.models.nhpp.newton import Peaks
from srgm_ml.models.nhpp.tails import log_expm1, softplus


class Manifold(NHPP):
    """F = (1 - exp(-beta t))^(1 / gamma): Furuyama's manifold of growth curves.

    With beta at 0 or below, the same formula gives curves that never level off: Λ(t) is then in
    proportion to t^(1 / gamma), or to (exp(-beta t) - 1)^(1 / gamma).
    """

    space = Space(signed(-4, -1.5, -0.3, 0.5, 1.5, 3, 5, 10, high=1e6), POWER)
    capped_space = Space(positive(0.01, 0.15, 0.6, 1.5, 3, 5, 10, low=1e-200), POWER)

    def _log_tail(self, u: Floats, beta: Floats, power: Floats) -> Floats:
        beta = np.where(beta == 0, NEAR_ZERO, beta)
        rate = np.abs(beta)
        return power * (np.log(-np.expm1(-rate * u) / rate) + np.where(beta < 0, rate * u, 0))

    def _log_density(self, u: Floats, beta: Floats, power: Floats) -> Floats:
        return np.log(power) + (1 - 1 / power) * self._log_tail(u, beta, power) - beta * u

    def _params(self, end: float, beta: float, power: float) -> dict[str, Any]:
        return {"beta": beta / end, "gamma": 1 / power}

    def _is_endless(self, shape: Floats, found: float, on_edge: bool) -> bool:
        return bool(shape[0] < VANISHING or found < 1e-300)


class BurrIII(NHPP):
    """F = (1 + (t / scale)^-c)^-k, Burr's third kind."""

    space = Space(
        from_zero(0.1, 0.5, 1.5, 3, 8, 20, endless=True),
        positive(0.4, 0.8, 1.3, 2.5, 6, 50, 500),
        positive(0.3, 0.6, 1, 2, 4, 10, 30, high=1e3),
    )
    climbs = 6

    def _log_tail(self, u: Floats, depth: Floats, power: Floats, c: Floats) -> Floats:
        return -power / c * softplus(-log_expm1(depth) - c * np.log(u))

    def _log_density(self, u: Floats, depth: Floats, power: Floats, c: Floats) -> Floats:
        z = log_expm1(depth) + c * np.log(u)
        return np.log(power / u) - softplus(z) - power / c * softplus(-z)

    def _params(self, end: float, depth: Any, power: float, c: float) -> dict[str, Any]:
        return {"c": c, "k": power / c, "scale": end * np.exp(-log_expm1(depth) / c)}

    def _search(self, samples: Samples) -> tuple[Space, Peaks]:
        space, peaks = super()._search(samples)
        # At depth 0 any c fits alike, but a large one would bend the curve just past the data.
        flat = peaks.x[:, 0] <= space.low[0]
        if self._cap:
            # The share found is then NEAR_ZERO^(power / c), which this c brings down to the cap's.
            gentlest = peaks.x[flat, 1] + np.log(-np.log(NEAR_ZERO) / np.log(self._cap))
            peaks.x[flat, 2] = np.minimum(peaks.x[flat, 2], gentlest)
        else:
            peaks.x[flat, 2] = 0
        return space, peaks

    def _is_endless(self, shape: Floats, found: float, on_edge: bool) -> bool:
        # A small c takes the total out of sight, wherever the depth is.
        return found < VANISHING


class BurrXII(NHPP):
    """F = 1 - (1 + (t / scale)^c)^-k, Burr's twelfth kind."""

    space = Space(DEPTH, from_zero(0.1, 1, 3, 8, 25), positive(0.5, 1, 1.7, 3, 8, high=1e3))
    climbs = 2

    def _log_tail(self, u: Floats, depth: Floats, bend: Floats, c: Floats) -> Floats:
        return -np.expm1(depth) / bend * softplus(log_expm1(bend) + c * np.log(u))

    def _log_density(self, u: Floats, depth: Floats, bend: Floats, c: Floats) -> Floats:
        k, z = np.expm1(depth) / bend, log_expm1(bend) + c * np.log(u)
        return np.log(k * c / u) + z - (k + 1) * softplus(z)

    def _params(self, end: float, depth: Any, bend: Any, c: float) -> dict[str, Any]:
        k = depth and np.expm1(depth) / bend
        return {"c": c, "k": k, "scale": end * np.exp(-log_expm1(bend) / c)}


class _Endless(NHPP):
    """A curve with no total to hold down, so `max_total` has no effect on it."""

    has_total = False
    search_space: ClassVar[SearchSpace] = {}

    def _all_params(self, expected: float, total: float, shape: Floats) -> dict[str, Any]:
        return self._params(self.data_.end, *shape, expected=expected)


class PowerLaw(_Endless):
    """Λ = scale t^shape: the model of Duane, and of Crow and AMSAA. It has no total."""

    space = Space(POWER)

    def _log_tail(self, u: Floats, power: Floats) -> Floats:
        return power * np.log(u)

    def _log_density(self, u: Floats, power: Floats) -> Floats:
        return np.log(power) + (power - 1) * np.log(u)

    def _params(self, end: float, power: float, *, expected: float) -> dict[str, Any]:
        return {"scale": expected * np.exp(-power * np.log(end)), "shape": power}


class MusaOkumoto(_Endless):
    """Λ = log(1 + intensity decay t) / decay: the logarithmic Poisson model. It has no total."""

    space = Space(from_zero(0.05, 0.5, 2, 6, 20, 100, 1000, high=1e30))

    def _log_tail(self, u: Floats, bend: Floats) -> Floats:
        return np.log(np.log1p(bend * u))

    def _log_density(self, u: Floats, bend: Floats) -> Floats:
        return np.log(bend) - np.log1p(bend * u)

    def _params(self, end: float, bend: Any, *, expected: float) -> dict[str, Any]:
        start = expected / end * (bend / np.log1p(bend) if bend else 1)
        return {"intensity": start, "decay": np.log1p(bend) / expected if expected else 0}
