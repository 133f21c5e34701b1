import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn import metrics

from srgm_ml import FailureData, forecaster, load
from srgm_ml.evaluation.backtest import LEVELS, QUANTILES, backtest
from srgm_ml.evaluation.calibration import kolmogorov_distance, u_values, y_values
from srgm_ml.evaluation.scores import MEANS, interval_score, relative, score


@pytest.fixture(scope="module")
def table():
    return backtest(forecaster("damped-rate"), load("tandem-2"), [4, 10, 15])


def test_each_score_agrees_with_scikit_learn(table):
    for case, (_, rows) in zip(score(table).itertuples(), table.groupby("origin"), strict=True):
        actual = rows["actual"]
        pinball = {
            name: metrics.mean_pinball_loss(actual, rows[name], alpha=level)
            for name, level in zip(QUANTILES, LEVELS, strict=True)
        }
        assert case.steps == len(rows)
        assert case.pmae == pytest.approx(metrics.mean_absolute_error(actual, rows["point"]))
        assert case.mse == pytest.approx(metrics.mean_squared_error(actual, rows["point"]))
        assert case.pinball == pytest.approx(np.mean(list(pinball.values())))
        assert case.interval_score == pytest.approx(20 * (pinball["q05"] + pinball["q95"]))
        assert case.coverage_50 == actual.between(rows["q25"], rows["q75"]).mean()
        assert case.coverage_90 == actual.between(rows["q05"], rows["q95"]).mean()
        assert case.width_50 == pytest.approx(rows["q75"].mean() - rows["q25"].mean())
        assert case.width_90 == pytest.approx(rows["q95"].mean() - rows["q05"].mean())
        assert (case.pit, case.log_score) == (rows["pit"].iloc[0], rows["log_score"].iloc[0])


def test_the_order_of_rows_does_not_matter(table):
    shuffled = score(table.sample(frac=1, random_state=0)).sort_values("origin", ignore_index=True)
    pd.testing.assert_frame_equal(shuffled, score(table))


def test_the_expected_interval_score_of_a_normal_has_its_closed_form():
    outcomes = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
    z = stats.norm.ppf(0.95)
    mean = interval_score(outcomes, -z, z, 0.9).mean()
    assert mean == pytest.approx(4 * stats.norm.pdf(z) / 0.1, rel=1e-3)


def test_no_further_failure_is_counted_and_wrong_by_the_time_tested():
    data = FailureData.from_times([2, 3, 7, 12, 15, 20])
    model = forecaster("damped-rate", half_life=1e-3)
    (case,) = score(backtest(model, data, [4], target="gaps")).itertuples()
    assert (case.no_further_failure, case.pmae, case.mse, case.coverage_90) == (2, 12, 144, 0)
    assert np.isfinite([getattr(case, name) for name in MEANS]).all()


def test_a_missed_case_has_no_score_at_all():
    data = FailureData.from_times([0, 3, 7])
    scores = score(backtest(forecaster("mean-rate"), data, [1, 2]))
    assert scores[MEANS].isna().sum(axis=1).tolist() == [len(MEANS), 0]


def test_ratios_to_zero_are_bounded():
    ratios = relative(np.array([3, 0, 1, 0, np.nan]), np.array([2, 0, 0, 1, 1.0]))
    np.testing.assert_array_equal(ratios, [1.5, 1, 100, 0.01, np.nan])


def test_kolmogorov_distance_agrees_with_scipy():
    pit = np.random.default_rng(0).beta(2, 3, 40)
    expected = stats.kstest(pit, "uniform").statistic
    assert kolmogorov_distance(u_values(pit)) == pytest.approx(expected)


def test_the_y_plot_is_the_running_share_of_the_hazard():
    np.testing.assert_allclose(y_values(1 - np.exp([-1, -3, -2, -4])), [0.1, 0.4, 0.6])
    assert np.isnan(kolmogorov_distance(y_values([0.3])))


def test_only_the_y_plot_sees_a_drift():
    drifting = (np.arange(100) + 0.5) / 100
    assert kolmogorov_distance(u_values(drifting)) < 0.01
    assert kolmogorov_distance(y_values(drifting)) > 0.3
