"""What every model that is fitted by maximum likelihood can say of its own uncertainty."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import FitError
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.settings import Allowed, number
from srgm_ml.models.inference.bootstrap import DRAWS, FitTest, bootstrap
from srgm_ml.models.inference.profile import Interval, Region, Surface

#: What a troubled status means, where a family has no words of its own for it.
NOTES = {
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
LEVEL = Allowed("between 0 and 1, such as 0.95", lambda v: number(0, above=True).holds(v) and v < 1)


class LikelihoodModel(Forecaster):
    """A forecaster that is fitted by maximum likelihood.

    A family writes `_surface` and `_expected`. One that takes exact failure times also extends
    `_simulate` and `_log_likelihood_of`.

    Attributes:
        params_: The parameters, in the data's own unit of time.
        log_likelihood_: The highest log-likelihood, or the limit that it rises to.
        n_params_: The number of fitted parameters.
        remaining_: The expected faults still to be found. Infinite without a finite total.
    """

    has_likelihood = True

    params_: dict[str, float]
    log_likelihood_: float
    n_params_: int
    remaining_: float

    @property
    def aic_(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.n_params_ - 2 * self.log_likelihood_

    @np.errstate(all="ignore")
    def param_intervals(self, level: float = 0.95) -> dict[str, Interval]:
        """The profile-likelihood interval of each of `params_`, as (low, high).

        Where the data set no bound, the end is that of the parameter's range, such as 0 or inf.
        """
        surface, region = self._region(level)
        found = region.intervals(surface.params)
        return {name: _holding(found[name], value) for name, value in self.params_.items()}

    @np.errstate(all="ignore")
    def measure_intervals(
        self, level: float = 0.95, mission: float | None = None
    ) -> dict[str, Interval]:
        """The same for the total, remaining, intensity, mtbf and reliability of `measures`."""
        length, (surface, region) = self._mission(mission), self._region(level)
        # The parameters' ends are good starts, since a total often has its own at one of them.
        region.intervals(surface.params)
        found = region.intervals(lambda points: surface.outlook(points, length))
        ends = _measures({name: np.array(pair) for name, pair in found.items()})
        estimates = self.measures(mission)
        return {name: _holding(tuple(ends[name]), value) for name, value in estimates.items()}

    @np.errstate(all="ignore")
    def measures(self, mission: float | None = None) -> dict[str, float]:
        """The total, remaining, intensity, mtbf and reliability at the end of the data.

        Reliability is the chance of no failure in a `mission`: by default a usual period, or the
        mean gap so far.
        """
        length = self._mission(mission)
        outlook = dict.fromkeys(("total", "remaining", "intensity", "mission"), np.zeros(1))
        if self.data_.total:
            surface = self._in_working_time()._surface()
            outlook = dict(surface.outlook(surface.best[None], length))
        if self.remaining_ == np.inf:
            outlook["total"] = outlook["remaining"] = np.full(1, np.inf)
        return {name: float(values[0]) for name, values in _measures(outlook).items()}

    def fit_test(self, draws: int = DRAWS, seed: int = 0) -> FitTest:
        """Whether the data could have come from this model, by the parametric bootstrap."""
        return bootstrap(self, draws, seed).test

    def eic(self, draws: int = DRAWS, seed: int = 0) -> float:
        """The bootstrap information criterion: AIC, with its penalty measured by simulation."""
        return bootstrap(self, draws, seed).eic

    @abstractmethod
    def _surface(self) -> Surface:
        """The likelihood about the estimate, built from nothing but what a saved model holds."""

    @abstractmethod
    def _expected(self, data: FailureData) -> Floats:
        """The faults that the fit expects in each period of data that span the same time.

        For failure times: the hazard summed over each gap, and last over the quiet spell.
        """

    def _simulate(self, random: np.random.Generator, count: int) -> list[FailureData]:
        """Histories like `data_`, drawn from the fit."""
        data, means = self.data_, self._expected(self.data_)
        # Without dates, in which a refit would look for a weekly pattern of its own.
        plain = FailureData.from_counts(data.counts, data.times, covariates=data.covariates)
        return [
            replace(plain, counts=row) for row in random.poisson(means, (count, len(data))) * 1.0
        ]

    def _log_likelihood_of(self, data: FailureData) -> float:
        """The log-likelihood of the fitted parameters, for data that span the same time."""
        means, counts = self._expected(data), data.counts
        return float(np.sum(special.xlogy(counts, means) - means - special.gammaln(counts + 1)))

    def _refitter(self) -> Forecaster:
        """A model with the settings by which simulated histories are fitted."""
        return self

    def _mission(self, mission: float | None) -> float:
        self._require_estimate()
        if mission is None:
            return self._in_working_time().data_.usual_gap
        number(0, above=True).check("mission", mission)
        return float(mission)

    def _region(self, level: float) -> tuple[Surface, Region]:
        LEVEL.check("level", level)
        self._require_estimate()
        # With all failures at one moment, a likelihood has no top to measure a drop from.
        spike = self.status_ == "underdetermined" and self.data_.kind == "times"
        if spike or not self.data_.total:
            raise FitError(
                f"A fit with the status {self.status_!r} has no intervals. Wait for more failures."
            )
        # Counts that vary φ times as much as Poisson counts hold 1/φ of the information.
        drop = special.chdtri(1, 1 - level) / 2 * getattr(self, "dispersion_", 1.0)
        surface = self._in_working_time()._surface()
        return surface, Region(surface, drop)


def _measures(outlook: dict[str, Floats]) -> dict[str, Floats]:
    return {
        **{name: outlook[name] for name in ("total", "remaining", "intensity")},
        "mtbf": 1 / outlook["intensity"],
        "reliability": np.exp(-outlook["mission"]),
    }


def _holding(ends: tuple[float, ...], estimate: float) -> Interval:
    """The ends in order, and not short of an estimate that stands for a limit."""
    return float(np.fmin.reduce([*ends, estimate])), float(np.fmax.reduce([*ends, estimate]))
