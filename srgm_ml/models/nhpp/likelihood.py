"""The likelihood of a curve's shape, with the total already at its best value.

Time is scaled so that the data end at u = 1. For Λ = ω F the best ω is N / F(1), or the cap if that
is less, which leaves only the shape of F to search for.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import log
from typing import Self

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.models.nhpp.axes import Space
from srgm_ml.models.nhpp.newton import Rows

# The end of time, the start, and the end of the data.
LANDMARKS = np.array([np.inf, 0.0, 1.0])
# Points are taken in groups whose arrays have about this many cells, which bounds the memory.
_CELLS = 16_000


def log_between(first: Floats, second: Floats) -> Floats:
    """log |e^first - e^second|: the log of the mass between two values of a log tail."""
    larger = np.maximum(first, second)
    return larger + np.log(-np.expm1(np.fmin(np.minimum(first, second) - larger, 0)))


@dataclass(frozen=True)
class Samples:
    """Histories of one kind on scaled time, a row for each. Short rows end in entries of no weight.

    Attributes:
        u: The failure times, or the ends of the periods.
        counts: The faults at each entry.
        lengths: The number of entries in each row.
        exact: Whether `u` are failure times.
    """

    u: Floats
    counts: Floats
    lengths: Rows
    exact: bool

    @classmethod
    def of(cls, histories: Sequence[FailureData]) -> Self:
        """The histories on scaled time."""
        rows = [entries(history) for history in histories]
        lengths = np.array([len(u) for u, _ in rows])
        u = np.ones((len(rows), max(*lengths.tolist(), 1)))
        counts = np.zeros(u.shape)
        for row, (times, found) in enumerate(rows):
            u[row, : len(times)], counts[row, : len(times)] = times, found
        return cls(u, counts, lengths, histories[0].kind == "times")

    @cached_property
    def totals(self) -> Floats:
        """The faults in each history."""
        return _sum(self.counts)

    @cached_property
    def knots(self) -> Floats:
        """Times between which lie all the mass, the mass found, junk, and each period's mass."""
        knots = np.zeros((len(self.u), 1, self.u.shape[1] + 4))
        knots[:, 0, :3], knots[:, 0, 4:] = LANDMARKS, self.u
        return knots

    @cached_property
    def mean_times(self) -> Floats:
        """The mean time of each history's faults, with those of a period at its middle."""
        u = self.u if self.exact else (self.u + self.knots[:, 0, 3:-1]) / 2
        return _sum(u * self.counts) / self.totals

    def thinned(self, most: int) -> Self:
        """The histories in at most `most` entries, each standing for a like number of the real."""
        if self.u.shape[1] <= most:
            return self
        lengths, rows = self.lengths[:, None], np.arange(len(self.u))[:, None]
        cuts = np.minimum(np.arange(most + 1) * np.maximum(lengths, most) // most, lengths)
        found = np.add.accumulate(self.counts, axis=1)[rows, cuts - 1] * (cuts > 0)
        places = (cuts[:, :-1] + cuts[:, 1:] - 1) // 2 if self.exact else cuts[:, 1:] - 1
        counts = found[:, 1:] - found[:, :-1]
        return type(self)(self.u[rows, places], counts, np.minimum(self.lengths, most), self.exact)

    def sketched(self, most: int) -> Self:
        """A lone history in at most `most` periods, which is quicker and nearly as good.

        Failure times are counted, since a flexible curve would take thinned ones for clusters.
        """
        thinned = self.thinned(most)
        if not self.exact or thinned is self:
            return thinned
        ends = np.unique(np.append(thinned.u[0, :-1], 1.0))
        counts = np.diff(self.u[0].searchsorted(ends, side="right"), prepend=0.0)
        return type(self)(ends[None], counts[None], np.array([len(ends)]), exact=False)

    def constants(self, ends: Floats) -> Floats:
        """The part of each log-likelihood that no shape changes, in the data's own unit of time."""
        rest = self.totals * np.log(ends) if self.exact else _sum(special.gammaln(self.counts + 1))
        return special.xlogy(self.totals, self.totals) - self.totals - rest

    def are_spikes(self, values: Floats) -> Floats:
        """Whether curves of these `Likelihood` values have all their faults at one or two moments.

        The likelihood of such a curve only rises as it narrows, so it has no maximum.
        """
        if self.exact:
            return np.asarray(self.u[:, 0] == self.u[np.arange(len(values)), self.lengths - 1])
        perfect = _sum(special.xlogy(self.counts, self.counts / self.totals[:, None]))
        has_empty = _sum(np.sign(self.counts)) < self.lengths
        return np.asarray((values > perfect - 1e-4) & has_empty)


@dataclass(frozen=True)
class Likelihood:
    """The log-likelihood of each history, less its constant, as a function of coordinates."""

    samples: Samples
    space: Space
    log_tail: Callable[..., Floats]
    log_density: Callable[..., Floats]
    cap: float | None
    #: Whether the total is at the cap even where a lower one would fit better.
    held: bool = False

    def sketched(self, most: int) -> Self:
        """The same on a sketch of a lone history."""
        return replace(self, samples=self.samples.sketched(most))

    def __call__(self, points: Floats, rows: Rows) -> Floats:
        """The values at `points` of shape (histories, points, coordinates)."""
        width = self.samples.u.shape[1] + 4
        if points.shape[0] * points.shape[1] * width <= _CELLS:
            return self._values(points, rows)
        across = max(_CELLS // width, 1)
        down = max(across // points.shape[1], 1)
        values = np.empty(points.shape[:2])
        for i in range(0, len(rows), down):
            for j in range(0, points.shape[1], across):
                group = slice(i, i + down), slice(j, j + across)
                values[group] = self._values(points[group], rows[group[0]])
        return values

    def log_shares(self, points: Floats) -> Floats:
        """For a lone history: each entry's log share of the mass found, or its log density."""
        terms, masses = self._terms(points[None], slice(None), self.samples.u.shape[1])
        return (terms - masses[..., 1:2])[0]

    def _terms(self, points: Floats, rows: Rows | slice, width: int) -> tuple[Floats, Floats]:
        """The log mass or density of each entry, and the log masses between the `knots`."""
        samples, shape = self.samples, self.space.to_shapes(points)
        knots = LANDMARKS if samples.exact else samples.knots[rows, :, : width + 4]
        tails = self.log_tail(knots, *shape)
        masses = log_between(tails[..., :-1], tails[..., 1:])
        if samples.exact:
            return self.log_density(samples.u[rows, None, :width], *shape), masses
        return masses[..., 3:], masses

    def _values(self, points: Floats, rows: Rows) -> Floats:
        samples = self.samples
        # A slice is quicker than picking rows, and a lone history has no padding to trim.
        lone = len(samples.u) == 1
        picked = slice(None) if lone else rows
        width = samples.u.shape[1] if lone else int(samples.lengths[rows].max(initial=1))
        terms, masses = self._terms(points, picked, width)
        counts, totals = samples.counts[picked, None, :width], samples.totals[picked, None]
        values = _sum(np.where(counts, terms, 0) * counts) - totals * masses[..., 1]
        if self.cap is not None:
            # log(ω / its best value), which is 0 until the cap binds.
            short = masses[..., 1] - masses[..., 0] + log(self.cap)
            short = short if self.held else np.minimum(short, 0)
            values += totals * (short - np.expm1(short))
        return values


def entries(data: FailureData) -> tuple[Floats, Floats]:
    """The scaled times and the counts from which a likelihood is computed."""
    u, counts = data.times / data.end, data.counts
    if data.kind == "times":
        if len(u) and u[0] == 0:
            # At 0 most densities are 0 or infinite, which would decide the fit on its own.
            u = np.where(u > 0, u, u[u > 0].min(initial=1.0) / 2)
    elif np.count_nonzero(counts) < len(counts) - 1:
        # A run of empty periods is as good as one.
        kept = counts > 0
        kept[:-1] |= kept[1:]
        kept[-1] = True
        return u[kept], counts[kept]
    return u, counts


def _sum(terms: Floats) -> Floats:
    """The sum of each row, from left to right, so that padding cannot change its rounding."""
    return np.add.accumulate(terms, axis=-1)[..., -1]
