"""What is planned for the periods after the end of the data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from srgm_ml.core.arrays import Floats, finite_vector
from srgm_ml.core.errors import DataError


@dataclass(frozen=True, eq=False)
class Plan:
    """The rows of a table that have effort or covariates, and no count yet.

    Attributes:
        times: When each planned period ends, on the series' axis of time.
        effort: The effort of each. Empty if none is planned.
        covariates: By name, a value for each. Not every covariate need be planned.
    """

    times: Floats
    effort: Floats = field(default_factory=lambda: np.zeros(0))
    covariates: Mapping[str, Floats] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "times", finite_vector(self.times, "The plan's times"))
        object.__setattr__(self, "effort", finite_vector(self.effort, "The planned effort"))
        covariates = {
            str(name): finite_vector(values, f"The plan for {name!r}")
            for name, values in self.covariates.items()
        }
        object.__setattr__(self, "covariates", covariates)
        given = [*covariates.values(), *([self.effort] if len(self.effort) else [])]
        if any(len(values) != len(self.times) for values in given):
            raise DataError(f"A plan needs one value for each of its {len(self.times)} periods.")
        if (self.effort < 0).any():
            raise DataError(f"Planned effort cannot be negative, got {self.effort.min():g}.")

    def shifted(self, start: float) -> Self:
        """The same plan on an axis whose 0 is `start`."""
        return type(self)(self.times - start, self.effort, self.covariates)
