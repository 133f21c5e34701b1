"""The covariates as a matrix that a search can use, and why some cannot be used."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData

# A covariate with less than this share of its variance to itself is a mix of the others.
_COLLINEAR = 1e-10


class Design(NamedTuple):
    """Covariates with a mean of 0 and a variance of 1, under a row of ones for the intercept."""

    matrix: Floats
    means: Floats
    scales: Floats

    @classmethod
    def of(cls, values: Floats) -> "Design":
        """From a row for each covariate. One that never changes becomes a row of zeros."""
        count, periods = values.shape
        means = np.add.reduce(values, axis=1) / periods
        matrix = np.ones((count + 1, periods))
        centred = np.subtract(values, means[:, None], out=matrix[1:])
        scales = np.sqrt(np.add.reduce(centred * centred, axis=1) / periods)
        scales[scales <= 1e-12 * np.abs(means)] = np.inf
        centred /= scales[:, None]
        return cls(matrix, means, scales)

    def take(self, covariates: Sequence[int]) -> "Design":
        """Some of the covariates, by their places."""
        chosen = list(covariates)
        rows = [0, *(place + 1 for place in chosen)]
        return Design(self.matrix[rows], self.means[chosen], self.scales[chosen])

    def in_own_units(self, points: Floats) -> Floats:
        """The intercept and slopes, along the last axis, for the covariates as they were given."""
        coefficients = points.copy()
        coefficients[..., 1:] /= self.scales
        coefficients[..., 0] -= coefficients[..., 1:] @ self.means
        return coefficients

    def is_sound(self) -> bool:
        """Whether every covariate varies, and none follows from the others."""
        factor, failed = lapack.dpotrf(self.matrix @ self.matrix.T)
        least = min(factor.diagonal().tolist())
        return not failed and least * least > _COLLINEAR * self.matrix.shape[1]

    def independent(self) -> list[int]:
        """The places of the covariates that add something to those before them."""
        kept: list[int] = []
        for place in range(len(self.means)):
            kept += [place] * self.take([*kept, place]).is_sound()
        return kept

    def flaws(self, names: Sequence[str]) -> list[str]:
        """A sentence on each covariate that is not `independent`."""
        kept, said = self.independent(), []
        for place in sorted(set(range(len(names))) - set(kept)):
            if self.scales[place] == np.inf:
                why = f"is constant, {self.means[place]:g} in every period"
            else:
                weights = np.linalg.lstsq(self.take(kept).matrix[1:].T, self.matrix[place + 1])[0]
                others = [names[k] for k, w in zip(kept, weights, strict=True) if abs(w) > 1e-4]
                why = f"is collinear with {' and '.join(map(repr, others))}"
            said.append(f"The covariate {names[place]!r} {why}, so its effect cannot be told.")
        return said


def values_of(data: FailureData, names: Sequence[str]) -> Floats:
    """A row for each named covariate."""
    return np.array([data.covariates[name] for name in names]).reshape(len(names), len(data))
