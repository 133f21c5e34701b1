# ruff: noqa: E501  (a file on each line)
from datetime import date, datetime

import pytest

from srgm_ml.core.calendar import Calendar
from srgm_ml.core.errors import DataError


@pytest.mark.parametrize(
    ("header", "labels", "start", "period", "step"),
    [
        ("Date", "2025-03-29T00:00Z | 2025-03-30T00:00Z | 2025-03-30T23:00Z", "2025-03-29", "day", 1),
        ("Date", "2025-10-25T00:00+02:00 | 2025-10-26T00:00+02:00 | 2025-10-27T00:00+01:00", "2025-10-25", "day", 1),
        ("Date", "2025-10-19T23:00Z | 2025-10-27T00:00Z | 2025-11-03T00:00Z", "2025-10-20", "week", 1),
        ("Date", "2025-01-30 | 2025-02-28 | 2025-03-30", "2025-01-30", "month", 1),
        ("Date", "2025-02-28 | 2025-03-29 | 2025-04-29", "2025-02-28", "month", 1),
        ("Year,Quarter", "2024,Q4 | 2025,Q1 | 2025,Q2", "2024-10-01", "month", 3),
        ("Year,Quarter", "2024,4 | 2025,1 | ,2", "2024-10-01", "month", 3),
        ("Vuosi,Neljännes", "2024,Q4 | 2025,Q1 | 2025,Q2", "2024-10-01", "month", 3),
        ("Month,Year", "December,2024 | January,2025 | February,2025", "2024-12-01", "month", 1),
        ("Year,Month,Day", "2025,1,27 | 2025,2,3 | 2025,2,10", "2025-01-27", "week", 1),
    ],
)  # fmt: skip
def test_clock_changes_month_ends_and_dates_in_parts(
    read_text, header, labels, start, period, step
):
    rows = [f"{label},{count}" for label, count in zip(labels.split(" | "), (5, 0, 2), strict=True)]
    data = read_text(" | ".join([f"{header},Bugs", *rows]))
    assert (data.counts.tolist(), data.gaps.tolist()) == ([5, 0, 2], [step] * 3)
    assert data.calendar == Calendar(datetime.fromisoformat(start), period)


def test_quarters_of_a_fiscal_year_are_periods_with_no_dates(read_text):
    data = read_text("FY,Qtr,Bugs | FY24,Q4,5 | FY25,Q1,0 | FY25,Q2,2")
    assert (data.counts.tolist(), data.times.tolist(), data.calendar) == (
        [5, 0, 2],
        [1, 2, 3],
        None,
    )


@pytest.mark.parametrize("zones", [("+02:00", "+01:00"), (" CEST", " CET")])
def test_exact_times_are_instants_across_a_clock_change(read_text, zones):
    data = read_text(
        "Created | 2025-10-26 02:30{} | 2025-10-26 02:10{}".format(*zones), kind="times"
    )
    assert data.gaps[1] * 24 * 60 == pytest.approx(40)


WEEKS = "Date,Bugs | 2025-12-08,5 | 2025-12-15,3 | 2025-12-22,2"


@pytest.mark.parametrize(
    ("given", "days", "weekdays", "weekly"),
    [
        ("2025-12-24..2025-12-26", [24, 25, 26], (), True),
        (["2025-12-31", "2025-12-24, 2025-12-25"], [24, 25, 31], (), True),
        ([date(2025, 12, 24), "2025-12-30/2025-12-31"], [24, 30, 31], (), True),
        ("Fri..Sunday,2025-12-25", [25], (4, 5, 6), True),
        ("none", [], (), False),
    ],
)
def test_days_off_are_dates_ranges_and_weekdays(read_text, given, days, weekdays, weekly):
    schedule = read_text(WEEKS, days_off=given).schedule
    assert schedule.days_off == tuple(f"2025-12-{day}" for day in days)
    assert (schedule.weekdays_off, schedule.weekly) == (weekdays, weekly)


@pytest.mark.parametrize(
    ("text", "given", "message"),
    [
        (WEEKS, "03/04/2025", "ranges as 2025-12-24..2026-01-02"),
        (WEEKS, "2025-12-24..", "ranges as"),
        (WEEKS, "2025-12-24..2025-01-02", "backwards"),
        (WEEKS, "mon..sun", "At least one day"),
        ("Week,Bugs | 1,5 | 2,3", "2025-12-24", "need dated data"),
    ],
)
def test_days_off_that_cannot_apply_are_refused(read_text, text, given, message):
    with pytest.raises(DataError, match=message):
        read_text(text, days_off=given)


@pytest.mark.parametrize("end", ["2025-03-28", "2025-03-30"])
@pytest.mark.parametrize("period", ["day", "week"])
def test_a_log_of_working_days_shows_its_week(read_text, end, period):
    days = [f"2025-03-{day:02}" for day in range(3, 29) if (day - 3) % 7 < 5]
    log = " | ".join(["Created", *days * 6])
    table = " | ".join(["Date,Bugs", *(f"{day},6" for day in days)])
    for text in (log, table):
        week = read_text(text, end=end, period=period).clock.week
        assert week.tolist() == pytest.approx([1.4] * 5 + [0, 0])
