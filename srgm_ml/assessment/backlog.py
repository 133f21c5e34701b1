"""The open faults: those that are found, less those that are fixed, so far and on each path.

An open fault's chance of being fixed in a step depends on its age. The chances come from a life
table, in which a fault that is still open counts for as long as it has been watched.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from srgm_ml.assessment.futures import Steps
from srgm_ml.core.arrays import Floats
from srgm_ml.core.backlog import FixCounts, FixTimes
from srgm_ml.core.data import FailureData

# The ages, in steps, at which the groups of the life table begin.
_AGES = np.array([0, 1, 2, 3, 4, 5, 6, 8, 11, 16, 24, 36, 54, 81, 122, 183, 275, 412])
# A group with little to go on leans on the one before, as if on this many fixes at a lower chance.
_LEANING = 4.0
# The usual ratio of a group's chance to that of the one before, and the spread of its logarithm.
_SLOWING, _SLOWING_VARIES = 0.75, 0.15
# A step counts half as much as the one that came this many steps later.
_MEMORY = 26
# A team's pace strays from its past, in log odds: for good, and from step to step.
_LASTING, _PASSING = 0.45, 0.6


@dataclass(frozen=True, eq=False)
class History:
    """The faults found and fixed by each of `times`, with any that were open at the start."""

    times: Floats
    found: Floats
    fixed: Floats

    @property
    def open(self) -> Floats:
        """The faults that were open at each time."""
        return np.maximum(self.found - self.fixed, 0)


def backlog_history(data: FailureData) -> History:
    """At time 0, and at the end of each period. The data must have a backlog."""
    backlog, times = data.backlog, np.append(0, data.times)
    if isinstance(backlog, FixCounts):
        found, fixed = (np.append(0, each).cumsum() for each in (data.counts, backlog.counts))
        return History(times, backlog.open_before + found, fixed)
    assert backlog is not None
    if data.kind == "times":
        times = np.linspace(0, data.end, 201)
    edges = np.append(times[:-1], np.finfo(float).max)
    found, fixed = (np.sort(each).searchsorted(edges) for each in (backlog.found, backlog.fixed))
    return History(times, found.astype(float), fixed.astype(float))


def time_to_fix(backlog: FixTimes, end: float) -> float:
    """The median time from finding to fixing, by Kaplan and Meier. Infinite if not reached."""
    is_fixed = np.isfinite(backlog.fixed)
    ages = np.minimum(backlog.fixed, end) - backlog.found
    at, fixes = np.unique(ages[is_fixed], return_counts=True)
    # A fault from before the start is watched only from the age that it then had.
    entered = np.sort(np.maximum(-backlog.found, 0)).searchsorted(at, side="right")
    still_open = np.cumprod(1 - fixes / (entered - np.sort(ages).searchsorted(at)))
    return float(np.append(at[still_open <= 0.5 + 1e-12], np.inf)[0])


def open_paths(steps: Steps, new: Floats, seed: int = 0) -> Floats:
    """The open faults now and after each step, on paths of the `new` faults by those steps."""
    rng, backlog = np.random.default_rng(seed), steps.data.backlog
    table = _by_age(steps, backlog) if isinstance(backlog, FixTimes) else _by_period(steps)
    fixes, chances, now = table
    odds = _draw_log_odds(fixes, chances, len(new), rng) + rng.normal(0, _LASTING, (len(new), 1))
    # A group is left for the next after as many steps as it is wide, on average.
    ageing = 1 / np.diff(_AGES[: len(now)])
    waiting, totals = np.tile(now.astype(np.int64), (len(new), 1)), [np.full(len(new), now.sum())]
    for arrivals in np.diff(new).T.astype(np.int64):
        waiting[:, 0] += arrivals
        chance = special.expit(odds + rng.normal(0, _PASSING, (len(new), 1)))
        waiting -= rng.binomial(waiting, chance)
        older = rng.binomial(waiting[:, :-1], ageing)
        waiting[:, :-1] -= older
        waiting[:, 1:] += older
        totals.append(waiting.sum(axis=1))
    return np.array(totals, dtype=float).T


def _by_age(steps: Steps, backlog: FixTimes) -> tuple[Floats, Floats, Floats]:
    """For each group of ages: the fixes, the chances that there were for one, and the open."""
    is_open = np.isinf(backlog.fixed)
    # Steps are numbered by their starts, so the latest is -1.
    found, last = (
        np.minimum(np.floor(steps.at(times)), -1)
        for times in (backlog.found, np.minimum(backlog.fixed, steps.data.end))
    )
    first = np.maximum(found[:, None] + _AGES, math.floor(steps.at(0.0)))
    stop = np.minimum(found[:, None] + np.append(_AGES[1:], np.inf), last[:, None] + 1)
    fade = 0.5 ** (1 / _MEMORY)
    chances = ((fade**-stop - fade ** -np.minimum(first, stop)) / (1 - fade)).sum(axis=0)

    def by_group(ages: Floats, weights: Floats) -> Floats:
        groups = _AGES.searchsorted(ages, side="right") - 1
        return np.bincount(groups, weights, len(_AGES)).astype(float)

    fixes = by_group(last - found, ~is_open * fade ** -(last + 1))
    return fixes, chances, by_group(-found, is_open * 1.0)


def _by_period(steps: Steps) -> tuple[Floats, Floats, Floats]:
    """The same for counts, which show no ages: every open fault is in one group."""
    history = backlog_history(steps.data)
    at = steps.at(history.times)
    weights, fixed = 0.5 ** (-at[1:] / _MEMORY), np.diff(history.fixed)
    chances = np.maximum((history.open[:-1] + np.diff(history.found)) * np.diff(at), fixed)
    return np.array([weights @ fixed]), np.array([weights @ chances]), history.open[-1:].round()


def _slowing(fixes: Floats, chances: Floats) -> float:
    """How much less likely a fix is in each next group: the posterior mean, and at most 1."""
    if not fixes.any():
        return _SLOWING
    slopes = np.linspace(-1, 0.3, 66)
    logs = slopes[:, None] * np.arange(len(fixes))
    fit = logs @ fixes - fixes.sum() * np.log(np.exp(logs) @ chances)
    weights = special.softmax(fit - ((slopes - math.log(_SLOWING)) / _SLOWING_VARIES) ** 2 / 2)
    return min(math.exp(weights @ slopes), 1.0)


def _draw_log_odds(fixes: Floats, chances: Floats, n: int, rng: np.random.Generator) -> Floats:
    """Each group's log odds of a fix in a step, drawn from beta posteriors for each path."""
    draws = np.empty((n, len(fixes)))
    expected, leaning = (fixes.sum() + 0.5) / (chances.sum() + 1), 0.5
    slowing = _slowing(fixes[1:], chances[1:])
    for group, (fixed, tried) in enumerate(zip(fixes, chances, strict=True)):
        good, bad = fixed + leaning, max(tried - fixed, 0) + leaning * (1 / expected - 1)
        draws[:, group] = rng.beta(good, max(bad, 1e-3), n)
        expected, leaning = slowing * good / (good + bad), _LEANING
    return special.logit(draws.clip(1e-12, 1 - 1e-12))
