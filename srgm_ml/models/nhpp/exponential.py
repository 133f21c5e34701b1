"""The fit of `exp` from the mean time of the faults, which for failure times needs no search."""

import math

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.models.nhpp.axes import NEAR_ZERO
from srgm_ml.models.nhpp.likelihood import Samples
from srgm_ml.models.nhpp.newton import Peaks
from srgm_ml.models.nhpp.search import TIE

_FASTEST = 1e6


def rates(samples: Samples) -> Floats:
    """The rate that gives each history's mean time."""
    return np.array(list(map(_rate, samples.mean_times.tolist(), samples.totals.tolist())))


def peaks(samples: Samples) -> Peaks:
    """For failure times: the peak of each likelihood, in the coordinate log(1 + rate)."""
    best, totals = rates(samples), samples.totals
    rows = list(map(_per_failure, best.tolist(), samples.mean_times.tolist()))
    value, slope, bend = np.where(totals > 0, totals * np.array(rows).T, 0)
    return Peaks(np.log1p(best)[:, None], value, slope[:, None], bend[:, None, None], totals > 0)


def _rate(mean: float, faults: float) -> float:
    lead = 1 - 2 * mean
    # A steady rate is preferred in a tie, as every limit is. With no faults, the mean is NaN.
    if not (lead > 0 and 1.5 * faults * lead**2 > TIE):
        return NEAR_ZERO
    if mean * _FASTEST <= 1:
        return _FASTEST
    # The mean is a Langevin function of the rate, which has a simple near-inverse.
    rate = lead * (6 - lead * (5.2 - 1.4 * lead)) / ((1 - lead) * (1 + 0.1 * lead))
    for _ in range(3):
        _, expected, variance = _moments(rate)
        rate += (expected - mean) / variance
    return rate


def _moments(rate: float) -> tuple[float, float, float]:
    """For exp(-rate u) up to u = 1: its mass, and the mean and variance of u."""
    mass = -math.expm1(-rate) / rate
    if rate < 0.01:
        return mass, 0.5 - rate / 12 + rate**3 / 720, 1 / 12 - rate**2 / 240
    odds = math.exp(-rate) / (mass * rate)
    return mass, 1 / rate - odds, rate**-2 - odds * (1 + odds)


def _per_failure(rate: float, mean: float) -> tuple[float, float, float]:
    """The log-likelihood, and its first two derivatives."""
    mass, expected, variance = _moments(rate)
    slope = (expected - mean) * (1 + rate)
    return -rate * mean - math.log(mass), slope, slope - variance * (1 + rate) ** 2
