"""How much more testing a release target takes, over the curves that the data allow.

Times are multiples of the time tested so far, and rates are per that time.
"""

from collections.abc import Callable

import numpy as np
from scipy import special

from srgm_ml.assessment.posterior import Curves
from srgm_ml.core.arrays import Floats

#: A target that needs more than this many times the testing so far is not within reach.
REACH = 4.0

#: The chance that a target is met, and stays met, from each time in a column.
Chance = Callable[[Floats], Floats]


def rate_at_most(curves: Curves, rate: float) -> Chance:
    """The target that faults come no faster than `rate`."""
    return lambda time: (_highest_rate(curves, time) <= rate).mean(axis=1)


def reliability_at_least(curves: Curves, reliability: float, mission: float) -> Chance:
    """The target that a mission of this length has no failure, with this probability."""

    def chance(time: Floats) -> Floats:
        # Before a curve's peak, the worst mission is still ahead.
        start = np.maximum(time, curves.peak - mission / 2)
        expected = curves.left(start) - curves.left(start + mission)
        return (expected <= -np.log(reliability)).mean(axis=1)

    return chance


def remaining_at_most(curves: Curves, faults: int) -> Chance:
    """The target that no more than this many faults are left."""
    return lambda time: special.pdtr(faults, curves.left(time)).mean(axis=1)


def waits(chance: Chance, levels: Floats) -> Floats:
    """The further testing after which the chance reaches each level: infinite if out of reach."""
    low, high = np.zeros(len(levels)), np.full(len(levels), REACH)
    at_once, in_reach = (chance(1 + end[:, None]) >= levels for end in (low, high))
    for _ in range(24):
        middle = (low + high) / 2
        reached = chance(1 + middle[:, None]) >= levels
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    return np.where(at_once, 0.0, np.where(in_reach, high, np.inf))


def cheapest_wait(curves: Curves, break_even: float) -> float:
    """The further testing of least expected cost, where testing pays above the rate `break_even`.

    The cost is that of the testing, and of each fault that is then left for the field.
    """

    def stops_paying(time: Floats) -> Floats:
        return (_highest_rate(curves, time).mean(axis=1) <= break_even).astype(float)

    wait = float(waits(stops_paying, np.ones(1))[0])
    # Before a peak, the lean time that comes first can cost more than the peak repays.
    tried = min(wait, REACH)
    found = (curves.left(1.0) - curves.left(1 + tried)).mean()
    return wait if found > break_even * tried else 0.0


def _highest_rate(curves: Curves, time: Floats) -> Floats:
    return curves.rate(np.maximum(time, curves.peak))
