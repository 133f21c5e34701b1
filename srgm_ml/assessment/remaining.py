"""The distribution of the faults still to be found, after Furuyama."""

import warnings
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from srgm_ml.assessment.posterior import MOST_BETA, MOST_GAMMA, Curves, Histogram, Posterior
from srgm_ml.assessment.trend import BINS, dispersion, trend_test
from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SrgmWarning
from srgm_ml.core.forecast import central_levels, checked_levels
from srgm_ml.core.poisson import PoissonForecast
from srgm_ml.core.settings import BOOLEAN, number

# As in `max_total=10`, which the combinations of NHPP models use.
_N0_MULTIPLE = 10
_MOST_N0 = 1e12
_SLIGHT_DISPERSION = 1.2
# A figure rests on N₀ if doubling N₀ raises it by more than this share, and this many faults.
_MOVED_SHARE, _MOVED_FAULTS = 0.1, 1.0


def remaining_faults(
    data: FailureData, n0: float | None = None, *, widen: bool = False
) -> "RemainingFaults":
    """How many faults remain: every manifold curve's Poisson answer, mixed by its likelihood.

    Warns if reliability is not growing, when no figure of the result is a credible total, and if
    `n0` drives the answer.

    Args:
        data: The faults so far.
        n0: The bound N₀ on a curve's total, found faults included. By default, ten times the
            faults found.
        widen: Allow for counts that scatter more than Poisson counts, as real ones mostly do. The
            paper does not.
    """
    left = RemainingFaults(data, n0, widen)
    for note in left.notes:
        warnings.warn(note, SrgmWarning, stacklevel=2)
    return left


def checked_n0(data: FailureData, n0: float | None) -> float:
    """The bound N₀: the user's, if the data allow it, or else the default."""
    if n0 is None:
        return float(_N0_MULTIPLE * max(data.total, 1))
    bounds = number(data.total, _MOST_N0, above=True)
    bounds.check("n0, which counts the faults already found too,", n0)
    return float(n0)


class RemainingFaults:
    """The distribution of the number of faults not yet found. `remaining_faults` makes one.

    Attributes:
        n0: The bound N₀ that was used.
        trend: Whether reliability is growing. If it is not, no figure here is a credible total.
        dispersion: Variance over mean of the counts about the curve. 1 unless clearly more.
        mean: The expected number.
        mode: The likeliest number.
        chance_of_none: The chance that no fault remains.
    """

    def __init__(self, data: FailureData, n0: float | None = None, widen: bool = False) -> None:
        self.trend = trend_test(data)
        BOOLEAN.check("widen", widen)
        self.n0 = checked_n0(data, n0)
        self._data = data = data.in_working_time()
        self._posterior = Posterior(data, self.n0)
        bins = data.binned(BINS)
        scatter = dispersion(bins, self._posterior.curves.shares(bins.times / bins.end), 3)
        self.dispersion = scatter if scatter > _SLIGHT_DISPERSION else 1.0
        self._allowance = self.dispersion if widen else 1.0
        if self._allowance > 1:
            self._posterior = Posterior(data, self.n0, self._allowance)
        self._counts = self._posterior.remaining()
        self.mean, self.mode = self._counts.mean, self._counts.mode
        self.chance_of_none = float(self.cdf(0))

    def cdf(self, faults: ArrayLike) -> Any:
        """The chance that at most `faults` remain."""
        return self._counts.cdf(np.asarray(faults, dtype=float))[()]

    def quantile(self, level: ArrayLike) -> Any:
        """The least number of faults whose `cdf` reaches the level, for one level or several."""
        return self._counts.quantile(checked_levels(level))[()]

    def interval(self, level: float = 0.95) -> tuple[int, int]:
        """The lower and upper ends of the central interval with this probability."""
        low, high = self.quantile(central_levels(level))
        return int(low), int(high)

    def chance_after(self, further: Floats, faults: int) -> Floats:
        """The chance that at most `faults` remain after each multiple of the testing so far."""
        return special.pdtr(faults, self._curves.left(1 + further[:, None])).mean(axis=1)

    @cached_property
    def n0_drives(self) -> bool:
        """Whether doubling N₀ raises the mean or the upper 95% limit by over a tenth."""
        return _moved(self.mean, self._doubled.mean) or self.rests_on_n0(0.975)

    @cached_property
    def poisson_mean(self) -> float:
        """The faults left on the likeliest curve alone. Infinite if that curve has no total."""
        # Here, as scikit-learn takes far longer to import than the integration takes to run.
        from srgm_ml.models.registry import forecaster

        model: Any = forecaster("manifold").fit(self._data)
        return model.remaining_

    def poisson_interval(self, level: float = 0.95) -> tuple[float, float]:
        """The plain answer: a Poisson interval about `poisson_mean`, which is too narrow."""
        low, high = PoissonForecast([0], 0, [self.poisson_mean]).interval(level)
        return (int(low[0]), int(high[0])) if self.poisson_mean < np.inf else (np.inf, np.inf)

    @cached_property
    def notes(self) -> list[str]:
        """Sentences that a reader of these figures should see."""
        if not self.trend.growing:
            return [
                f"{self.trend.summary} So the data give no total: any figure for the remaining "
                f"faults would echo the bound N0 = {self.n0:,.0f}."
            ]
        notes = []
        if self.n0_drives:
            high, higher = self.quantile(0.975), self._doubled.quantile(np.array(0.975))
            notes.append(
                f"The bound N0 = {self.n0:,.0f} drives the answer: doubling it takes the mean from "
                f"{self.mean:,.1f} to {self._doubled.mean:,.1f}, and the upper 95% limit from "
                f"{high:,.0f} to {higher:,.0f}. Set n0 from what you know of the product, or test "
                "for longer."
            )
        if self._outruns_curves:
            notes.append(
                f"Faults died away faster than any curve in the method's range (βt up to "
                f"{MOST_BETA:g}), so fewer may remain than it says."
            )
        if self.outlasts_curves:
            notes.append(
                f"After an early rush, faults keep coming for longer than on any curve in the "
                f"method's range (γ up to {MOST_GAMMA:g}), so far more may remain than it says."
            )
        return notes

    @property
    def _curves(self) -> Curves:
        return self._posterior.curves

    @property
    def _outruns_curves(self) -> bool:
        return self.mean > 1 and float(np.quantile(self._curves.beta, 0.05)) > 0.97 * MOST_BETA

    @property
    def outlasts_curves(self) -> bool:
        """Whether faults keep coming for longer than on any curve, so that every figure is low."""
        return float(np.median(self._curves.gamma)) > 0.93 * MOST_GAMMA

    @cached_property
    def _doubled(self) -> Histogram:
        return Posterior(self._data, 2 * self.n0, self._allowance).remaining()

    def rests_on_n0(self, level: float) -> bool:
        """Whether doubling N₀ raises this quantile by over a tenth."""
        return _moved(self.quantile(level), self._doubled.quantile(np.array(level)))

    def __repr__(self) -> str:
        low, high = self.interval()
        return (
            f"RemainingFaults(mean={self.mean:.1f}, mode={self.mode}, 95% limits {low} to {high}, "
            f"n0={self.n0:g}, trend={self.trend.verdict!r})"
        )


def _moved(before: Floats | float, after: Floats | float) -> bool:
    return bool(after - before > max(_MOVED_SHARE * before, _MOVED_FAULTS))
