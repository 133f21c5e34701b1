import math
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats

from srgm_ml import FailureData, assess_release
from srgm_ml.assessment.backlog import backlog_history, time_to_fix
from srgm_ml.core.backlog import FixCounts, FixTimes


def tracked(found, fixed, end):
    counts = FailureData.from_counts(np.histogram(found, end, (0, end))[0])
    return replace(counts, backlog=FixTimes(found, fixed))


def queue(seed, rate=20, end=30, lag=4):
    random = np.random.default_rng(seed)
    found = np.sort(random.uniform(0, end, random.poisson(rate * end)))
    return tracked(found, found + random.exponential(lag, len(found)), end)


def test_found_fixed_and_open_count_what_was_known_at_each_time():
    data = tracked([-3, 0.5, 1.2, 1.5, 2.5], [1.1, 0.7, 2.2, np.nan, 9], 3)
    history = backlog_history(data)
    assert_array_equal([history.found, history.fixed], [[1, 2, 4, 5], [0, 1, 2, 3]])
    assert_array_equal(history.open, [1, 1, 2, 2])
    assert np.isinf(data.head(2).backlog.fixed).tolist() == [False, False, True, True]


def test_the_time_to_fix_is_kaplan_and_meiers_and_not_that_of_the_fixed_alone():
    backlog = queue(0, end=12, lag=10).backlog
    ages, is_open = np.minimum(backlog.fixed, 12) - backlog.found, np.isinf(backlog.fixed)
    curve = stats.ecdf(stats.CensoredData.right_censored(ages, is_open)).sf
    median = curve.quantiles[curve.probabilities <= 0.5][0]
    assert time_to_fix(backlog, 12) == pytest.approx(median)
    assert median > 2 * np.median(ages[~is_open])
    assert time_to_fix(FixTimes([1, 2, 3], [1.5, np.nan, np.nan]), 9) == math.inf


@pytest.mark.parametrize("by_period", [False, True])
def test_a_queue_is_forecast_to_settle_at_its_rate_times_its_lag(by_period):
    data = queue(1, rate=100, end=8, lag=8)
    if by_period:
        data = replace(data, backlog=FixCounts(np.diff(backlog_history(data).fixed)))
    backlog = assess_release(data, horizon=12, model="mean-rate").backlog
    assert backlog.open == pytest.approx(800 * -math.expm1(-1), rel=0.1)
    assert backlog.coming.value == pytest.approx(800 * -math.expm1(-20 / 8), rel=0.2)
    assert backlog.coming.low < 800 * -math.expm1(-20 / 8) < backlog.coming.high


def test_a_backlog_drains_once_the_faults_stop():
    found = np.linspace(0, 1, 400, endpoint=False)
    data = tracked(found, found + np.random.default_rng(0).exponential(5, 400), 6)
    release = assess_release(data, target_open=40, model="recent-rate")
    wait = release.targets["open"].wait
    assert release.ship is release.targets["open"]
    assert wait.value == pytest.approx(5 * math.log(release.backlog.open / 40), abs=3)
    assert wait.low < wait.value < wait.high < math.inf
    assert assess_release(data, target_open=400).targets["open"].status == "met"


def test_where_nothing_is_ever_fixed_the_target_is_out_of_reach():
    data = replace(FailureData.from_counts([30, 20, 10, 5]), backlog=FixCounts([0] * 4))
    assert assess_release(data, target_open=5).targets["open"].status == "out-of-reach"


def test_a_backlog_that_is_small_today_must_still_be_small_on_the_ship_date():
    data = replace(FailureData.from_counts([3] * 8), backlog=FixCounts([0] * 8))
    release = assess_release(data, exit_faults=2, exit_periods=1, target_open=24, model="mean-rate")
    assert (release.targets["open"].status, release.exit.status) == ("met", "ahead")
    assert release.ship.status == "out-of-reach"
