"""The eleven curves that Wu, Dohi and Okamura combine by Akaike weights, as in SRATS.

Each docstring gives F in its usual parameters. `trunc-` curves cut a distribution off at t = 0, and
`log-` curves apply it to log t. A shape's values are on scaled time, and two recur: `depth` grows
with the share of the faults found by the end, and is 0 for the curve that never levels off, and
`power` is the exponent of t in that limit.

`pareto` and the `trunc-` curves tend to `exp` at an edge of their range. A fit that lands there has
parameters such as a shape of 1e12, which stand for that limit and still give the fitted curve.
"""

from typing import Any, ClassVar

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.models.nhpp import exponential, tails
from srgm_ml.models.nhpp.axes import Space, from_zero, positive, signed
from srgm_ml.models.nhpp.likelihood import Likelihood, Samples
from srgm_ml.models.nhpp.model import NHPP
from srgm_ml.models.nhpp.newton import Peaks
from srgm_ml.models.nhpp.tails import log_expm1, softplus

DEPTH = from_zero(0.12, 0.4, 0.8, 1.4, 2.3, 4, 8, endless=True)
POWER = positive(0.3, 0.55, 0.8, 1.1, 1.5, 2.2, 3.5, 7)
_RATES = (0.15, 0.6, 1.5, 3, 5, 9, 20)
_GROWTH = from_zero(0.05, 0.5, 1.2, 2.5, 4.5, 8, 16)


class Exponential(NHPP):
    """F = 1 - exp(-rate t): Goel and Okumoto's model."""

    space = Space(from_zero())

    def _log_tail(self, u: Floats, rate: Floats) -> Floats:
        return -rate * u

    def _log_density(self, u: Floats, rate: Floats) -> Floats:
        return np.log(rate) - rate * u

    def _params(self, end: float, rate: float) -> dict[str, Any]:
        return {"rate": rate / end}

    def _starts(self, likelihood: Likelihood) -> Floats:
        # Under a cap, the likelihood falls off a cliff towards a rate of 0.
        return np.log1p(exponential.rates(likelihood.samples).clip(0.1))[:, None, None]

    def _search(self, samples: Samples) -> tuple[Space, Peaks]:
        if samples.exact and not self._cap:
            return self.space, exponential.peaks(samples)
        return super()._search(samples)


class _NearExponential(NHPP):
    """A curve that turns into `exp` where its second value is 0. Real data often put it there."""

    #: From a rate to the first value of the shape that is `exp` with that rate.
    _of_rate: ClassVar[np.ufunc] = np.positive

    def _candidates(self, likelihood: Likelihood) -> Floats:
        space, grid = likelihood.space, super()._candidates(likelihood)
        first = space.axes[0].to_coordinate(self._of_rate(exponential.rates(likelihood.samples)))
        own = np.full((len(first), 1, 2), space.low)
        own[:, 0, 0] = first.clip(space.low[0], space.high[0])
        return np.concatenate([grid, own], axis=1)


class Gamma(NHPP):
    """F = P(shape, rate t), the gamma distribution."""

    space = Space(POWER, from_zero(*_RATES, endless=True))
    # A cap holds rate^shape up, so the rate may be tiny but is never 0.
    capped_space = Space(POWER, positive(0.01, *_RATES, low=1e-200))

    def _log_tail(self, u: Floats, shape: Floats, rate: Floats) -> Floats:
        return tails.gamma_tail(shape, rate * u)

    def _log_density(self, u: Floats, shape: Floats, rate: Floats) -> Floats:
        return tails.gamma_density(shape, rate, u)

    def _params(self, end: float, shape: float, rate: float) -> dict[str, Any]:
        return {"shape": shape, "rate": rate / end}


class Pareto(_NearExponential):
    """F = 1 - (1 + t / scale)^(-shape), Pareto's second kind."""

    space = Space(DEPTH, from_zero(0.05, 0.5, 2, 6, 20, 100, 1000, high=1e30))

    def _log_tail(self, u: Floats, depth: Floats, bend: Floats) -> Floats:
        return -depth / np.log1p(bend) * np.log1p(bend * u)

    def _log_density(self, u: Floats, depth: Floats, bend: Floats) -> Floats:
        shape = depth / np.log1p(bend)
        return np.log(shape * bend) - (shape + 1) * np.log1p(bend * u)

    def _params(self, end: float, depth: float, bend: float) -> dict[str, Any]:
        return {"shape": depth and depth / np.log1p(bend), "scale": end / bend}


class TruncNormal(_NearExponential):
    """The normal distribution with `mean` and `sd`, cut off at 0."""

    # The density is exp(slope u - bend u² / 2).
    _SLOPE = signed(-10, -4, -2, -0.7, 0, 0.7, 2, 4, 8, 16, 35)
    space = Space(_SLOPE, from_zero(0.1, 1.5, 4, 9, 20, 50, high=1e9))
    # For a level rate, a cap's edge runs close by a bend of 0.
    capped_space = Space(_SLOPE, from_zero(0.02, 0.25, 1.5, 4, 9, 20, 50, high=1e9, knee=0.01))
    _of_rate = np.negative

    def _log_tail(self, u: Floats, slope: Floats, bend: Floats) -> Floats:
        # The upper tail if the density falls from the start, and otherwise the lower.
        root = np.sqrt(bend)
        return tails.normal_tail(*self._standard(u, slope, bend, np.copysign(root, slope)))

    def _log_density(self, u: Floats, slope: Floats, bend: Floats) -> Floats:
        root = np.sqrt(bend)
        z, step = self._standard(u, slope, bend, np.copysign(root, slope))
        return np.log(root) + tails.normal_density(z, step)

    @staticmethod
    def _standard(u: Floats, slope: Floats, bend: Floats, root: Floats) -> tuple[Floats, Floats]:
        """The standard score where the density is highest within the data, and the step to u."""
        top = np.minimum(np.maximum(slope / bend, 0), 1)
        return root * top - slope / root, root * (u - top)

    def _params(self, end: float, slope: float, bend: float) -> dict[str, Any]:
        return {"mean": slope and end * slope / bend, "sd": end / np.sqrt(bend)}


class LogNormal(NHPP):
    """F = Φ((log t - meanlog) / sdlog)."""

    space = Space(from_zero(0.05, 0.35, 0.7, 1.3, 2.5, 5, 12, high=1e9), POWER)

    @staticmethod
    def _standard(depth: Any, power: Any) -> tuple[Any, Any]:
        """The standard score at the end, and 1 / sdlog."""
        return (depth - 1) / np.sqrt(depth), power * np.sqrt(depth / (1 + depth))

    def _log_tail(self, u: Floats, depth: Floats, power: Floats) -> Floats:
        z, slope = self._standard(depth, power)
        return tails.normal_tail(z, slope * np.log(u))

    def _log_density(self, u: Floats, depth: Floats, power: Floats) -> Floats:
        (z, slope), log_u = self._standard(depth, power), np.log(u)
        return np.log(slope) - log_u + tails.normal_density(z, slope * log_u)

    def _params(self, end: float, depth: float, power: float) -> dict[str, Any]:
        z, slope = self._standard(depth, power)
        return {"meanlog": np.log(end) - z / slope, "sdlog": 1 / slope}


class TruncLogistic(_NearExponential):
    """1 / (1 + exp(-z)) with z = (t - location) / scale, cut off at 0: Ohba's inflection S."""

    space = Space(DEPTH, _GROWTH)

    def _log_tail(self, u: Floats, depth: Floats, growth: Floats) -> Floats:
        rate = depth + growth
        return -softplus(log_expm1(rate * u) + (log_expm1(depth) - log_expm1(rate)))

    def _log_density(self, u: Floats, depth: Floats, growth: Floats) -> Floats:
        rate = depth + growth
        start = log_expm1(depth) - log_expm1(rate) + np.log(rate)
        return start + rate * u + 2 * self._log_tail(u, depth, growth)

    def _params(self, end: float, depth: Any, growth: Any) -> dict[str, Any]:
        scale = end / (depth + growth)
        odds = log_expm1(growth) + depth - log_expm1(depth)
        return {"location": scale * odds if depth else np.inf, "scale": scale}


class LogLogistic(NHPP):
    """F = 1 / (1 + exp(-z)) with z = (log t - locationlog) / scalelog."""

    space = Space(DEPTH, POWER)

    def _log_tail(self, u: Floats, depth: Floats, power: Floats) -> Floats:
        return -softplus(-log_expm1(depth) - power * np.log(u))

    def _log_density(self, u: Floats, depth: Floats, power: Floats) -> Floats:
        log_u = np.log(u)
        z = log_expm1(depth) + power * log_u
        return np.log(power) - log_u + z - 2 * softplus(z)

    def _params(self, end: float, depth: Any, power: float) -> dict[str, Any]:
        return {"locationlog": np.log(end) - log_expm1(depth) / power, "scalelog": 1 / power}


class TruncEVMax(_NearExponential):
    """exp(-exp(-z)) with z = (t - location) / scale, cut off at 0: the Gompertz curve."""

    space = Space(from_zero(*_RATES), from_zero(0.05, 0.5, 1, 1.7, 2.6, 4, 7))

    def _log_tail(self, u: Floats, rate: Floats, growth: Floats) -> Floats:
        return tails.gumbel_tail(self._score(rate, growth), rate * (u - 1))

    def _log_density(self, u: Floats, rate: Floats, growth: Floats) -> Floats:
        return np.log(rate) + tails.gumbel_density(self._score(rate, growth), rate * (u - 1))

    @staticmethod
    def _score(rate: Any, growth: Any) -> Any:
        """z at the end. With `rate` at 0, the intensity grows as exp((e^growth - 1) u)."""
        return rate + np.log(rate) - log_expm1(growth)

    def _params(self, end: float, rate: float, growth: float) -> dict[str, Any]:
        location = end * (1 - self._score(rate, growth) / rate) if rate else np.inf
        return {"location": location, "scale": end / rate}


class LogEVMax(NHPP):
    """F = exp(-exp(-z)) with z = (log t - locationlog) / scalelog: Fréchet's distribution."""

    space = Space(DEPTH, POWER)

    def _log_tail(self, u: Floats, depth: Floats, power: Floats) -> Floats:
        return tails.gumbel_tail(log_expm1(depth), -power * np.expm1(-depth) * np.log(u))

    def _log_density(self, u: Floats, depth: Floats, power: Floats) -> Floats:
        slope, log_u = -power * np.expm1(-depth), np.log(u)
        return np.log(slope) - log_u + tails.gumbel_density(log_expm1(depth), slope * log_u)

    def _params(self, end: float, depth: Any, power: float) -> dict[str, Any]:
        scale = 1 / np.abs(power * np.expm1(-depth))
        return {"locationlog": np.log(end) - scale * log_expm1(depth), "scalelog": scale}


class TruncEVMin(_NearExponential):
    """1 - exp(-exp(z)) with z = (t - location) / scale, cut off at 0."""

    space = Space(DEPTH, _GROWTH)
    _of_rate = np.log1p

    def _log_tail(self, u: Floats, depth: Floats, growth: Floats) -> Floats:
        return -np.exp(log_expm1(growth * u) + (log_expm1(depth) - log_expm1(growth)))

    def _log_density(self, u: Floats, depth: Floats, growth: Floats) -> Floats:
        start = log_expm1(depth) - log_expm1(growth) + np.log(growth)
        return start + growth * u + self._log_tail(u, depth, growth)

    def _params(self, end: float, depth: Any, growth: Any) -> dict[str, Any]:
        location = end / growth * (log_expm1(growth) - log_expm1(depth)) if depth else np.inf
        return {"location": location, "scale": end / growth}


class LogEVMin(NHPP):
    """F = 1 - exp(-exp(z)) with z = (log t - locationlog) / scalelog: Weibull's distribution."""

    space = Space(DEPTH, POWER)

    def _log_tail(self, u: Floats, depth: Floats, power: Floats) -> Floats:
        return -np.exp(log_expm1(depth) + power * np.log(u))

    def _log_density(self, u: Floats, depth: Floats, power: Floats) -> Floats:
        log_u = np.log(u)
        z = log_expm1(depth) + power * log_u
        return np.log(power) - log_u + z - np.exp(z)

    _params = LogLogistic._params
