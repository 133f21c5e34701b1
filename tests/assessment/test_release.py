import math
from dataclasses import astuple, replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from scipy import stats

from srgm_ml import FailureData, SrgmError, assess_release, forecaster, load, remaining_faults
from srgm_ml.assessment import targets
from srgm_ml.assessment.posterior import Curves
from srgm_ml.assessment.release import _reliability
from srgm_ml.core.calendar import Calendar

TOTAL, RATE, END = 20_000, 0.06, 40
EXPONENTIAL = FailureData.from_counts(np.diff(TOTAL * -np.expm1(-RATE * np.arange(END + 1))))
ALL_TARGETS = {
    "target_rate": 0.5,
    "target_reliability": 0.9,
    "target_remaining": 3,
    "test_cost": 1,
    "field_cost": 3,
}


def test_with_plenty_of_data_the_waits_are_those_of_the_goel_okumoto_formulas():
    release = assess_release(
        EXPONENTIAL,
        mission=0.01,
        target_rate=20,
        target_reliability=0.9,
        target_remaining=200,
        test_cost=500,
        field_cost=40,
    )
    exact = {
        "rate": math.log(TOTAL * RATE / 20),
        "reliability": math.log(TOTAL * -math.expm1(-RATE * 0.01) / -math.log(0.9)),
        "remaining": math.log(TOTAL / 200),
        "cost": math.log(TOTAL * RATE * 40 / 500),
    }
    assert release.remaining.value == pytest.approx(TOTAL * math.exp(-RATE * END), rel=0.01)
    for question, log_ratio in exact.items():
        wait = release.targets[question].wait
        assert wait.value == pytest.approx(log_ratio / RATE - END, rel=0.01)
        assert wait.low < log_ratio / RATE - END < wait.high < 1.2 * wait.low


def test_the_interval_of_a_wait_holds_on_data_drawn_from_the_model():
    random, held = np.random.default_rng(0), []
    for _ in range(30):
        times = np.sort(random.gamma(1, 8, random.poisson(400)))
        data = FailureData.from_counts(np.histogram(times, 20, (0, 20))[0])
        wait = assess_release(data, target_remaining=5).targets["remaining"].wait
        held.append(wait.low <= times[-6] - 20 <= wait.high)
    assert sum(held) >= 24


def test_the_near_future_is_that_of_auto():
    data = load("tandem-2")
    release, auto = assess_release(data, horizon=3, mission=0.5, level=0.8), forecaster("auto")
    forecast = auto.fit(data).predict([19.5, 22])
    assert astuple(release.coming) == tuple(forecast.quantile([0.5, 0.1, 0.9])[:, 1] - 120)
    assert release.reliability.value == pytest.approx(forecast.cdf(120)[0], abs=1e-3)
    assert release.reliability.low < release.reliability.value < release.reliability.high


@pytest.mark.filterwarnings("ignore:The bound N0")
def test_the_faults_remaining_are_the_widened_ones():
    data = load("tandem-2")
    left = remaining_faults(data, 1000, widen=True)
    assert assess_release(data, n0=1000).remaining.value == left.quantile(0.5)


@pytest.mark.parametrize("counts", [[1, 2, 4, 7, 9, 14], [5, 6, 4, 5, 6, 5], [0, 0, 0, 0]])
def test_without_growth_there_is_a_forecast_but_no_total_or_wait(counts):
    release = assess_release(FailureData.from_counts(counts), **ALL_TARGETS)
    assert release.remaining is None
    assert [(t.status, t.wait) for t in release.targets.values()] == [("unknown", None)] * 4
    assert release.coming.high > 0


def test_a_total_that_the_bound_would_decide_is_not_given():
    release = assess_release(load("musa-ss3-daily"), target_remaining=5)
    assert release.trend.growing
    assert release.remaining is None
    assert release.targets["remaining"].wait is None
    assert "N0 = 2,780" in release.notes[0]


def test_a_bound_that_the_user_knows_gives_a_total_with_a_warning():
    release = assess_release(load("musa-ss3-daily"), n0=500)
    assert 0 < release.remaining.value < release.remaining.high < 260
    assert any("rest on the assumed ceiling on the total (N0 = 500)" in n for n in release.notes)


def test_an_upper_end_that_the_bound_would_decide_is_left_open():
    release = assess_release(FailureData.from_counts([12, 8, 5, 3, 1]))
    assert release.remaining.high == math.inf
    assert any("left open" in note for note in release.notes)


def test_a_target_can_be_met_or_out_of_reach():
    release = assess_release(load("tandem-2"), target_rate=1e-9, target_remaining=5000)
    assert release.targets["rate"].status == "out-of-reach"
    assert release.targets["rate"].wait.value == math.inf
    assert release.targets["remaining"].status == "met"
    assert astuple(release.targets["remaining"].wait) == (0, 0, 0)


def test_where_the_forecast_outruns_the_curve_it_prevails_and_says_so():
    # A burst that dies away, and then a steady trickle, which no growth curve has.
    data = FailureData.from_counts([300, 150, 60, 20, 6, *[2] * 25])
    release = assess_release(data, target_remaining=3)
    assert all(np.greater_equal(astuple(release.remaining), astuple(release.coming)))
    assert release.remaining.high == math.inf
    assert "Trust the forecast" in release.notes[0]
    assert release.targets["remaining"].status == "unconfirmed"


@pytest.mark.filterwarnings("ignore:Faults died away")
def test_the_faults_remaining_cover_the_forecast_for_as_much_testing_again():
    data = FailureData.from_counts([20, 11, 6, 2, 1, *[0] * 15])
    worst = forecaster("auto").fit(data).predict([40]).quantile(0.95)[0] - 40
    release = assess_release(data, horizon=1, target_remaining=1)
    assert release.remaining.high >= worst > remaining_faults(data).quantile(0.95)
    target = release.targets["remaining"]
    assert (target.status, target.wait.high) == ("met", math.inf)


def test_the_interval_of_a_mission_is_that_of_the_rate_and_not_of_the_count():
    class GammaRate:
        data_, seen, rate = FailureData.from_counts([1]), 0, stats.gamma(4, scale=0.5)

        def predict(self, times=None):
            return self

        predict_gap = predict

        def quantile(self, levels):
            return stats.nbinom(4, 1 / 1.5).ppf(levels)[:, None]

        def cdf(self, mission):
            return 1 - (1 + 0.5 * mission) ** -4

    chance = _reliability(GammaRate(), span=1, mission=0.2, level=0.9)
    exact = np.exp(-0.2 * GammaRate.rate.ppf([0.95, 0.05]))
    assert [chance.low, chance.high] == pytest.approx(exact, abs=0.04)


def test_a_rate_that_has_yet_to_peak_is_not_taken_for_a_low_one():
    late = Curves(np.array([100.0]), np.array([2.0]), np.array([0.01]))
    times = np.linspace(1, 5, 4001)
    rate = -np.gradient(late.left(times), times)
    assert rate[0] < 5 < rate.max()
    wait = targets.waits(targets.rate_at_most(late, 5), np.array([0.5]))[0]
    assert 1 + wait == pytest.approx(times[rate > 5][-1], abs=0.002)
    for break_even in (5, 60):
        cheapest = times[np.argmin(break_even * times + late.left(times))]
        assert 1 + targets.cheapest_wait(late, break_even) == pytest.approx(cheapest, abs=0.002)


def test_the_unit_of_time_only_scales_the_waits():
    weeks = load("tandem-2")
    days = FailureData.from_counts(weeks.counts, 7 * weeks.times)
    by_week, by_day = assess_release(weeks, target_rate=0.7), assess_release(days, target_rate=0.1)
    assert (by_day.coming, by_day.remaining) == (by_week.coming, by_week.remaining)
    wait = by_week.targets["rate"].wait.value
    assert by_day.targets["rate"].wait.value == pytest.approx(7 * wait, rel=1e-4)


def test_dated_data_give_dates():
    start = datetime(2026, 1, 5)
    data = replace(load("tandem-2"), calendar=Calendar(start, "week"))
    release = assess_release(data, horizon=2, target_remaining=0)
    target = release.targets["remaining"]
    assert release.to_dict()["coming"]["until"] == date(2026, 5, 31)
    assert target.dates["value"] == (start + timedelta(weeks=19 + target.wait.value)).date()
    assert target.dates["high"] is None


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"horizon": 0}, "horizon must be a number above 0"),
        ({"mission": math.nan}, "mission must be"),
        ({"target_rate": -1}, "target_rate must be"),
        ({"target_reliability": 90}, "between 0 and 1"),
        ({"target_remaining": 1.5}, "whole number"),
        ({"test_cost": 5}, "both test_cost and field_cost"),
        ({"level": 1}, "level must be"),
    ],
)
def test_a_bad_question_is_refused(given, message):
    with pytest.raises(SrgmError, match=message):
        assess_release(load("tandem-2"), **given)


def test_two_periods_are_refused_with_the_remedy():
    with pytest.raises(SrgmError, match=r"at least 3 periods.*shorter periods"):
        assess_release(FailureData.from_counts([9, 2]))
