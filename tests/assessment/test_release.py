import math
from dataclasses import astuple, replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from scipy import stats

from srgm_ml import (
    FailureData,
    Forecaster,
    PoissonForecast,
    SrgmError,
    assess_release,
    forecaster,
    load,
    load_model,
    remaining_faults,
    save_model,
    simulate,
)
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
        model="exp",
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
        assert wait.value == pytest.approx(log_ratio / RATE - END, abs=1.5)
        assert wait.low < log_ratio / RATE - END < wait.high < 2 * wait.low


def test_the_interval_of_a_wait_holds_on_data_drawn_from_the_model():
    random, held = np.random.default_rng(0), []
    for _ in range(30):
        times = np.sort(random.gamma(1, 8, random.poisson(400)))
        data = FailureData.from_counts(np.histogram(times, 20, (0, 20))[0])
        wait = assess_release(data, target_remaining=5, model="exp").targets["remaining"].wait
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
def test_without_growth_there_is_no_total_and_every_other_question_has_an_answer(counts):
    release = assess_release(FailureData.from_counts(counts), **ALL_TARGETS)
    assert release.remaining is None
    statuses = {question: target.status for question, target in release.targets.items()}
    assert statuses.pop("remaining") == release.ship.status == "unknown"
    assert "unknown" not in statuses.values()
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


def test_where_the_forecast_outruns_the_total_a_note_and_the_status_say_so():
    # A burst that dies away, and then a steady trickle, which no growth curve has.
    data = FailureData.from_counts([300, 150, 60, 20, 6, *[2] * 25])
    release = assess_release(data, target_remaining=3, model="recent-rate")
    assert release.remaining.value <= 3 < release.coming.value == 16
    assert "a chance of over 99% that more than" in release.notes[0]
    assert release.targets["remaining"].status == release.ship.status == "unconfirmed"


class Given(Forecaster):
    """Expects `curve(wait)` new faults, with variance over mean of 1 + `spread` * wait."""

    def __init__(self, curve=None, spread=0.0):
        self.curve, self.spread = curve, spread

    def _fit(self, data):
        pass

    def _predict(self, times):
        waits = times - self.data_.end
        return PoissonForecast(
            times, self.data_.total, self.curve(waits), dispersion=1 + self.spread * waits
        )


def test_the_interval_of_a_mission_is_that_of_the_rate_and_not_of_the_count():
    gamma_rate = Given(lambda wait: 2 * wait, spread=0.5)
    chance = assess_release(EXPONENTIAL, horizon=1, mission=0.2, model=gamma_rate).reliability
    exact = np.exp(-0.2 * stats.gamma(4, scale=0.5).ppf([0.95, 0.05]))
    assert chance.value == pytest.approx(1.1**-4, abs=1e-3)
    assert [chance.low, chance.high] == pytest.approx(exact, abs=0.04)


def test_a_rate_that_has_yet_to_peak_is_not_taken_for_a_low_one():
    peak = stats.norm(30, 6)
    late = Given(lambda wait: 5000 * (peak.cdf(wait) - peak.cdf(0)))
    release = assess_release(EXPONENTIAL, target_rate=20, test_cost=20, field_cost=1, model=late)
    waits = np.arange(100)
    assert release.ship.wait.value == pytest.approx(waits[5000 * peak.pdf(waits) > 20][-1], abs=1)
    assert release.targets["cost"].wait.value == pytest.approx(release.ship.wait.value, abs=1)
    # The lean time before the peak can cost more than the peak repays.
    assert assess_release(EXPONENTIAL, test_cost=200, field_cost=1, model=late).ship.status == "met"


@pytest.mark.parametrize("rate", [0.5, 0.05, 0.01])
def test_a_rate_too_low_for_one_path_to_show_is_not_met_at_the_last_fault(rate):
    fading = Given(lambda wait: 20 * -np.expm1(-0.15 * wait))
    wait = assess_release(load("tandem-2"), target_rate=rate, model=fading).ship.wait
    assert wait.value == pytest.approx(math.log(3 / rate) / 0.15, abs=3)


@pytest.mark.parametrize(("rate", "status"), [(3.5, "met"), (2.5, "out-of-reach")])
def test_a_steady_rate_meets_a_target_now_or_never(rate, status):
    data = FailureData.from_counts([3] * 12)
    target = assess_release(data, target_rate=rate, model="mean-rate").targets["rate"]
    assert target.status == status
    assert (target.chance_by(0) >= 0.5) == (status == "met")


def test_the_least_cost_is_sought_within_a_horizon_that_is_given():
    asked = {"test_cost": 20, "field_cost": 1, "model": "exp"}
    assert assess_release(EXPONENTIAL, horizon=40, **asked).ship.wait.value == 28
    assert assess_release(EXPONENTIAL, horizon=20, **asked).ship.status == "out-of-reach"


def test_the_ship_date_waits_for_every_target_on_the_same_path():
    release = assess_release(load("tandem-2"), exit_faults=2, exit_periods=4, target_rate=1.5)
    parts = np.array([release.exit.waits.each, release.targets["rate"].waits.each])
    assert (release.ship.waits.each >= parts).all()
    assert release.ship.chance_by(20) == pytest.approx((parts <= 20).all(axis=0).mean(), abs=0.05)


def test_a_trained_model_is_used_as_it_is_and_left_alone(tmp_path):
    trained = forecaster("forest", trees=3, examples=200).train(simulate(12))
    save_model(trained, tmp_path / "model.json")
    data = load("tandem-2")
    own, loaded = (
        assess_release(data, model=m) for m in (trained, load_model(tmp_path / "model.json"))
    )
    assert not hasattr(trained, "data_")
    assert own.coming == loaded.coming
    assert own.coming.value == trained.fit(data).predict([24]).quantile(0.5)[0] - 120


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
        ({"exit_faults": 2}, "both exit_faults and exit_periods"),
        ({"exit_faults": -1, "exit_periods": 4}, "exit_faults must be"),
        ({"exit_faults": 2, "exit_periods": 1.5}, "exit_periods must be a whole number"),
        ({"exit_faults": 2, "exit_periods": 10**6}, "Ask about a nearer time"),
        ({"by": "2026-03-01"}, "no dates"),
        ({"by": 5}, "not after the end of the data, 19"),
        ({"target_open": 3}, "when faults were fixed"),
        ({"model": 3}, "model must be"),
        ({"model": "gru"}, "not trained"),
    ],
)
def test_a_bad_question_is_refused(given, message):
    with pytest.raises(SrgmError, match=message):
        assess_release(load("tandem-2"), **given)


def test_two_periods_are_refused_with_the_remedy():
    with pytest.raises(SrgmError, match=r"at least 3 periods.*shorter periods"):
        assess_release(FailureData.from_counts([9, 2]))
