"""Furuyama's posterior over the manifold curves N (1 - exp(-βt))^(1/γ), under a flat prior.

Time is scaled so that the data end at 1, which makes β the paper's βt_n. The likelihood of n faults
is N^n exp(-Np) p^n times a factor of the curve's shape, where p = (1 - exp(-β))^(1/γ) is the share
of the faults that the curve has found by then. So N integrates out in closed form, and

    P(r remain) ∝ Γ(n + r + 1) / r! · P(n + r + 1, N₀) · ∬ shape · p^n (1 - p)^r dβ dγ,

with P the regularised incomplete gamma function. The double integral runs over log γ inside and
z = log(-log p - least) outside, in which the posterior is smooth and has no slanted ridge.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special
from scipy.interpolate import CubicSpline

from srgm_ml.assessment.quadrature import log_integral, nodes, support
from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData

#: The paper's bounds on βt_n and on γ.
MOST_BETA, MOST_GAMMA = 10.0, 3.0
# The least -log p that those bounds allow.
_LEAST = -np.log1p(-np.exp(-MOST_BETA)) / MOST_GAMMA
_Z_RANGE = (np.log(_LEAST) - 25, 12.0)
_CELLS = 1500
_CURVES = 2000
_BLOCK = 200_000
_SLIVER = 0.004


@dataclass(frozen=True)
class Histogram:
    """A distribution of whole numbers: `chances` of the cells from each of `edges` to the next.

    A cell holds one number, unless thousands of numbers are plausible.
    """

    edges: Floats
    chances: Floats

    @property
    def mean(self) -> float:
        return float(self.chances @ _middles(self.edges))

    @property
    def mode(self) -> int:
        return int(_middles(self.edges)[np.argmax(self.chances / np.diff(self.edges))])

    def cdf(self, numbers: Floats) -> Floats:
        return np.interp(np.floor(numbers) + 1, self.edges, self._below)

    def quantile(self, levels: Floats) -> Floats:
        return np.maximum(np.ceil(np.interp(levels, self._below, self.edges)) - 1, 0)

    @property
    def _below(self) -> Floats:
        return np.append(0, self.chances.cumsum()).clip(0, 1)


@dataclass(frozen=True)
class Curves:
    """Equally likely manifold curves. Times are multiples of the data's `end`."""

    total: Floats
    beta: Floats
    gamma: Floats

    def left(self, time: Floats | float) -> Floats:
        """The faults that each curve expects after `time`."""
        return -self.total * np.expm1(_log1mexp(self.beta * time) / self.gamma)

    def rate(self, time: Floats | float) -> Floats:
        """The rate of faults on each curve at `time`."""
        x = self.beta * time
        return self.total * self.beta / self.gamma * np.exp((1 / self.gamma - 1) * _log1mexp(x) - x)

    def shares(self, ends: Floats) -> Floats:
        """The share of the faults up to time 1 that the curves expect in each period."""
        by_end = np.exp((_log1mexp(self.beta * ends[:, None]) - _log1mexp(self.beta)) / self.gamma)
        return np.diff(by_end.mean(axis=1), prepend=0)

    @property
    def peak(self) -> Floats:
        """When each rate is highest: before 0 for a curve that is not S-shaped."""
        return -np.log(self.gamma) / self.beta


class Posterior:
    """How likely each curve is, given `data`, and with that each number of remaining faults.

    Args:
        n0: The bound on N.
        dispersion: Variance over mean of the counts. Above 1, they say less about the shape.
    """

    def __init__(self, data: FailureData, n0: float, dispersion: float = 1.0) -> None:
        self._found, self._n0, self._dispersion = data.total, n0, dispersion
        self._log_shape = _times_shape(data) if data.kind == "times" else _counts_shape(data)
        low, high = support(
            lambda z: (self._log_marginal(z[0]) + self._log_total_factor(z[0]))[None],
            *_Z_RANGE,
            drop=24,
        )
        self._z = np.linspace(low[0], high[0], 81)
        values = self._log_marginal(self._z)
        self._marginal = CubicSpline(self._z, values - values.max())

    def remaining(self) -> Histogram:
        """The distribution of the number of faults not yet found."""
        most = self._n0 + 10 * np.sqrt(self._n0) + 10
        ends = support(lambda x: self._log_chance(np.expm1(x[0]))[None], 0.0, np.log1p(most), 22)
        low, high = np.floor(np.expm1(ends[0][0])), np.ceil(np.expm1(ends[1][0])) + 1
        spaced = [np.linspace(low, high, _CELLS), np.geomspace(low + 1, high + 1, _CELLS) - 1]
        edges = np.unique(np.round(spaced))
        chances = self._log_chance(_middles(edges)) + np.log(np.diff(edges))
        return Histogram(edges, special.softmax(chances))

    @cached_property
    def curves(self) -> Curves:
        """Curves that stand for the posterior, laid out on a lattice of its quantiles."""
        steps = np.arange(_CURVES) + 0.5
        # Powers of the plastic number spread the other two coordinates evenly.
        shape_level, total_level = (steps * 0.7548776662) % 1, (steps * 0.5698402910) % 1
        fine = np.linspace(self._z[0], self._z[-1], 4001)
        mass = special.softmax(self._marginal(fine) + self._log_total_factor(fine))
        z = np.interp(steps / _CURVES, mass.cumsum() - mass / 2, fine)
        depth = _depth(z)

        # γ follows z smoothly, so its distribution is worked out at one curve in twenty.
        anchors = np.append(z[::20], z[-1])
        points, log_mass = nodes(*self._along_gamma(anchors))
        shares = special.softmax(log_mass, axis=1)
        table = [
            np.interp(shape_level, share.cumsum() - share / 2, row)
            for share, row in zip(shares, points, strict=True)
        ]
        log_gamma = [
            np.interp(at, anchors, row) for at, row in zip(z, np.transpose(table), strict=True)
        ]
        gamma = np.exp(log_gamma)

        share, shape = np.exp(-depth).clip(1e-250), self._found + 1
        below = special.gammainc(shape, self._n0 * share)
        total = special.gammaincinv(shape, total_level * below) / share
        total = np.where(below > 1e-280, total, self._n0)
        return Curves(total, _beta(depth * gamma), gamma)

    def _along_gamma(self, z: Floats) -> tuple[Callable[[Floats], Floats], Floats, float]:
        """The shape's likelihood as a density in (z, log γ), and the limits of log γ."""
        depth = _depth(z)[:, None]

        def log_density(log_gamma: Floats) -> Floats:
            gamma = np.exp(log_gamma)
            x = depth * gamma
            jacobian = z[:, None] + 2 * log_gamma - x - _log1mexp(x)
            return self._log_shape(_beta(x), gamma) / self._dispersion + jacobian

        return log_density, np.log(MOST_GAMMA * _LEAST / depth[:, 0]), np.log(MOST_GAMMA)

    def _log_marginal(self, z: Floats) -> Floats:
        return log_integral(*self._along_gamma(z))

    def _log_total_factor(self, z: Floats) -> Floats:
        """The integral over N of N^n exp(-Np) p^n, but for a constant."""
        depth = _depth(z)
        return depth + _log_gammainc(self._found + 1, np.log(self._n0) - depth)

    def _log_chance(self, left: Floats) -> Floats:
        def log_density(z: Floats) -> Floats:
            depth = _depth(z)
            return self._marginal(z) - self._found * depth + left[:, None] * _log1mexp(depth)

        shape = self._found + left + 1
        ways = -special.betaln(self._found + 1, left + 1) - np.log(shape)
        mixed = log_integral(log_density, np.full(len(left), self._z[0]), self._z[-1])
        return ways + _log_gammainc(shape, np.log(self._n0)) + mixed


def _counts_shape(data: FailureData) -> Callable[[Floats, Floats], Floats]:
    """The log-likelihood of (β, γ) for how the faults are shared among the periods."""
    # No curve bends within a sliver of the time so far, so periods that short count as one.
    lasts = np.flatnonzero(np.diff(np.floor(np.log(data.times / data.end) / _SLIVER), append=1))
    ends, counts = data.times[lasts], np.add.reduceat(data.counts, np.append(0, lasts[:-1] + 1))
    used = counts > 0
    starts, lengths = np.append(0, ends[:-1]), np.diff(ends, prepend=0)
    counts, starts, lengths = counts[used], starts[used] / data.end, lengths[used] / data.end

    def block(beta: Floats, gamma: Floats) -> Floats:
        # In ratios of 1 - exp(-βt), which keep their digits when β is tiny or a period is short.
        before = -np.expm1(-beta * starts)
        step = -np.exp(-beta * starts) * np.expm1(-beta * lengths)
        with np.errstate(divide="ignore"):
            rise = np.log1p(step / before)
        by_end = np.log((before + step) / -np.expm1(-beta))
        return (by_end / gamma + np.log(-np.expm1(-rise / gamma))) @ counts

    def log_shape(beta: Floats, gamma: Floats) -> Floats:
        blocks = 1 + beta.size * len(counts) // _BLOCK
        parts = (np.array_split(x.reshape(-1, 1), blocks) for x in (beta, gamma))
        return np.concatenate(list(map(block, *parts))).reshape(beta.shape)

    return log_shape


def _times_shape(data: FailureData) -> Callable[[Floats, Floats], Floats]:
    """The log-likelihood of (β, γ) for where the failures fall, given their number."""
    times = data.times / data.end
    # The density at 0 is zero or infinite, so a failure there moves halfway to the next.
    times = np.maximum(times, times[times > 0].min(initial=1 / (len(times) + 1)) / 2)
    n, time_sum, log_sum = len(times), times.sum(), np.log(times).sum()
    # The one sum that depends on β is so smooth that a short series holds all its digits.
    bend = Chebyshev.interpolate(
        lambda betas: np.array([np.log(special.exprel(-beta * times)).sum() for beta in betas]),
        deg=32,
        domain=(0, MOST_BETA),
    )

    def log_shape(beta: Floats, gamma: Floats) -> Floats:
        whole = np.log(special.exprel(-beta))
        shares = log_sum + bend(beta) - n * whole
        return (1 / gamma - 1) * shares - n * (np.log(gamma) + whole) - beta * time_sum

    return log_shape


def _middles(edges: Floats) -> Floats:
    return (edges[:-1] + edges[1:] - 1) / 2


def _depth(z: Floats) -> Floats:
    """-log p."""
    return _LEAST + np.exp(z)


def _beta(x: Floats) -> Floats:
    """The β for which -γ log p is `x`."""
    return (-_log1mexp(x)).clip(1e-200, MOST_BETA)


def _log1mexp(x: Floats) -> Floats:
    """log(1 - exp(-x)), to full precision for any x above 0."""
    return np.where(x < 1, np.log(-np.expm1(-x)), np.log1p(-np.exp(-np.maximum(x, 1))))


def _log_gammainc(a: Floats | float, log_x: Floats | float) -> Floats:
    """log P(a, x), also where P underflows: there, its series is all but geometric."""
    x = np.exp(log_x)
    direct = special.gammainc(a, x)
    with np.errstate(divide="ignore", invalid="ignore"):
        series = a * log_x - x - special.gammaln(a + 1) - np.log1p(-x / (a + 1))
        return np.where(direct > 1e-280, np.log(direct), series)
