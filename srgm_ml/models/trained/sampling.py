"""Pools of examples: from the series that a user gives, and from the simulator."""

import hashlib
from collections.abc import Sequence
from functools import lru_cache
from itertools import compress
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.models.trained import cutting
from srgm_ml.models.trained.examples import Examples, described
from srgm_ml.models.trained.history import LEAST_PERIODS, MOST_PERIODS
from srgm_ml.models.trained.inputs import Inputs
from srgm_ml.simulation import rates, releases, series

#: Projects are dealt into this many groups, and each member of a model holds one of them back.
GROUPS = 6
#: The share of simulated examples that come from releases in trackers.
RELEASES = 0.3

_BATCH = 64
# An example holds its tracker until it is described, so only so many are cut at a time.
_AT_ONCE = 2000
_PER_RELEASE = 7
# Without its tracker a release looks like a test phase, and real ones teach the difference better.
_ALONE = 0.15
# Cutting takes longer than a short training, and the models and trials of a fold share its pools.
_KEPT = 8
# Random streams of their own, so that no other setting changes the examples.
_REAL, _SIMULATED = 1, 2


class Share(NamedTuple):
    """The real examples that one member learns from, and those that it holds back."""

    learnt: Examples
    held: Examples | None


class Pool(NamedTuple):
    """Examples, and for each the group of projects that it comes from."""

    examples: Examples
    groups: Floats

    @classmethod
    def of(cls, given: Sequence[FailureData], size: int, seed: int) -> "Pool":
        """`size` examples. A project with four times the series gets twice as many of them."""
        # Data are equal when their numbers are, so the projects are a key of their own.
        return cls._cut(tuple(given), tuple(data.project for data in given), size, seed)

    @classmethod
    @lru_cache(maxsize=_KEPT)
    def _cut(
        cls, given: tuple[FailureData, ...], labels: tuple[str, ...], size: int, seed: int
    ) -> Self:
        rng = np.random.default_rng([seed, _REAL])
        sources = [cutting.source(data) for data in given]
        weights = np.array([source.weight for source in sources])
        if not weights.any():
            raise DataError(
                f"There is nothing to learn from: no series has faults and over {LEAST_PERIODS} "
                "periods or failures. Give longer series, or count in shorter periods."
            )
        _, projects = np.unique(labels, return_inverse=True)
        weights = weights / np.sqrt(np.bincount(projects, weights)[projects] + 1e-12)
        picks = rng.choice(len(given), size, p=weights / weights.sum())
        parts = np.array_split(picks, -(-size // _AT_ONCE))
        examples = Examples.joined(described([sources[i].cut(rng) for i in p]) for p in parts)
        return cls(examples, _groups(given, weights > 0, seed)[picks])

    def shares(self, members: int, held: Examples | None) -> list[Share]:
        """What each member gets. They take turns at holding a group back, unless given `held`."""
        groups = np.unique(self.groups)
        if held is not None or len(groups) == 1:
            return [Share(self.examples, held)] * members
        aside = (self.groups == groups[member % len(groups)] for member in range(members))
        return [Share(self.examples.take(~rows), self.examples.take(rows)) for rows in aside]


def _groups(given: Sequence[FailureData], usable: Floats, seed: int) -> Floats:
    """Whole projects dealt into groups, by their names and the seed; or one project's series."""
    labels = [data.project for data in given]
    if len(set(compress(labels, usable))) == 1:
        labels = [data.digest for data in given]
    order = sorted(
        set(compress(labels, usable)),
        key=lambda label: hashlib.sha256(f"{seed} {label}".encode()).digest(),
    )
    places = {label: place % GROUPS for place, label in enumerate(order)}
    return np.array([places.get(label, 0) for label in labels])


@lru_cache(maxsize=1)
def simulated(size: int, seed: int) -> Examples:
    """About `size` examples from the simulator."""
    rng = np.random.default_rng([seed, _SIMULATED])
    batches = (1 - RELEASES) * size / _BATCH
    parts = [_of_releases(round(RELEASES * size), rng)]
    for _ in range(int(np.ceil(series.EXACT * batches))):
        times = series.failure_times(rng, _BATCH)
        parts.append(described([cutting.cut_times(rng, each) for each in times]))
    for kind, (share, median, log_sd) in series.COUNTS.items():
        for _ in range(int(np.ceil(share * batches))):
            seen = cutting.share_seen(rng)
            length = np.clip(rng.lognormal(np.log(median), log_sd), 6, MOST_PERIODS / seen)
            origin = max(round(seen * length), LEAST_PERIODS)
            rate = kind(rates.Batch(rng, _BATCH, max(round(length), origin + 1)))
            parts.append(_of_counts(series.counted(rng, rate), origin, rng))
    return Examples.joined(parts)


def _of_counts(counts: Floats, origin: int, rng: Generator) -> Examples:
    horizons = cutting.horizons_within(rng, counts.shape[1] / origin - 1, len(counts))
    new = cutting.new_within(rng, counts[:, origin:], horizons * origin)
    inputs = Inputs.of_counts(counts[:, :origin], np.zeros((len(counts), 3)))
    return Examples(*inputs, horizons, new)


def _of_releases(size: int, rng: Generator) -> Examples:
    parts, cuts = [], []
    while size > 0:
        for data in releases.project(rng):
            release = cutting.Release(data, _ALONE)
            number = rng.poisson(_PER_RELEASE * release.weight)
            cuts += [release.cut(rng) for _ in range(number)]
            size -= number
        if cuts and (size <= 0 or len(cuts) > _AT_ONCE):
            parts.append(described(cuts))
            cuts = []
    return Examples.joined(parts)
