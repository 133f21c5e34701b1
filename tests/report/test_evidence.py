import numpy as np
import pytest

from srgm_ml import FailureData, assess_release, forecaster, load
from srgm_ml.report.evidence import classic_models, replay


def test_each_past_forecast_is_what_auto_gave_with_only_the_data_before_it():
    data = load("ohba-pl1")
    past = replay(assess_release(data, horizon=4))
    assert len(past.forecasts) == 6
    for each in past.forecasts:
        origin = int(each.start)
        history = data.head(origin)
        forecast = forecaster("auto").fit(history).predict([origin + 4])
        quantiles = forecast.quantile([0.5, 0.05, 0.95])[:, 0] - history.total
        assert [each.value, each.low, each.high] == pytest.approx(quantiles)
        assert each.actual == data.counts[origin : origin + 4].sum()
    own = past.records[0]
    assert own.error == pytest.approx(np.mean([abs(f.value - f.actual) for f in past.forecasts]))
    assert own.held == sum(each.held for each in past.forecasts)


def test_exact_times_are_replayed_over_spans_of_time():
    data = load("musa-sys1")
    for each in replay(assess_release(data)).forecasts:
        assert each.actual == ((data.times > each.start) & (data.times <= each.end)).sum()


def test_three_periods_leave_nothing_to_replay():
    assert replay(assess_release(FailureData.from_counts([9, 4, 1]))).forecasts == []


def test_a_model_held_at_its_limit_gives_no_total():
    members = classic_models(assess_release(load("musa-sys1"))).members
    assert {member.status for member in members} == {"converged", "capped"}
    assert all((m.remaining is None) == (m.status == "capped") for m in members)
