"""The time to absorption of a Markov chain, for many chains at once.

The exponential of the generator is taken by uniformisation, which adds and multiplies only numbers
of 0 or more. So a chance of 1e-200 keeps its digits, which a general matrix exponential would lose.
"""

import numpy as np

from srgm_ml.core.arrays import Floats

# Terms of the series beyond the longest path through the states.
_EXTRA_TERMS = 14


class Chains:
    """Chains with the same number of states, of which the last absorbs.

    Args:
        flows: The rate from each state to each other state, of shape (chains, states, states).
    """

    def __init__(self, flows: Floats) -> None:
        size = flows.shape[-1]
        leaving = flows.sum(axis=2)
        # Ticks come at a power of two per unit of time, so that squaring reaches u = 1.
        self._doublings = int(np.ceil(np.log2(max(leaving.max(), 1.0))))
        self._ticks = 2.0**self._doublings
        self._jump = flows / self._ticks + (1 - leaving / self._ticks)[:, :, None] * np.eye(size)
        self._terms = size + _EXTRA_TERMS
        self._removal = flows[:, :, -1]
        tick = np.eye(size)
        for k in range(self._terms, 0, -1):
            tick = np.eye(size) + self._jump @ tick / k
        self._tick = _stochastic(tick)

    def absorbed_by_one(self) -> Floats:
        """The chance of absorption by u = 1 from each state, of shape (chains, states)."""
        step = self._tick
        for _ in range(self._doublings):
            step = step @ step
        return step[:, :, -1]

    def log_survival(self, start: Floats, u: Floats) -> Floats:
        """The log of the chance of not being absorbed by each of `u`, from the `start` chances."""
        last = np.eye(start.shape[1])[-1] + 0 * start
        absorbed, waiting = self._expect(start, u, np.stack([last, 1 - last], axis=2))
        logs = np.where(absorbed < 0.5, np.log1p(-absorbed), np.log(waiting))
        return np.where(u == np.inf, -np.inf, logs)

    def log_density(self, start: Floats, u: Floats) -> Floats:
        """The log density of the time of absorption."""
        return np.log(self._expect(start, u, self._removal[:, :, None])[0])

    def _expect(self, start: Floats, u: Floats, values: Floats) -> Floats:
        """The expectation of each column of `values` at each time: (columns, chains, times)."""
        whole, part = np.divmod(np.where(u < np.inf, np.minimum(u, 1e18), 0) * self._ticks, 1)
        counts, place = np.unique(whole, return_inverse=True)
        states = _advance(start, self._tick, counts)[:, place]
        # The rest of a tick, as a series in its length.
        powers, series = [values], [np.exp(-part)]
        for k in range(1, self._terms):
            powers.append(self._jump @ powers[-1] / k)
            series.append(series[-1] * part)
        ahead = np.stack(powers, axis=3).transpose(2, 0, 1, 3) @ np.array(series)
        return np.einsum("vcst,cts->vct", ahead, states)


def _advance(start: Floats, step: Floats, counts: Floats) -> Floats:
    """start @ step^n for each n of the rising `counts`, of shape (chains, counts, states)."""
    if counts[-1] == 0:
        return start[:, None, :]
    halves, place = np.unique(counts // 2, return_inverse=True)
    states = _advance(start, _stochastic(step @ step), halves)[:, place]
    odd = counts % 2 == 1
    states[:, odd] = states[:, odd] @ step
    return states


def _stochastic(step: Floats) -> Floats:
    """Rows scaled to sum to 1, or squaring would double their rounding error each time."""
    return step / step.sum(axis=-1, keepdims=True)
