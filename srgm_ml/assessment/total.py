"""The faults remaining as a release decision may use them, and how far to trust the figure."""

import math
from dataclasses import dataclass, replace

import numpy as np

from srgm_ml.assessment.futures import Futures
from srgm_ml.assessment.remaining import RemainingFaults
from srgm_ml.assessment.targets import Estimate, Waits
from srgm_ml.core.forecast import central_levels


@dataclass(frozen=True)
class Total:
    """Furuyama's widened answer.

    Attributes:
        left: Its whole distribution.
        remaining: Its median and interval, or None if no total is credible.
        notes: What a reader must know about it.
        most: The interval's upper end, also where `remaining` leaves it open.
        too_low: Whether there is evidence that more faults remain than it says.
    """

    left: RemainingFaults
    remaining: Estimate | None
    notes: list[str]
    most: float = math.inf
    too_low: bool = False


def judge_total(futures: Futures, n0: float | None, level: float) -> Total:
    """Give the total unless the default bound would decide it, and check it by the paths."""
    left = RemainingFaults(futures.steps.data, n0, widen=True)
    if not left.trend.growing:
        return Total(left, None, [])
    levels = [0.5, *central_levels(level)]
    remaining = Estimate(*map(round, left.quantile(levels).tolist()))
    notes, open_end = [], left.outlasts_curves
    bound = f"the assumed ceiling on the total (N0 = {left.n0:,.0f})"
    middle_rests, end_rests = left.rests_on_n0(0.5), left.rests_on_n0(levels[-1])
    if n0 is not None and (middle_rests or end_rests):
        notes.append(f"The faults remaining rest on {bound}, and are no surer.")
    elif middle_rests:
        note = (
            f"The faults have not levelled off enough for a total: {bound}, and not the data, "
            "would decide it. If you know a true ceiling, set n0."
        )
        return Total(left, None, [note])
    elif end_rests:
        open_end = True
        notes.append(
            "The data do not yet limit how many faults could remain. The upper end comes to "
            f"{remaining.high:,} on the curve, but rises with {bound}, so it is left open."
        )
    if left.outlasts_curves:
        notes.append(
            "After an early rush, faults keep coming for longer than any of the growth curves "
            "allows. Read the faults remaining as a best case."
        )
    again = futures.paths[:, futures.ahead.searchsorted(futures.so_far)]
    over = float(np.mean(again > remaining.value))
    chance = "over 99%" if over > 0.99 else "under 1%" if over < 0.01 else f"{over:.0%}"
    notes.append(
        "A total can never be checked, and on real projects it runs low. In as much testing again, "
        f"the forecast gives a chance of {chance} that more than these {remaining.value:,} turn "
        "up. Trust the forecast where they differ."
    )
    shown = replace(remaining, high=math.inf) if open_end else remaining
    return Total(left, shown, notes, remaining.high, left.outlasts_curves or over > 0.5)


def until_few_remain(futures: Futures, left: RemainingFaults, faults: int) -> Waits:
    """Until at most so many faults remain on the curves. A busier path gets a longer wait."""
    ahead = futures.ahead[futures.ahead <= futures.reach]
    waits = futures.waits[: len(ahead)]
    chances = left.chance_after(ahead / futures.so_far, faults)
    levels = (futures.paths[:, -1].argsort().argsort() + 0.5) / len(futures.paths)
    each = np.interp(levels, np.maximum.accumulate(chances), waits, left=0, right=np.inf)
    return Waits(futures.steps.data, each, waits[-1])
