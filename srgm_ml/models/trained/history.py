"""What a model sees of a history: a few dozen numbers, none with a unit of time."""

from functools import cache

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData

LEAST_PERIODS = 3
MOST_PERIODS = 128
PERIODS_FOR_TIMES = 64

#: The features that tell the size, the roughness and the kind of a history, and not its course.
SIZE_AND_NOISE = slice(34, 51)

_SLICES = np.linspace(0, 1, 13)
_RECENT = 2.0 ** -np.arange(7)


def even_counts(data: FailureData) -> Floats:
    """The history as counts in at most `MOST_PERIODS` periods of equal length."""
    periods = PERIODS_FOR_TIMES if data.kind == "times" else min(len(data), MOST_PERIODS)
    return np.diff(data.found_by(np.linspace(0, data.end, periods + 1))).clip(0)


def spacing(data: FailureData) -> Floats:
    """What only exact times tell: that they are exact, the quiet spell, and how they cluster."""
    if data.kind == "counts":
        return np.zeros(3)
    quiet = len(data) * (1 - data.times.max(initial=0) / data.end)
    gaps = data.gaps / data.end + 1e-9
    # Averages 1/2 in a Poisson process, however its rate drifts, and more if failures cluster.
    unlike = np.abs(np.diff(gaps)) / (gaps[1:] + gaps[:-1])
    return np.array([1, np.log1p(30 * quiet) / 3, 10 * (unlike - 0.5).sum() / (len(data) + 10)])


def describe(counts: Floats, spacings: Floats) -> tuple[Floats, Floats]:
    """The features of rows of `even_counts` and `spacing`, and their pace.

    The pace is the faults that a span as long as the history would bring at the recent rate.
    Rates, both in the inputs and in the outputs, are relative to it.
    """
    periods = counts.shape[1]
    age = 1 - (np.arange(periods) + 0.5) / periods
    fading = np.exp(-4 * age)
    pace = counts @ fading / fading.mean() + 1
    total = counts.sum(axis=1)
    usual = pace[:, None] / periods

    windows = _windows(periods)
    levels = np.log((counts @ windows + 0.5) / (usual * windows.sum(axis=0) + 0.5))
    # A mean of logs shrugs off one bulk import of tickets, where a sum cannot.
    logs = np.log((counts + 0.5) / (usual + 0.5))
    spans = _overlaps(periods, np.array([0, 0, 0.5, 0.75]), np.array([1, 0.5, 1, 1]))
    typical = logs @ (spans / spans.sum(axis=0))
    # The likelihoods of the exponential, gamma and normal growth curves depend only on such means.
    shapes = np.column_stack([age, age**2, np.log1p(-age), fading, age * fading])
    moments = 4 * (counts @ (shapes - shapes.mean(axis=0))) / (total[:, None] + 2)

    sizes = [np.log1p(total) / 3 - 1.5, np.log(pace) / 3 - 1.5, 3 / np.sqrt(total + 4)]
    length = np.tile([np.log(periods) - 3, 3 / periods], (len(counts), 1))
    inputs = [levels, typical, moments, *sizes, *_noise(counts), length, spacings]
    return np.column_stack(inputs), pace


def in_slices(counts: Floats, slices: int) -> Floats:
    """Rows of `even_counts`, recounted in so many equal slices."""
    edges = np.linspace(0, 1, slices + 1)
    return counts @ _overlaps(counts.shape[1], edges[:-1], edges[1:])


@cache
def _windows(periods: int) -> Floats:
    """Each period's share in equal slices, in ever shorter last spans, and in the end periods."""
    few = np.minimum(np.arange(1, 4) / periods, 1)
    starts = np.concatenate([_SLICES[:-1], 1 - _RECENT, 1 - few, np.zeros(3)])
    ends = np.concatenate([_SLICES[1:], np.ones(len(_RECENT) + 3), few])
    return _overlaps(periods, starts, ends)


def _overlaps(periods: int, starts: Floats, ends: Floats) -> Floats:
    before = np.arange(periods)[:, None]
    return (ends * periods - before).clip(0, 1) - (starts * periods - before).clip(0, 1)


def _noise(counts: Floats) -> list[Floats]:
    """How rough the counts are. On Anscombe's scale, Poisson noise is the same at any rate."""
    roots = 2 * np.sqrt(counts + 0.375)
    padded = np.pad(roots, ((0, 0), (4, 0)), mode="edge")
    steps = [roots - padded[:, 4 - lag : -lag] for lag in (1, 2, 4)]
    half = counts.shape[1] // 2
    changes = [*steps, np.diff(steps[0], prepend=0), steps[0][:, half:]]
    empty = np.exp(-3 * counts)
    return [
        *(np.log((change**2).mean(axis=1) + 0.2) / 2 for change in changes),
        np.log(np.abs(steps[0]).mean(axis=1) + 0.2),
        np.log((counts.max(axis=1) + 0.5) / (counts.mean(axis=1) + 0.5)),
        empty.mean(axis=1),
        empty[:, half:].mean(axis=1),
    ]
