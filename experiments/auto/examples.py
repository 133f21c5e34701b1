"""Training examples: a history, and the faults that followed within some horizons."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.models.auto.forecaster import LEAST_PERIODS
from srgm_ml.models.auto.network import HORIZONS
from srgm_ml.models.trained.history import MOST_PERIODS, describe, even_counts, spacing
from srgm_ml.simulation import rates as simulate

BATCH = 64
# How many of an example's horizons are short. They teach the next gap.
SHORT = 2
# Each kind of counts: its share of the examples, and the median and log spread of its length.
KINDS = {
    simulate.test_phase: (0.38, 28, 0.85),
    simulate.tracker: (0.46, 85, 0.4),
    simulate.operation: (0.06, 300, 1.0),
}
EXACT_SHARE = 0.1
_EXACT_PERIODS = 256
_MOST_FAILURES = 30_000


class Examples(NamedTuple):
    """A row for each history."""

    inputs: Floats
    pace: Floats
    horizons: Floats
    new: Floats


def simulated(rng: Generator, size: int) -> Examples:
    """About `size` examples, each from a series of its own."""
    parts = [_simulated_times(rng) for _ in range(round(EXACT_SHARE * size / BATCH))]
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


def _horizons(rng: Generator, rest: float, rows: int) -> Floats:
    """`SHORT` short horizons, and four spread over the rest of the series."""
    short = np.exp(rng.uniform([-9, -5], [-5, -1], (rows, SHORT)))
    spread = (np.arange(4) + rng.random((rows, 4))) / 4
    return np.hstack([short, spread]) * min(rest, HORIZONS[-1])


def _cut_counts(rng: Generator, counts: Floats, origin: int) -> Examples:
    future = counts[:, origin:]
    horizons = _horizons(rng, future.shape[1] / origin, len(counts))
    whole, part = np.divmod(horizons * origin, 1)
    last = np.take_along_axis(future, whole.astype(int), axis=1)
    through = np.take_along_axis(future.cumsum(axis=1), whole.astype(int), axis=1)
    # A horizon ends inside a period, whose faults may lie anywhere in it.
    new = through - rng.binomial(last.astype(int), 1 - part)
    return Examples(*describe(counts[:, :origin], np.zeros((len(counts), 3))), horizons, new)


def _simulated_times(rng: Generator) -> Examples:
    grid = np.linspace(0, 1, _EXACT_PERIODS + 1) ** 2
    cuts = []
    for rate in simulate.execution(simulate.Batch(rng, BATCH, _EXACT_PERIODS)):
        due = np.append(0, rate.cumsum()) * min(_MOST_FAILURES / rate.sum(), 1)
        # Gaps of mean 1 on the scale of the faults due. With a shape below 1, failures cluster.
        shape = min(rng.uniform(0.3, 1.2), 1)
        arrivals = rng.gamma(shape, 1 / shape, int(1.2 * due[-1]) + 50).cumsum()
        cuts.append(_cut_times(rng, np.interp(arrivals[arrivals < due[-1]], due, grid)))
    return _described(cuts)


def _cut_times(rng: Generator, times: Floats) -> tuple[Floats, ...]:
    """Failures at times from 0 to 1, cut at one of them, or at a time of its own."""
    seen = end = _share_seen(rng)
    if len(times) > 3 and rng.random() < 0.7:
        end = max(times[min(max(int(seen * len(times)), 2), len(times) - 2)], 1e-6)
    past = FailureData.from_times(times[times <= end], end)
    horizons = _horizons(rng, 1 / end - 1, 1)[0]
    # The next gap is read off horizons of about one gap and far less.
    short = np.exp(rng.uniform([-5, -1], [-1, 2.5])) / (len(past) + 1)
    horizons[:SHORT] = np.minimum(short, horizons[-1])
    new = np.searchsorted(times, end * (1 + horizons), side="right") - len(past)
    return even_counts(past), spacing(past), horizons, new


def _described(cuts: list[tuple[Floats, ...]]) -> Examples:
    counts, spacings, horizons, new = map(np.array, zip(*cuts, strict=True))
    return Examples(*describe(counts, spacings), horizons, new)


def _cut_real(rng: Generator, data: FailureData) -> Examples:
    """One example from a copy that is thinned, and coarsened if it has periods to spare."""
    counts = rng.binomial(data.counts.astype(int), min(rng.uniform(0.5, 1.3), 1))
    if data.kind == "times":
        return _described([_cut_times(rng, data.times[counts > 0] / data.end)])
    seen = _share_seen(rng)
    step = int(np.exp(rng.uniform(0, np.log(max(len(data) / 12, 1)) + 0.3)))
    counts = counts[: len(counts) // step * step].reshape(-1, step).sum(axis=1)
    counts = counts[: int(MOST_PERIODS / seen)]
    origin = min(max(round(seen * len(counts)), LEAST_PERIODS), len(counts) - 1)
    return _cut_counts(rng, counts[None].astype(float), origin)


def _joined(parts: list[Examples]) -> Examples:
    columns = zip(*parts, strict=True)
    return Examples(*(np.concatenate(column, dtype=np.float32) for column in columns))
