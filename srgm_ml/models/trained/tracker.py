"""What a model sees of the tracker around a release. A release fades when its successor arrives."""

import numpy as np

from srgm_ml.core.arrays import Flags, Floats, Integers

#: How many weeks of the tracker are told apart. Older tickets count towards the first of them.
WEEKS = 260
CHANNELS = 3

_SPANS = np.array([2, 5, 13, 26, 52])
_LAST_TICKETS = (6, 20, 60)
# With fewer tickets, a name is more likely a slip or a placeholder than a release under way.
_BEGUN = 3
_PREDECESSORS = 4


def describe_tracker(ago: Floats, places: Floats, own: int, age: float) -> Floats:
    """Numbers of about unit size, all 0 for a series that has no tracker.

    Args:
        ago: How many weeks before the origin each ticket came, oldest first.
        places: Each ticket's release, by its place in the order of versions, or -1 for none.
        own: The place of the release to forecast.
        age: How many weeks that release has been observed.
    """
    slots = places.astype(int) + 1
    size = max(slots.max(initial=0), own + 1) + 1
    week = WEEKS - np.minimum(ago, WEEKS - 1).astype(int)
    by_week = np.bincount(slots * (WEEKS + 1) + week, minlength=size * (WEEKS + 1))
    # A row for each release, whose last column is the origin.
    found = by_week.reshape(size, -1).cumsum(axis=1)
    unnamed, found = found[0], found[1:]
    totals = found[:, -1]
    begun = (found < np.maximum(_BEGUN, 0.05 * totals)[:, None]).sum(axis=1).clip(max=WEEKS)
    middle = (2 * found < totals[:, None]).sum(axis=1)
    order = np.arange(len(totals))
    later, under_way = order > own, totals >= _BEGUN
    # A later version may be an old trunk. A successor is also younger.
    successors = later & (middle >= middle[own])
    earlier = np.flatnonzero((order < own) & (totals >= 2 * _BEGUN) & (begun < begun[own]))
    earlier = earlier[np.argsort(begun[earlier], kind="stable")][-_PREDECESSORS:]

    history = ago[0] if len(ago) else 0.0
    groups = [
        found[own],
        found[later].sum(0),
        found[successors].sum(0),
        found[:own].sum(0),
        unnamed,
    ]
    counts = np.array([row[-1] - row[-1 - _SPANS] for row in groups])
    strays = np.count_nonzero(ago[places == own] > age)
    return np.concatenate(
        [
            [1, np.log(age / 26), np.log1p(max(history - age, 0)) / 3, np.log1p(strays) / 2],
            _rates(counts, np.clip(history, 1, _SPANS)),
            _turns(places[places >= 0], own),
            _successors(totals, begun, own, later & under_way, successors & under_way),
            _predecessors(found, begun, own, earlier),
        ]
    )


def _rates(counts: Floats, weeks: Floats) -> Floats:
    """The recent faults of the release, its shares of the tracker, and the tracker's own trend."""
    everything = counts.sum(axis=0) - counts[2]
    pace = np.log((everything + 1) / weeks)
    shares = 2 * counts / (everything + 1)
    against_successors = np.log((counts[0] + 0.5) / (counts[2] + 0.5)) / 2
    sizes = np.log1p(counts[0]) / 2
    return np.hstack([sizes, shares.ravel(), against_successors, pace[:-1] - pace[-1], pace[-1]])


def _turns(named: Floats, own: int) -> Floats:
    """Whose turn it is, counted in tickets and not in time, which suits a slow tracker too."""
    shares = [
        2 * np.count_nonzero(side(named[-last:], own)) / last
        for last in _LAST_TICKETS
        for side in (np.equal, np.greater)
    ]
    mine = np.flatnonzero(named == own)
    since = [np.count_nonzero(named[mine[-k:][0] :] > own) if len(mine) else 0 for k in (1, 3)]
    return np.append(shares, np.log1p(np.array(since)) / 2)


def _successors(totals: Floats, begun: Floats, own: int, *kinds: Flags) -> Floats:
    """How many later releases are under way, for how long, and how large they are."""
    values = [np.log1p(np.count_nonzero(totals[own + 1 :]))]
    for kind in kinds:
        ages = WEEKS - begun[kind]
        values += [
            np.log1p(len(ages)),
            np.log1p(ages.max(initial=0)) / 2,
            np.exp(-ages / 8).sum().clip(max=2),
            np.log1p(4 * totals[kind].sum() / (totals[own] + 2)),
        ]
    return np.array(values)


def _predecessors(found: Floats, begun: Floats, own: int, earlier: Integers) -> Floats:
    """How long the releases before lasted, and what they did at this age."""
    if not len(earlier):
        return np.zeros(12)
    age, total = WEEKS - begun[own], found[own, -1]
    rows, starts = found[earlier], begun[earlier]
    totals, each = rows[:, -1], np.arange(len(earlier))

    def by(weeks: int) -> Floats:
        return rows[each, (starts + age + weeks).clip(0, WEEKS)]

    cadence = np.diff(np.append(starts, begun[own])) + 2
    lives = [(rows < share * totals[:, None]).sum(axis=1) - starts + 2 for share in (0.5, 0.85)]
    before = (by(0) - by(-13) + 1) / min(age + 1, 13)
    then = [
        np.log((by(weeks) - by(0) + 0.5) / (before * np.minimum(weeks, WEEKS - starts - age) + 0.5))
        for weeks in (8, 26)
    ]
    handed_over = rows[each, np.append(starts[1:], begun[own])]
    return np.array(
        [
            len(earlier) / _PREDECESSORS,
            np.log((age + 2) / cadence).mean(),
            np.log(cadence / 26).mean(),
            *(np.log((age + 2) / life.clip(1)).mean() for life in lives),
            *(change.mean() for change in then),
            then[1][-1] / 2,
            np.log((total + 2) / (totals + 2)).mean(),
            np.log((total + 2) / (by(0) + 2)).mean(),
            2 * np.mean(1 - by(0) / totals),
            2 * np.mean(1 - handed_over / totals),
        ]
    )


def tracker_slices(ago: Floats, places: Floats, own: int, age: float, slices: int) -> Floats:
    """The tickets of later, of earlier and of no release, in equal slices of the release's life."""
    first = np.searchsorted(-ago, -age, side="right")
    step = slices - 1 - (ago[first:] / age * slices).astype(int).clip(max=slices - 1)
    others = places[first:]
    kinds = (others > own, (others < own) & (others >= 0), others < 0)
    return np.column_stack([np.bincount(step[kind], minlength=slices) for kind in kinds])


FEATURES = len(describe_tracker(np.zeros(0), np.zeros(0), 0, 1.0))
