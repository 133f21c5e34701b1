"""The one figure for the faults remaining that a release decision can rest on, if there is one."""

import math
from dataclasses import astuple, dataclass, field, replace

import numpy as np

from srgm_ml.assessment.remaining import RemainingFaults
from srgm_ml.core.forecast import central_levels

_SHORT_HISTORY = 8


@dataclass(frozen=True)
class Estimate:
    """A figure, and the ends of its interval. An end that the data leave open is infinite."""

    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Outlook:
    """The faults remaining, or None, and what a reader must know about them.

    Attributes:
        best_case: Whether the forecast expects more faults than the curves do.
        raised: Whether the figure is above the curves' own, so as to cover the forecast.
        most: The upper end that the methods give, also where `remaining` leaves it open.
    """

    remaining: Estimate | None
    notes: list[str] = field(default_factory=list)
    best_case: bool = False
    raised: bool = False
    most: float = math.inf


def outlook(
    left: RemainingFaults, coming: Estimate, span: float, worst: float, level: float, trust_n0: bool
) -> Outlook:
    """Check the curves' answer against the trend, N₀, and the forecast.

    The forecast has the faults `coming` in `span`, and up to `worst` in as much testing again.
    """
    if not left.trend.growing:
        return Outlook(None)
    levels = [0.5, *central_levels(level)]
    by_curves = Estimate(*map(round, left.quantile(levels).tolist()))
    best_case, notes = _compare(left, by_curves, coming, span)
    if trust_n0:
        worst = min(worst, math.floor(left.n0 - left._data.total))
    # Faults that are going to be found are among those that remain. The forecast's middle is no
    # floor that far ahead, as it is too high where faults do die away.
    remaining = Estimate(*map(max, astuple(by_curves), astuple(coming), (0, 0, worst)))
    if worst > by_curves.high >= coming.high:
        notes.append(
            f"In as much testing again, the forecast allows for up to {worst:,} more faults, where "
            f"the growth curve allows {by_curves.high:,} in all. Trust the forecast for the worst "
            "case: the faults remaining cover it, but the waits may run longer than shown."
        )
    raised, open_end = remaining != by_curves, coming.high > by_curves.high

    bound = f"the assumed ceiling on the total (N0 = {left.n0:,.0f})"
    middle_rests, end_rests = left._rests_on_n0(0.5), left._rests_on_n0(levels[-1])
    if trust_n0 and (middle_rests or end_rests):
        notes.append(f"The faults remaining and the waits rest on {bound}, and are no surer.")
    elif middle_rests:
        note = (
            f"The faults have not levelled off enough for a total or a date: {bound}, and not the "
            "data, would decide them. If you know a true ceiling, set n0."
        )
        return Outlook(None, [note])
    elif end_rests:
        open_end = True
        notes.append(
            "The data do not yet limit how many faults could remain. The upper end comes to "
            f"{by_curves.high:,} on the curve, but rises with {bound}, so it is left open."
        )
    if left._outlasts_curves:
        best_case = open_end = True
        notes.append(
            "After an early rush, faults keep coming for longer than any of the growth curves "
            "allows. Read the faults remaining and the waits as best cases."
        )
    if len(left._data) < _SHORT_HISTORY:
        kind = "periods" if left._data.kind == "counts" else "failures"
        notes.append(f"With only {len(left._data)} {kind} to go on, every figure here is rough.")
    shown = replace(remaining, high=math.inf) if open_end else remaining
    return Outlook(shown, notes, best_case, raised, remaining.high)


def _compare(
    left: RemainingFaults, by_curves: Estimate, coming: Estimate, span: float
) -> tuple[bool, list[str]]:
    """Whether the curves are rosier than the forecast, and a note on any disagreement."""
    curves = left._curves
    soon = round(np.median(curves.left(1.0) - curves.left(1 + span / left._data.end)))
    differ = abs(coming.value - soon) > 1 + max(coming.value, soon) / 3
    if coming.value > by_curves.value or (differ and coming.value > soon):
        return True, [
            f"The forecast expects more faults soon ({coming.value:,}) than the growth curve does "
            f"({min(soon, by_curves.value):,}). Trust the forecast, which allows for faults that "
            "keep trickling in. The faults remaining and the waits rest on the curve: read them as "
            "best cases."
        ]
    if coming.high > by_curves.high:
        return False, [
            f"The forecast allows for more faults soon (up to {coming.high:,}) than the growth "
            f"curve allows in all ({by_curves.high:,}). Trust the forecast for the worst case, as "
            "the curve assumes that nothing changes. So the faults remaining have no firm upper "
            "end, and the waits may run longer than shown."
        ]
    if differ:
        return False, [
            f"The forecast expects fewer faults soon ({coming.value:,}) than the growth curve does "
            f"({soon:,}). Trust the forecast, which weighs the latest faults more. The faults "
            "remaining and the waits rest on the curve: read them as cautious."
        ]
    return False, []
