"""Tells whether a model has learnt from a series, by marks that do not hold its numbers."""

import hashlib
from collections.abc import Iterable, Mapping

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.dated import DAY, moments_of

# A mark covers a series' first or last so many non-zero entries. Fewer can agree by chance.
_LENGTHS = (6, 9, 14, 24)
_TICKETS = 10


def marks_of(series: Iterable[FailureData]) -> dict[str, bool]:
    """Each mark, and whether it is the longest that some series has."""
    marks: dict[str, bool] = {}
    for data in series:
        for chain in _chains(data):
            marks |= {mark: marks.get(mark, False) or mark == chain[-1] for mark in chain}
    return marks


def is_marked(data: FailureData, marks: Mapping[str, bool]) -> bool:
    """Whether `data` begin or end as a marked series does, or come from a marked tracker."""
    return any(chain[-1] in marks or any(map(marks.get, chain)) for chain in _chains(data) if chain)


def _chains(data: FailureData) -> Iterable[list[str]]:
    values = data.counts if data.kind == "counts" else data.gaps
    for ordered in (values, values[::-1]):
        filled = np.flatnonzero(ordered)
        chain = []
        for length in (length for length in _LENGTHS if length <= len(filled)):
            part = ordered[: filled[length - 1] + 1]
            # Gaps count as shares, in any unit. The odd factor keeps round ones off a boundary.
            part = np.round(part if data.kind == "counts" else 997.3 * part / part.sum())
            chain.append(_mark(part))
        yield chain
    # Any release of a tracker, in any period, shares the days of the tracker's first tickets.
    if data.context is not None and data.calendar is not None and len(data.context) >= _TICKETS:
        yield [_mark(moments_of(data.context.times[:_TICKETS], data.calendar) // DAY)]


def _mark(numbers: Floats) -> str:
    return hashlib.sha256((numbers + 0.0).astype("<f8").tobytes()).hexdigest()[:12]
