import numpy as np
from numpy.testing import assert_allclose

from srgm_ml.models.nhpp.newton import climb

STARTS = np.array([[-1.2, 1.0], [0.0, 0.0], [0.5, -2.0]])


def valley(points, rows):
    x, y = points[..., 0], points[..., 1]
    return -100 * (y - x**2) ** 2 - (1 - x) ** 2


def test_rosenbrocks_valley_is_followed_to_its_end():
    peaks = climb(valley, STARTS, np.full(2, -5.0), np.full(2, 5.0))
    assert peaks.converged.all()
    assert_allclose(peaks.x, 1, atol=1e-3)
    assert_allclose(peaks.hessian[0], [[-802, 400], [400, -200]], rtol=1e-2)


def test_a_peak_beyond_a_wall_is_found_exactly_on_the_wall():
    with np.errstate(all="ignore"):
        peaks = climb(valley, STARTS, np.full(2, -5.0), np.array([0.5, 5.0]))
    assert (peaks.x[:, 0] == 0.5).all()
    assert_allclose(peaks.x[:, 1], 0.25, atol=1e-4)


def test_a_step_into_undefined_values_is_taken_back():
    def edge(points, rows):
        return np.log(1 - points[..., 0]) + 20 * points[..., 0]

    with np.errstate(all="ignore"):
        peaks = climb(edge, np.array([[-3.0]]), np.array([-9.0]), np.array([9.0]))
    assert_allclose(peaks.x, 0.95, atol=1e-5)
