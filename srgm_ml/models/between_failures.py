"""Models of the time between failures, in which each repair lowers the hazard."""

import math
from abc import abstractmethod
from typing import ClassVar

import numpy as np
from scipy import optimize, special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.forecast import Forecast
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.poisson import PoissonForecast
from srgm_ml.models.arrivals import ArrivalForecast, AtMost, sum_of_gaps

_NOTES = {
    "no-faults": "No fault has been found, so none is forecast. That is no proof that none remain.",
    "underdetermined": (
        "Too few failures are apart in time to tell how the hazard falls, so forecasts keep it as "
        "it is. Wait for more data."
    ),
    "unbounded": (
        "The gaps do not grow, so the likelihood is highest where repairs change nothing. There is "
        "no finite total, and forecasts keep the hazard as it is."
    ),
}
_EXHAUSTED = (
    "The estimated total, {total:.1f}, is no more than the {found} faults found, so no further "
    "failure is forecast. This model often runs out of faults too early."
)


class _BetweenFailures(Forecaster):
    """After i repairs, the hazard at x since the last failure is rate · share(i) · x^(power - 1).

    For any `decay_` of the shares the best rate has a closed form, which leaves one root to find.

    Attributes:
        params_: The parameters, in the data's own unit of time.
        log_likelihood_: The highest log-likelihood, or the limit that it rises to.
        remaining_: The faults still to be found. Infinite without a finite total.
        rate_: The factor in the hazard before any repair, with the data's `end` as unit of time.
        decay_: How quickly the share falls with repairs. At 0, it does not.
        status_: "converged", "unbounded", "underdetermined" or "no-faults".
    """

    needs_times = True
    has_likelihood = True
    power: ClassVar[int] = 1

    @abstractmethod
    def _shares(self, repairs: Floats, decay: float) -> tuple[Floats, Floats]:
        """The share of the first hazard left after these repairs, and its slope in `decay`."""

    @abstractmethod
    def _steepest(self, failures: int) -> float:
        """A decay that no finite estimate reaches."""

    @abstractmethod
    def _describe(self) -> tuple[dict[str, float], float]:
        """The usual parameters, and the faults that remain."""

    @property
    def aic_(self) -> float:
        """Akaike's information criterion."""
        return 2 * self.n_params_ - 2 * self.log_likelihood_

    def _fit(self, data: FailureData) -> None:
        n = len(data)
        # The last entry is the quiet spell: a gap that has not ended.
        gaps = np.diff([0, *data.times, data.end]) / data.end
        exposures, repairs = gaps**self.power / self.power, np.arange(n + 1.0)

        def score(decay: float) -> float:
            shares, slopes = self._shares(repairs, decay)
            return np.mean(slopes[:n] / shares[:n]) - slopes @ exposures / (shares @ exposures)

        self.status_, self.decay_ = "converged", 0.0
        if n < 2 or not score(self._steepest(n)) < 0:
            self.status_ = "underdetermined" if n else "no-faults"
        elif score(0.0) <= 1e-9 * n:
            self.status_ = "unbounded"
        else:
            self.decay_ = optimize.brentq(score, 0, self._steepest(n), xtol=1e-300, disp=False)
        self.notes_ += [_NOTES[self.status_]] if self.status_ in _NOTES else []

        shares = self._shares(repairs, self.decay_)[0]
        self.rate_ = float(n / (shares @ exposures))
        hazards = self.rate_ * shares[:n] * self._without_ties(gaps) ** (self.power - 1) / data.end
        self.log_likelihood_ = float(np.log(hazards).sum() - n)
        self.n_params_ = 2
        self.params_, self.remaining_ = self._describe()

    def _without_ties(self, gaps: Floats) -> Floats:
        """The finished gaps, for the part of the likelihood that no parameter is in."""
        if self.power == 1 or gaps[:-1].all():
            return gaps[:-1]
        self.notes_.append(
            "A gap of zero is impossible under this model. In the likelihood it counts as half the "
            "shortest other gap, which does not change the estimates."
        )
        return np.maximum(gaps[:-1], gaps[gaps > 0].min() / 2)

    def _rates(self, count: int) -> Floats:
        """The factor in the hazard of each of the next gaps, up to `count`, that will end."""
        repairs = len(self.data_) + np.arange(math.ceil(min(count, self.remaining_)))
        rates = self.rate_ * self._shares(repairs.astype(float), self.decay_)[0]
        return rates[rates > 1e-100]

    def _moments(self, rates: Floats) -> tuple[Floats, Floats]:
        """The mean and variance of the wait for each failure after the one before, or the end."""
        return 1 / rates, 1 / rates**2

    def _quiet(self) -> float:
        return 1 - self.data_.times[-1] / self.data_.end

    def _survival(self, rate: float, waits: Floats) -> Floats:
        return np.exp(-rate * waits)

    def _at_most(self) -> AtMost:
        # Further ahead than this, the hazard is taken to fall no more.
        count = 10_000 + 3 * len(self.data_)
        rates = self._rates(count)
        later = sum_of_gaps(*self._moments(rates), endless=len(rates) == count < self.remaining_)
        return lambda new, waits: np.where(new, later(new, waits), self._survival(rates[0], waits))

    def _predict(self, times: Floats) -> Forecast:
        end, seen = self.data_.end, self.data_.total
        if not len(self._rates(1)):
            return PoissonForecast(times, seen, np.zeros_like(times))
        at_most = self._at_most()
        return ArrivalForecast(times, seen, lambda new: at_most(new, (times - end) / end))

    def _predict_gap(self) -> GapForecast:
        end, rates = self.data_.end, self._rates(1)
        if not len(rates):
            return GapForecast(np.ones_like, end, never=1.0, point=np.inf)
        mtbf = end * self._moments(rates)[0][0]
        gap = GapForecast(lambda waits: self._survival(rates[0], waits / end), end, point=mtbf)
        gap.plain_poisson = True
        return gap


class _FiniteFaults(_BetweenFailures):
    """The hazard is in proportion to the N - i faults that remain: the decay is 1 / N."""

    def _shares(self, repairs: Floats, decay: float) -> tuple[Floats, Floats]:
        shares = np.maximum(1 - decay * repairs, 0)
        return shares, -repairs * (shares > 0)

    def _steepest(self, failures: int) -> float:
        return 1 / (failures - 1 + 1e-6)

    def _describe(self) -> tuple[dict[str, float], float]:
        found = len(self.data_)
        total = 1 / self.decay_ if self.decay_ else np.inf if found else 0.0
        # A quiet spell gives the likelihood a corner at N = n, which the root only approaches.
        total = float(round(total, 0) if abs(total - found) < 1e-6 else total)
        if found and total <= found:
            self.notes_.append(_EXHAUSTED.format(total=total, found=found))
        phi = self.rate_ * self.decay_ / self.data_.end**self.power
        return {"N": total, "phi": phi}, max(total - found, 0.0)


class JelinskiMoranda(_FiniteFaults):
    """Each of N faults adds phi to a constant hazard: gap i has the hazard phi (N - i + 1)."""

    def _at_most(self) -> AtMost:
        left, phi = self.remaining_, self.rate_ * self.decay_
        if left == np.inf:
            return super()._at_most()
        # The binomial distribution, in a form that also holds for a fractional number of faults.
        return lambda new, waits: np.where(
            new < left, special.betaincc(new + 1, left - new, -np.expm1(-phi * waits)), 1.0
        )


class SchickWolverton(_FiniteFaults):
    """The hazard rises with the time x since the last failure: phi (N - i + 1) x in gap i."""

    power = 2

    def _moments(self, rates: Floats) -> tuple[Floats, Floats]:
        waited = np.zeros_like(rates)
        waited[0] = self._quiet()
        means = np.sqrt(np.pi / (2 * rates)) * special.erfcx(waited * np.sqrt(rates / 2))
        return means, 2 / rates - 2 * waited * means - means**2

    def _survival(self, rate: float, waits: Floats) -> Floats:
        return np.exp(-rate * waits * (self._quiet() + waits / 2))


class Moranda(_BetweenFailures):
    """The geometric model: gap i has the constant hazard D k^(i - 1), with k at most 1."""

    def _shares(self, repairs: Floats, decay: float) -> tuple[Floats, Floats]:
        shares = np.exp(-decay * repairs)
        return shares, -repairs * shares

    def _steepest(self, failures: int) -> float:
        return 200 / failures

    def _describe(self) -> tuple[dict[str, float], float]:
        params = {"D": self.rate_ / self.data_.end, "k": math.exp(-self.decay_)}
        return params, np.inf if len(self.data_) else 0.0
