"""A forecast is a distribution of the cumulative faults at each of some future times."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from srgm_ml.core import drawing
from srgm_ml.core.arrays import Floats
from srgm_ml.core.errors import FitError, SettingError
from srgm_ml.core.paths import paths_about, rearranged
from srgm_ml.core.settings import whole

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

# A curve that grows without limit is cut here, where floats still hold whole numbers.
MOST_FAULTS = 1e15
# Paths that are built from quantiles share this many levels, as each level takes a search.
_MOST_LEVELS = 250


def checked_levels(levels: ArrayLike) -> Floats:
    """`levels` as an array of probabilities strictly between 0 and 1."""
    checked = np.asarray(levels, dtype=float)
    if not ((checked > 0) & (checked < 1)).all():
        raise SettingError(f"A level must be between 0 and 1, such as 0.9, got {levels!r}.")
    return checked


def central_levels(level: float) -> Floats:
    """The two quantile levels that bound a central interval."""
    outside = (1 - checked_levels(level)) / 2
    # Rounded, so that interval(0.9) and quantile(0.05) ask for the very same level.
    return np.round([outside, 1 - outside], 15)


class Forecast(ABC):
    """The distribution of the cumulative faults at each of `times`.

    It is `seen` plus a whole number of new faults, so it never falls below the faults already
    found. It never decreases with time, and is always finite.

    Attributes:
        times: The future times, in order.
        seen: The faults found by the origin.
        plain_poisson: Whether the spread is only Poisson noise about fitted curves. Such intervals
            are far too narrow in practice.
    """

    plain_poisson = False

    def __init__(self, times: ArrayLike, seen: float) -> None:
        self.times = np.asarray(times, dtype=float)
        self.seen = seen

    @property
    @abstractmethod
    def mean(self) -> Floats:
        """The expected cumulative faults at each time."""

    @property
    def point(self) -> Floats:
        """The one number that PMAE and MSE score: the mean, unless the model says otherwise."""
        return self.mean

    def quantile(self, level: ArrayLike) -> Floats:
        """The quantile at each time. With several levels, a row for each."""
        levels = checked_levels(level)
        new = np.maximum.accumulate(self._new_quantiles(levels.ravel()), axis=1)
        return self.seen + new.reshape(*levels.shape, len(self.times))

    def interval(self, level: float = 0.9) -> tuple[Floats, Floats]:
        """The lower and upper ends of the central interval with this probability."""
        low, high = self.quantile(central_levels(level))
        return low, high

    def cdf(self, faults: ArrayLike) -> Floats:
        """The chance of at most `faults` cumulative faults. Its last axis runs over the times."""
        new = np.floor(np.asarray(faults, dtype=float) - self.seen + 1e-9) + 0 * self.times
        return np.where(new < 0, 0.0, self._new_cdf(np.maximum(new, 0)))

    def sample(self, n: int, seed: int = 0) -> Floats:
        """`n` joint futures of the cumulative faults, of shape (n, times)."""
        whole(1).check("n", n)
        whole(0).check("seed", seed)
        return self.seen + self._new_paths(n, np.random.default_rng(seed))

    def plot(self, ax: "Axes | None" = None, *, level: float = 0.9, **style: Any) -> "Axes":
        """Draw the point forecast and its interval on `ax`, such as `data.plot()` returns."""
        return drawing.plot_forecast(self, ax, level, **style)

    def to_frame(self, level: float = 0.9) -> "pd.DataFrame":
        """A row for each time: time, point, mean, and the interval's low and high."""
        return drawing.forecast_frame(self, level)

    def _new_paths(self, n: int, rng: np.random.Generator) -> Floats:
        """Whole numbers of further faults that never fall, of shape (n, times).

        A forecast that knows how its times depend on each other overrides this.
        """
        quantiles = self._even_quantiles(n, rng)
        return rng.permutation(rearranged(quantiles, paths_about(quantiles, rng)))

    def _even_quantiles(self, n: int, rng: np.random.Generator) -> Floats:
        """`n` rows of quantiles of the further faults, at levels spread evenly from 0 to 1."""
        strata = min(n, _MOST_LEVELS)
        levels = (np.arange(strata) + rng.uniform(1e-6, 1 - 1e-6, strata)) / strata
        table = np.sort(np.maximum.accumulate(self._new_quantiles(levels), axis=1), axis=0)
        return table[np.arange(n) * strata // n]

    @abstractmethod
    def _new_cdf(self, new: Floats) -> Floats:
        """The chance of at most `new` further faults: whole numbers of shape (..., times)."""

    @abstractmethod
    def _new_quantiles(self, levels: Floats) -> Floats:
        """Whole numbers of further faults, of shape (levels, times)."""

    def __repr__(self) -> str:
        with np.printoptions(precision=1, threshold=8, suppress=True):
            return f"{type(self).__name__}(times={self.times}, point={self.point})"


def rising(new: ArrayLike) -> Floats:
    """New faults made finite, at least 0, and never falling with time."""
    values = np.asarray(new, dtype=float)
    if np.isnan(values).any():
        raise FitError("The model's forecast is not a number. Try other settings or another model.")
    return np.maximum.accumulate(np.minimum(np.maximum(values, 0), MOST_FAULTS), axis=-1)


def bisect_counts(
    cdf: Callable[[Floats], Floats], levels: Floats, low: Floats, high: Floats
) -> Floats:
    """The least whole number from `low` to `high`, both (levels, times), that reaches its level."""
    while (low < high).any():
        middle = np.floor((low + high) / 2)
        reached = cdf(middle) >= levels[:, None]
        low, high = (
            np.where(reached, low, np.minimum(middle + 1, high)),
            np.where(reached, middle, high),
        )
    return high
