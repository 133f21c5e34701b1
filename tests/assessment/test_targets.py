"""Exit rules: against a recursion that needs no paths, and on a working calendar."""

import math
from dataclasses import replace
from datetime import date, datetime, timedelta

import numpy as np
import pytest
from scipy import stats

from srgm_ml import FailureData, SrgmError, SrgmWarning, assess_release, forecaster, load
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.clock import Schedule
from srgm_ml.core.plan import Plan

MONDAY = datetime(2026, 1, 5)


def dated(counts, period, **parts):
    return replace(FailureData.from_counts(counts), calendar=Calendar(MONDAY, period), **parts)


def steady(data, faults, periods, **asked):
    return assess_release(
        data, exit_faults=faults, exit_periods=periods, model="mean-rate", **asked
    ).exit


def test_a_rule_of_one_period_has_a_geometric_wait():
    rule, quiet = steady(FailureData.from_counts([3] * 10), 0, 1), math.exp(-3)
    assert rule.chance_by([1, 8, 26]) == pytest.approx(stats.geom(quiet).cdf([1, 8, 26]), abs=0.03)
    assert rule.wait.value == pytest.approx(stats.geom(quiet).median(), abs=1)
    assert rule.status == "ahead"


def test_windows_overlap_and_reach_back_into_the_data():
    counts = np.arange(30)
    pmf, unmet, exact = stats.poisson(2).pmf(counts), counts == 0, []
    for _ in range(8):
        # By the latest period's count, the chance that no two periods have had at most 1 fault.
        unmet = pmf * ((counts[:, None] + counts > 1) @ unmet.astype(float))
        exact.append(1 - unmet.sum())
    rule = steady(FailureData.from_counts([2, 2, 4, 0]), 1, 2)
    assert rule.chance_by(range(1, 9)) == pytest.approx(exact, abs=0.03)


def test_the_rule_is_read_off_the_models_own_paths():
    data = load("tandem-2")
    paths = forecaster("auto").fit(data).sample(19 + np.arange(1, 14), 4000, seed=5)
    found = np.hstack([np.tile(data.cumulative[-4:], (4000, 1)), paths])
    met = ((found[:, 4:] - found[:, :-4]) <= 2).any(axis=1).mean()
    rule = assess_release(data, exit_faults=2, exit_periods=4).exit
    assert rule.chance_by(13) == pytest.approx(met, abs=0.04)
    assert rule.chance_by(rule.wait.value - 1) < 0.5 <= rule.chance_by(rule.wait.value)


def test_a_rule_is_met_by_the_latest_window_alone():
    assert steady(FailureData.from_counts([9, 5, 1, 1]), 2, 2).status == "met"
    assert steady(FailureData.from_counts([9, 0, 0, 5]), 2, 2).chance_by(0) == 0


def test_no_window_begins_before_testing_did():
    assert steady(FailureData.from_counts([0, 0, 0]), 0, 5).wait.value == 2


def test_a_rule_out_of_reach_still_has_a_chance():
    rule = steady(FailureData.from_counts([5] * 6), 0, 1)
    assert (rule.status, rule.wait.value) == ("out-of-reach", math.inf)
    assert rule.chance_by(52) == pytest.approx(stats.geom(math.exp(-5)).cdf(52), abs=0.03)
    with pytest.warns(SrgmWarning, match="paths end after 52"):
        rule.chance_by(100)


def test_a_named_date_counts_to_the_end_of_its_day():
    rule = steady(dated([2] * 4, "week"), 0, 1, by="2026-02-15")
    assert rule.chance == rule.chance_by(2) == rule.chance_by(date(2026, 2, 15))
    assert (
        rule.chance_by(["2026-02-14", np.datetime64("2026-02-08")]).tolist()
        == [rule.chance_by(1)] * 2
    )
    assert rule.dates["value"] == date(2026, 2, 1) + timedelta(weeks=rule.wait.value)
    with pytest.raises(SrgmError, match="not after the end of the data, 2026-02-01"):
        rule.chance_by("2026-01-31")


def test_a_weekend_meets_no_rule():
    friday, sunday = (dated(([3] * 5 + [0] * 2) * 3 + [3] * 5 + [0] * n, "day") for n in (0, 2))
    first, second = steady(friday, 0, 1), steady(sunday, 0, 1)
    assert first.chance_by(2) == second.chance_by(0) == 0
    assert first.chance_by("2026-02-20") == pytest.approx(second.chance_by("2026-02-20"), abs=0.04)
    assert first.dates["value"].weekday() < 5


def test_planned_days_off_put_the_date_back_by_their_length():
    fortnight = Schedule(days_off=[date(2026, 2, 2) + timedelta(n) for n in range(14)])
    plain, off = (steady(dated([2] * 4, "week", schedule=s), 0, 1) for s in (Schedule(), fortnight))
    assert off.chance_by(2) == 0
    assert off.chance_by([3, 8]) == pytest.approx(plain.chance_by([1, 6]), abs=0.04)


def test_weeks_with_a_weekend_are_waited_for_whole():
    data = dated([5] * 6, "week", daily=[1, 1, 1, 1, 1, 0, 0] * 6)
    rule = steady(data, 2, 1)
    assert data.clock.has_week
    assert rule.wait.value == round(rule.wait.value) > 0
    assert rule.dates["value"].weekday() == 6


def test_doubled_effort_halves_the_wait():
    data = replace(FailureData.from_counts([3] * 8), schedule=Schedule(effort=[40] * 8))
    busier = replace(data, plan=Plan(8 + np.arange(1, 31), [80] * 30))
    assert steady(busier, 0, 1).wait.value == pytest.approx(steady(data, 0, 1).wait.value / 2, 0.1)


def test_a_fault_dated_by_its_day_is_in_that_days_window():
    data = replace(FailureData.from_times([1, 2, 3, 7], 10), calendar=Calendar(MONDAY, "day"))
    assert steady(data, 0, 2).status == "met"
    assert steady(data, 0, 3).status == "ahead"


def test_undated_failure_times_take_the_window_in_their_own_unit():
    rule = steady(FailureData.from_times(np.arange(1, 51) * 100.0), 0, 250)
    # No fault in the first 250 is the only way to be done by then.
    assert rule.chance_by([240, 250]) == pytest.approx([0, math.exp(-2.5)], abs=0.02)
