"""Integrates many one-peaked functions at once, however narrow each peak is."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from srgm_ml.core.arrays import Floats

#: The log of one function for each row of its argument, which has shape (functions, points).
LogFunction = Callable[[Floats], Floats]

_PROBES = np.linspace(0, 1, 15)
_NODES, _WEIGHTS = special.roots_sh_legendre(28)
_MOST_ZOOMS = 20


def support(log_f: LogFunction, low: ArrayLike, high: ArrayLike, drop: float) -> tuple[Floats, ...]:
    """Narrow each range to where its function is within a factor of exp(`drop`) of its peak."""
    low, high = np.broadcast_arrays(np.atleast_1d(low), np.atleast_1d(high))
    rows, last = np.arange(len(low)), len(_PROBES) - 1
    for _ in range(_MOST_ZOOMS):
        points = low[:, None] + (high - low)[:, None] * _PROBES
        values = log_f(points)
        inside = values >= values.max(axis=1, keepdims=True) - drop
        # One probe further each way, as the peak may lie between two of them.
        left = np.maximum(inside.argmax(axis=1) - 1, 0)
        right = np.minimum(last - inside[:, ::-1].argmax(axis=1) + 1, last)
        low, high = points[rows, left], points[rows, right]
        if (right - left).min() >= last / 2:
            break
    return low, high


def nodes(log_f: LogFunction, low: ArrayLike, high: ArrayLike) -> tuple[Floats, Floats]:
    """Gauss-Legendre points over each function's peak, and the log of the mass at each."""
    low, high = support(log_f, low, high, drop=16)
    width = (high - low)[:, None]
    points = low[:, None] + width * _NODES
    return points, log_f(points) + np.log(np.maximum(width, 1e-300) * _WEIGHTS)


def log_integral(log_f: LogFunction, low: ArrayLike, high: ArrayLike) -> Floats:
    """The log of each function's integral from `low` to `high`."""
    return special.logsumexp(nodes(log_f, low, high)[1], axis=1)
