import pickle
from datetime import date, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from srgm_ml import FailureData, SrgmError
from srgm_ml.core.calendar import Calendar


def test_gaps_and_times_describe_the_same_data():
    data = FailureData.from_gaps([3, 30, 0, 113], end=200)
    assert data == FailureData.from_times([3, 33, 33, 146], end=200)
    assert data != FailureData.from_times([3, 33, 33, 146])
    assert (data.total, data.end, data.usual_gap) == (4, 200, 50)


def test_data_cannot_be_changed_through_any_door():
    counts = np.array([1.0, 2.0])
    data = FailureData.from_counts(counts)
    counts[0] = 9
    assert data.total == 3
    for each in (data, pickle.loads(pickle.dumps(data)), data.head(1)):
        with pytest.raises(ValueError, match="read-only"):
            each.counts[0] = 5
    with pytest.raises(AttributeError):
        data.end = 7


def test_head_forgets_the_future_and_tail_restarts_the_clock():
    data = FailureData.from_times([3, 5, 9, 20], end=30)
    assert data.head(2) == FailureData.from_times([3, 5])
    assert data.tail(2) == FailureData.from_times([4, 15], end=25)


def test_binning_never_splits_a_period():
    data = FailureData.from_counts([1, 2, 3, 4, 5], times=[1, 3, 4, 8, 9])
    assert data.binned(3) == FailureData.from_counts([1, 5, 9], times=[1, 4, 9])
    assert_array_equal(data.found_by(np.array([2, 9])), [2, 15])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: FailureData.from_counts([]), "no periods"),
        (lambda: FailureData.from_counts([1, -2]), "period 2 has -2"),
        (lambda: FailureData.from_counts([1, np.nan]), "entry 2 is nan"),
        (lambda: FailureData.from_counts([[1, 2]]), "flat list"),
        (lambda: FailureData.from_counts(["many"]), "plain numbers"),
        (lambda: FailureData.from_counts([1, 2], times=[1]), "2 counts but 1 times"),
        (lambda: FailureData.from_counts([1, 2], times=[0, 1]), "Period 1 ends at 0"),
        (lambda: FailureData.from_times([5, 3]), "from_gaps"),
        (lambda: FailureData.from_times([3, 5], end=4), "before the last failure"),
        (lambda: FailureData.from_times([]), "end above 0"),
        (lambda: FailureData.from_times(np.array(["2024-01-01"], "M8[D]")), "plain numbers"),
        (lambda: FailureData.from_gaps([1, -1]), "gap 2 is -1"),
    ],
)
def test_bad_data_are_refused_with_the_place(make, message):
    with pytest.raises(SrgmError, match=message):
        make()


@given(st.sampled_from(["day", "week", "month"]), st.floats(0, 500), st.integers(1, 31))
def test_dates_and_times_convert_both_ways(period, time, day):
    calendar = Calendar(datetime(2024, 1, day), period)
    assert calendar.to_time(calendar.to_date(time)) == pytest.approx(time, abs=1e-6)


def test_a_period_ends_on_its_last_day():
    calendar = Calendar(datetime(2024, 1, 1), "month")
    assert calendar.last_day(2) == date(2024, 2, 29)
    assert calendar.last_day(1e9) is calendar.last_day(np.inf) is None
