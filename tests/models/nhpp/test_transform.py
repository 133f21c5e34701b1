import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

import srgm_ml as srgm
from srgm_ml.models.nhpp.likelihood import Samples
from srgm_ml.models.nhpp.transform import Transform


def by_matrix_exponential(samples, levels, shares):
    rates, u = np.expm1(levels), samples.u[0]
    generator = np.diag(-rates) + np.diag(rates[:-1], 1)
    steps = np.array([linalg.expm(generator * t) for t in [0, *u, 1]])
    waiting = steps.sum(axis=2)
    first = shares / (1 - waiting[-1])
    if samples.exact:
        return np.log(steps[1:-1, :, -1] @ first * rates[-1]).sum()
    return samples.counts[0] @ np.log(-np.diff(waiting[:-1] @ first) / np.diff(u, prepend=0))


def some_row(phases):
    random = np.random.default_rng(phases)
    return np.log1p(phases / 4) + random.uniform(0, 2, phases), random.dirichlet(np.ones(phases))


@pytest.mark.parametrize("phases", [2, 7, 50])
@pytest.mark.parametrize("series", ["tandem-3", "musa-sys3"])
def test_the_value_is_the_matrix_exponentials_in_any_order_of_phases(series, phases):
    samples = Samples.of([srgm.load(series)])
    transform, (levels, shares) = Transform(samples, phases, None), some_row(phases)
    value = transform.derivatives(levels[None], shares[None])[0][0]
    assert value == pytest.approx(by_matrix_exponential(samples, levels, shares), abs=1e-5)
    rising, moved = transform.in_order(levels, shares)
    assert (rising == np.sort(levels)).all()
    assert value == pytest.approx(by_matrix_exponential(samples, rising, moved), abs=1e-5)


@pytest.mark.parametrize("cap", [None, 1.01])
@pytest.mark.parametrize("series", ["tandem-3", "musa-sys3"])
def test_the_derivatives_are_those_of_the_value(series, cap):
    transform = Transform(Samples.of([srgm.load(series)]), 3, cap)
    point = np.array([0.5, 2.5, 1.5, 0.3, 0.5, 0.25])

    def at(points):
        return transform.derivatives(points[:, :3], points[:, 3:])

    _, gradient, hessian = at(point[None])
    ahead, behind = at(point + 1e-5 * np.eye(6)), at(point - 1e-5 * np.eye(6))
    assert_allclose((ahead[0] - behind[0]) / 2e-5, gradient[0], atol=1e-4)
    assert_allclose((ahead[1] - behind[1]) / 2e-5, hessian[0], atol=1e-4)
