import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from srgm_ml import FailureData, PoissonForecast, SrgmError, SrgmWarning, forecaster, load
from srgm_ml.core.context import Context
from srgm_ml.core.errors import TooShortError
from srgm_ml.evaluation.backtest import LEVELS, QUANTILES, backtest
from srgm_ml.models.baselines import MeanRate

COUNTS = FailureData.from_counts([9, 7, 0, 4, 6, 2, 1], times=[1, 2, 4, 5, 7, 8, 10])
TIMES = FailureData.from_times([2, 3, 7, 12, 12, 20, 31], end=40)
MEAN_RATE = forecaster("mean-rate")


class TrueRate(MeanRate):
    def _fit(self, data):
        self.params_ = {"rate": 0.7}


class Moody(MeanRate):
    def _fit(self, data):
        if len(data) == 1:
            raise TooShortError("Give two periods.")
        if len(data) == 2:
            raise ZeroDivisionError("oops")
        super()._fit(data)

    def _predict(self, times):
        if len(self.data_) == 3:
            raise SrgmError("No forecast today.")
        if len(self.data_) == 4:
            warnings.warn("That is far ahead.", SrgmWarning, stacklevel=1)
        return super()._predict(times)


def test_counts_agree_with_the_poisson_distribution():
    table = backtest(MEAN_RATE, COUNTS, [4])
    new = stats.poisson(4 * np.array([2, 3, 5]))
    assert table[["origin", "step", "time", "actual", "point"]].to_numpy().tolist() == [
        [4, 1, 7, 26, 28],
        [4, 2, 8, 28, 32],
        [4, 3, 10, 29, 40],
    ]
    np.testing.assert_array_equal(table[QUANTILES].T, 20 + new.ppf(LEVELS[:, None]))
    np.testing.assert_allclose(table["log_score"], new.logpmf([6, 8, 9]))
    assert (new.cdf([5, 7, 8]) < table["pit"]).all()
    assert (table["pit"] < new.cdf([6, 8, 9])).all()


def test_a_horizon_is_cut_by_the_end_of_the_series():
    table = backtest(MEAN_RATE, COUNTS, [2, 6], horizon=3)
    assert table[["origin", "time"]].to_numpy().tolist() == [[2, 4], [2, 5], [2, 7], [6, 10]]


def test_a_sliding_window_answers_on_the_clock_and_total_of_the_whole_series():
    table = backtest(MEAN_RATE, COUNTS, [1, 5], window=2, horizon=2)
    np.testing.assert_allclose(table["point"], [18, 36, 26 + 10 / 3, 36])
    np.testing.assert_allclose(table["log_score"][2], stats.poisson.logpmf(2, 10 / 3))


@pytest.mark.parametrize("data", [COUNTS, TIMES])
def test_a_sliding_window_is_the_tail_of_the_head(data):
    seen = []

    class Spy(MeanRate):
        def _fit(self, data):
            seen.append(data)
            super()._fit(data)

    backtest(Spy(), data, [2, 4, 6], window=3)
    assert seen == [data.head(2), data.head(4).tail(3), data.head(6).tail(3)]


def test_the_wait_for_the_kth_failure_is_erlang():
    table = backtest(MEAN_RATE, TIMES, [3], target="gaps")
    assert table["actual"].tolist() == [5, 5, 13, 24]
    wait = stats.gamma(np.arange(1, 5), scale=7 / 3)
    np.testing.assert_allclose(table["point"], wait.median(), rtol=3e-3)
    np.testing.assert_allclose(table[QUANTILES].T, wait.ppf(LEVELS[:, None]), rtol=5e-3)
    np.testing.assert_allclose(table["pit"], wait.cdf(table["actual"]), atol=2e-3)
    np.testing.assert_allclose(table["log_score"], wait.logpdf(table["actual"]), atol=0.06)


def test_counts_at_failure_times_hold_ties_and_are_judged_by_the_time():
    table = backtest(MEAN_RATE, TIMES, [3])
    assert table["actual"].tolist() == [5, 5, 6, 7]
    wait = stats.gamma(np.arange(1, 5), scale=7 / 3)
    np.testing.assert_allclose(table["pit"], wait.cdf([5, 5, 13, 24]))
    assert table["log_score"][0] == pytest.approx(stats.expon.logpdf(5, scale=7 / 3), abs=1e-4)


@pytest.mark.parametrize("kind", ["counts", "times"])
def test_the_pit_of_the_true_model_is_uniform(kind):
    rng = np.random.default_rng(1)
    if kind == "counts":
        data = FailureData.from_counts(rng.poisson(0.7, 600))
    else:
        data = FailureData.from_gaps(rng.exponential(1 / 0.7, 600))
    table = backtest(TrueRate(), data, range(1, 600), horizon=1)
    assert stats.kstest(table["pit"], "uniform").pvalue > 0.05


def test_an_origin_does_not_depend_on_the_others_but_on_the_seed():
    together = backtest(MEAN_RATE, COUNTS, [2, 4], seed=3).query("origin == 4")
    alone = backtest(MEAN_RATE, COUNTS, [4], seed=3)
    pd.testing.assert_frame_equal(together.reset_index(drop=True), alone)
    assert (backtest(MEAN_RATE, COUNTS, [4], seed=4)["pit"] != alone["pit"]).all()


def test_a_failure_is_a_row_with_its_reason():
    table = backtest(Moody(), COUNTS, [1, 2, 3, 4, 5], horizon=1)
    assert table[["status", "reason", "notes"]].to_numpy().tolist() == [
        ["too-short", "Give two periods.", ""],
        ["failed", "ZeroDivisionError: oops", ""],
        ["failed", "No forecast today.", ""],
        ["ok", "", "That is far ahead."],
        ["ok", "", ""],
    ]
    assert table["point"].isna().tolist() == [True, True, True, False, False]


def test_a_window_in_which_no_time_passed_is_a_failed_row():
    table = backtest(MEAN_RATE, TIMES, [4, 5], window=1, horizon=1)
    assert table["status"].tolist() == ["ok", "failed"]


def test_no_further_failure_is_an_infinite_point():
    table = backtest(forecaster("damped-rate", half_life=0.01), TIMES, [4], target="gaps")
    assert np.isposinf(table["point"]).all()
    assert np.isfinite(table["log_score"]).all()


def test_gaps_of_counts_and_origins_outside_the_series_are_refused():
    with pytest.raises(SrgmError, match="exact failure times"):
        backtest(MEAN_RATE, COUNTS, [3], target="gaps")
    with pytest.raises(SrgmError, match="from 1 to 6"):
        backtest(MEAN_RATE, COUNTS, [7])


@pytest.mark.parametrize("option", [{"target": "gap"}, {"horizon": 0}, {"window": "rest"}])
def test_a_bad_option_is_refused(option):
    with pytest.raises(SrgmError, match=f"{next(iter(option))} must be"):
        backtest(MEAN_RATE, TIMES, [3], **option)


def test_the_words_of_a_config_are_taken():
    plain = backtest(forecaster("exp", max_total=3), load("tandem-3"), [6, 9])
    model, rule = {"model": "exp", "max_total": 3}, {"start": 0.5, "step": 3}
    worded = backtest(model, "tandem-3", rule, horizon="rest", window="all")
    pd.testing.assert_frame_equal(worded, plain)
    assert backtest("mean-rate", "tandem-3")["origin"].unique().tolist() == [2, 6, 10]


@pytest.mark.parametrize("origins", [3, [0.5], [], {"at": [7]}, {"fractions": 0.5}, {"step": 2}])
def test_origins_that_give_no_cut_are_refused(origins):
    with pytest.raises(SrgmError, match=r"origin|fractions must be a list"):
        backtest(MEAN_RATE, COUNTS, origins)


def test_a_model_gets_the_whole_of_what_was_known_and_no_more():
    context = Context([-3, 0.5, 3, 6, 9], [0, 1, 1, 2, 2], ("1.0", "1.1", "1.2"), "1.1")
    data = replace(COUNTS, context=context, covariates={"hours": range(7)}, project="p", unit="day")
    seen = []

    class Spy(MeanRate):
        def _fit(self, data):
            seen.append(data)
            super()._fit(data)

    backtest(Spy(), data, [3])
    backtest(Spy(), data, [4], window=2)
    whole, window = seen
    assert (whole, whole.project, whole.unit) == (data.head(3), "p", "day")
    assert (whole.context.times.tolist(), whole.context.releases) == ([-3, 0.5, 3], ("1.0", "1.1"))
    assert whole.covariates["hours"].tolist() == [0, 1, 2]
    assert window.covariates["hours"].tolist() == [2, 3]


class Diligent(MeanRate):
    """Finds a fault in each planned hour."""

    def _predict(self, times):
        plan = self.data_.plan
        if plan is None:
            return super()._predict(times)
        hours = np.interp(times, plan.times, plan.covariates["hours"].cumsum())
        return PoissonForecast(times, self.data_.total, hours)


def test_later_covariates_are_known_only_if_they_were_planned_and_are_then_marked():
    data = replace(COUNTS, covariates={"hours": [1, 1, 1, 1, 30, 40, 50]})
    blind = backtest(Diligent(), data, [4])
    pd.testing.assert_frame_equal(
        blind.filter(["point", "planned"]), backtest(MEAN_RATE, COUNTS, [4])[["point"]]
    )
    told = backtest(Diligent(), data, [4], window=2, planned=True)
    assert told[["point", "planned"]].to_numpy().tolist() == [[50, True], [90, True], [140, True]]
    for model, series in ((MEAN_RATE, data), (Diligent(), COUNTS)):
        assert not backtest(model, series, [4], planned=True)["planned"].any()
