"""Logarithms of standard distribution functions that keep their digits far out in a tail."""

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats

_LOG_ROOT_2PI = 0.5 * np.log(2 * np.pi)
# Below this z, log Φ(z) is so large that its differences would lose digits.
_FAR = -8.0


def log_expm1(x: Floats) -> Floats:
    """log(e^x - 1)."""
    return x + np.log(-np.expm1(-x))


def softplus(x: Floats) -> Floats:
    """log(1 + e^x)."""
    return np.maximum(x, 0) + np.log1p(np.exp(-np.abs(x)))


def normal_tail(z: Floats, step: Floats) -> Floats:
    """log Φ(z + step), plus z²/2 where z is far below 0."""
    at = z + step
    if z.min() >= _FAR:
        return special.log_ndtr(at)
    scaled = np.log(special.erfcx(at * -(0.5**0.5)) / 2) - step * (z + step / 2)
    usable = (z < _FAR) & (at < 0) & (at > -np.inf)
    rest = special.log_ndtr(at[~usable]) + (np.where(z < _FAR, z * z / 2, 0) + 0 * usable)[~usable]
    scaled[~usable] = rest
    return scaled


def normal_density(z: Floats, step: Floats) -> Floats:
    """log φ(z + step), plus what `normal_tail` adds."""
    return np.where(z < _FAR, 0, -z * z / 2) - _LOG_ROOT_2PI - step * (z + step / 2)


def gumbel_tail(z: Floats, step: Floats) -> Floats:
    """log G(z + step) - log G(z), where G(z) = exp(-exp(-z))."""
    return np.copysign(np.exp(-z - np.minimum(step, 0)) * np.expm1(-np.abs(step)), step)


def gumbel_density(z: Floats, step: Floats) -> Floats:
    """log G'(z + step) - log G(z)."""
    return gumbel_tail(z, step) - (z + step)


def gamma_tail(shape: Floats, x: Floats) -> Floats:
    """log P(shape, x), the regularised lower incomplete gamma function."""
    lower = special.gammainc(shape, x)
    logs = np.log(lower)
    shapes = shape + np.zeros(x.shape)
    high = (lower > 0.999) & (x < np.inf)
    if np.count_nonzero(high):
        logs[high] = np.log1p(-special.gammaincc(shapes[high], x[high]))
    low = (lower < 1e-280) & (x > 0)
    if np.count_nonzero(low):
        a, at = shapes[low], x[low]
        series = np.log(special.hyp1f1(1, a + 1, at))
        logs[low] = a * np.log(at) - at - special.gammaln(a + 1) + series
    return logs


def gamma_density(shape: Floats, rate: Floats, u: Floats) -> Floats:
    """The log density of the gamma distribution at `u`."""
    return (shape * np.log(rate) - special.gammaln(shape)) + (shape - 1) * np.log(u) - rate * u
