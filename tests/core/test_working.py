from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import srgm_ml as srgm
from srgm_ml import FailureData, SrgmError
from srgm_ml.assessment.working import describe_working_time
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.clock import Schedule
from srgm_ml.core.plan import Plan

MONDAY = datetime(2026, 1, 5)
STEADY = np.array([6, 6, 6, 6, 6, 0, 0] * 4)
forms = pytest.mark.parametrize("form", ["day", "week", "exact"])


def dated(days, form="day", **schedule):
    parts = {"calendar": Calendar(MONDAY, "day"), "schedule": Schedule(**schedule)}
    if form == "exact":
        data = FailureData.from_times(np.repeat(np.arange(len(days)), days), len(days))
    elif form == "week":
        starts = np.arange(0, len(days), 7)
        ends = np.minimum(starts + 7, len(days)) / 7
        data = FailureData.from_counts(np.add.reduceat(days, starts), ends)
        parts |= {"calendar": Calendar(MONDAY, "week"), "daily": days}
    else:
        data = FailureData.from_counts(days)
    return replace(data, **parts)


def days_from(first, number):
    return [date(2026, 1, 5) + timedelta(first + n) for n in range(number)]


def new_faults(data, waits, model="recent-rate"):
    return srgm.forecaster(model).fit(data).predict(data.end + np.array(waits)).point - data.total


@forms
def test_next_week_is_the_same_from_a_friday_and_from_a_sunday(form):
    week = 1 if form == "week" else 7
    for model in ("recent-rate", "auto"):
        friday, sunday = (new_faults(dated(STEADY[:n], form), [week], model) for n in (26, 28))
        assert friday == pytest.approx(sunday, rel=0.05)
    assert new_faults(dated(STEADY, form), [week]) == pytest.approx(30)


@pytest.mark.parametrize(
    ("week", "sentence"),
    [
        ([6, 6, 6, 6, 6, 0, 0], "No faults were found on Saturdays and Sundays"),
        ([6, 6, 6, 6, 0, 0, 6], "No faults were found on Fridays and Saturdays"),
        ([0, 6, 6, 6, 6, 6, 0], "No faults were found on Sundays and Mondays"),
        ([6, 6, 6, 6, 6, 6, 0], "No faults were found on Sundays,"),
        (
            [20, 20, 20, 20, 20, 5, 5],
            "Saturdays and Sundays bring fewer faults, so each counts as 2",
        ),
    ],
)
def test_any_weekend_is_learnt_and_told(week, sentence):
    data = dated(np.array(week * 4))
    assert describe_working_time(data)[0].startswith(sentence)
    assert_allclose(np.diff(new_faults(data, range(8))), week, atol=0.3)
    assert_array_equal(data.counts, week * 4)
    assert_array_equal(data.times, np.arange(1, 29))


def test_data_without_a_weekly_pattern_are_left_as_they_are():
    random = np.random.default_rng(0)
    series = [dated(random.poisson(8 * 0.97 ** np.arange(n))) for n in random.integers(7, 90, 200)]
    plain = [data for data in series if data.clock is None]
    assert len(plain) >= 194
    assert all(data.in_working_time() is data for data in plain)
    assert dated(STEADY, weekly=False).clock is None


def test_a_head_knows_neither_a_later_pattern_nor_later_days_off():
    data = dated(np.array([3] * 7 + [9, 9, 9, 9, 9, 0, 0] * 8), days_off=days_from(16, 1))
    assert data.clock.has_week
    assert data.head(7).clock is None


@forms
def test_steady_testing_is_seldom_called_growing(form):
    random, verdicts = np.random.default_rng(0), []
    for length in [7, 14, 21, 28] * 20:
        rates = STEADY[:length] * random.gamma(4, 1 / 4, length)
        verdicts.append(srgm.trend_test(dated(random.poisson(rates), form)).growing)
    assert np.mean(verdicts) <= 0.1


@forms
def test_a_real_fall_is_still_growth(form):
    days = np.random.default_rng(0).poisson(3 * STEADY * 0.92 ** np.arange(28))
    assert srgm.trend_test(dated(days, form)).growing


@forms
def test_a_holiday_is_not_growth(form):
    days = np.append(STEADY, [0] * 14)
    assert srgm.trend_test(dated(days, form)).growing
    rested = dated(days, form, days_off=days_from(28, 14))
    assert srgm.trend_test(rested).verdict == "no-trend"
    assert new_faults(rested, [rested.end / 6]) == pytest.approx(30)


def test_a_silence_that_looks_like_a_holiday_is_pointed_out():
    data = dated(np.concatenate([STEADY, [0] * 7, STEADY]))
    assert "--days-off 2026-02-02..2026-02-06" in describe_working_time(data)[-1]


def test_planned_days_off_bring_no_faults():
    data = dated(STEADY, days_off=days_from(29, 2))
    assert_allclose(np.diff(new_faults(data, range(6))), [6, 0, 0, 6, 6], atol=1e-9)
    assert "0 so far, and 2 planned" in describe_working_time(data)[1]


def test_faults_that_only_follow_effort_show_no_growth_and_follow_the_plan():
    hours = np.array([80, 80, 60, 40, 0, 20, 10, 10])
    counts = FailureData.from_counts(hours / 2)
    data = replace(counts, schedule=Schedule(effort=hours), plan=Plan([9, 10], [100, 0]))
    assert srgm.trend_test(counts).growing
    assert srgm.trend_test(data).verdict == "no-trend"
    assert_allclose(new_faults(data, [1, 2, 3]), [50, 50, 50 + hours.mean() / 2])
    assert_allclose(data.working_time, hours / hours.mean())


def test_the_next_failure_waits_out_the_weekend():
    gap = srgm.forecaster("mean-rate").fit(dated(STEADY[:26])).predict_gap()
    assert gap.cdf(2) == 0
    assert gap.quantile(0.5) == pytest.approx(2 + np.log(2) / 6, rel=1e-3)


def test_a_saved_model_keeps_its_working_calendar(tmp_path):
    model = srgm.forecaster("exp").fit(dated(STEADY, days_off=days_from(29, 2)))
    srgm.save_model(model, tmp_path / "model.json")
    loaded = srgm.load_model(tmp_path / "model.json")
    assert_array_equal(loaded.sample([29, 31, 35], 9), model.sample([29, 31, 35], 9))


def test_data_with_no_working_time_are_refused():
    with pytest.raises(SrgmError, match="No working time"):
        srgm.trend_test(dated(STEADY, days_off=days_from(0, 28)))
    with pytest.raises(SrgmError, match="Days off need dated data"):
        replace(FailureData.from_counts([1, 2]), schedule=Schedule(days_off=days_from(0, 1)))
