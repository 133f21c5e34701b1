"""How much more testing a release target takes: a wait on each path, and what they add up to."""

import math
import warnings
from dataclasses import asdict, dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any, Literal

import numpy as np
from scipy import ndimage

from srgm_ml.assessment.futures import Futures, period_of
from srgm_ml.core.arrays import Flags, Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SettingError, SrgmWarning
from srgm_ml.core.forecast import central_levels

Status = Literal["met", "ahead", "unconfirmed", "out-of-reach", "unknown"]

# Paths are pooled until this many faults are due on them at a target's rate.
_SHOWN, _MOST_POOLED = 50, 200


@dataclass(frozen=True)
class Estimate:
    """A figure, and the ends of its interval. An end that the data leave open is infinite."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, draws: Floats, level: float) -> "Estimate":
        """The median and the central interval of equally likely draws."""
        levels = [0.5, *central_levels(level)]
        return cls(*np.quantile(draws, levels, method="inverted_cdf").tolist())


@dataclass(frozen=True, eq=False)
class Waits:
    """The further testing that a target takes on each path. Infinite if it is over `reach`.

    Attributes:
        holds: For a target that can be lost again, whether it holds on each path at each step.
    """

    data: FailureData
    each: Floats
    reach: float
    holds: Flags | None = None

    def chance_within(self, waits: Any) -> Any:
        """The share of the paths on which it takes no longer."""
        within = np.minimum(waits, self.reach) + 1e-9 * self.data.end
        return np.sort(self.each).searchsorted(within, side="right") / len(self.each)


@dataclass(frozen=True)
class Target:
    """How much more testing one release target takes.

    Attributes:
        goal: The rate, reliability or number of faults. For the cost, the rate of faults below
            which testing stops paying.
        status: "met"; "ahead"; or "out-of-reach", if it probably takes longer than `reach`. For
            the faults remaining also "unconfirmed", if the forecast belies a target that the curves
            call met, and "unknown", if no total is credible.
        wait: The further testing, in the data's unit of time. Infinite if out of reach.
        dates: The days on which the wait's value, low and high end, with dated input.
        chance: The chance that it has been met by the date that was named, if one was.
    """

    goal: float
    status: Status
    wait: Estimate | None = None
    dates: dict[str, date | None] | None = None
    chance: float | None = None
    waits: Waits | None = field(default=None, repr=False, compare=False)

    def chance_by(self, when: Any) -> Any:
        """The chance that it has been met within so many periods, or by a date. One, or a list."""
        if self.waits is None:
            raise SettingError("No total is credible, so this target has no wait, and no chance.")
        data, given = self.waits.data, np.asarray(when)
        if given.dtype.kind in "iuf":
            waits = given * period_of(data)
            if not (waits >= 0).all():
                raise SettingError(f"A number of periods must be 0 or more, got {when!r}.")
        else:
            waits = np.reshape([wait_until(data, day) for day in given.ravel()], given.shape)
        if (waits > self.waits.reach * (1 + 1e-9)).any() and np.isinf(self.waits.each).any():
            warnings.warn(
                f"The paths end after {self.waits.reach / period_of(data):,.4g} periods, so a "
                "later chance is at least what is given. Name a later date in `by` to go on.",
                SrgmWarning,
                stacklevel=2,
            )
        return self.waits.chance_within(waits)

    def to_dict(self) -> dict[str, Any]:
        """The answer as plain values, for JSON."""
        waits = self.waits
        return {
            "goal": self.goal,
            "status": self.status,
            "wait": self.wait and asdict(self.wait),
            "dates": self.dates,
            "chance": self.chance,
            "reach": waits and waits.reach,
            "chance_within_reach": waits and float(waits.chance_within(waits.reach)),
        }


def target_from(
    goal: float, waits: Waits, level: float, by: float | None, value: float | None = None
) -> Target:
    """The target whose wait is the median of `waits`, unless it has a `value` of its own."""
    data, wait = waits.data, Estimate.of(waits.each, level)
    if value is not None:
        wait = Estimate(value, min(wait.low, value), max(wait.high, value))
    status: Status = "out-of-reach" if math.isinf(wait.value) else "ahead" if wait.value else "met"
    calendar, ends = data.calendar, asdict(wait).items()
    dates = {end: calendar.last_day(data.end + span) for end, span in ends} if calendar else None
    chance = None if by is None else float(waits.chance_within(by))
    return Target(goal, status, wait, dates, chance, waits)


def wait_until(data: FailureData, when: Any) -> float:
    """The time from the end of the data to the end of a day, or to a time of undated data."""
    if data.calendar is None:
        try:
            wait = float(when) - data.end
        except (TypeError, ValueError):
            raise SettingError(
                f"These data have no dates, so {when} cannot be placed. Say when testing began "
                f"with --start, or name a time after their end, {data.end:g}."
            ) from None
    else:
        try:
            day = when if isinstance(when, date) else datetime.fromisoformat(str(when))
            wait = data.calendar.to_time(datetime.combine(day, time()) + timedelta(1)) - data.end
        except (TypeError, ValueError, OverflowError):
            raise SettingError(f"Name the day as in 2026-03-31, got {when!r}.") from None
    if not -1e-9 * data.end <= wait < math.inf:
        last = data.calendar.last_day(data.end) if data.calendar else f"{data.end:g}"
        raise SettingError(f"{when} is not after the end of the data, {last}. Name a later one.")
    return max(wait, 0.0)


def until(futures: Futures, holds: Flags) -> Waits:
    """Until something first holds, from a flag for each path and each of the first steps."""
    each = np.where(holds.any(axis=1), futures.waits[holds.argmax(axis=1)], np.inf)
    return Waits(futures.steps.data, each, futures.waits[holds.shape[1] - 1], holds)


def until_all(futures: Futures, parts: list[Waits]) -> Waits:
    """Until several targets hold at once."""
    waits = futures.waits[futures.waits <= min(part.reach for part in parts)]
    flags = [
        part.each[:, None] <= waits if part.holds is None else part.holds[:, : len(waits)]
        for part in parts
    ]
    return until(futures, np.all(flags, axis=0))


def until_few(futures: Futures, faults: float, window: int, new: Floats | None = None) -> Waits:
    """Until `window` steps running have brought at most so many faults, past steps included.

    `new` holds other paths than the model's, such as the one that came true.
    """
    steps, new = futures.steps, (futures.paths if new is None else new)[:, : futures.even + 1]
    back = np.arange(-window, 0.0)
    # No window may begin before testing did.
    past = np.where(back >= -futures.so_far, steps.found_by(back), -np.inf)
    found = np.hstack([np.broadcast_to(past, (len(new), window)), new])
    return until(futures, found[:, window:] - found[:, :-window] <= faults + 1e-9)


def until_slow(futures: Futures, rate: float, *, not_yet: bool = False) -> Waits:
    """Until the time from which faults never again average more than `rate`.

    That is where a path stands highest above a line of this slope. `not_yet` rules out today.
    """
    due = rate * futures.steps.length * futures.ahead
    pool = int(np.clip(_SHOWN / due[-1], 1, _MOST_POOLED))
    gains = _pooled(futures.paths, pool) - due
    best = gains.argmax(axis=1)
    if not_yet:
        best = np.maximum(best, 1)
    elif np.median(gains, axis=0).max() <= 0:
        # The forecast's middle is under the line throughout, and only chance puts a path over it.
        best[best <= np.median(best)] = 0
    # A silence shows nothing until a fault was due in it.
    known = (futures.ahead[best] <= futures.reach) & (pool * (due[-1] - due[best]) >= 1)
    reach = futures.waits[futures.ahead.searchsorted(futures.reach)]
    return Waits(futures.steps.data, np.where(known, futures.waits[best], np.inf), reach)


def _pooled(paths: Floats, pool: int) -> Floats:
    """Each path's mean with others that are about as busy, `pool` of them in all.

    After its last fault, one path would seem to meet any rate, however low.
    """
    if pool == 1:
        return paths
    # Blurred, so that paths are not told apart by what is only Poisson noise.
    busy = np.sqrt(paths[:, -1]) + np.random.default_rng(0).normal(size=len(paths))
    order = busy.argsort()
    return ndimage.uniform_filter1d(paths[order], pool, axis=0)[order.argsort()]


def until_unpaid(futures: Futures, break_even: float, last: float) -> tuple[Waits, float]:
    """The wait of least cost on each path, and that of least expected cost.

    The cost is that of the testing, which pays above the rate `break_even`, and of each fault that
    it would still have found by step `last`.
    """
    ahead = futures.ahead[futures.ahead <= max(last, 1)]
    gains = futures.paths[:, : len(ahead)] - break_even * futures.steps.length * ahead
    best = np.append(gains.argmax(axis=1), gains.mean(axis=0).argmax())
    known = (ahead[best] <= futures.reach) & (best < len(ahead) - 1)
    waits = np.where(known, futures.waits[best], np.inf)
    reach = futures.waits[np.flatnonzero(ahead <= futures.reach)[-1]]
    return Waits(futures.steps.data, waits[:-1], reach), float(waits[-1])
