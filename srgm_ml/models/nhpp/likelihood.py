"""The likelihood of a curve's shape, with the total already at its best value.

Time is scaled so that the data end at u = 1. For Λ = ω F the best ω is N / F(1), or the cap if that
is less, which leaves only the shape of F to search for.
"""

from collections.abc import Callable
from math import log
from typing import Self

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData

# A curve's `_log_tail` or `_log_density`: scaled times, then a column for each value of a shape.
CurveFunction = Callable[..., Floats]
# The start, the end of the data, and the end of time.
LANDMARKS = np.array([0.0, 1.0, np.inf])
# Shapes are taken in groups whose arrays have about this many cells, which bounds the memory.
_CELLS = 30_000


def log_between(first: Floats, second: Floats) -> Floats:
    """log |e^first - e^second|: the log of the mass between two values of a log tail."""
    larger = np.maximum(first, second)
    return larger + np.log(-np.expm1(np.fmin(np.minimum(first, second) - larger, 0)))


class Sample:
    """Failure data on scaled time.

    Attributes:
        u: The edges of the periods from 0 to 1, or the failure times.
        counts: The faults in each period, or ones.
        exact: Whether `u` are failure times.
    """

    def __init__(self, u: Floats, counts: Floats, exact: bool) -> None:
        self.u, self.counts, self.exact = u, counts, exact
        self.total = float(counts.sum())
        if exact:
            self._knots, self._weights = LANDMARKS, np.array([-self.total, 0.0])
            self._from, self._to = np.array([0, 0]), np.array([1, 2])
            return
        # Empty periods add nothing but their length, so only the others' edges are evaluated.
        needed = np.zeros(len(u), dtype=bool)
        found = counts.nonzero()[0]
        needed[found] = needed[found + 1] = needed[0] = needed[-1] = True
        self._knots = np.concatenate([u[needed], LANDMARKS[2:]])
        place, last = needed.cumsum()[found] - 1, len(self._knots) - 2
        self._from = np.concatenate([place, [0, 0]])
        self._to = np.concatenate([place + 1, [last, last + 1]])
        self._weights = np.concatenate([counts[found], [-self.total, 0.0]])

    @classmethod
    def of(cls, data: FailureData) -> Self:
        """The data on scaled time."""
        u = data.times / data.end
        if data.kind == "counts":
            return cls(np.concatenate([[0.0], u]), data.counts, exact=False)
        if len(u) and u[0] == 0:
            # At 0 most densities are 0 or infinite, which would decide the fit on its own.
            u = np.where(u > 0, u, u[u > 0].min(initial=1.0) / 2)
        return cls(u, data.counts, exact=True)

    def merged(self, most: int) -> "Sample":
        """The data in at most about `most` periods, each with a like number of the entries."""
        if len(self.counts) <= most:
            return self
        if self.exact:
            cuts = np.unique(self.u[np.arange(1, most + 1) * len(self.u) // most - 1])
            edges = np.concatenate([[0.0], cuts[cuts < 1], [1.0]])
            found = self.u.searchsorted(edges, side="right").astype(float)
            return Sample(edges, found[1:] - found[:-1], exact=False)
        firsts = np.arange(most + 1) * len(self.counts) // most
        return Sample(self.u[firsts], np.add.reduceat(self.counts, firsts[:-1]), exact=False)

    def profile(
        self, tail: CurveFunction, density: CurveFunction, shapes: list[Floats], cap: float | None
    ) -> Floats:
        """The log-likelihood of each shape, less `constant`."""
        rows = max(_CELLS // len(self.u), 1)
        if len(shapes[0]) > rows:
            groups = ([s[at : at + rows] for s in shapes] for at in range(0, len(shapes[0]), rows))
            return np.concatenate([self.profile(tail, density, group, cap) for group in groups])
        tails = tail(self._knots, *shapes)
        masses = log_between(tails.take(self._from, axis=1), tails.take(self._to, axis=1))
        values = masses[:, :-1].dot(self._weights[:-1])
        if self.exact:
            values += density(self.u, *shapes).dot(self.counts)
        if cap is not None:
            # log(ω / its best value), which is 0 until the cap binds.
            short = np.minimum(masses[:, -2] - masses[:, -1] + log(cap), 0)
            values += self.total * (short - np.expm1(short))
        return values

    def constant(self, end: float) -> float:
        """The part of the log-likelihood that no shape changes, in the data's own unit of time."""
        rest = self.total * log(end) if self.exact else special.gammaln(self.counts + 1).sum()
        return float(self.total * (log(self.total) - 1) - rest)

    def is_matched_by(self, value: float) -> bool:
        """Whether a `profile` value means that the curve puts nothing in the empty periods."""
        if self.exact or self.counts.all():
            return False
        return bool(value > special.xlogy(self.counts, self.counts / self.total).sum() - 1e-4)
