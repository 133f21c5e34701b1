"""From covariates to each period's hazard H, and from hazards to faults.

A fault that is still there is found in a period with chance 1 - exp(-H).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats

#: The linear predictor that stands for minus infinity, where no fault found lessens the rest.
WALL = -200.0
_LOG_ROOT = 0.5 * np.log(2 * np.pi)
_MOST_LOG = 600.0


class Link(NamedTuple):
    """How a period's linear predictor η gives its hazard.

    Attributes:
        predictor: η, from the chance of being found.
        hazard: H, and its first two derivatives by η.
        log_hazard: log H, which holds its digits down to `WALL`.
        steepness: About how fast log H rises with η, to the last digit at `WALL`.
    """

    predictor: Callable[[Floats], Floats]
    hazard: Callable[[Floats], tuple[Floats, Floats, Floats]]
    log_hazard: Callable[[Floats], Floats]
    steepness: Callable[[Floats], Floats] = np.ones_like


def _logit(eta: Floats) -> tuple[Floats, Floats, Floats]:
    chance = special.expit(eta)
    return np.logaddexp(0, eta), chance, chance - chance * chance


def _probit(eta: Floats) -> tuple[Floats, Floats, Floats]:
    hazard = -special.log_ndtr(-eta)
    slope = np.exp(hazard - 0.5 * eta * eta - _LOG_ROOT)
    return hazard, slope, slope * (slope - eta)


def _cloglog(eta: Floats) -> tuple[Floats, Floats, Floats]:
    hazard = np.exp(np.minimum(eta, 100))
    return hazard, hazard, hazard


LINKS = {
    "logit": Link(
        special.logit, _logit, lambda eta: np.where(eta < -30, eta, np.log(np.logaddexp(0, eta)))
    ),
    "probit": Link(
        special.ndtri,
        _probit,
        lambda eta: np.where(eta < -8, special.log_ndtr(eta), np.log(-special.log_ndtr(-eta))),
        lambda eta: np.hypot(np.minimum(eta, 0), np.sqrt(2)),
    ),
    "cloglog": Link(lambda p: np.log(-np.log1p(-p)), _cloglog, lambda eta: np.minimum(eta, 100)),
}


def negative_binomial_b(intercept: Floats) -> Floats:
    """That baseline's parameter, set so that its log hazard follows the intercept at both ends."""
    return -np.expm1(-np.exp(intercept / 2) - np.exp(intercept))


def _negative_binomial(periods: Floats, intercept: Floats) -> Floats:
    """Of order 2: the chance in period i is i b² / (1 + b (i - 1))."""
    intercept = np.clip(intercept, WALL, -WALL)
    b, whole = negative_binomial_b(intercept), np.exp(intercept / 2) + np.exp(intercept)
    step = b / (1 + b * (periods - 1))
    hazard = np.where(b < 0.5, -np.log1p(-periods * b * step), whole - np.log1p(step))
    return np.log(hazard) - intercept


#: What each baseline adds to η in periods 1, 2, ..., given the intercept.
BASELINES: dict[str, Callable[[Floats, Floats], Floats]] = {
    "geometric": lambda periods, _: 0 * periods,
    "negative-binomial": _negative_binomial,
    "discrete-weibull": lambda periods, _: np.log(2 * periods - 1),
}


class Family(NamedTuple):
    """A link and a baseline, by name."""

    link: str
    baseline: str

    def log_hazards(self, coefficients: Floats, values: Floats) -> Floats:
        """A row for each row of an intercept and slopes. `values` has a row for each slope."""
        intercept, periods = coefficients[:, :1], np.arange(1.0, values.shape[-1] + 1)
        eta = intercept + coefficients[:, 1:] @ values
        return LINKS[self.link].log_hazard(eta + BASELINES[self.baseline](periods, intercept))


def log_shares(log_hazards: Floats) -> Floats:
    """The log of the share of all faults that is found in each period."""
    hazards = np.exp(log_hazards)
    shares = np.where(log_hazards < -30, log_hazards, np.log(-np.expm1(-hazards)))
    shares[..., 1:] -= hazards[..., :-1].cumsum(axis=-1)
    return shares


class Curves:
    """Mean value functions, a row for each. A hazard is spread evenly over its period.

    Args:
        ends: When each period ends. The last one's hazard goes on for ever.
        log_totals: The log of each curve's total, as a column.
        log_hazards: A row for each curve.
    """

    @np.errstate(all="ignore")
    def __init__(self, ends: Floats, log_totals: Floats, log_hazards: Floats) -> None:
        # Hazards are held times the total, which stays finite as the total grows without limit.
        exposures = np.exp(np.minimum(log_totals + log_hazards, _MOST_LOG))
        self._totals = np.exp(log_totals.clip(-_MOST_LOG, _MOST_LOG))
        self._starts = np.append(0, ends[:-1])
        self._rates = exposures / (ends - self._starts)
        self._before = np.pad(exposures[:, :-1].cumsum(axis=1), ((0, 0), (1, 0)))

    @np.errstate(all="ignore")
    def between(self, first: Floats, second: Floats) -> Floats:
        """The faults expected from each of some times to each of as many later ones."""
        start = self._at(first)[0]
        passed = (self._at(second)[0] - start) / self._totals
        return np.fmax(-np.expm1(-passed) * self._totals * np.exp(-start / self._totals), 0)

    @np.errstate(all="ignore")
    def intensity(self, times: Floats) -> Floats:
        """The faults expected per unit of time, just after each time."""
        exposure, rate = self._at(times)
        return rate * np.exp(-exposure / self._totals)

    def _at(self, times: Floats) -> tuple[Floats, Floats]:
        period = self._starts.searchsorted(times, side="right") - 1
        rate = self._rates[:, period]
        return self._before[:, period] + np.fmax(rate * (times - self._starts[period]), 0), rate
