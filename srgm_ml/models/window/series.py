"""Failure data as the sequence that a window learner sees, and the limits of its forecasts."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData


class Series:
    """The faults in equal periods, or the gaps between failures, free of any unit.

    Uneven periods are shared out among as many equal ones.

    Attributes:
        unit: The mean count or gap.
        multiples: The sequence, as multiples of `unit`.
        values: What is learnt: the multiples, or log(1 + multiple).
        low: The least value that may be forecast.
        high: The most: the highest value seen.
        mean: The mean of the values.
        spread: Their standard deviation, or 1 if they are all the same.
    """

    def __init__(self, data: FailureData, log: bool) -> None:
        if data.kind == "times":
            amounts, self.unit = data.gaps, (data.times[-1] or data.end) / len(data)
        else:
            found = data.found_by(np.linspace(0, data.end, len(data) + 1))
            amounts, self.unit = np.diff(found), data.total / len(data) or 1.0
        # A change of time unit moves the last bits, which could tip the choice between two units
        # or grow in training. Single precision hides them, and no failure log is more exact.
        multiples = np.where(amounts < 1e-9 * self.unit, 0, amounts / self.unit)
        self.multiples = multiples.astype(np.float32).astype(float)
        least = 0.0
        if data.kind == "times":
            # A gap of zero, fed back, would mean endless failures at one moment.
            positive = self.multiples[self.multiples > 0]
            least = 0.05 * float(np.median(positive)) if len(positive) else 1.0
        self.log, self._of_gaps = log, data.kind == "times"
        self.values = np.log1p(self.multiples) if log else self.multiples
        self.low = float(np.log1p(least)) if log else least
        self.high = max(float(self.values.max()), self.low)
        self.mean = float(self.values.mean())
        self.spread = float(self.values.std()) if np.ptp(self.values) else 1.0

    def examples(self, window: int) -> tuple[Floats, Floats]:
        """Every run of `window` values, oldest first, and the value that came after it."""
        return sliding_window_view(self.values[:-1], window), self.values[window:]

    def amounts(self, values: Floats) -> Floats:
        """The counts or gaps that values stand for."""
        return self.unit * (np.expm1(values) if self.log else values)

    def busiest_pace(self) -> float:
        """The mean count or gap over the quarter of the history in which faults came quickest."""
        span = max(len(self.multiples) // 4, 2)
        totals = np.append(0, np.cumsum(self.multiples))
        paces = self.unit * (totals[span:] - totals[:-span]) / span
        return float(paces.min() if self._of_gaps else paces.max())
