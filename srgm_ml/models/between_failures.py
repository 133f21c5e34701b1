"""Models of the time between failures, in which each repair lowers the hazard."""

import math
from abc import abstractmethod
from typing import Any, ClassVar

import numpy as np
from scipy import optimize, special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.forecast import Forecast
from srgm_ml.core.gap import GapForecast
from srgm_ml.core.poisson import PoissonForecast
from srgm_ml.models.arrivals import ArrivalForecast, AtMost, sum_of_gaps
from srgm_ml.models.inference.model import NOTES, LikelihoodModel
from srgm_ml.models.inference.profile import Surface

_NOTES = {
    "no-faults": NOTES["no-faults"],
    "underdetermined": (
        "Too few failures are apart in time to tell how the hazard falls, so forecasts keep it as "
        "it is. Wait for more data."
    ),
    "unbounded": (
        "The gaps do not grow, so the likelihood is highest where repairs change nothing. There is "
        "no finite total, and forecasts keep the hazard as it is."
    ),
}
_TIES = (
    "A gap of zero is impossible under this model. In the likelihood it counts as half the "
    "shortest other gap, which does not change the estimates."
)
_EXHAUSTED = (
    "The estimated total, {total:.1f}, is no more than the {found} faults found, so no further "
    "failure is forecast. This model often runs out of faults too early."
)


class _BetweenFailures(LikelihoodModel):
    """After i repairs, the hazard at x since the last failure is rate · share(i) · x^(power - 1).

    For any `decay_` of the shares the best rate has a closed form, which leaves one root to find.

    Attributes:
        rate_: The factor in the hazard before any repair, with the data's `end` as unit of time.
        decay_: How quickly the share falls with repairs. At 0, it does not.
        status_: "converged", "unbounded", "underdetermined" or "no-faults".
    """

    needs_times = True
    power: ClassVar[int] = 1

    @abstractmethod
    def _shares(self, repairs: Floats, decay: Any) -> tuple[Floats, Floats]:
        """The share of the first hazard left after these repairs, and its slope in `decay`."""

    @abstractmethod
    def _steepest(self, failures: int) -> float:
        """A decay that no finite estimate reaches."""

    @abstractmethod
    def _params(self, rate: Floats, decay: Floats) -> dict[str, Floats]:
        """The usual parameters."""

    @abstractmethod
    def _total(self, decay: Floats) -> Floats:
        """The faults that there were at the start."""

    def _fit(self, data: FailureData) -> None:
        n = len(data)
        exposures, repairs = self._exposures(data), np.arange(n + 1.0)

        def score(decay: float) -> float:
            shares, slopes = self._shares(repairs, decay)
            expected = slopes @ exposures / (shares @ exposures)
            return float(np.mean(slopes[:n] / shares[:n]) - expected)

        self.status_, self.decay_ = "converged", 0.0
        if n < 2 or not score(self._steepest(n)) < 0:
            self.status_ = "underdetermined" if n else "no-faults"
        elif score(0.0) <= 1e-9 * n:
            self.status_ = "unbounded"
        else:
            self.decay_ = optimize.brentq(score, 0, self._steepest(n), xtol=1e-300, disp=False)
        self.notes_ += [_NOTES[self.status_]] if self.status_ in _NOTES else []

        self.rate_ = float(n / (self._shares(repairs, self.decay_)[0] @ exposures))
        if self.power > 1 and not data.gaps.all():
            self.notes_.append(_TIES)
        self.log_likelihood_ = self._log_likelihood_of(data)
        self.n_params_ = 2
        params = self._params(np.array(self.rate_), np.array(self.decay_))
        self.params_ = {name: float(value) for name, value in params.items()}
        total = float(self._total(np.array(self.decay_)))
        self.remaining_ = max(total - n, 0.0)
        if n and total <= n:
            self.notes_.append(_EXHAUSTED.format(total=total, found=n))

    def _exposures(self, data: FailureData) -> Floats:
        """x^(power - 1) summed over each gap, and last over the quiet spell."""
        gaps = np.diff(data.times, prepend=0, append=data.end) / data.end
        return gaps**self.power / self.power

    def _expected(self, data: FailureData) -> Floats:
        shares = self._shares(np.arange(len(data) + 1.0), self.decay_)[0]
        return self.rate_ * shares * self._exposures(data)

    def _log_likelihood_of(self, data: FailureData) -> float:
        gaps = np.diff(data.times, prepend=0, append=data.end) / data.end
        ages = np.maximum(gaps[:-1], gaps[gaps > 0].min() / 2) ** (self.power - 1)
        hazards = self.rate_ * self._shares(np.arange(len(data) * 1.0), self.decay_)[0] * ages
        return float(np.log(hazards / data.end).sum() - self._expected(data).sum())

    def _simulate(self, random: np.random.Generator, count: int) -> list[FailureData]:
        # No history from the fit has anywhere near so many failures.
        end, repairs = self.data_.end, np.arange(3.0 * len(self.data_) + 30)
        rates = self.rate_ * self._shares(repairs, self.decay_)[0]
        exposures = random.exponential(size=(count, len(rates))) / rates
        times = end * ((self.power * exposures) ** (1 / self.power)).cumsum(axis=1)
        return [FailureData.from_times(row[row <= end], end) for row in times]

    def _surface(self) -> Surface:
        # The coordinates are the log of the faults expected over those found, and the decay.
        n, end, quiet = len(self.data_), self.data_.end, self._quiet()
        exposures, repairs = self._exposures(self.data_), np.arange(n + 1.0)
        low, high = np.array([-50, 0]), np.array([50, n * self._steepest(n)])

        def hazards(points: Floats) -> tuple[Floats, Floats, Floats]:
            """The rate, the decay, and the share after each number of repairs."""
            level, decay = points.clip(low, high).T
            shares = self._shares(repairs, decay[:, None] / n)[0]
            return n * np.exp(level) / (shares @ exposures), decay / n, shares

        def log_likelihood(points: Floats) -> Floats:
            rate, _, shares = hazards(points)
            return np.log(rate[:, None] * shares[:, :n]).sum(axis=1) - rate * (shares @ exposures)

        def outlook(points: Floats, mission: float) -> dict[str, Floats]:
            rate, decay, shares = hazards(points)
            now, total = rate * shares[:, n], self._total(decay)
            return {
                "total": total,
                "remaining": np.maximum(total - n, 0),
                "intensity": now * quiet ** (self.power - 1) / end,
                "mission": now
                * ((quiet + mission / end) ** self.power / self.power - exposures[n]),
            }

        def params(points: Floats) -> dict[str, Floats]:
            return self._params(*hazards(points)[:2])

        return Surface(np.array([0, n * self.decay_]), low, high, log_likelihood, params, outlook)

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

    def _shares(self, repairs: Floats, decay: Any) -> tuple[Floats, Floats]:
        shares = np.maximum(1 - decay * repairs, 0)
        return shares, -repairs * (shares > 0)

    def _steepest(self, failures: int) -> float:
        return 1 / (failures - 1 + 1e-6)

    def _params(self, rate: Floats, decay: Floats) -> dict[str, Floats]:
        return {"N": self._total(decay), "phi": rate * decay / self.data_.end**self.power}

    def _total(self, decay: Floats) -> Floats:
        found = len(self.data_)
        # A quiet spell gives the likelihood a corner at N = n, which the root only approaches.
        return np.where((np.abs(1 / decay - found) < 1e-6) | (found == 0), found, 1 / decay)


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

    def _shares(self, repairs: Floats, decay: Any) -> tuple[Floats, Floats]:
        shares = np.exp(-decay * repairs)
        return shares, -repairs * shares

    def _steepest(self, failures: int) -> float:
        return 200 / failures

    def _params(self, rate: Floats, decay: Floats) -> dict[str, Floats]:
        return {"D": rate / self.data_.end, "k": np.exp(-decay)}

    def _total(self, decay: Floats) -> Floats:
        return np.full_like(decay, np.inf if len(self.data_) else 0.0)
