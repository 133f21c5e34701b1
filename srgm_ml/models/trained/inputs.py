"""A history, with its tracker if it has one, as the numbers that every trained model takes."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.models.trained import history, tracker

#: A trained model is tied to the inputs that it learnt from. A change to them needs a new number.
VERSION = 1
SLICES = 16
WEEKS_IN = {"day": 1 / 7, "week": 1.0, "month": 365.25 / 84}
_LIMIT = 8.0


class View(NamedTuple):
    """A tracker as seen from an origin. `tracker.describe_tracker` defines the fields."""

    ago: Floats
    places: Floats
    own: int
    age: float

    @classmethod
    def of(cls, data: FailureData) -> Self | None:
        """The view from the end of `data`, if they have a tracker and dates to read it by."""
        if data.context is None or data.calendar is None:
            return None
        context, weeks = data.context, WEEKS_IN[data.calendar.period]
        # Less a hair, so that a ticket on the edge of a week falls alike in every unit of time.
        ago = (data.end - context.times) * weeks * (1 - 1e-9)
        return cls(ago, context.places, context.own, data.end * weeks)


class Inputs(NamedTuple):
    """A row for each history.

    Attributes:
        features: Its summary, of shape (rows, features).
        sequence: Its faults and its tracker's in equal slices, of shape (rows, slices, channels).
        pace: The faults that a span as long as the history would bring at the recent rate.
    """

    features: Floats
    sequence: Floats
    pace: Floats

    @classmethod
    def of(cls, data: FailureData) -> Self:
        """The one row of a series."""
        counts, spacing = history.even_counts(data), history.spacing(data)
        return cls.of_counts(counts[None], spacing[None], [View.of(data)])

    @classmethod
    def of_counts(cls, counts: Floats, spacings: Floats, views: Sequence[View | None] = ()) -> Self:
        """From rows of `history.even_counts` and `history.spacing`, with any trackers."""
        own, pace = history.describe(counts, spacings)
        around = np.zeros((len(counts), tracker.FEATURES))
        sequence = np.zeros((len(counts), SLICES, 1 + tracker.CHANNELS))
        sequence[..., 0] = history.in_slices(counts, SLICES)
        for row, view in enumerate(views):
            if view is not None:
                around[row] = tracker.describe_tracker(*view)
                sequence[row, :, 1:] = tracker.tracker_slices(*view, SLICES)
        sequence = np.log1p(sequence / (pace[:, None, None] / SLICES + 0.5))
        return cls(np.hstack([own, around]).clip(-_LIMIT, _LIMIT), sequence, pace)
