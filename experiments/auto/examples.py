"""Training examples: a history, and the faults that followed within some horizons."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from experiments.auto import simulate
from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.models.auto.features import MOST_PERIODS, PERIODS_FOR_TIMES, describe, even_counts
from srgm_ml.models.auto.forecaster import LEAST_PERIODS
from srgm_ml.models.auto.network import HORIZONS

BATCH = 64
# Each kind of counts: its share of the examples, and the median and log spread of its length.
KINDS = {
    simulate.test_phase: (0.38, 28, 0.85),
    simulate.tracker: (0.46, 85, 0.4),
    simulate.operation: (0.06, 300, 1.0),
}
EXACT_SHARE = 0.1
_EXACT_PERIODS = 256


class Examples(NamedTuple):
    """A row for each history."""

    inputs: Floats
    pace: Floats
    horizons: Floats
    new: Floats


def simulated(rng: Generator, size: int) -> Examples:
    """About `size` examples, each from a series of its own."""
    parts = [_cut_exact(rng) for _ in range(round(EXACT_SHARE * size / BATCH))]
    for kind, (share, median, log_sd) in KINDS.items():
        for _ in range(round(share * size / BATCH)):
            seen = _share_seen(rng)
            length = np.clip(rng.lognormal(np.log(median), log_sd), 6, MOST_PERIODS / seen)
            origin = max(round(seen * length), LEAST_PERIODS)
            rate = kind(simulate.Batch(rng, BATCH, max(round(length), origin + 1)))
            parts.append(_cut_counts(rng, rng.poisson(rate).astype(float), origin))
    return _joined(parts)


def real(rng: Generator, projects: Iterable[list[FailureData]], each: int) -> Examples:
    """`each` examples from every project, whatever the number of its series."""
    return _joined(
        [_cut_real(rng, series[i % len(series)]) for series in projects for i in range(each)]
    )


def _share_seen(rng: Generator) -> float:
    """How much of a series is history: seldom next to nothing, or next to all."""
    return rng.uniform(0.13, 0.87) if rng.random() < 0.85 else rng.uniform(0.05, 0.98)


def _horizons(rng: Generator, rest: Floats | float, rows: int) -> Floats:
    """One short horizon, for the next failure, and four spread over the rest of the series."""
    short = np.exp(rng.uniform(-6, -1, (rows, 1)))
    spread = (np.arange(4) + rng.random((rows, 4))) / 4
    return np.hstack([short, spread]) * np.minimum(rest, HORIZONS[-1])


def _cut_counts(rng: Generator, counts: Floats, origin: int) -> Examples:
    future = counts[:, origin:]
    horizons = _horizons(rng, future.shape[1] / origin, len(counts))
    whole, part = np.divmod(horizons * origin, 1)
    last = np.take_along_axis(future, whole.astype(int), axis=1)
    through = np.take_along_axis(future.cumsum(axis=1), whole.astype(int), axis=1)
    # A horizon ends inside a period, whose faults may lie anywhere in it.
    new = through - rng.binomial(last.astype(int), 1 - part)
    return Examples(*describe(counts[:, :origin], exact=False), horizons, new)


def _cut_exact(rng: Generator) -> Examples:
    """Series of failure times, each cut where some share of its faults is due."""
    rate = simulate.execution(simulate.Batch(rng, BATCH, _EXACT_PERIODS))
    times = np.linspace(0, 1, _EXACT_PERIODS + 1) ** 2
    curves = np.pad(rate, ((0, 0), (1, 0))).cumsum(axis=1)
    ends = np.array([[np.interp(_share_seen(rng) * c[-1], c, times)] for c in curves])
    horizons = np.sort(_horizons(rng, 1 / ends - 1, BATCH), axis=1)
    edges = ends * np.hstack(
        [np.tile(np.linspace(0, 1, PERIODS_FOR_TIMES + 1), (BATCH, 1)), 1 + horizons]
    )
    due = [np.interp(row, times, curve) for row, curve in zip(edges, curves, strict=True)]
    counts = rng.poisson(np.diff(due).clip(0)).astype(float)
    past, future = np.hsplit(counts, [PERIODS_FOR_TIMES])
    return Examples(*describe(past, exact=True), horizons, future.cumsum(axis=1))


def _cut_real(rng: Generator, data: FailureData) -> Examples:
    """One example from a copy that is thinned, and coarsened if it has periods to spare."""
    seen = _share_seen(rng)
    counts = rng.binomial(data.counts.astype(int), min(rng.uniform(0.5, 1.3), 1))
    if data.kind == "counts":
        step = int(np.exp(rng.uniform(0, np.log(max(len(data) / 12, 1)) + 0.3)))
        counts = counts[: len(counts) // step * step].reshape(-1, step).sum(axis=1)
        counts = counts[: int(MOST_PERIODS / seen)]
        origin = min(max(round(seen * len(counts)), LEAST_PERIODS), len(counts) - 1)
        return _cut_counts(rng, counts[None].astype(float), origin)
    times = data.times[counts > 0]
    past = FailureData.from_times(times[: max(round(seen * len(times)), 3)])
    horizons = _horizons(rng, data.end / past.end - 1, 1)
    new = np.searchsorted(times, past.end * (1 + horizons), side="right") - len(past)
    return Examples(*describe(even_counts(past)[None], exact=True), horizons, new)


def _joined(parts: list[Examples]) -> Examples:
    columns = zip(*parts, strict=True)
    return Examples(*(np.concatenate(column, dtype=np.float32) for column in columns))
