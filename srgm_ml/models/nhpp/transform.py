"""The likelihood of a row of phases, with its exact derivatives, by way of the Laplace transform.

A fault that enters a row at phase i has the transform Π λ / (λ + s) over the phases from i on, so
every derivative is one more factor. Along a hyperbola the inverse is a sum over some 60 values of
s (Weideman and Trefethen 2007), whose weights depend on the data alone. So each evaluation is a
few matrix products, however fast the phases are.

The sum has terms of both signs, and loses chances that are tiny. Points that need those get the
value -inf here, and are left to `chain.py`, which is exact and slow.

A phase's `level` is log(1 + λ), and its `share` is the part of the faults found that entered there.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from srgm_ml.core.arrays import Flags, Floats
from srgm_ml.models.nhpp.likelihood import Samples

Complexes = NDArray[np.complexfloating[Any, Any]]

# The sum's error is about e to the minus this.
_DIGITS = 20
_EARLIEST = 1e-10
# A density below the first, or terms this many times their sum, leave too few digits.
_LEAST_DENSITY, _MOST_CANCELLED = 1e-6, 1e6
_EM_STEPS = 31


class Transform:
    """The log-likelihood of a lone history, less a constant, for rows of so many phases."""

    def __init__(self, samples: Samples, phases: int, cap: float | None) -> None:
        u, counts = np.maximum(samples.u[0], _EARLIEST), samples.counts[0]
        nodes, weights = _contour(phases, u[0])
        # The specks in the tails of an idealised curve would put every good fit out of reach.
        seen = counts > min(1e-5 * samples.totals[0], 0.5)
        if samples.exact:
            kernel = np.exp(u[seen, None] * nodes)
        else:
            # Each period's mean density. At time 0 the sum does not converge, and is not needed.
            starts = np.append(0, u[:-1])[seen, None]
            widths = np.maximum(u[seen, None] - starts, _EARLIEST)
            kernel = np.exp(starts * nodes) * (np.expm1(widths * nodes) + (starts == 0))
            kernel /= widths * nodes
        # Rows give each entry's density, then the mass found, and under a cap the whole mass.
        kernel = np.vstack([kernel, np.exp(nodes) / nodes]) * weights
        if cap:
            nodes, kernel = np.append(nodes, 0), np.pad(kernel, (0, 1))
            kernel[-1, -1] = 1
        self.phases, self._cap, self._total = phases, cap, float(samples.totals[0])
        self._counts, self._entries = counts[seen], int(seen.sum())
        self._shifted, self._largest = nodes - 1, np.exp(nodes[0].real)
        self._kernel, self._found = kernel, kernel[self._entries]
        self._inverse = _pairs(kernel.conj()).T.copy()
        self._later = np.triu(np.ones((phases, phases)))

    def best_shares(self, levels: Floats) -> tuple[Floats, Floats]:
        """For each row of levels, shares near their only peak, by EM, and the value there."""
        _, transforms, parts, _ = self._parts(levels)
        densities = np.fmax(parts[..., : self._entries], _LEAST_DENSITY / 10)
        across, chances = densities.transpose(0, 2, 1).copy(), self._counts / self._total
        shares = np.full((len(levels), 1, self.phases), 1 / self.phases)
        for step in range(_EM_STEPS, 0, -1):
            factors = chances / (shares @ densities) @ across
            # Every other step goes three times as far. The next damps what that overshoots.
            shares = shares * (factors if step % 2 else factors * factors * factors)
        mixed = (shares @ parts)[:, 0]
        sound = self._margins(transforms, mixed) > 1
        return shares[:, 0], np.where(sound, self._of_mixture(mixed)[0], -np.inf)

    def derivatives(self, levels: Floats, shares: Floats) -> tuple[Floats, Floats, Floats]:
        """Values, gradients and Hessians in the levels and then the shares, whose best sum is 1."""
        n, later = self.phases, self._later
        factors, transforms, parts, _ = self._parts(levels)
        mixed = (shares[:, None] @ parts)[:, 0]
        values, slopes, bends = self._of_mixture(mixed)
        # A level's derivative multiplies a transform by -factor, for entries there or earlier.
        with_factors = _pairs(-factors.conj()).transpose(0, 2, 1)
        up_to = later.T * shares[:, None]

        def entered_by(terms: Complexes) -> Floats:
            return _pairs((up_to @ _pairs(terms)).view(complex) * factors)

        residual = (slopes @ _pairs(self._kernel)).view(complex)[:, None]
        by_share = parts @ slopes[..., None]
        # Shares are of the faults found, so a level also acts through each phase's mass found.
        found = transforms * self._found
        drift = (_pairs(found) @ with_factors * later * shares[..., None]).transpose(0, 2, 1)
        net = transforms * residual - by_share * found
        cross = _pairs(net) @ with_factors * later
        by_level = (shares[:, None] @ cross)[:, 0]
        half = -(entered_by(net) @ with_factors) * later - drift @ cross

        moved = -self._inverted(entered_by(transforms)) - drift @ parts
        jacobian = np.concatenate([moved, parts], axis=1)
        hessians = bends(jacobian)
        hessians[:, :n, :n] += half + half.transpose(0, 2, 1) + by_level[:, None] * np.eye(n)
        hessians[:, n:, :n] += cross
        hessians[:, :n, n:] += cross.transpose(0, 2, 1)
        gradients = np.concatenate([by_level, by_share[..., 0]], axis=1)
        lost = ~((self._margins(transforms, mixed) > 1) & np.isfinite(hessians.sum(axis=(1, 2))))
        values[lost], gradients[lost], hessians[lost] = -np.inf, 0, 0
        return values, gradients, hessians

    def in_reach(self, levels: Floats, shares: Floats) -> Flags:
        """Whether all about each point has enough digits, so that a peak there is a true one."""
        _, transforms, parts, _ = self._parts(levels)
        return self._margins(transforms, (shares[:, None] @ parts)[:, 0]) > 10

    def in_order(self, levels: Floats, shares: Floats) -> tuple[Floats, Floats]:
        """The same curve with rising levels, by Cumani's exchange of neighbours."""
        order, weights = levels.tolist(), (shares / self._parts(levels[None])[3][0]).tolist()
        for last in range(1, len(order)):
            for i in range(last, 0, -1):
                if order[i - 1] <= order[i]:
                    break
                kept = weights[i] * np.exp(order[i] - order[i - 1])
                weights[i - 1], weights[i] = weights[i - 1] + weights[i] - kept, kept
                order[i - 1], order[i] = order[i], order[i - 1]
        shares = weights * self._parts(np.array([order]))[3][0]
        return np.array(order), shares / shares.sum()

    def _parts(self, levels: Floats) -> tuple[Complexes, Complexes, Floats, Floats]:
        """By phase of entry: its factor, its transform and that inverted, and the mass divided out.

        Factors are scaled by 1 + λ in place of λ, so that a rate may be 0.
        """
        scale = np.exp(levels)[..., None]
        factors = scale / (scale + self._shifted)
        transforms = np.empty_like(factors)
        np.multiply.accumulate(factors[:, ::-1], axis=1, out=transforms[:, ::-1])
        parts = self._inverted(_pairs(transforms))
        masses = parts[..., self._entries, None]
        return factors, transforms * (1 / masses), parts / masses, masses[..., 0]

    def _inverted(self, pairs: Floats) -> Floats:
        return (pairs.reshape(-1, pairs.shape[2]) @ self._inverse).reshape(*pairs.shape[:2], -1)

    def _margins(self, transforms: Complexes, mixed: Floats) -> Floats:
        """By what factor each point is within the limits of the sum's precision."""
        cancelled = np.abs(transforms[..., 0]).max(axis=1) * self._largest
        return np.minimum(mixed.min(axis=1) / _LEAST_DENSITY, _MOST_CANCELLED / cancelled)

    def _of_mixture(self, mixed: Floats) -> tuple[Floats, Floats, Any]:
        """The value, its slopes in `mixed`, and the Hessian that a Jacobian of `mixed` gives."""
        j, total = self._entries, self._total
        values = np.log(mixed[:, :j]) @ self._counts - total * (mixed[:, j] - 1)
        pulls = np.zeros(mixed.shape)
        pulls[:, :j] = self._counts
        if self._cap:
            # As in `Likelihood`: log(ω / its best value), which is 0 until the cap binds.
            short = np.minimum(np.log(self._cap * mixed[:, j] / mixed[:, -1]), 0)
            values += total * (short - np.expm1(short))
            pulls[:, j], pulls[:, -1] = -total * np.expm1(short), total * np.expm1(short)
        slopes = pulls / mixed
        slopes[:, j] -= total

        def bends(jacobian: Floats) -> Floats:
            logs = jacobian / mixed[:, None]
            hessians = -(logs * pulls[:, None]) @ logs.transpose(0, 2, 1)
            if self._cap:
                apart = logs[..., j] - logs[..., -1]
                stiffness = total * np.exp(short) * (short < 0)
                hessians -= stiffness[:, None, None] * apart[:, None] * apart[..., None]
            return hessians

        return values, slopes, bends


def _contour(phases: int, earliest: float) -> tuple[Complexes, Complexes]:
    """Nodes on the upper half of a hyperbola, and their weights, for times from `earliest` to 1."""
    # More phases make a pole of higher order, which needs a wider berth and closer nodes.
    centre = min(4 + 0.35 * phases, 11)
    angle = np.arccos(np.exp(-centre / phases))
    size, step = 3 / np.sin(angle), np.pi * angle / (_DIGITS + centre)
    reach = np.arccosh((_DIGITS / earliest + centre) / (size * np.sin(angle / 2)))
    z = 1j * np.arange(step / 2, reach + step, step) - angle / 2
    return centre + size * np.sin(z), step / np.pi * size * np.cos(z)


def _pairs(values: Complexes) -> Floats:
    """Real and imaginary parts in turn. Real products of these skip the half that is not needed."""
    return values.view(float)
