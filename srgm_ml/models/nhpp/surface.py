"""A fitted curve's likelihood with the total set free, as profile intervals need it."""

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.models.inference.profile import Surface
from srgm_ml.models.nhpp.likelihood import LANDMARKS, Samples, log_between

if TYPE_CHECKING:
    from srgm_ml.models.nhpp.model import NHPP

_WIDEST = 50.0
# A longer history is counted in so many periods, which hold all but a trace of its information.
_SKETCH = 2000


class CurveSurface:
    """A point is the coordinates of a shape, then the log of a number of faults over those found.

    That number is the faults expected by the end, which stays finite when the total does not.
    Under a cap it is the total, so that the cap is a wall.
    """

    def __init__(self, model: "NHPP") -> None:
        self._model, self._space, self._found = model, model._space(), model.data_.total
        likelihood = model._likelihood(Samples.of([model.data_]), self._space)
        self._likelihood = replace(likelihood, cap=None).sketched(_SKETCH)
        self._low = np.append(self._space.low, -_WIDEST)
        self._high = np.append(self._space.high, np.log(model._cap) if model._cap else _WIDEST)

    def surface(self) -> Surface:
        """The functions of a point, and the estimate."""
        model = self._model
        level = np.log(model.params_["omega"] / self._found) if model._cap else 0.0
        best = np.append(self._space.to_coordinates(model.curve_[1:]), level)
        # Rounding must not take an estimate off its wall.
        for wall in (self._low, self._high):
            best = np.where(np.isclose(best, wall, rtol=1e-12, atol=0), wall, best)
        return Surface(
            best, self._low, self._high, self._log_likelihood, self._params, self._outlook
        )

    def _curves(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Rows like `curve_`, and the faults that each expects before the end and after it."""
        points = points.clip(self._low, self._high)
        shape = self._space.to_shapes(points[:, :-1])
        tails = self._model._log_tail(LANDMARKS, *shape)
        before, after = log_between(tails[:, 1::-1], tails[:, 2:]).T
        mass = np.logaddexp(before, after) if self._model._cap else before
        factor = np.log(self._found) + points[:, -1] - mass
        return np.hstack([factor[:, None], *shape]), np.exp(factor + before), np.exp(factor + after)

    def _log_likelihood(self, points: Floats) -> Floats:
        level = np.log(self._curves(points)[1] / self._found) if self._model._cap else points[:, -1]
        of_shapes = self._likelihood(points[None, :, :-1], np.arange(1))[0]
        return of_shapes + self._found * (level - np.expm1(level))

    def _at_limits(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """As `_curves`, but for an infinite coordinate the limit of the shape and of the total."""
        space, (curves, seen, left) = self._space, self._curves(points)
        for row in np.flatnonzero(np.isinf(points[:, :-1]).any(axis=1)):
            shape, edges = curves[row, 1:], space.edges(points[row, :-1])
            if self._model._has_no_total(space, shape, seen[row] / (seen + left)[row], edges):
                left[row] = np.inf
            curves[row, 1:] = space.at_limits(shape, edges)
        return curves, seen, left if self._model.has_total else np.full_like(left, np.inf)

    def _params(self, points: Floats) -> dict[str, Floats]:
        curves, seen, left = self._at_limits(points)
        rows = list(map(self._model._all_params, seen, seen + left, curves[:, 1:]))
        return {name: np.array([row[name] for row in rows], dtype=float) for name in rows[0]}

    def _outlook(self, points: Floats, mission: float) -> dict[str, Floats]:
        model, (curves, seen, left) = self._model, self._curves(points)
        if np.isinf(points).any() or not model.has_total:
            left = self._at_limits(points)[2]
        return {
            "total": seen + left,
            "remaining": left,
            "intensity": model._intensities(np.ones(1), curves)[:, 0],
            "mission": model._further(np.array([1 + mission / model.data_.end]), curves)[:, 0],
        }
