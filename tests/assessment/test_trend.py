import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgm_ml import FailureData, SrgmError, load
from srgm_ml.assessment.trend import trend_test


def test_equal_periods_give_the_textbook_factor():
    counts = np.array([13, 5, 8, 8, 6, 8, 3, 2, 4, 1])
    k, n = len(counts), counts.sum()
    textbook = (np.arange(k) @ counts - (k - 1) / 2 * n) / np.sqrt((k**2 - 1) / 12 * n)
    assert trend_test(FailureData.from_counts(counts)).laplace == pytest.approx(textbook)


def test_exact_times_give_the_textbook_factor_however_observation_ends():
    times = np.array([3, 33, 146, 227, 342, 351, 900.0])
    stopped_at_failure = (times[:-1].mean() - 450) / (900 * np.sqrt(1 / (12 * 6)))
    stopped_later = (times.mean() - 1000) / (2000 * np.sqrt(1 / (12 * 7)))
    assert trend_test(FailureData.from_times(times)).laplace == pytest.approx(stopped_at_failure)
    assert trend_test(FailureData.from_times(times, 2000)).laplace == pytest.approx(stopped_later)


def test_with_uneven_periods_a_steady_rate_gives_a_standard_normal_factor():
    lengths = np.array([20, 9, 1, 1, 5, 0.5, 0.2])
    draws = np.random.default_rng(0).poisson(4 * lengths, (600, len(lengths)))
    trends = [trend_test(FailureData.from_counts(row, lengths.cumsum())) for row in draws]
    factors = [trend.laplace for trend in trends]
    assert np.mean(factors) == pytest.approx(0, abs=0.12)
    assert np.std(factors) == pytest.approx(1, abs=0.08)
    assert np.mean([trend.growing for trend in trends]) < 0.07


def test_bursts_are_seldom_taken_for_growth():
    draws = np.random.default_rng(0).negative_binomial(1, 0.1, (200, 40))
    trends = [trend_test(FailureData.from_counts(row)) for row in draws]
    assert np.mean([trend.laplace < -1.96 for trend in trends]) > 0.2
    assert np.mean([trend.growing for trend in trends]) < 0.12


@pytest.mark.parametrize(
    ("counts", "verdict"),
    [
        ([12, 8, 5, 3, 1], "growing"),
        ([100, 5, 1], "growing"),
        ([5, 0, 0, 0, 0, 0], "growing"),
        ([1, 3, 9, 20, 30, 30, 20, 9, 3, 1], "growing"),
        ([90, 60, 30, 10, 5, 2, 4, 12, 20, 30], "worsening"),
        ([1, 2, 4, 7, 9, 14], "worsening"),
        ([5, 6, 4, 5, 6, 5], "no-trend"),
        ([0, 0, 0, 0], "too-few"),
        ([1, 1, 0, 0], "too-few"),
        ([50, 3], "too-few"),
        ([7], "too-few"),
    ],
)
def test_verdicts(counts, verdict):
    assert trend_test(FailureData.from_counts(counts)).verdict == verdict


@pytest.mark.parametrize("name", ["musa-sys1", "tandem-2"])
def test_the_running_factor_is_the_factor_of_each_history(name):
    data = load(name)
    each = [trend_test(data.head(n)).laplace for n in range(2, len(data) + 1)]
    assert trend_test(data).running_laplace[1:] == pytest.approx(each)


def test_running_averages():
    rates = trend_test(FailureData.from_counts([6, 2, 1], [1, 2, 6])).running_average
    gaps = trend_test(FailureData.from_gaps([1, 3, 8])).running_average
    assert rates.tolist() == [6, 4, 1.5]
    assert gaps.tolist() == [1, 2, 4]


@given(st.lists(st.integers(0, 50), max_size=30), st.sampled_from([2.0**-30, 2.0**30]))
def test_the_unit_of_time_changes_nothing(gaps, unit):
    end = sum(gaps) + 1
    plain = trend_test(FailureData.from_gaps(gaps, end))
    scaled = trend_test(FailureData.from_gaps(np.multiply(gaps, unit), end * unit))
    assert scaled.verdict == plain.verdict
    assert scaled.laplace == pytest.approx(plain.laplace, nan_ok=True)


def test_a_plain_list_is_refused():
    with pytest.raises(SrgmError, match="FailureData"):
        trend_test([3, 2, 1])


def test_growth_that_ends_on_a_burst_says_so():
    falling = [30, 26, 25, 20, 18, 15, 12, 10, 9, 7, 5, 6, 4, 3, 4, 2, 2, 1, 1]
    calm, burst = (trend_test(FailureData.from_counts([*falling, last])) for last in (3, 13))
    assert calm.growing
    assert "burst" not in calm.summary
    assert "ended on a burst" in burst.summary
