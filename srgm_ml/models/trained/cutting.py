"""Cuts one series into a history and its future, at random, and varied so that it goes further."""

import numpy as np
from numpy.random import Generator

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.models.trained.examples import SHORT, SPREAD, Cut
from srgm_ml.models.trained.history import LEAST_PERIODS, MOST_PERIODS, even_counts, spacing
from srgm_ml.models.trained.inputs import WEEKS_IN, View
from srgm_ml.models.trained.outputs import HORIZONS

_MONTH = WEEKS_IN["month"]


def horizons_within(rng: Generator, reach: float, rows: int) -> Floats:
    """Rising multiples of the time observed: some short, and the rest spread up to `reach`."""
    short = np.exp(4 * (np.arange(SHORT) + rng.random((rows, SHORT))) - 9)
    spread = (np.arange(SPREAD) + rng.uniform(0.05, 1, (rows, SPREAD))) / SPREAD
    return np.sort(np.hstack([short, spread]), axis=1) * min(reach, HORIZONS[-1])


def new_within(rng: Generator, future: Floats, periods: Floats) -> Floats:
    """The faults in the first so many `periods` of each row, which may end inside one."""
    whole, part = np.divmod(periods.clip(max=future.shape[1] - 1e-9), 1)
    last = np.take_along_axis(future, whole.astype(int), axis=1)
    through = np.take_along_axis(future.cumsum(axis=1), whole.astype(int), axis=1)
    # A period's faults may lie anywhere in it.
    return np.maximum.accumulate(through - rng.binomial(last.astype(int), 1 - part), axis=1)


def share_seen(rng: Generator) -> float:
    """How much of a series is history: seldom next to nothing, or next to all."""
    return rng.uniform(0.13, 0.87) if rng.random() < 0.85 else rng.uniform(0.05, 0.98)


def cut_times(rng: Generator, times: Floats) -> Cut:
    """Failures at times from 0 to 1, cut at one of them, or at a time of its own."""
    seen = end = share_seen(rng)
    if len(times) > 3 and rng.random() < 0.7:
        end = np.clip(times[np.clip(int(seen * len(times)), 2, len(times) - 2)], 1e-6, 0.999)
    past = FailureData.from_times(times[times <= end], end)
    horizons = horizons_within(rng, 1 / end - 1, 1)[0]
    # The next gap is read off horizons of about one gap and far less.
    short = np.exp(rng.uniform([-5, -1], [-1, 2.5])) / (len(past) + 1)
    horizons[:SHORT] = np.minimum(short, horizons[SHORT] * np.array([0.4, 0.8]))
    new = np.searchsorted(times, end * (1 + horizons), side="right") - len(past)
    return Cut(even_counts(past), spacing(past), None, horizons, new)


def _share_kept(rng: Generator) -> float:
    """A thinned copy of a series is as likely as the series, and keeps it from being memorised."""
    return min(rng.uniform(0.4, 1.4), 1)


def cut_series(rng: Generator, data: FailureData) -> Cut:
    """One example from a copy that is thinned, and coarsened if it has periods to spare."""
    if data.kind == "times":
        return cut_times(rng, data.times[rng.random(len(data)) < _share_kept(rng)] / data.end)
    counts = np.diff(data.found_by(np.linspace(0, data.end, len(data) + 1)).round()).astype(int)
    counts = rng.binomial(counts, _share_kept(rng))
    step = int(np.exp(rng.uniform(0, np.log(max(len(data) / 12, 1)) + 0.3)))
    seen = share_seen(rng)
    step = max(step, int(np.ceil(seen * len(counts) / MOST_PERIODS)))
    counts = counts[: len(counts) // step * step].reshape(-1, step).sum(axis=1).astype(float)
    origin = int(np.clip(round(seen * len(counts)), LEAST_PERIODS, len(counts) - 1))
    horizons = horizons_within(rng, len(counts) / origin - 1, 1)
    new = new_within(rng, counts[None, origin:], horizons * origin)
    return Cut(counts[:origin], np.zeros(3), None, horizons[0], new[0])


class Plain:
    """A series with no tracker around it.

    Attributes:
        weight: How much there is to learn from it: 1, or 0 if it is too short to cut.
    """

    def __init__(self, data: FailureData) -> None:
        self.data = data.in_working_time()
        self.weight = float(len(self.data) > LEAST_PERIODS and data.total > 0)

    def cut(self, rng: Generator) -> Cut:
        return cut_series(rng, self.data)


class Release:
    """A release in its tracker, in weeks. The tickets' own times allow any period.

    Attributes:
        alone: The share of its examples that hide the tracker.
        weight: How much there is to learn from it: about 1, and less if it is small or young.
    """

    def __init__(self, data: FailureData, alone: float = 0.48) -> None:
        assert data.context is not None
        assert data.calendar is not None
        weeks = WEEKS_IN[data.calendar.period]
        self.times, self.places = data.context.times * weeks, data.context.places
        self.own, self.end = data.context.own, data.end * weeks
        self.mine, self.alone = self.places == self.own, alone
        self.ages = np.arange(1.0, self.end - 1)
        # A release is watched for years after its last fault, but asked about while it is young.
        # Only what is known at an age may make it likelier, or the examples' futures are biased.
        found = self.times[self.mine & (self.times >= 0)]
        seen, earlier = (np.searchsorted(found, share * self.ages) for share in (1, 0.5))
        weights = np.minimum(seen / 10, 1) ** 2 * np.where(seen > earlier, 1, 0.4)
        self.odds = np.cumsum(weights / (self.ages + 2) / (1 + (self.ages / 90) ** 3))
        self.weight = float(self.odds.max(initial=0))

    def cut(self, rng: Generator) -> Cut:
        with_tracker = rng.random() >= self.alone
        # Played a little faster or slower, so that no one project's rhythm is learnt.
        stretch = rng.lognormal(0, 0.25)
        period = (1 / 7, 1, _MONTH)[np.searchsorted([0.06, 0.94], rng.random())] / stretch
        age = self.ages[np.searchsorted(self.odds, self.weight * rng.uniform(1e-9, 1))]
        periods = max(round(age / period), LEAST_PERIODS)
        age = min(periods * period, self.end - 1)
        half_a_year = rng.random() < 0.7
        reach = 26 / stretch * rng.lognormal(0.1, 0.35) if half_a_year else age * rng.lognormal(0.7)
        horizons = horizons_within(rng, min(reach, self.end - age) / age, 1)[0]

        share, known = _share_kept(rng), np.searchsorted(self.times, age)
        rows = np.flatnonzero(self.mine | (with_tracker & (np.arange(len(self.mine)) < known)))
        if share < 1:
            rows = rows[rng.random(len(rows)) < share]
        mine, past = self.times[rows[self.mine[rows]]], rows[rows < known]
        found = np.searchsorted(mine, np.linspace(0, age, min(periods, MOST_PERIODS) + 1))
        new = np.searchsorted(mine, age * (1 + horizons)) - found[-1]
        view = View((age - self.times[past]) * stretch, self.places[past], self.own, age * stretch)
        counts = np.diff(found).astype(float)
        return Cut(counts, np.zeros(3), view if with_tracker else None, horizons, new)


def source(data: FailureData) -> Plain | Release:
    """What cuts examples from a series."""
    return Plain(data) if View.of(data) is None else Release(data)
