"""The forecaster `covariate`."""

import warnings
from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from srgm_ml.core.arrays import Floats, finite_vector
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError, SettingError, SrgmWarning
from srgm_ml.core.forecast import MOST_FAULTS, Forecast
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.poisson import PoissonForecast, dispersion_within, poisson_gap
from srgm_ml.core.settings import NONE, Allowed, SearchSpace, number, one_of
from srgm_ml.models.covariate import future, search, selection
from srgm_ml.models.covariate.design import Design, values_of
from srgm_ml.models.covariate.effort import Allocation, Amounts, Planner
from srgm_ml.models.covariate.hazards import (
    BASELINES,
    LINKS,
    Curves,
    Family,
    log_shares,
    negative_binomial_b,
)
from srgm_ml.models.covariate.surface import surface_of
from srgm_ml.models.inference.model import NOTES, LikelihoodModel
from srgm_ml.models.inference.profile import Surface
from srgm_ml.models.measures import MeanValueModel
from srgm_ml.models.nhpp.uncertainty import DRAWS, dispersion

_NAMES = Allowed(
    "a list of names, each once",
    lambda v: (
        isinstance(v, list | tuple) and all(isinstance(n, str) for n in v) and len({*v}) == len(v)
    ),
)
# Months differ by less than this factor.
_UNEVEN = 1.25


class CovariateModel(LikelihoodModel, MeanValueModel):
    """Each fault that remains is found in period i with chance link⁻¹(β₀ + β·xᵢ).

    This is the discrete-time NHPP of Okamura, Etani and Dohi (2010). With the cloglog link and a
    baseline, it is the proportional-hazards model of Shibata, Rinsaka and Dohi (2006).

    Args:
        link: "cloglog", "logit" or "probit".
        baseline: The hazard when every covariate is 0: constant ("geometric"), or with cloglog,
            rising as the "negative-binomial" or "discrete-weibull" of order 2.
        covariates: Which of the data's covariates to use. By default, all.
        select: "aic" keeps the subset of them with the least AIC.
        max_total: Hold the total to at most this multiple of the faults found.
        intervals: "poisson" takes the fit as the truth, which is too narrow in practice. "full"
            adds the uncertainty of the parameters, and overdispersion.

    Attributes:
        params_: The total `omega`, the `intercept` (or the negative binomial's `b`), and a
            coefficient under each covariate's name.
        covariates_: The names of the covariates in use.
        selection_: With `select`, the covariates, aic and status of each subset, the best first.
        curve_: The log of the total, the intercept and the coefficients.
        draws_: With full intervals, equally likely rows like `curve_`.
        dispersion_: With full intervals, the variance of a count over its mean.
    """

    allowed: ClassVar = {
        "link": one_of(*LINKS),
        "baseline": one_of(*BASELINES),
        "covariates": _NAMES | NONE,
        "select": one_of("aic") | NONE,
        "max_total": number(1, above=True) | NONE,
        "intervals": one_of("poisson", "full"),
    }
    search_space: ClassVar[SearchSpace] = {
        "select": {"choices": [None, "aic"]},
        "max_total": {"low": 1.2, "high": 50.0, "log": True},
    }
    needs_counts = True
    _uses_working_time = False

    def __init__(
        self,
        link: str = "cloglog",
        baseline: str = "geometric",
        covariates: Sequence[str] | None = None,
        select: str | None = None,
        max_total: float | None = None,
        intervals: str = "poisson",
    ) -> None:
        self.link = link
        self.baseline = baseline
        self.covariates = covariates
        self.select = select
        self.max_total = max_total
        self.intervals = intervals

    def check_settings(self) -> None:
        super().check_settings()
        if self.baseline != "geometric" and self.link != "cloglog":
            raise SettingError(
                f"The baseline {self.baseline!r} needs the link 'cloglog', got {self.link!r}."
            )

    def predict(
        self, times: ArrayLike, covariates: Mapping[str, ArrayLike] | None = None
    ) -> Forecast:
        """The cumulative faults at `times`, which count from the start of the data.

        `covariates` are the plan: by name, a value for each period from the end of the data to the
        last time, or one number for all. A warning says what is assumed where there is no plan.
        """
        self._require_estimate()
        last = finite_vector(times, "times").max(initial=0)
        if covariates is None or last <= self.data_.end:
            return super().predict(times)
        planned, count = copy(self), future.periods_until(self.data_, last)
        planned.data_ = future.with_plan(self.data_, covariates, count)
        return planned.predict(times)

    def best_effort(
        self,
        budget: float,
        activities: Sequence[str] | Amounts | None = None,
        *,
        periods: int = 1,
        most: Amounts | None = None,
    ) -> Allocation:
        """The split of a budget among activities that finds the most faults.

        Args:
            budget: What there is to spend, over all the periods.
            activities: The covariates that can be chosen, or the cost of a unit of each. By
                default, all but running totals, at a cost of 1.
            periods: The effort is spread evenly over so many periods.
            most: The most of an activity that one period can hold. By default, its most so far.
        """
        return Planner(self, activities, periods, most).best(budget)

    def least_effort(
        self,
        faults: float,
        activities: Sequence[str] | Amounts | None = None,
        *,
        periods: int = 1,
        most: Amounts | None = None,
    ) -> Allocation:
        """The least budget that is expected to find so many more faults, as in `best_effort`."""
        return Planner(self, activities, periods, most).least(faults)

    @property
    def _family(self) -> Family:
        return Family(self.link, self.baseline)

    def _fit(self, data: FailureData) -> None:
        names = self._names(data)
        design = Design.of(values_of(data, names))
        if self.select:
            places, fit = self._select(design, names)
        elif design.is_sound():
            places, fit = list(range(len(names))), self._estimate(design, data.counts)
        elif len(data) >= len(names) + 2:
            advice = "Leave it out, or let select='aic' choose."
            raise DataError(f"{design.flaws(names)[0]} {advice}")
        else:
            places = design.independent()
            fit = self._estimate(design.take(places), data.counts)
        self.covariates_ = [names[place] for place in places]
        self.n_params_ = 2 + len(self.covariates_ if self.select else names)
        self._adopt(fit)
        if self.intervals == "full":
            self._draw_curves(design.take(places))

    def _names(self, data: FailureData) -> list[str]:
        if self.covariates is None and not data.covariates:
            raise DataError(f"These data have no covariates. {future.HOW_TO_READ}")
        for name in self.covariates or ():
            future.check_named(data, name)
        return list(data.covariates if self.covariates is None else self.covariates)

    def _estimate(self, design: Design, counts: Floats) -> search.Estimate:
        return search.estimate(design, counts, self._family, self.max_total)

    def _select(self, design: Design, names: list[str]) -> tuple[list[int], search.Estimate]:
        counts = self.data_.counts
        fits = selection.ranked_subsets(design, lambda part: self._estimate(part, counts))
        self.selection_ = [
            {
                "covariates": [names[place] for place in subset],
                "aic": selection.aic(subset, fit),
                "status": fit.status,
            }
            for subset, fit in fits.items()
        ]
        if len(counts) >= len(names) + 2:
            self.notes_ += design.flaws(names)
        subset, fit = next(iter(fits.items()))
        chosen = ", ".join(names[place] for place in subset) or "none"
        self.notes_.append(f"Of the {len(names)} covariates, AIC chose {chosen}.")
        return list(subset), fit

    def _adopt(self, fit: search.Estimate) -> None:
        data, coefficients = self.data_, fit.coefficients.tolist()
        self.curve_ = np.array([fit.log_total, *coefficients])
        self.log_likelihood_ = float(fit.log_likelihood)
        total, self.remaining_ = float(np.exp(fit.log_total)), fit.remaining
        if fit.remaining == np.inf:
            # Probit's coefficients shrink as its intercept falls, though their effect stays.
            slopes = [0.0 if self.link == "probit" else each for each in coefficients[1:]]
            total, coefficients = np.inf, [-np.inf, *slopes]
        self.params_ = {k: float(v) for k, v in self._params(total, coefficients).items()}
        too_few = data.total and len(data) < self.n_params_
        self.status_ = "underdetermined" if too_few else fit.status
        self._explain(fit)

    def _explain(self, fit: search.Estimate) -> None:
        data, notes = self.data_, self.notes_
        if self.status_ in NOTES:
            notes.append(NOTES[self.status_].format(cap=self.max_total))
        elif self.remaining_ > 100 * data.total:
            notes.append(
                "The total is over 100 times the faults found, and the data hardly support it."
            )
        if self.status_ == "unbounded" and self.link == "probit" and self.covariates_:
            notes.append(
                "Probit's coefficients tend to 0 there, though the covariates keep their effect. "
                "The other links give the same curve, with coefficients that show it."
            )
        if self.status_ == "not-converged" and fit.drifting:
            names = ", ".join(repr(self.covariates_[place]) for place in fit.drifting)
            notes.append(
                f"The effect of {names} grows without limit, as it does when covariates single "
                "out periods in which no fault, or every fault left, was found."
            )
        if data.clock is not None:
            notes.append(
                "This model knows of effort and days off only through covariates and their plan."
            )
        gaps = data.gaps.tolist()
        if max(gaps) > _UNEVEN * min(gaps):
            notes.append(
                "The periods differ in length, and this model takes each as one step. If no "
                "covariate shows their lengths, add one that does."
            )

    def _params(self, total: Any, coefficients: Any) -> dict[str, Any]:
        """`params_`, from the total and from the intercept and slopes, as numbers or arrays."""
        intercept, *slopes = coefficients
        if self.baseline == "negative-binomial":
            params = {"omega": total, "b": negative_binomial_b(intercept)}
        else:
            params = {"omega": total, "intercept": intercept}
        for name, slope in zip(self.covariates_, slopes, strict=True):
            while name in params:
                name = f"beta_{name}"
            params[name] = slope
        return params

    def _draw_curves(self, design: Design) -> None:
        """By refits to counts that scatter about the fit as much as the real ones do."""
        data = self.data_
        self.dispersion_ = spread = dispersion(data, self.n_params_, self.mean_value)
        means = self._expected(data) / spread
        drawn = spread * np.random.default_rng(0).poisson(means, (DRAWS, len(data)))
        refits = (self._estimate(design, counts) for counts in drawn)
        self.draws_ = np.array([[fit.log_total, *fit.coefficients] for fit in refits])

    @np.errstate(all="ignore")
    def _curves(self, rows: Floats, ahead: future.Future) -> Curves:
        return Curves(ahead.ends, rows[:, :1], self._family.log_hazards(rows[:, 1:], ahead.values))

    def _future(self, until: float) -> future.Future:
        return future.future(self.data_, self.covariates_, future.periods_until(self.data_, until))

    def _fitted(self, times: Floats) -> Curves:
        """The fitted curve, to just past the last of `times`."""
        until = times.max(initial=0) + 1e-6 * self.data_.usual_gap
        return self._curves(self.curve_[None], self._future(until))

    def _predict(self, times: Floats) -> Forecast:
        data, ahead = self.data_, self._future(times[-1])
        end = np.array([data.end])
        fitted = self._curves(self.curve_[None], ahead).between(end, times)[0]
        if fitted[-1] > MOST_FAULTS:
            ahead.notes.append(
                f"The forecast grows without limit, and is cut at {MOST_FAULTS:g} faults. Set "
                "max_total, or leave out any covariate that is a running total."
            )
        for note in ahead.notes:
            warnings.warn(note, SrgmWarning, stacklevel=4)
        if not hasattr(self, "draws_"):
            return PoissonForecast(times, data.total, fitted)
        drawn = self._curves(self.draws_, ahead).between(end, times)
        spread = self._dispersion(times - data.end)
        return PoissonForecast(times, data.total, drawn, dispersion=spread, point=fitted)

    def _predict_gap(self) -> GapForecast:
        end, ahead = np.array([self.data_.end]), self._future(np.inf)
        for note in self._future(self.data_.end).notes:
            warnings.warn(note, SrgmWarning, stacklevel=3)
        curve = self._curves(self.curve_[None], ahead)
        fitted = poisson_gap(
            lambda waits: curve.between(end, end + waits),
            end[0],
            lambda waits: curve.intensity(end + waits),
        )
        if not hasattr(self, "draws_"):
            return fitted
        drawn = self._curves(self.draws_, ahead)
        return poisson_gap(
            lambda waits: drawn.between(end, end + waits),
            end[0],
            dispersion=self._dispersion,
            point=fitted.point,
        )

    def _dispersion(self, waits: Floats) -> Floats:
        return dispersion_within(waits, self.dispersion_, self.data_)

    def _mean_value(self, times: Floats) -> Floats:
        return self._between(np.zeros(()), times)

    def _intensity(self, times: Floats) -> Floats:
        return self._fitted(times).intensity(times.ravel())[0].reshape(times.shape)

    def _reliability(self, mission: Floats, start: Floats) -> Floats:
        return np.exp(-self._between(start, start + mission))

    def _between(self, first: Floats, second: Floats) -> Floats:
        first, second = np.broadcast_arrays(first, second)
        faults = self._fitted(second).between(first.ravel(), second.ravel()).reshape(first.shape)
        return np.where((second == np.inf) & (faults > MOST_FAULTS), np.inf, faults)

    @np.errstate(all="ignore")
    def _expected(self, data: FailureData) -> Floats:
        values = values_of(data, self.covariates_)
        shares = log_shares(self._family.log_hazards(self.curve_[None, 1:], values))
        return np.exp(self.curve_[0] + shares[0])

    def _surface(self) -> Surface:
        return surface_of(self)

    def _refitter(self) -> Forecaster:
        return clone(self).set_params(intervals="poisson")
