"""The coordinates in which a curve's shape is searched for."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats

# Stands for 0 where 0 itself would divide: near enough to give the limit, to twelve digits.
NEAR_ZERO = 1e-12


@dataclass(frozen=True)
class Axis:
    """One value of a shape: its range, where to look first, and the scale to search it on."""

    low: float
    high: float
    starts: Sequence[float]
    to_value: Callable[[Floats], Floats]
    to_coordinate: Callable[[Floats], Floats]
    ends_in_limit: bool = False


def positive(*starts: float, low: float = 1e-6, high: float = 1e6) -> Axis:
    """A value above 0, searched on a log scale."""
    return Axis(low, high, starts, np.exp, np.log)


def from_zero(*starts: float, high: float = 1e6, knee: float = 1.0) -> Axis:
    """A value that is 0 for a limiting curve.

    The scale is logarithmic above the `knee` and linear below it, so that the search arrives at 0.
    """
    return Axis(
        NEAR_ZERO, high, starts, lambda x: knee * np.expm1(x), lambda v: np.log1p(v / knee), True
    )


def signed(*starts: float, high: float = 1e9) -> Axis:
    """A value of either sign."""
    return Axis(-high, high, starts, np.sinh, np.arcsinh)


def share(*starts: float) -> Axis:
    """A value from 0 to 1, either of which it may be."""
    return Axis(0.0, 1.0, starts, np.positive, np.positive)


def chance(*starts: float) -> Axis:
    """A value between 0 and 1, for which the distance to either end matters in proportion."""
    return Axis(NEAR_ZERO, 1 - NEAR_ZERO, starts, special.expit, special.logit)


class Space:
    """The axes of a shape, together."""

    def __init__(self, *axes: Axis) -> None:
        self.axes = axes
        self.low = self.to_coordinates(np.array([axis.low for axis in axes]))
        self.high = self.to_coordinates(np.array([axis.high for axis in axes]))
        self.limits = [i for i, axis in enumerate(axes) if axis.ends_in_limit]

    @cached_property
    def grid(self) -> Floats:
        """The coordinates of every combination of the axes' starts."""
        return self.to_coordinates(np.array(list(product(*(axis.starts for axis in self.axes)))))

    def to_coordinates(self, values: Floats) -> Floats:
        """The coordinates of one shape, or of a row for each."""
        return np.array([a.to_coordinate(v) for a, v in zip(self.axes, values.T, strict=True)]).T

    def to_shapes(self, points: Floats) -> list[Floats]:
        """Each axis' values at some coordinates. The last dimension broadcasts against times."""
        return [axis.to_value(points[..., i : i + 1]) for i, axis in enumerate(self.axes)]
