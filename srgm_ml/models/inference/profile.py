"""Profile-likelihood intervals, for any function of any model's parameters.

The profile interval of a quantity is its range over the region in which the log-likelihood is
within a set drop of its maximum. So each end is one constrained search, and no model has to be
rewritten with that quantity as a parameter.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import optimize

from srgm_ml.core.arrays import Floats

Interval = tuple[float, float]
# From points, a row for each, to the values of some named quantities.
Quantities = Callable[[Floats], Mapping[str, Floats]]

# A search ends on the region's border only to within this, in log-likelihood.
_SLACK = 1e-6
_LADDER = 2.0 ** np.arange(-24, 7)
# The rest are in units of the region's reach along each axis.
_SPACING = 1e-5
_ON_WALL = 1e-7
_SPREADS = (1.0, 0.5, 0.25, 0.1)
_CLOUD, _MOST_STEPS, _MOST_SEARCHES = 100, 60, 6


@dataclass(frozen=True)
class Surface:
    """A fitted model's likelihood, in coordinates of the model's choice.

    Each function takes points, a row for each. `params` and `outlook` are also given points with
    infinite coordinates, which stand for what lies beyond that wall of the box. They answer with
    the limit there, or with NaN.

    Attributes:
        best: The estimate.
        low: The lower walls of the box.
        high: The upper walls.
        log_likelihood: Less any constant.
        params: The values of `params_`.
        outlook: At the end of the data, for a mission of some length: the "total", the faults
            "remaining", the "intensity", and the faults expected in the "mission".
    """

    best: Floats
    low: Floats
    high: Floats
    log_likelihood: Callable[[Floats], Floats]
    params: Quantities
    outlook: Callable[[Floats, float], Mapping[str, Floats]]


class Region:
    """The points about the estimate whose log-likelihood is within `drop` of the estimate's.

    It keeps every point that it finds inside, and each search starts from the best of those. The
    first searches go as far as they can along each axis, which follows any ridge to its wall. A
    region may bend or fork, so a cloud of random points in it offers further starts.
    """

    def __init__(self, surface: Surface, drop: float) -> None:
        self._surface, self._drop = surface, drop
        best = surface.best.clip(surface.low, surface.high)
        self._floor = surface.log_likelihood(best[None])[0] - drop
        self._points = best[None]
        self._reach = np.array([self._reach_along(axis) for axis in np.eye(len(best))])
        self._cloud = self._points
        self.intervals(lambda x: {str(axis): each for axis, each in enumerate(x.T)})
        self._cloud = self._scattered()

    def intervals(self, quantities: Quantities) -> dict[str, Interval]:
        """The least and the greatest value of each quantity. An end that nothing bounds is open."""
        seen, sources = self._with_limits(np.vstack([self._cloud, self._points]))
        for name, known in quantities(seen).items():
            for sign in (-1, 1):
                self._extend(lambda x: sign * quantities(x)[name], sources, sign * known)  # noqa: B023
        return {
            name: (float(np.fmin.reduce(values)), float(np.fmax.reduce(values)))
            for name, values in quantities(self._with_limits(self._points)[0]).items()
        }

    def _margin(self, points: Floats) -> Floats:
        """1 at the estimate, 0 on the border, and below 0 outside."""
        return (self._surface.log_likelihood(points) - self._floor) / self._drop

    def _reach_along(self, axis: Floats) -> float:
        """How far the region goes from the estimate in a straight line, to a factor of two."""
        best, surface = self._points[0], self._surface
        reach = _LADDER[0]
        for sign in (-1, 1):
            points = (best + sign * _LADDER[:, None] * axis).clip(surface.low, surface.high)
            inside = points[np.logical_and.accumulate(self._margin(points) >= 0)][-1:]
            self._points = np.vstack([self._points, inside])
            reach = np.abs(inside - best).max(initial=reach)
        return min(reach, 1.0)

    def _scattered(self) -> Floats:
        """Random points inside, each a step from one that is known to be."""
        random, cloud, surface = np.random.default_rng(0), self._points, self._surface
        for spread in _SPREADS:
            origins, ahead, behind = cloud[random.integers(len(cloud), size=(3, _CLOUD))]
            steps = random.random((_CLOUD, 1)) * (ahead - behind)
            steps += spread * self._reach * random.standard_normal(steps.shape)
            points = (origins + steps).clip(surface.low, surface.high)
            cloud = np.vstack([cloud, points[self._margin(points) >= 0]])
        return cloud

    def _with_limits(self, points: Floats) -> tuple[Floats, Floats]:
        """The points, then the limits that those on walls stand for; and the point behind each."""
        low, high = self._surface.low, self._surface.high
        beyond = np.where(points <= low, -np.inf, np.where(points >= high, np.inf, points))
        on_wall = np.isinf(beyond).any(axis=1)
        return np.vstack([points, beyond[on_wall]]), np.vstack([points, points[on_wall]])

    def _extend(self, quantity: Callable[[Floats], Floats], points: Floats, known: Floats) -> None:
        """Add the point at which `quantity` is greatest, by a search from the best of `points`."""
        best = np.where(np.isnan(known), -np.inf, known).argmax()
        start = points[best]
        self._points = np.vstack([self._points, start])
        if not np.isfinite(known[best]):
            return
        near = _SPACING * self._reach * np.vstack([np.eye(len(start)), -np.eye(len(start))])
        for _ in range(_MOST_SEARCHES):
            around = np.vstack([start, start + near]).clip(self._surface.low, self._surface.high)
            values = quantity(around)
            # A total may span twenty powers of ten, so each search has the unit of its own start.
            value, changes = values[0], np.abs(values - values[0])
            unit = changes[np.isfinite(changes)].max(initial=0) / _SPACING
            if not unit > 1e-6 * abs(value):
                break
            found = self._search(lambda x: np.arcsinh((quantity(x) - value) / unit), start)  # noqa: B023
            reached = quantity(found[None])[0]
            if not reached > value:
                break
            self._points, start = np.vstack([self._points, found]), found
            if reached == np.inf or reached - value < 1e-4 * unit:
                break

    def _search(self, objective: Callable[[Floats], Floats], start: Floats) -> Floats:
        """A point of the region at which `objective` is as high as a climb from `start` gets."""
        low, high, reach, size = self._surface.low, self._surface.high, self._reach, len(start)
        offsets = _SPACING * np.vstack([np.zeros(size), np.eye(size), -np.eye(size)])

        def place(z: Floats) -> Floats:
            return (start + z * reach).clip(low, high)

        @lru_cache(1)
        def probe(z: bytes) -> tuple[Floats, Floats]:
            """The loss and the margin, and the gradient of each."""
            points = place(np.frombuffer(z) + offsets)
            margin = self._margin(points)
            # Far outside, a likelihood falls too steeply for the search's linear model of it.
            values = np.array(
                [-objective(points), np.where(margin < 0, np.arcsinh(margin), margin)]
            )
            values = np.nan_to_num(values, nan=-50, posinf=50, neginf=-50)
            spans = (points[1 : size + 1] - points[size + 1 :]).diagonal() / reach
            return values[:, 0], (values[:, 1 : size + 1] - values[:, size + 1 :]) / spans

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Values in x were outside bounds")
            z = optimize.minimize(
                lambda z: probe(z.tobytes())[0][0],
                np.zeros(size),
                jac=lambda z: probe(z.tobytes())[1][0].copy(),
                method="SLSQP",
                bounds=optimize.Bounds((low - start) / reach, (high - start) / reach),
                constraints={
                    "type": "ineq",
                    "fun": lambda z: probe(z.tobytes())[0][1],
                    "jac": lambda z: probe(z.tobytes())[1][1].copy(),
                },
                options={"maxiter": _MOST_STEPS, "ftol": 1e-7},
            ).x
        end = place(z)
        end = np.where(end - low < _ON_WALL * reach, low, end)
        end = np.where(high - end < _ON_WALL * reach, high, end)
        # A search that was cut short may be outside. Then the way back to its start leads in.
        back = end + np.append(0, _LADDER[_LADDER < 1])[:, None] * (start - end)
        inside = back[self._margin(back) >= -_SLACK / self._drop]
        return inside[0] if len(inside) else start
