"""The maximum of the likelihood, by Newton's method with exact derivatives.

For any coefficients the best total has a closed form, so only the coefficients are searched. There
are often two peaks: a rising hazard that has found nearly every fault, and a low one that has found
few. EM creeps towards the second, and stops short of it. Here each gets a climb.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.linalg import lapack

from srgm_ml.core.arrays import Floats
from srgm_ml.models.covariate.design import Design
from srgm_ml.models.covariate.hazards import BASELINES, LINKS, WALL, Family

# Each climb starts as if so many faults remained for each one found. Probit nears its limit so
# slowly that it can have a peak far beyond where the other links have reached theirs.
_STARTS = {"logit": (0.02, 10.0), "probit": (0.02, 10.0, 1e4), "cloglog": (0.02, 10.0)}
_MOST_STEPS = 200
# Steps are measured by the most that they move any period's linear predictor.
_LONGEST, _SHORT = 3.0, 0.01
# A climb that goes on down from this hazard in all is on its way to an endless total.
_VANISHING = 1e-3
_NUDGES = np.array([[-1e-4], [0], [1e-4]])


class Ground(NamedTuple):
    """The log-likelihood at a point, less a constant, with its slope and how it bends down."""

    value: float
    gradient: Floats
    curvature: Floats
    #: The sum of the hazards, and its gradient.
    hazard: float = math.inf
    hazard_gradient: Floats = np.zeros(0)


class Peak(NamedTuple):
    """Where a climb ended.

    Attributes:
        point: The coefficients of the design's rows.
        value: The log-likelihood, less a constant.
        ending: "top", "vanishing" on the way to an endless total, or "adrift" with no top in sight.
        step: Where it would have gone next.
        hazard: The sum of the hazards there.
    """

    point: Floats
    value: float
    ending: str
    step: Floats
    hazard: float = 0.0


class Estimate(NamedTuple):
    """A fit, in the covariates' own units.

    Attributes:
        drifting: If there is no maximum, the places of the covariates whose effects run away.
    """

    log_total: float
    coefficients: Floats
    log_likelihood: float
    remaining: float
    status: str
    drifting: tuple[int, ...] = ()


def estimate(design: Design, counts: Floats, family: Family, max_total: float | None) -> Estimate:
    """The best fit to counts. `max_total` is a multiple of their sum."""
    if not counts.any():
        return Estimate(-np.inf, np.zeros(len(design.matrix)), 0.0, 0.0, "no-faults")
    likelihood = _Likelihood(design, counts, family, max_total)
    first, *others = _STARTS[family.link]
    best = likelihood.peak(first, None)
    for remaining in others:
        other = likelihood.peak(min(remaining, (max_total or np.inf) - 1), best)
        best = other if other.value > best.value + 1e-6 else best
    return likelihood.estimate(best)


class _Likelihood:
    """Of Poisson counts, with the total at its best for the coefficients."""

    def __init__(
        self, design: Design, counts: Floats, family: Family, max_total: float | None
    ) -> None:
        self.design, self.matrix, self.counts, self.family = design, design.matrix, counts, family
        so_far = counts.cumsum()
        self.found = float(so_far[-1])
        self.later = self.found - so_far
        self.most = self.found * (max_total or math.inf)
        self.link, self.baseline = LINKS[family.link], BASELINES[family.baseline]
        self.periods = np.arange(1.0, len(counts) + 1)
        self.offset = self.baseline(self.periods, np.zeros(1))

    def peak(self, remaining: float, rival: Peak | None) -> Peak:
        """The top above one of `_STARTS`. The climb is given up once it cannot beat `rival`."""
        peak = _climb(self.ground, self._start(remaining), self.matrix, rival, _VANISHING)
        if peak.ending != "vanishing":
            return peak
        if self.most == math.inf and (limit := self._limit(peak.point)).value > peak.value - 1e-7:
            return limit
        return _climb(self.ground, peak.point, self.matrix, rival)

    def ground(self, point: Floats) -> Ground:
        # On arrays this small the calls are all the cost, and `dot` has half that of `@`.
        counts, found, jacobian = self.counts, self.found, self.matrix
        eta, bend = point.dot(jacobian), None
        if self.family.baseline == "negative-binomial":
            # Its shape moves with the intercept.
            towards = self.design.in_own_units(np.eye(len(point)))[:, 0]
            below, offset, above = self.baseline(self.periods, point @ towards + _NUDGES)
            jacobian = jacobian + np.outer(towards, (above - below) / 2e-4)
            eta, bend = eta + offset, (above - 2 * offset + below) / 1e-8
        elif self.family.baseline != "geometric":
            eta += self.offset
        hazards, first, second = self.link.hazard(eta)
        hazard = float(hazards.dot(self.matrix[0])) + 1e-100
        share = -math.expm1(-hazard)
        total = min(found / share, self.most)
        remaining = total * math.exp(-hazard)
        odds = np.reciprocal(np.expm1(hazards + 1e-300))
        value = found * math.log(total) - total * share
        value -= float(counts.dot(np.log1p(odds)) + self.later.dot(hazards))
        pull = counts * odds
        excess = pull - self.later - remaining
        slopes, rise = excess * first, jacobian.dot(first)
        weights = pull * first * (odds * first + first) - excess * second
        curvature = (jacobian * weights).dot(jacobian.T)
        curvature -= rise[:, None] * (rise * (remaining / (share if total < self.most else 1)))
        if bend is not None:
            curvature -= np.outer(towards, towards) * (slopes @ bend)
        return Ground(value, jacobian.dot(slopes), curvature, hazard, rise)

    def estimate(self, peak: Peak) -> Estimate:
        """All that follows from the best peak."""
        coefficients = self.design.in_own_units(peak.point)
        eta = peak.point @ self.matrix + self.baseline(self.periods, coefficients[:1])
        log_hazard = float(np.logaddexp.reduce(self.link.log_hazard(eta)))
        hazard = math.exp(log_hazard)
        log_share = math.log(-math.expm1(-hazard)) if log_hazard > -30 else log_hazard
        log_total = min(math.log(self.found) - log_share, math.log(self.most))
        value = peak.value - float(np.add.reduce(special.gammaln(self.counts + 1)))
        if peak.point[0] == WALL:
            remaining, status = math.inf, "unbounded"
        else:
            remaining = float(np.exp(log_total - hazard))
            status = "capped" if log_total > math.log(self.most) - 1e-3 else "converged"
        if peak.ending == "top":
            return Estimate(log_total, coefficients, value, remaining, status)
        drifting = np.flatnonzero(np.abs(peak.step[1:]) > 0.01 * np.abs(peak.step).max()).tolist()
        return Estimate(log_total, coefficients, value, remaining, "not-converged", (*drifting,))

    def _start(self, remaining: float) -> Floats:
        """By weighted least squares on the share of the faults at large that each period found."""
        weights = self.counts + 0.5
        chances = weights / (weights + self.later + (0.5 + remaining * self.found))
        weighted = self.matrix * weights
        goal = weighted.dot(self.link.predictor(chances) - self.offset)
        return _solve(weighted.dot(self.matrix.T), goal)[0]

    def _limit(self, near: Floats) -> Peak:
        """As the total grows without end, every link tends to a log-linear Poisson regression."""
        rows, counts, found = self.matrix[1:], self.counts, self.found
        offset = self.baseline(self.periods, np.array([WALL]))

        def ground(slopes: Floats) -> Ground:
            logs = slopes @ rows + offset
            logs -= np.logaddexp.reduce(logs)
            shares = np.exp(logs)
            centred = rows - (rows @ shares)[:, None]
            curvature = found * (centred * shares) @ centred.T
            return Ground(
                float(counts @ logs) + found * (math.log(found) - 1), centred @ counts, curvature
            )

        peak = _climb(ground, near[1:] * self.link.steepness(near[0]), rows)
        point = np.append(WALL, peak.point / self.link.steepness(np.array(WALL)))
        return Peak(point, peak.value, peak.ending, np.append(0, peak.step))


def _climb(
    ground: Callable[[Floats], Ground],
    point: Floats,
    matrix: Floats,
    rival: Peak | None = None,
    least_hazard: float = 0.0,
) -> Peak:
    here, step = ground(point), point
    if not len(point):
        return Peak(point, here.value, "top", step)
    for _ in range(_MOST_STEPS):
        step, concave = _solve(here.curvature, here.gradient)
        gain, length = float(here.gradient.dot(step)) / 2, float(abs(step.dot(matrix)).max())
        noise = 1e-13 * abs(here.value)
        if gain < 1e-5 + noise and length < _SHORT:
            # So near the top the quadratic is exact, and the last step needs no check.
            return Peak(point + step, here.value + gain, "top", step, here.hazard)
        if here.hazard < least_hazard and step @ here.hazard_gradient < 0:
            return Peak(point, here.value, "vanishing", step)
        if not gain > 1e-10 + noise or (rival and _is_beaten(here, gain, concave, rival)):
            break
        size = min(_LONGEST / length, 1.0)
        while not (there := ground(point + size * step)).value > here.value:
            size /= 3
            if size * gain < 1e-12:
                return Peak(point, here.value, "adrift", step)
        point, here = point + size * step, there
    return Peak(point, here.value, "adrift", step)


def _is_beaten(here: Ground, gain: float, concave: bool, rival: Peak) -> bool:
    """Whether a climb nears a far lower top, or has come to ground that the rival's went over."""
    if concave and here.value + 4 * gain + 1 < rival.value:
        return True
    return rival.ending == "top" and here.hazard > rival.hazard / 2 and here.value < rival.value


def _solve(curvature: Floats, gradient: Floats) -> tuple[Floats, bool]:
    """Newton's step, turned uphill where the ground bends up, and whether it nowhere does."""
    _, step, failed = lapack.dposv(curvature, gradient)
    if not failed:
        return step, True
    bends, directions, _ = lapack.dsyev(curvature)
    return directions @ (gradient @ directions / np.maximum(np.abs(bends), 1e-12)), False
