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
    """One value of a shape: its range, where to look first, and the scale to search it on.

    Attributes:
        span: The range of the value itself. The search goes from `low` to `high`, and a wall that
            stops short of the span is no maximum.
        ends_in_limit: Whether the value 0 gives a limiting curve, which is preferred in a tie.
        endless: Whether that curve never levels off, whatever the other values.
    """

    low: float
    high: float
    starts: Sequence[float]
    to_value: Callable[[Floats], Floats]
    to_coordinate: Callable[[Floats], Floats]
    ends_in_limit: bool = False
    span: tuple[float, float] = (-np.inf, np.inf)
    endless: bool = False


def positive(*starts: float, low: float = 1e-6, high: float = 1e6) -> Axis:
    """A value above 0, searched on a log scale."""
    return Axis(low, high, starts, np.exp, np.log, span=(0, np.inf))


def from_zero(*starts: float, high: float = 1e6, knee: float = 1.0, endless: bool = False) -> Axis:
    """A value that is 0 for a limiting curve.

    The scale is logarithmic above the `knee` and linear below it, so that the search arrives at 0.
    """
    scale = (np.expm1, np.log1p)
    if knee != 1:
        scale = (lambda x: knee * np.expm1(x), lambda v: np.log1p(v / knee))  # type: ignore[assignment]
    return Axis(NEAR_ZERO, high, starts, *scale, True, (0, np.inf), endless)


def signed(*starts: float, high: float = 1e9) -> Axis:
    """A value of either sign."""
    return Axis(-high, high, starts, np.sinh, np.arcsinh)


def share(*starts: float) -> Axis:
    """A value from 0 to 1, either of which it may be."""
    return Axis(0.0, 1.0, starts, np.positive, np.positive, span=(0, 1))


def chance(*starts: float) -> Axis:
    """A value between 0 and 1, for which the distance to either end matters in proportion."""
    return Axis(NEAR_ZERO, 1 - NEAR_ZERO, starts, special.expit, special.logit, span=(0, 1))


class Space:
    """The axes of a shape, together."""

    def __init__(self, *axes: Axis) -> None:
        self.axes = axes
        self.low = self.to_coordinates(np.array([axis.low for axis in axes]))
        self.high = self.to_coordinates(np.array([axis.high for axis in axes]))
        self.limits = [i for i, axis in enumerate(axes) if axis.ends_in_limit]
        self._walls = list(zip(self.low.tolist(), self.high.tolist(), strict=True))

    @cached_property
    def grid(self) -> Floats:
        """The coordinates of every combination of the axes' starts."""
        return self.to_coordinates(np.array(list(product(*(axis.starts for axis in self.axes)))))

    def to_coordinates(self, values: Floats) -> Floats:
        """The coordinates of one shape, or of a row for each."""
        return np.array([a.to_coordinate(v) for a, v in zip(self.axes, values.T, strict=True)]).T

    def edges(self, point: Floats) -> dict[int, int]:
        """The axes on whose walls a point lies: 0 for the lower wall, and 1 for the upper."""
        places = enumerate(zip(point.tolist(), self._walls, strict=True))
        return {i: int(x >= high) for i, (x, (low, high)) in places if not low < x < high}

    def stops_short(self, edges: dict[int, int]) -> bool:
        """Whether any of these walls only ends the search, and not the range of its value."""
        walls = ((self.axes[i], side) for i, side in edges.items())
        return any(abs((a.low, a.high)[side] - a.span[side]) > 1e-8 for a, side in walls)

    def at_limits(self, shape: Floats, edges: dict[int, int]) -> Floats:
        """The shape, with the values on these walls at the ends of their spans."""
        limit = shape.copy()
        limit[list(edges)] = [self.axes[i].span[side] for i, side in edges.items()]
        return limit

    def to_shapes(self, points: Floats) -> list[Floats]:
        """Each axis' values at some coordinates. The last dimension broadcasts against times."""
        return [axis.to_value(points[..., i : i + 1]) for i, axis in enumerate(self.axes)]
