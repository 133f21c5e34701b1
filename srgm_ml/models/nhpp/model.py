"""What every NHPP model shares: the fit by maximum likelihood, and an honest status for it."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.settings import NONE, SearchSpace, number, one_of
from srgm_ml.models.nhpp import search, uncertainty
from srgm_ml.models.nhpp.axes import Space
from srgm_ml.models.nhpp.curve import GrowthCurve
from srgm_ml.models.nhpp.likelihood import LANDMARKS, Likelihood, Samples, log_between
from srgm_ml.models.nhpp.newton import Peaks

# A shape on the edge of its range, with less than this share of its faults found, is a limit.
VANISHING = 1e-4
_GRID_ENTRIES = 16
_BATCH = 256

_NOTES = {
    "no-faults": "No fault has been found, so none is forecast. That is no proof that none remain.",
    "underdetermined": (
        "These data are too few to settle the parameters: other values fit as well, and forecast "
        "differently. Wait for more data, or use a model with fewer parameters."
    ),
    "unbounded": (
        "The likelihood is highest for a curve that never levels off, so there is no finite total. "
        "Forecasts follow that curve. Set max_total to hold the total down."
    ),
    "capped": (
        "The total is held at max_total, {cap:g} times the faults found. The data alone would put "
        "it higher, so it is a limit and not an estimate."
    ),
    "not-converged": (
        "The search found no maximum, so the parameters and the total are only where it stopped. "
        "Try a model with fewer parameters."
    ),
}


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
        log_likelihood_: The highest log-likelihood, or the limit that it rises to.
        n_params_: The number of fitted parameters.
        status_: "converged", "unbounded", "capped", "underdetermined", "no-faults" or
            "not-converged".
    """

    allowed: ClassVar = {
        "max_total": number(1, above=True) | NONE,
        "intervals": one_of("poisson", "full"),
    }
    search_space: ClassVar[SearchSpace] = {"max_total": {"low": 1.2, "high": 50.0, "log": True}}
    has_likelihood = True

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
    def aic_(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.n_params_ - 2 * self.log_likelihood_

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
        space = (self.capped_space if self._cap else None) or self.space
        likelihood = self._likelihood(samples, space)
        return space, search.maximise(likelihood, self._starts(likelihood))

    def _starts(self, likelihood: Likelihood) -> Floats:
        grid = likelihood.space.grid
        rough = self._likelihood(likelihood.samples.thinned(_GRID_ENTRIES), likelihood.space)
        if self.climbs == 1:
            return search.best_starts(rough, grid, 1)
        parts = np.array_split(grid, self.climbs)
        return np.hstack([search.best_starts(rough, part, 2) for part in parts])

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
        data, space, shape = self.data_, estimate.space, estimate.curve[1:].copy()
        at_zero = [i for i in space.limits if estimate.peak.x[i] <= space.low[i]]
        endless = not self._cap and self._is_endless(shape, estimate.found, bool(at_zero))
        seen, left = np.exp(estimate.log_faults).tolist() if data.total else (0.0, 0.0)
        if endless and data.total:
            left, shape[at_zero] = np.inf, 0

        self.curve_ = estimate.curve.copy()
        self.n_params_ = len(shape) + 1
        self.log_likelihood_ = estimate.log_likelihood
        self.remaining_ = left
        total = {"omega": seen + left} if self.has_total else {}
        self.params_ = total | {k: float(v) for k, v in self._params(data.end, *shape).items()}

        self.status_ = self._status(estimate, endless)
        if self.status_ in _NOTES:
            self.notes_.append(_NOTES[self.status_].format(cap=self.max_total))
        elif self.has_total and estimate.found < 0.01:
            self.notes_.append(
                "The total is over 100 times the faults found, and the data hardly support it."
            )
        if data.total and data.times[0] == 0:
            self.notes_.append("Failures at time 0 were put halfway to the first one after it.")
        if self.intervals == "full":
            self._draw_curves(estimate)

    def _is_endless(self, shape: Floats, found: float, on_edge: bool) -> bool:
        """Whether the curve has no finite total, given the share of its faults that are found."""
        return not self.has_total or found < (VANISHING if on_edge else 1e-300)

    def _status(self, estimate: _Estimate, endless: bool) -> str:
        if not self.data_.total:
            return "no-faults"
        if len(self.data_) < self.n_params_ or estimate.is_spike:
            return "underdetermined"
        if endless and self.has_total:
            return "unbounded"
        if self._cap and estimate.found * self._cap < 1.001:
            return "capped"
        return "converged" if self._is_maximum(estimate.peak) else "not-converged"

    def _is_maximum(self, peak: Peaks) -> bool:
        return bool(peak.converged)

    def _draw_curves(self, estimate: _Estimate) -> None:
        data, space = self.data_, estimate.space
        self.dispersion_ = uncertainty.dispersion(data, self.n_params_, self.mean_value)
        likelihood = self._likelihood(Samples.of([data]), space)
        points = uncertainty.draw_shapes(likelihood, estimate.peak, self.dispersion_)
        expected = uncertainty.draw_faults(data.total, self.dispersion_)
        self.draws_ = self._curves(space, points, expected, data.total)[0]


def _batches(histories: Sequence[FailureData]) -> Iterator[list[FailureData]]:
    """Runs of histories that can be searched side by side. A long one gains nothing by it."""
    for (_, long), run in groupby(histories, lambda h: (h.kind, len(h) > search.LONG)):
        alike, size = list(run), 1 if long else _BATCH
        yield from (alike[at : at + size] for at in range(0, len(alike), size))
