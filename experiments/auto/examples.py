"""Training examples: a history, and the faults that followed within some horizons."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from experiments.auto import simulate
from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.models.auto.features import MOST_PERIODS, PERIODS_FOR_TIMES, describe, even_counts
from srgm_ml.models.auto.forecaster import LEAST_PERIODS
from srgm_ml.models.auto.network import HORIZONS

BATCH = 128
# Each kind of series: its share of the examples, and the median and log spread of its length.
KINDS: dict[Callable[[simulate.Batch], Floats], tuple[float, float, float]] = {
    simulate.test_phase: (0.45, 32, 0.85),
    simulate.tracker: (0.43, 80, 0.5),
    simulate.execution: (0.12, 0, 0),
}


class Examples(NamedTuple):
    """A row for each history."""

    inputs: Floats
    pace: Floats
    horizons: Floats
    new: Floats


def simulated(rng: Generator, size: int) -> Examples:
    """About `size` examples, each from a series of its own."""
    parts = []
    for kind, (share, median, log_sd) in KINDS.items():
        exact = kind is simulate.execution
        for _ in range(round(share * size / BATCH)):
            seen = _share_seen(rng)
            if exact:
                origin, periods = PERIODS_FOR_TIMES, int(PERIODS_FOR_TIMES / seen) + 1
            else:
                length = max(rng.lognormal(np.log(median), log_sd), 6)
                length = min(length, MOST_PERIODS / seen)
                origin = max(round(seen * length), LEAST_PERIODS)
                periods = max(round(length), origin + 1)
            counts = kind(simulate.Batch(rng, BATCH, periods))
            parts.append(_cut(rng, counts, origin, exact))
    return _joined(parts)


def real(rng: Generator, projects: Iterable[list[FailureData]], each: int) -> Examples:
    """`each` examples from every project, whatever the number of its series."""
    return _joined(
        [_cut_real(rng, series[i % len(series)]) for series in projects for i in range(each)]
    )


def _share_seen(rng: Generator) -> float:
    return rng.uniform(0.08, 0.92)


def _horizons(rng: Generator, rest: float, rows: int) -> Floats:
    """One short horizon, for the next failure, and four spread over the rest of the series."""
    short = rest * np.exp(rng.uniform(-6, -1, (rows, 1)))
    spread = rest * (np.arange(4) + rng.random((rows, 4))) / 4
    return np.hstack([short, spread]).clip(0, HORIZONS[-1])


def _new_faults(rng: Generator, future: Floats, ahead: Floats) -> Floats:
    """The faults within `ahead` periods, each lying anywhere in its period."""
    whole = np.minimum(ahead.astype(int), future.shape[1] - 1)
    last = np.take_along_axis(future, whole, axis=1)
    before = np.take_along_axis(future.cumsum(axis=1), whole, axis=1) - last
    return before + rng.binomial(last.astype(int), (ahead - whole).clip(0, 1))


def _cut(rng: Generator, counts: Floats, origin: int, exact: bool) -> Examples:
    horizons = _horizons(rng, counts.shape[1] / origin - 1, len(counts))
    new = _new_faults(rng, counts[:, origin:], horizons * origin)
    return Examples(*describe(counts[:, :origin], exact), horizons, new)


def _cut_real(rng: Generator, data: FailureData) -> Examples:
    """One example from a copy that is thinned, and coarsened if it has periods to spare."""
    counts = rng.binomial(data.counts.astype(int), min(rng.uniform(0.5, 1.3), 1))
    if data.kind == "counts":
        step = int(np.exp(rng.uniform(0, np.log(max(len(data) / 12, 1)) + 0.3)))
        counts = counts[: len(counts) // step * step].reshape(-1, step).sum(axis=1)
        data = FailureData.from_counts(counts)
    else:
        data = FailureData.from_times(data.times[counts > 0], data.end)
    origin = min(max(round(_share_seen(rng) * len(data)), LEAST_PERIODS), len(data) - 1)
    past = data.head(origin)
    horizons = _horizons(rng, data.end / past.end - 1, 1)
    if data.kind == "counts":
        new = _new_faults(rng, data.counts[None, origin:], horizons * origin)
    else:
        new = np.searchsorted(data.times, past.end * (1 + horizons), side="right") - origin
    return Examples(*describe(even_counts(past)[None], data.kind == "times"), horizons, new)


def _joined(parts: list[Examples]) -> Examples:
    columns = zip(*parts, strict=True)
    return Examples(*(np.concatenate(column, dtype=np.float32) for column in columns))
