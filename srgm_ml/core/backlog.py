"""When faults were fixed: each one's own time, or a count for each period."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from srgm_ml.core.arrays import Floats, finite_vector
from srgm_ml.core.errors import DataError


@dataclass(frozen=True, eq=False)
class FixTimes:
    """When each fault was found and fixed, on the series' axis of time.

    Attributes:
        found: In order. Negative for a fault that was already open when the series began.
        fixed: Infinite while the fault is open. NaN is taken for that too.
    """

    found: Floats
    fixed: Floats

    def __post_init__(self) -> None:
        found = finite_vector(self.found, "The times at which faults were found")
        fixed = np.array(self.fixed, dtype=float, ndmin=1)
        if fixed.shape != found.shape:
            raise DataError("Give one time of fixing for each fault, or NaN if it is still open.")
        # A fix that is dated by its day alone can seem to come before the report.
        fixed = np.maximum(np.where(np.isnan(fixed), np.inf, fixed), found)
        order = np.argsort(found, kind="stable")
        for name, values in (("found", found[order]), ("fixed", fixed[order])):
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def before(self, end: float) -> Self:
        """What was known just before `end`. A fault that was fixed later is open."""
        known = self.found < end
        return type(self)(self.found[known], np.where(self.fixed < end, self.fixed, np.inf)[known])

    def since(self, start: float) -> Self:
        """The faults open at `start` or found after it, on an axis whose 0 is `start`."""
        kept = self.fixed >= start
        return type(self)(self.found[kept] - start, self.fixed[kept] - start)


@dataclass(frozen=True, eq=False)
class FixCounts:
    """The faults fixed in each period, where nothing says which they were.

    Attributes:
        counts: One for each of the series' periods.
        open_before: The faults that were already open when the series began.
    """

    counts: Floats
    open_before: float = 0.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "counts", finite_vector(self.counts, "The fixed counts"))
        if (self.counts < 0).any():
            at = int(np.argmax(self.counts < 0))
            raise DataError(
                f"Fixed counts cannot be negative, but period {at + 1} has {self.counts[at]:g}."
            )
