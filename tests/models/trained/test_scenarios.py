import numpy as np
import pytest
from scipy import stats

from srgm_ml.models.trained.scenarios import ScenarioForecast

CHANCES = np.array([0.3, 0.7])
EXPECTED = np.array([[0.5, 40.0], [2.0, 9.0]])
NOISE = np.array([[0.1, 0.02], [0.5, 1.0], [4.0, 1.0]])


@pytest.mark.parametrize("column", [0, 1])
def test_the_mixture_equals_scipys_negative_binomials(column):
    mean = EXPECTED[:, column]
    variance = mean + mean**2 * (NOISE[0] + NOISE[1] * NOISE[2] / (NOISE[2] + mean))
    new = np.arange(600)[:, None]
    chance = stats.nbinom.pmf(new, mean**2 / (variance - mean), mean / variance) @ CHANCES
    levels = np.array([0.01, 0.5, 0.9, 0.9999])

    forecast = ScenarioForecast([1, 2], 10, CHANCES, EXPECTED, NOISE)
    np.testing.assert_allclose(forecast.cdf(10 + new)[:, column], chance.cumsum())
    np.testing.assert_array_equal(
        forecast.quantile(levels)[:, column], 10 + np.searchsorted(chance.cumsum(), levels)
    )
    assert forecast.mean[column] == pytest.approx(10 + chance @ new[:, 0])
    assert forecast.chance_of_none()[column] == pytest.approx(chance[0])
