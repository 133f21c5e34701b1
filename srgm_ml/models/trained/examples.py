"""Training examples: a history up to an origin, and the faults that followed it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.models.trained.inputs import Inputs, View

#: How many of an example's horizons are short, which teach the next gap, and how many are spread.
SHORT, SPREAD = 2, 5


class Examples(NamedTuple):
    """A row for each history: its `Inputs`, and the `new` faults within each of its `horizons`."""

    features: Floats
    sequence: Floats
    pace: Floats
    horizons: Floats
    new: Floats

    @classmethod
    def joined(cls, parts: Iterable[Self]) -> Self:
        return cls._make(np.concatenate(c, dtype=np.float32) for c in zip(*parts, strict=True))

    def take(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in self))


class Cut(NamedTuple):
    """One example, before it is described."""

    counts: Floats
    spacing: Floats
    view: View | None
    horizons: Floats
    new: Floats


def described(cuts: Sequence[Cut]) -> Examples:
    """The examples, in the order of their cuts. Those of one length are described together."""
    lengths = defaultdict(list)
    for row, cut in enumerate(cuts):
        lengths[len(cut.counts)].append(row)
    parts = []
    for rows in lengths.values():
        counts, spacings, views, horizons, new = zip(*(cuts[row] for row in rows), strict=True)
        inputs = Inputs.of_counts(np.array(counts), np.array(spacings), views)
        parts.append(Examples(*inputs, np.array(horizons), np.array(new)))
    return Examples.joined(parts).take(np.argsort(np.concatenate(list(lengths.values()))))
