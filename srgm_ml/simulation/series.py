"""Simulated series, as a data set to train on."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np
from numpy.random import Generator

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.settings import whole
from srgm_ml.simulation import rates, releases

#: Each kind of counts: its share of the series, and the median and log spread of its length.
COUNTS = {
    rates.test_phase: (0.36, 28, 0.85),
    rates.tracker: (0.46, 85, 0.4),
    rates.operation: (0.08, 70, 1.4),
}
#: The share of the series that are exact failure times.
EXACT = 0.1

# The share of the series that are steadier than chance, as when a team works through a test plan.
_STEADY = 0.08
_EXACT_PERIODS = 256
_MOST_FAILURES = 30_000
# A project brings several releases, so this makes about half of the series releases.
_WITH_RELEASES = 0.1


def simulate(series: int = 200, seed: int = 0) -> dict[str, FailureData]:
    """Invented series by name: releases with their trackers, test phases, and failure times.

    Each has its `project`. A longer data set of the same seed begins with the shorter one.
    """
    whole(1).check("series", series)
    whole(0).check("seed", seed)
    return {data.name: data for data in islice(_endless(seed), series)}


def _endless(seed: int) -> Iterator[FailureData]:
    rng = np.random.default_rng(seed)
    for number in count(1):
        project = f"simulated-{seed}-{number}"
        for data in releases.project(rng) if rng.random() < _WITH_RELEASES else [_single(rng)]:
            if data.total >= 5 and len(data) >= 5:
                name = f"{project}/{data.name}" if data.name else project
                yield replace(data, name=name, project=project, description=f"{name}: simulated")


def _single(rng: Generator) -> FailureData:
    if rng.random() < EXACT:
        return FailureData.from_times(1000 * failure_times(rng, 1)[0], end=1000)
    shares = np.array([share for share, *_ in COUNTS.values()])
    kind = list(COUNTS)[rng.choice(len(COUNTS), p=shares / shares.sum())]
    _, median, log_sd = COUNTS[kind]
    periods = int(np.clip(rng.lognormal(np.log(median), log_sd), 8, 500))
    return FailureData.from_counts(counted(rng, kind(rates.Batch(rng, 1, periods)))[0])


def counted(rng: Generator, expected: Floats) -> Floats:
    """Whole counts about rows of `expected`: Poisson's, or in a few rows steadier than that."""
    counts = rng.poisson(expected).astype(float)
    steady = rng.random(len(counts)) < _STEADY
    noise = rng.random((steady.sum(), 1)) ** 3 * (counts - expected)[steady]
    counts[steady] = np.diff((expected[steady] + noise).cumsum(axis=1).round(), prepend=0)
    return counts


def failure_times(rng: Generator, size: int) -> list[Floats]:
    """So many series of exact times, each observed from 0 to 1."""
    grid = np.linspace(0, 1, _EXACT_PERIODS + 1) ** 2
    found = []
    for rate in rates.execution(rates.Batch(rng, size, _EXACT_PERIODS)):
        due = np.append(0, rate.cumsum()) * min(_MOST_FAILURES / rate.sum(), 1)
        # Gaps of mean 1 on the scale of the faults due. With a shape below 1, failures cluster.
        shape = 100 ** rng.random() if rng.random() < _STEADY else min(rng.uniform(0.3, 1.2), 1)
        arrivals = rng.gamma(shape, 1 / shape, int(1.2 * due[-1]) + 50).cumsum()
        found.append(np.interp(arrivals[arrivals < due[-1]], due, grid))
    return found
