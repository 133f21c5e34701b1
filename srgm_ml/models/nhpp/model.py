"""What every NHPP model shares: the fit, its status, and all that follows from the curve."""

from abc import abstractmethod
from collections.abc import Callable
from math import log
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.core.forecast import Forecast
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.poisson import PoissonForecast, poisson_gap
from srgm_ml.core.settings import NONE, number, one_of
from srgm_ml.models.nhpp import uncertainty
from srgm_ml.models.nhpp.axes import Space
from srgm_ml.models.nhpp.likelihood import LANDMARKS, Sample, log_between
from srgm_ml.models.nhpp.newton import TOLERANCE, Peak, climb

# A shape on the edge of its range, with less than this share of its faults found, is a limit.
VANISHING = 1e-4
_GRID_PERIODS = 16
_SKETCH_PERIODS = 200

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
        "The search stopped before it reached a maximum, so the parameters are rough. "
        "Try a model with fewer parameters."
    ),
}


class NHPP(Forecaster):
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
        remaining_: The expected faults still to be found. Infinite without a finite total.
        status_: "converged", "unbounded", "capped", "underdetermined", "no-faults" or
            "not-converged".
    """

    allowed: ClassVar = {
        "max_total": number(1, above=True) | NONE,
        "intervals": one_of("poisson", "full"),
    }
    search_space: ClassVar = {"max_total": {"low": 1.2, "high": 50.0, "log": True}}
    has_likelihood = True

    space: ClassVar[Space]
    #: The space to use under `max_total`, if another suits it better.
    capped_space: ClassVar[Space | None] = None
    #: How many of the best starts are climbed from.
    climbs: ClassVar[int] = 1
    #: False for a curve that never levels off, whatever its parameters.
    has_total: ClassVar[bool] = True

    def __init__(self, max_total: float | None = None, intervals: str = "poisson") -> None:
        self.max_total = max_total
        self.intervals = intervals

    @abstractmethod
    def _log_tail(self, u: Floats, /, *shape: Any) -> Floats:
        """log F(u) or log(1 - F(u)), whichever keeps more digits, plus any constant."""

    @abstractmethod
    def _log_density(self, u: Floats, /, *shape: Any) -> Floats:
        """log F'(u), plus the same constant."""

    @abstractmethod
    def _params(self, end: float, /, *shape: Any) -> dict[str, Any]:
        """The usual parameters of F, for data that end at `end`."""

    @property
    def aic_(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.n_params_ - 2 * self.log_likelihood_

    def mean_value(self, times: ArrayLike) -> Any:
        """Λ(t): the faults that the curve expects from time 0 to each time."""
        return self._between(0.0, self._scaled(times))[()]

    def intensity(self, times: ArrayLike) -> Any:
        """λ(t): the expected faults per unit of time, at each time."""
        u = self._scaled(times)
        return self._intensities(u.ravel(), self.curve_[None])[0].reshape(u.shape)[()]

    def reliability(self, mission: ArrayLike, time: ArrayLike | None = None) -> Any:
        """R(x|t): the chance of no failure in a `mission` from `time`, by default the end."""
        length = self._scaled(mission)
        start = 1.0 if time is None else self._scaled(time)
        return np.exp(-self._between(start, start + length))[()]

    def mtbf(self, times: ArrayLike) -> Any:
        """The instantaneous mean time between failures, 1 / λ(t)."""
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / self.intensity(times)

    def cumulative_mtbf(self, times: ArrayLike) -> Any:
        """The cumulative mean time between failures, t / Λ(t)."""
        found, t = self.mean_value(times), np.asarray(times, dtype=float)
        with np.errstate(all="ignore"):
            return np.where(t > 0, t / found, self.mtbf(t))[()]

    def _fit(self, data: FailureData) -> None:
        sample = Sample.of(data)
        space, peak = self._search(sample)
        shape = space.to_shapes(peak.x[None])
        curve = self._scaled_curves(shape, sample.total)[0]
        tails = self._log_tail(LANDMARKS, *shape)[0]
        seen, left = log_between(tails[:2], tails[1:]).tolist()
        found = float(np.exp(seen - np.logaddexp(seen, left)))
        at_zero = [i for i in space.limits if peak.x[i] <= space.low[i]]
        endless = bool(sample.total) and self._is_endless(curve[1:], found, space, at_zero)

        #: log of the factor on the curve's mass, then the shape.
        self.curve_ = curve
        self.n_params_ = len(space.axes) + 1
        self.log_likelihood_ = peak.value + sample.constant(data.end) if sample.total else 0.0
        self.remaining_ = np.inf if endless else float(np.exp(curve[0] + left))
        if not sample.total:
            self.remaining_ = 0.0
        values = curve[1:].copy()
        if endless:
            values[at_zero] = 0
        params = self._all_params(float(np.exp(curve[0] + seen)) + self.remaining_, values)
        self.params_ = {name: float(value) for name, value in params.items()}

        self.status_ = self._status(sample, peak, found, endless)
        if self.status_ in _NOTES:
            self.notes_.append(_NOTES[self.status_].format(cap=self.max_total))
        elif self.has_total and found < 0.01:
            self.notes_.append(
                "The total is over 100 times the faults found, and the data hardly support it."
            )
        if sample.exact and len(data) and data.times[0] == 0:
            self.notes_.append("Failures at time 0 were put halfway to the first one after it.")
        if self.intervals == "full":
            self._draw_curves(sample, space, peak)

    def _all_params(self, omega: float, shape: Floats) -> dict[str, Any]:
        return {"omega": omega, **self._params(self.data_.end, *shape)}

    @property
    def _cap(self) -> float | None:
        return self.max_total if self.has_total else None

    def _objective(self, sample: Sample, space: Space) -> Callable[[Floats], Floats]:
        tail, density, cap = self._log_tail, self._log_density, self._cap
        return lambda points: sample.profile(tail, density, space.to_shapes(points), cap)

    def _search(self, sample: Sample) -> tuple[Space, Peak]:
        """The space of the best shape, and that shape's place in it."""
        space = (self.capped_space if self._cap else None) or self.space
        return space, self._best_peak(sample, space, self._starts(sample, space))

    def _starts(self, sample: Sample, space: Space) -> Floats:
        values = self._objective(sample.merged(_GRID_PERIODS), space)(space.grid)
        return space.grid[np.argsort(-values, kind="stable")[: self.climbs]]

    def _best_peak(self, sample: Sample, space: Space, starts: Floats) -> Peak:
        objective = self._objective(sample, space)
        # Long series are climbed on a sketch, which leaves a step or two for the data themselves.
        long = len(sample.counts) > 4 * _SKETCH_PERIODS
        rough = self._objective(sample.merged(_SKETCH_PERIODS), space) if long else objective
        peak = climb(rough, starts[0], space.low, space.high)
        for start in starts[1:]:
            other = climb(rough, start, space.low, space.high)
            peak = other if other.value > peak.value + 100 * TOLERANCE else peak
        if long:
            peak = climb(objective, peak.x, space.low, space.high)
        # Where the likelihood is level at a limit, the climb stops just short of it.
        for i in space.limits:
            if space.low[i] < peak.x[i] < 0.01:
                x = peak.x.copy()
                x[i] = space.low[i]
                value = float(objective(x[None])[0])
                if value > peak.value - 100 * TOLERANCE:
                    peak = peak._replace(x=x, value=value)
        return peak

    def _scaled_curves(self, shapes: list[Floats], faults: ArrayLike) -> Floats:
        """A row like `curve_` for each shape, that expects `faults` by the end or is capped."""
        tails = self._log_tail(LANDMARKS, *shapes)
        masses = log_between(tails[:, :1], tails[:, 1:])
        factor = np.log(faults) - masses[:, 0]
        if self._cap:
            factor = np.minimum(factor, log(self._cap * (self.data_.total or 1)) - masses[:, 1])
        return np.concatenate([factor[:, None], *shapes], axis=1)

    def _is_endless(self, shape: Floats, found: float, space: Space, at_zero: list[int]) -> bool:
        """Whether the curve has no finite total, given the share of its faults that are found."""
        if self._cap:
            return False
        return not self.has_total or found < (VANISHING if at_zero else 1e-300)

    def _status(self, sample: Sample, peak: Peak, found: float, endless: bool) -> str:
        if not sample.total:
            return "no-faults"
        if len(sample.counts) < self.n_params_ or sample.is_matched_by(peak.value):
            return "underdetermined"
        if sample.exact and sample.u[0] == sample.u[-1]:
            return "underdetermined"
        if endless and self.has_total:
            return "unbounded"
        if self._cap and found * self._cap < 1.001:
            return "capped"
        return "converged" if peak.converged else "not-converged"

    def _draw_curves(self, sample: Sample, space: Space, peak: Peak) -> None:
        """Set `dispersion_`, and `draws_`: equally likely rows like `curve_`."""
        self.dispersion_ = uncertainty.dispersion(sample, self.n_params_, self._between)
        objective = self._objective(sample.merged(4 * _GRID_PERIODS), space)
        points = uncertainty.draw_shapes(objective, space, peak, self.dispersion_)
        faults = uncertainty.draw_faults(sample.total, self.dispersion_)
        self.draws_ = self._scaled_curves(space.to_shapes(points), faults)

    def _predict(self, times: Floats) -> Forecast:
        u, seen = times / self.data_.end, self.data_.total
        fitted = self._further(u, self.curve_[None])[0]
        if not hasattr(self, "draws_"):
            return PoissonForecast(times, seen, fitted)
        drawn = self._further(u, self.draws_)
        return PoissonForecast(times, seen, drawn, dispersion=self.dispersion_, point=fitted)

    def _predict_gap(self) -> GapForecast:
        end = self.data_.end

        def gap(curves: Floats, dispersion: float = 1.0, point: float | None = None) -> GapForecast:
            return poisson_gap(
                lambda waits: self._further(1 + waits / end, curves),
                end,
                intensity=lambda waits: self._intensities(1 + waits / end, curves),
                dispersion=dispersion,
                point=point,
            )

        fitted = gap(self.curve_[None])
        return (
            gap(self.draws_, self.dispersion_, fitted.point) if hasattr(self, "draws_") else fitted
        )

    @np.errstate(all="ignore")
    def _further(self, u: Floats, curves: Floats) -> Floats:
        """The faults that each curve expects from the end of the data to each of `u`."""
        tails = self._log_tail(np.concatenate([[1.0], u]), *curves.T[1:, :, None])
        # With no faults found the factor is 0, which outweighs an infinite mass.
        further = np.fmax(np.exp(curves[:, :1] + log_between(tails[:, :1], tails[:, 1:])), 0)
        if self.remaining_ == np.inf and len(curves) == 1:
            further[:, u == np.inf] = np.inf
        return further

    @np.errstate(all="ignore")
    def _between(self, first: ArrayLike, second: ArrayLike) -> Floats:
        """The faults that the fitted curve expects between scaled times."""
        pair = np.array(np.broadcast_arrays(first, second), dtype=float)
        tails = self._log_tail(pair.ravel(), *self.curve_[1:, None, None]).reshape(pair.shape)
        expected = np.fmax(np.exp(self.curve_[0] + log_between(*tails)), 0)
        return np.where((pair[1] == np.inf) & (self.remaining_ == np.inf), np.inf, expected)

    @np.errstate(all="ignore")
    def _intensities(self, u: Floats, curves: Floats) -> Floats:
        logs = self._log_density(u.clip(1e-300, 1e100), *curves.T[1:, :, None])
        return np.fmax(np.exp(curves[:, :1] + logs), 0) / self.data_.end

    def _scaled(self, times: ArrayLike) -> Floats:
        self._require_estimate()
        u = np.asarray(times, dtype=float) / self.data_.end
        if not (u >= 0).all():
            raise DataError(f"Times and lengths of time must be 0 or more, got {times!r}.")
        return np.asarray(u)
