"""Joint futures: paths of the new faults, of shape (paths, times), whole and never falling."""

from bisect import bisect_left

import numpy as np

from srgm_ml.core.arrays import Floats


def poisson_paths(expected: Floats, rng: np.random.Generator) -> Floats:
    """A Poisson process along each row of `expected`, the faults expected by each time."""
    steps = np.diff(expected, prepend=0).clip(0, 1e15)
    return rng.poisson(steps).cumsum(axis=1, dtype=float)


def gamma_poisson_paths(shape: Floats, scale: Floats, rng: np.random.Generator) -> Floats:
    """Paths that are negative binomial at each time, with mean `shape` * `scale`.

    Neither may fall with time. A rising shape is noise that passes, and a rising scale is
    uncertainty that lasts.
    """
    return poisson_paths(scale * rng.gamma(np.diff(shape, prepend=0).clip(0)).cumsum(axis=1), rng)


def paths_about(quantiles: Floats, rng: np.random.Generator) -> Floats:
    """Paths with roughly these quantiles, which have a row for each of equally likely levels.

    Each is a Poisson process about a curve of its own. The curves hold all of the spread that
    Poisson noise does not explain, so a path that starts high tends to stay high.
    """
    mean, variance = quantiles.mean(axis=0), quantiles.var(axis=0)
    lasting = np.sqrt(1 - mean / np.maximum(variance, np.maximum(mean, 1e-300)))
    return poisson_paths(np.maximum.accumulate(mean + lasting * (quantiles - mean), axis=1), rng)


def rearranged(quantiles: Floats, like: Floats) -> Floats:
    """Paths that hold exactly the values in each column of `quantiles`, ranked as `like` is.

    Where that would make a path fall, it takes the nearest value that does not. Serving the
    highest paths first leaves such a value for each, since no quantile falls with time.
    """
    paths = np.zeros((len(like), like.shape[1] + 1))
    for column, values in enumerate(quantiles.T):
        before, wanted = paths[:, column], np.empty(len(like))
        wanted[np.lexsort((before, like[:, column]))] = values
        if (wanted < before).any():
            order, left = np.argsort(-before, kind="stable"), values.tolist()
            wanted[order] = [
                left.pop(min(bisect_left(left, least), len(left) - 1))
                for least in np.maximum(wanted, before)[order].tolist()
            ]
        paths[:, column + 1] = wanted
    return paths[:, 1:]
