"""Simulated projects: test phases, issue trackers, systems in service, and runs in CPU time.

Each gives the expected faults per period for a batch of series of one length, a row each. Time `u`
runs from 0 to 1 over a series' life. The numbers are judgements of what projects do, not estimates.
"""

import numpy as np
from numpy.random import Generator

from srgm_ml.core.arrays import Floats


class Batch:
    """Random parts of `size` series of `periods` periods. A draw is a column: one a series."""

    def __init__(self, rng: Generator, size: int, periods: int) -> None:
        self.rng, self.size, self.periods = rng, size, periods
        self.u = (np.arange(periods) + 0.5) / periods

    def uniform(self, low: float, high: float) -> Floats:
        return self.rng.uniform(low, high, (self.size, 1))

    def normal(self, mean: float, sd: float) -> Floats:
        return self.rng.normal(mean, sd, (self.size, 1))

    def around(self, median: float, log_sd: float) -> Floats:
        return median * np.exp(self.normal(0, log_sd))

    def chance(self, share: float) -> Floats:
        return (self.uniform(0, 1) < share).astype(float)

    def white(self) -> Floats:
        return self.rng.standard_normal((self.size, self.periods))

    def events(self, each_period: Floats | float) -> Floats:
        return (self.rng.random((self.size, self.periods)) < each_period).astype(float)

    def walk(self) -> Floats:
        """A random walk whose variance reaches 1 at the end."""
        return self.white().cumsum(axis=1) / np.sqrt(self.periods)

    def swell(self, memory: Floats) -> Floats:
        """Noise of variance 1 that is correlated over `memory` periods."""
        keep = np.exp(-1 / memory)
        shocks = self.white()
        shocks[:, 1:] *= np.sqrt(1 - keep**2)
        return _echo(shocks, keep)

    def shifts(self, number: float, mean: float, sd: float) -> Floats:
        """A level that jumps about `number` times."""
        return (self.events(number / self.periods) * (mean + sd * self.white())).cumsum(axis=1)


def _echo(shocks: Floats, keep: Floats) -> Floats:
    """Each shock lives on, multiplied by `keep` each period."""
    echoed = shocks.T.copy()
    for period in range(1, len(echoed)):
        echoed[period] += keep[:, 0] * echoed[period - 1]
    return echoed.T


def _shares(rate: Floats) -> Floats:
    rate = rate + 1e-30
    return rate / rate.sum(axis=1, keepdims=True)


def _scaled(b: Batch, rate: Floats, total: Floats) -> Floats:
    """`rate` made to add up to `total`, or for a few series to far more or less."""
    total = total * np.exp(b.chance(0.05) * b.uniform(-5, 10))
    return np.minimum(total, 5e6) * _shares(rate)


def _found(b: Batch, effort: Floats, depth: Floats) -> Floats:
    """The faults that `effort` finds in a pool. All of it leaves exp(-depth) of the easy ones."""
    spent = depth * _shares(effort).cumsum(axis=1)
    # Faults differ in how easily they are found: 0 is Goel-Okumoto, and 1 and more a heavy tail.
    unlike = 0.01 + b.chance(0.5) * b.uniform(0, 1)
    left = np.exp(-np.log1p(unlike * spent * (1 + 2 * unlike)) / unlike)
    return _shares(-np.diff(left, axis=1, prepend=1).clip(None, 0))


def test_phase(b: Batch) -> Floats:
    """A pool of faults, worn down by uneven effort, with later deliveries and a winding down."""
    # One in ten is a textbook NHPP, so that clean data get a narrow forecast.
    rough = 1 - b.chance(0.1)
    ramp = b.chance(0.5) * b.uniform(0, 1.3) * np.log(b.u)
    ramp += b.chance(0.25) * b.uniform(0, 3.5) * b.u
    ramp -= rough * b.chance(0.15) * b.uniform(1, 4) * (b.u < b.uniform(0.03, 0.3))
    noise = b.around(0.5, 0.4) * b.swell(b.around(0.04 * b.periods, 0.7))
    noise += b.around(0.3, 0.6) * b.white() + b.around(0.2, 0.6) * b.walk()
    idle = b.events(b.chance(0.3) * b.uniform(0, 0.3))
    effort = np.exp(rough * noise) * (1 - 0.97 * rough * idle)

    rate = _found(b, effort * np.exp(ramp), np.where(rough, b.around(1.8, 0.55), b.around(4, 0.8)))
    for _ in range(2):
        delivery = _found(b, effort * (b.u > b.uniform(0.05, 0.7)), b.around(4, 0.5))
        rate += rough * b.chance(0.25) * b.around(0.5, 0.7) * delivery
    rate += rough * b.chance(0.4) * b.around(0.1, 0.8) * _shares(effort)
    start = b.uniform(0.35, 0.85)
    wound_down = ((b.u - start) / (b.uniform(0.3, 1) * (1 - start))).clip(0, 1)
    rate = _shares(rate * np.exp(-rough * b.chance(0.7) * b.around(2, 0.4) * wound_down))
    rate[:, :1] += rough * b.chance(0.12) * b.around(0.15, 0.8)
    rate *= np.exp(rough * b.around(0.2, 0.6) * b.white())
    # A few are caricatures, so that the networks have met something like any history.
    return _scaled(b, rate ** (1 + b.chance(0.02) * b.uniform(0, 5)), b.around(110, 0.8))


def tracker(b: Batch) -> Floats:
    """A product in use, by the month: reports drift, jump, swell after releases, and die away."""
    # A product ages at its own pace, wherever the record stops. Age 1 is a hundred months.
    span = b.periods / 100
    age = span * b.u
    moves = b.normal(-1.1, 0.7) * age + b.around(0.38, 0.4) * np.sqrt(span) * b.walk()
    moves += b.shifts(0.4 * span, -0.25, 0.7)
    moves -= b.chance(0.4) * b.around(3.5, 0.6) * np.maximum(age - b.uniform(0.1, 1), 0)
    moves += b.around(0.25, 0.45) * b.swell(b.around(3, 0.7)) + b.around(0.2, 0.5) * b.white()
    # A busy project is steadier than a small one, and fades more slowly.
    busy = b.normal(0, 1)
    log_rate = moves * np.exp(-0.15 * busy) + 0.15 * busy * age
    log_rate += b.around(0.13, 0.4) * b.swell(b.around(12, 0.5))
    log_rate += b.chance(0.5) * b.normal(0, 1) * np.exp(-age / b.around(0.07, 0.7))
    log_rate -= b.chance(0.15) * b.around(1.5, 0.4) * np.exp(-age / b.around(0.25, 0.4))
    releases = b.events(b.around(0.06, 0.5)) * np.exp(0.6 * b.white())
    rate = np.exp(log_rate) * (1 + b.around(0.6, 0.7) * _echo(releases, b.uniform(0, 0.7)))
    # Old tickets are imported in bulk, most often when the tracker is new.
    imports = b.events(0.002 + 0.05 * (np.arange(b.periods) < 3))
    return _scaled(b, rate * (1 + imports * b.around(3, 0.9)), b.periods * 6 * np.exp(1.2 * busy))


def operation(b: Batch) -> Floats:
    """A system in service, or testing that has not yet begun to tell: a rate about level."""
    rough = 1 - b.chance(0.5)
    log_rate = b.normal(-0.3, 0.6) * b.u + b.around(0.25, 0.6) * b.walk()
    log_rate += b.around(0.35, 0.5) * b.swell(b.around(0.02 * b.periods, 0.8))
    log_rate += b.around(0.35, 0.6) * b.white()
    return _scaled(b, np.exp(rough * log_rate), b.around(250, 1.2))


def execution(b: Batch) -> Floats:
    """Failures in execution time: growth from the first moment, or none.

    Period i ends at time (i / periods)², as much of such a series lies near its start.
    """
    rough = 1 - b.chance(0.25)
    noise = b.around(0.35, 0.5) * b.swell(b.around(0.02 * b.periods, 0.9))
    noise += b.around(0.35, 0.6) * b.walk() + b.shifts(0.5, -0.1, 0.7)
    noise += b.around(0.3, 0.5) * b.white()
    ramp = b.chance(0.2) * b.normal(0.3, 0.7).clip(-0.8) * np.log(b.u)
    effort = b.u * np.exp(rough * noise + ramp)
    growing = _found(b, effort, np.where(rough, b.around(3, 0.6), b.around(4, 0.8)))
    growing += rough * b.around(0.1, 1) * _shares(effort)
    level = _found(b, effort, b.around(0.3, 0.8))
    grows = b.chance(0.65)
    return _scaled(b, np.where(grows, growing, level), b.around(200, 0.9) / (1 + grows))
