"""What every NHPP model shares: the fit by maximum likelihood, and an honest status for it."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from sklearn.base import clone

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.settings import NONE, SearchSpace, number, one_of
from srgm_ml.models.inference.model import NOTES
from srgm_ml.models.inference.profile import Surface
from srgm_ml.models.nhpp import search, uncertainty
from srgm_ml.models.nhpp.axes import Space
from srgm_ml.models.nhpp.curve import GrowthCurve
from srgm_ml.models.nhpp.likelihood import LANDMARKS, Likelihood, Samples, log_between
from srgm_ml.models.nhpp.newton import Peaks
from srgm_ml.models.nhpp.surface import CurveSurface

# A shape on the edge of its range, with less than this share of its faults found, is a limit.
VANISHING = 1e-4
_GRID_ENTRIES = 16
_BATCH = 256

_AT_LIMIT = (
    "The fit ended at the edge of the range of {names}. It is the simpler curve that this one "
    "tends to there, and the values shown stand for that limit."
)
_AT_WALL = "The likelihood was still rising at the edge of the search range of {names}."


class _Estimate(NamedTuple):
    """What the search found for one history."""

    space: Space
    peak: Peaks
    curve: Floats
    log_likelihood: float
    #: The logs of the faults that the curve expects by the end of the data, and after it.
    log_faults: list[float]
    #: The share of the curve's faults that come by the end of the data.
    found: float
    is_spike: bool


class NHPP(GrowthCurve):
    """A growth curve Λ(t) = ω F(t), fitted by maximum likelihood.

    A curve is declared on time u = t / end, by a `space` of shapes and three functions of a shape:
    `_log_tail`, `_log_density` and `_params`. Choose the shape's values so that each limiting curve
    lies where one of them is 0. The search then reaches the limit instead of creeping towards it.

    Args:
        max_total: Hold ω to at most this multiple of the faults found.
        intervals: "poisson" takes the fitted curve as the truth, which is too narrow in practice.
            "full" adds the uncertainty of the parameters, and overdispersion. The point forecast
            is the fitted curve's with either.

    Attributes:
        params_: The parameters, in the data's own unit of time. `omega` is ω.
        status_: "converged", "unbounded", "capped", "underdetermined", "no-faults" or
            "not-converged".
    """

    allowed: ClassVar = {
        "max_total": number(1, above=True) | NONE,
        "intervals": one_of("poisson", "full"),
    }
    search_space: ClassVar[SearchSpace] = {"max_total": {"low": 1.2, "high": 50.0, "log": True}}

    space: ClassVar[Space]
    #: The space to use under `max_total`, if another suits it better.
    capped_space: ClassVar[Space | None] = None
    #: For a likelihood with several peaks: the parts of the grid that each get two climbs.
    climbs: ClassVar[int] = 1
    #: False for a curve that never levels off, whatever its parameters.
    has_total: ClassVar[bool] = True

    def __init__(self, max_total: float | None = None, intervals: str = "poisson") -> None:
        self.max_total = max_total
        self.intervals = intervals

    @abstractmethod
    def _params(self, end: float, /, *shape: Any, **_: Any) -> dict[str, Any]:
        """The usual parameters of F, for data that end at `end`."""

    @property
    def _cap(self) -> float | None:
        return self.max_total if self.has_total else None

    def _fit(self, data: FailureData) -> None:
        self._adopt(self._estimate([data])[0])

    @classmethod
    def _fit_batch(cls, models: Sequence[Self], histories: Sequence[FailureData]) -> None:
        models[0].check_settings()
        estimates = (each for batch in _batches(histories) for each in models[0]._estimate(batch))
        for model, history in zip(models, histories, strict=True):
            with model._fitting(history):
                model._adopt(next(estimates))

    def _estimate(self, histories: Sequence[FailureData]) -> list[_Estimate]:
        samples = Samples.of(histories)
        space, peaks = self._search(samples)
        curves, log_seen, log_left = self._curves(space, peaks.x, samples.totals, samples.totals)
        constants = samples.constants(np.array([history.end for history in histories]))
        columns = (
            (peaks.value + constants).tolist(),
            (curves[:, :1] + np.array([log_seen, log_left]).T).tolist(),
            (1 / (1 + np.exp(log_left - log_seen))).tolist(),
            samples.are_spikes(peaks.value).tolist(),
        )
        rows = zip(map(Peaks._make, zip(*peaks, strict=True)), curves, *columns, strict=True)
        return [_Estimate(space, *row) for row in rows]

    def _search(self, samples: Samples) -> tuple[Space, Peaks]:
        """The space of the best shapes, and each history's place in it."""
        likelihood = self._likelihood(samples, self._space())
        return likelihood.space, search.maximise(likelihood, self._starts(likelihood))

    def _space(self) -> Space:
        """The space of the shape. A model whose fit chooses it gives that of the fitted shape."""
        return (self.capped_space if self._cap else None) or self.space

    def _starts(self, likelihood: Likelihood) -> Floats:
        grid = self._candidates(likelihood)
        rough = self._likelihood(likelihood.samples.thinned(_GRID_ENTRIES), likelihood.space)
        if self.climbs == 1:
            return search.best_starts(rough, grid, 1)
        parts = np.array_split(grid, self.climbs, axis=1)
        return np.hstack([search.best_starts(rough, part, 2) for part in parts])

    def _candidates(self, likelihood: Likelihood) -> Floats:
        """Where to look first, of shape (histories, candidates, coordinates)."""
        return likelihood.space.grid[None].repeat(len(likelihood.samples.u), axis=0)

    def _likelihood(self, samples: Samples, space: Space) -> Likelihood:
        return Likelihood(samples, space, self._log_tail, self._log_density, self._cap)

    def _curves(
        self, space: Space, points: Floats, expected: Floats, found: Floats | float
    ) -> tuple[Floats, Floats, Floats]:
        """Rows like `curve_` that expect so many faults by the end, if the cap allows.

        With them come the logs of their masses before and after the end.
        """
        shape = space.to_shapes(points)
        tails = self._log_tail(LANDMARKS, *shape)
        before, after = log_between(tails[:, 1::-1], tails[:, 2:]).T
        factor = np.log(expected) - before
        if self._cap:
            most = np.log(self._cap * np.where(found, found, 1))
            factor = np.minimum(factor, most - np.logaddexp(before, after))
        return np.concatenate([factor[:, None], *shape], axis=1), before, after

    def _adopt(self, estimate: _Estimate) -> None:
        data, space, shape = self.data_, estimate.space, estimate.curve[1:]
        edges = space.edges(estimate.peak.x)
        endless = self._has_no_total(space, shape, estimate.found, edges)
        seen, left = np.exp(estimate.log_faults).tolist() if data.total else (0.0, 0.0)
        if endless and data.total:
            at_zero = {i: 0 for i in space.limits if edges.get(i) == 0}
            left, shape = np.inf, space.at_limits(shape, at_zero)

        self.curve_ = estimate.curve.copy()
        self.n_params_ = len(shape) + 1
        self.log_likelihood_ = estimate.log_likelihood
        self.remaining_ = left
        params = self._all_params(data.total, seen + left, shape)
        self.params_ = {name: float(value) for name, value in params.items()}

        self.status_ = self._status(estimate, endless, space.stops_short(edges))
        if self.status_ in NOTES:
            self.notes_.append(NOTES[self.status_].format(cap=self.max_total))
        elif self.has_total and estimate.found < 0.01:
            self.notes_.append(
                "The total is over 100 times the faults found, and the data hardly support it."
            )
        if edges and self.status_ in ("converged", "not-converged"):
            self._note_edges(space, shape, edges)
        if data.total and data.times[0] == 0:
            self.notes_.append("Failures at time 0 were put halfway to the first one after it.")
        if self.intervals == "full":
            self._draw_curves(space, estimate.peak)

    def _all_params(self, expected: float, total: float, shape: Floats) -> dict[str, Any]:
        """`params_` of a curve that expects so many faults by the end, and so many in all."""
        return {"omega": total, **self._params(self.data_.end, *shape)}

    def _note_edges(self, space: Space, shape: Floats, edges: dict[int, int]) -> None:
        limits = self._all_params(self.data_.total, np.nan, space.at_limits(shape, edges))
        names = ", ".join(name for name, value in limits.items() if abs(value) in (0, 1, np.inf))
        if names and (space.stops_short(edges) or self.status_ == "converged"):
            note = _AT_LIMIT if self.status_ == "converged" else _AT_WALL
            self.notes_.append(note.format(names=names))

    def _has_no_total(
        self, space: Space, shape: Floats, found: float, edges: dict[int, int]
    ) -> bool:
        at_zero = [space.axes[i] for i in space.limits if edges.get(i) == 0]
        declared = any(axis.endless for axis in at_zero)
        return not self._cap and (declared or self._is_endless(shape, found, bool(at_zero)))

    def _is_endless(self, shape: Floats, found: float, on_edge: bool) -> bool:
        """Whether the curve has no finite total, given the share of its faults that are found."""
        return not self.has_total or found < (VANISHING if on_edge else 1e-300)

    def _status(self, estimate: _Estimate, endless: bool, stopped_short: bool) -> str:
        if not self.data_.total:
            return "no-faults"
        if len(self.data_) < self.n_params_ or estimate.is_spike:
            return "underdetermined"
        if stopped_short:
            return "not-converged"
        if endless and self.has_total:
            return "unbounded"
        if self._cap and estimate.found * self._cap < 1.001:
            return "capped"
        return "converged" if estimate.peak.converged else "not-converged"

    def _surface(self) -> Surface:
        return CurveSurface(self).surface()

    def _refitter(self) -> Forecaster:
        return clone(self).set_params(intervals="poisson") if hasattr(self, "draws_") else self

    def _draw_curves(self, space: Space, peak: Peaks) -> None:
        data = self.data_
        self.dispersion_ = uncertainty.dispersion(data, self.n_params_, self.mean_value)
        likelihood = self._likelihood(Samples.of([data]), space)
        points = uncertainty.draw_shapes(likelihood, peak, self.dispersion_)
        expected = uncertainty.draw_faults(data.total, self.dispersion_)
        self.draws_ = self._curves(space, points, expected, data.total)[0]


def _batches(histories: Sequence[FailureData]) -> Iterator[list[FailureData]]:
    """Runs of histories that can be searched side by side. A long one gains nothing by it."""
    for (_, long), run in groupby(histories, lambda h: (h.kind, len(h) > search.LONG)):
        alike, size = list(run), 1 if long else _BATCH
        yield from (alike[at : at + size] for at in range(0, len(alike), size))
