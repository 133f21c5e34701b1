import numpy as np
import pytest

import srgm_ml as srgm
from srgm_ml import FailureData

COUNTS = FailureData.from_counts([10, 8, 6, 4, 2], times=[2, 4, 6, 7, 8])


@pytest.mark.parametrize(
    ("name", "options", "new"),
    [
        ("mean-rate", {}, 30),
        ("recent-rate", {}, 24),
        # Half of the third period lies in the last three units of time.
        ("recent-rate", {"recent": 3 / 8}, 24),
        ("damped-rate", {}, 3 * 8 / np.log(2) / 2),
    ],
)
def test_rates_are_carried_forward(name, options, new):
    forecast = srgm.forecaster(name, **options).fit(COUNTS).predict([16])
    assert forecast.point[0] == pytest.approx(30 + new)
    assert forecast.plain_poisson


def test_the_next_gap_is_exponential_at_the_recent_rate():
    model = srgm.forecaster("recent-rate").fit(FailureData.from_times([1, 2, 5, 16, 19], end=20))
    gap = model.predict_gap()
    assert (gap.point, gap.mean) == pytest.approx((2.5 * np.log(2), 2.5), rel=1e-3)
