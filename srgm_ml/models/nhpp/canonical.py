"""Cumani's first canonical form of a phase-type curve, and the search for its best shape.

The likelihood has many peaks. At each, the phases fall into a few runs of equal rate, so the search
tries many such rows, climbs from the best, and then moves phases from run to run while that pays.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from srgm_ml.core.arrays import Flags, Floats
from srgm_ml.models.nhpp.axes import Space, from_zero, share
from srgm_ml.models.nhpp.chain import Chains
from srgm_ml.models.nhpp.likelihood import Samples
from srgm_ml.models.nhpp.newton import TOLERANCE, Rows, ascend
from srgm_ml.models.nhpp.search import TIE
from srgm_ml.models.nhpp.transform import Transform

#: Per observed time. A faster stage is over before any period ends.
FASTEST = 1e7
# Rows are tried in groups from quick to slow, and the best of each group are climbed.
_MOST_GROUPS, _TRIES, _SCOUTS, _FINALISTS = 9, 16, 2, 2
_ROUNDS, _MOVES, _WORTH_A_ROUND = 4, 10, 0.05
_SCOUTING_STEPS, _SCOUTING_TOLERANCE = 10, 1e-2
_MOST_STEPS = 200
# With so few phases, the best curve may be one that all but rules out some of the faults.
_FEW = 4
# A row with no finite total is climbed too, if it starts within this of the best.
_NEAR = 0.5
# Levels closer than this are one run.
_SAME_RUN = 0.25
# Long histories are scouted on a sketch. The last climb's is so fine that it loses nothing.
_SKETCH, _FINE_SKETCH = 200, 5000
# A share's coordinate is this times its root, so that a step of 1 is as bold as it is in a level.
_STRETCH = 3.0


class Canonical:
    """A row of phases of rising rate, entered at any one of them.

    Every process without loops equals one of these. A shape holds the rise in rate at each phase,
    then for each phase but the last, its share of the faults found that entered there or later.
    """

    def __init__(self, phases: int) -> None:
        self.phases = phases
        self.space = Space(*[from_zero(high=FASTEST)] * phases, *[share()] * (phases - 1))

    def chains(self, shape: Sequence[Floats]) -> tuple[Chains, Floats]:
        """The chain of each shape, and its chances of starting in each state."""
        values, n = np.concatenate(shape, axis=1), self.phases
        flows = np.zeros((len(values), n + 1, n + 1))
        flows[:, range(n), range(1, n + 1)] = values[:, :n].cumsum(axis=1)
        chains, breaks, ones = Chains(flows), values[:, n:], np.ones((len(values), 1))
        shares = np.hstack([breaks, ones]) * np.hstack([ones, 1 - breaks]).cumprod(axis=1)
        start = np.zeros((len(values), n + 1))
        start[:, :n] = shares / chains.absorbed_by_one()[:, :n]
        return chains, start / start.sum(axis=1, keepdims=True)

    def params(self, end: float, shape: Floats) -> dict[str, float]:
        """Each phase's rate, and its chance of being the first."""
        start = self.chains(list(self.space.to_shapes(self._place(shape)[None])))[1][0]
        rates = shape[: self.phases].cumsum() / end
        return {
            **{f"rate_{i}": rate for i, rate in enumerate(rates, 1)},
            **{f"start_{i}": first for i, first in enumerate(start[:-1], 1)},
        }

    def search(self, samples: Samples, cap: float | None) -> tuple[Floats, bool]:
        """The coordinates of a lone history's best shape, and whether they are surely the peak.

        If not, a second row may hold a shape from which the transform could not climb further.
        """
        sketch = samples.sketched(_SKETCH)
        transform = Transform(sketch, self.phases, cap)
        scouts = _scouted(transform, float(sketch.mean_times[0]))
        stuck = scouts.take(np.flatnonzero(~transform.in_reach(scouts.levels, scouts.shares)))
        best = _climbed(transform, scouts.best(_FINALISTS), 4 * _SCOUTING_STEPS).best()
        best = _rearranged(transform, best)
        if sketch is not samples:
            transform = Transform(samples.sketched(_FINE_SKETCH), self.phases, cap)
        best = _settled(transform, best)
        found = [best, stuck.best()] if len(stuck.values) and self.phases <= _FEW else [best]
        shapes = [transform.in_order(rows.levels[0], rows.shares[0]) for rows in found]
        sure = best.converged[0] and transform.in_reach(best.levels, best.shares)[0]
        places = [self._of_row(*shape, samples.totals[0]) for shape in shapes]
        return np.array(places), bool(sure) and len(found) == 1

    def _of_row(self, levels: Floats, shares: Floats, faults: float) -> Floats:
        # A climb only nears 0, and a trace of a phase that is never left would be an endless total.
        shares[shares < 1e-6 / max(faults, 1)] = 0
        rates = np.expm1(levels) * (levels > 1e-7)
        rates = np.maximum(rates, rates[np.argmax(shares > 0)])
        later = shares[::-1].cumsum()[::-1] + 1e-300
        return self._place(np.append(np.diff(rates, prepend=0), (shares / later)[:-1]))

    def _place(self, shapes: Floats) -> Floats:
        return self.space.to_coordinates(shapes).clip(self.space.low, self.space.high)


class _Rows(NamedTuple):
    """Rows of phases, in any order of rate, and their log-likelihoods."""

    levels: Floats
    shares: Floats
    values: Floats
    converged: Flags

    def take(self, places: Sequence[int] | Rows) -> "_Rows":
        return _Rows._make(field[places] for field in self)

    def best(self, count: int = 1) -> "_Rows":
        return self.take((-self.values).argsort(kind="stable")[:count])


def _scouted(transform: Transform, mean_time: float) -> _Rows:
    stays = _candidates(transform.phases)
    stays = stays * np.geomspace(min(mean_time / 2, 0.12), 4, len(stays))[:, None]
    # However quick a row is, stragglers may need a phase that lasts to the end.
    stays[::8, 0] += 0.5
    tried = _tried(transform, np.log1p(1 / stays))
    ranks = (-tried.values).reshape(-1, _TRIES).argsort(axis=1, kind="stable")
    scouts = tried.take((ranks[:, :_SCOUTS] + _TRIES * np.arange(len(ranks))[:, None]).ravel())
    return _climbed(transform, scouts, _SCOUTING_STEPS)


def _rearranged(transform: Transform, best: _Rows) -> _Rows:
    for _ in range(_ROUNDS if transform.phases > 2 else 0):
        moves = _tried(transform, _moves(np.sort(best.levels[0]))).best(_MOVES)
        found = _climbed(transform, moves, _SCOUTING_STEPS).best()
        gain = found.values[0] - best.values[0]
        best = found if gain > 0 else best
        if not gain > _WORTH_A_ROUND:
            break
    return best


def _settled(transform: Transform, best: _Rows) -> _Rows:
    """The peak itself. One with no finite total is preferred in a tie, as for every curve."""
    levels, shares = transform.in_order(best.levels[0], best.shares[0])
    both = _tried(transform, np.array([np.append(0, levels[1:]), levels]))
    both.shares[1] = shares
    near = both.values[0] > both.values[1] - _NEAR
    peaks = _climbed(transform, both if near else both.take([1]), _MOST_STEPS, TOLERANCE)
    return peaks.take([0 if peaks.values[0] >= peaks.values[-1] - TIE else 1])


def _tried(transform: Transform, levels: Floats) -> _Rows:
    return _Rows(levels, *transform.best_shares(levels), np.zeros(len(levels), dtype=bool))


def _climbed(
    transform: Transform, rows: _Rows, most_steps: int, tolerance: float = _SCOUTING_TOLERANCE
) -> _Rows:
    """Newton's method, in coordinates that turn back at 0, and so need no walls."""
    n = transform.phases
    diagonal = np.arange(2 * n)

    def values_at(x: Floats) -> tuple[Floats, Floats]:
        return 2 * np.log(np.cosh(x[:, :n] / 2)), (x[:, n:] / _STRETCH) ** 2

    def probe(x: Floats, _: Rows) -> Floats:
        values, gradients, hessians = transform.derivatives(*values_at(x))
        slopes, bends = x * (2 / _STRETCH**2), np.full(x.shape, 2 / _STRETCH**2)
        slopes[:, :n] = np.tanh(x[:, :n] / 2)
        bends[:, :n] = (1 - slopes[:, :n] ** 2) / 2
        hessians *= slopes[:, None] * slopes[..., None]
        hessians[:, diagonal, diagonal] += gradients * bends
        return np.hstack([values[:, None], gradients * slopes, hessians.reshape(len(x), -1)])

    # A share of exactly 0 would have no slope by which to grow.
    shares = np.fmax(rows.shares, tolerance / 10)
    starts = np.hstack([2 * np.arccosh(np.exp(rows.levels / 2)), _STRETCH * np.sqrt(shares)])
    far = np.full(2 * n, np.log(2 * FASTEST))
    peaks = ascend(probe, starts.clip(max=far), -far, far, most_steps, tolerance)
    rising = (np.abs(peaks.x) >= far) & (np.abs(peaks.gradient) > _SCOUTING_TOLERANCE / 10)
    return _Rows(*values_at(peaks.x), peaks.value, peaks.converged & ~rising.any(axis=1))


@cache
def _candidates(phases: int) -> Floats:
    """The mean stays of rows in runs, on a ramp or with one slow phase. Each row takes 1."""
    random, count = np.random.default_rng(0), min(3 + phases, _MOST_GROUPS) * _TRIES
    jumps = np.zeros((count, phases))
    for row in jumps:
        cuts = min(phases - 1, random.choice([0, 1, 1, 1, 2, 2, 3]))
        places = 1 + random.choice(phases - 1, cuts, replace=False)
        row[places] = random.uniform(0.4, 4.5 if cuts == 1 else 3, cuts)
        row += random.uniform(0, 3) / phases * (random.random() < 0.5)
        if phases > 2 and random.random() < 0.3:
            row[1] = random.uniform(1.5, 4)
    stays = np.exp(-jumps.cumsum(axis=1))
    return stays / stays.sum(axis=1, keepdims=True)


def _moves(levels: Floats) -> Floats:
    """The levels of rows like this one, but for phases that have left a run."""
    firsts = np.flatnonzero(np.diff(levels, prepend=-np.inf) > _SAME_RUN)
    sizes = np.diff(firsts, append=len(levels)).tolist()
    times = np.add.reduceat(1 / (np.expm1(levels) + 0.02), firsts).tolist()
    rows = [
        [count / time for count, time in zip(*runs, strict=True) for _ in range(count)]
        for moved in sorted({1, max(len(levels) // 5, 1)})
        for runs in _with_moved(sizes, times, moved)
    ]
    return np.log1p(np.sort(rows, axis=1))


def _with_moved(
    sizes: list[int], times: list[float], moved: int
) -> Iterator[tuple[list[int], list[float]]]:
    """Runs' sizes and mean times, after so many phases go to another run or make a new one."""
    stays = [time / size for time, size in zip(times, sizes, strict=True)]
    between = [(slow * quick) ** 0.5 for slow, quick in pairwise(stays)]
    for source in (run for run, size in enumerate(sizes) if size >= moved):
        left = [size - moved * (run == source) for run, size in enumerate(sizes)]
        others = (run for run in range(len(sizes)) if run != source)
        joined = [([n + moved * (run == to) for run, n in enumerate(left)], times) for to in others]
        new = (max(5 * stays[0], 0.5), *between, stays[-1] / 4, stays[-1] / 25)
        for counts, spans in joined + [([*left, moved], [*times, stay * moved]) for stay in new]:
            yield counts, spans
            # A run keeps its time, which holds a burst in place. The first may keep its rate.
            if counts[0] not in (0, sizes[0]):
                yield counts, [stays[0] * counts[0], *spans[1:]]
