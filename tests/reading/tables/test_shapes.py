"""Values outrank headers: ids are never counts, and a date written as a number is a date."""

from datetime import date, datetime, timedelta

import pytest

from srgm_ml.core.calendar import Calendar
from srgm_ml.core.errors import DataError

COUNTS = [12, 9, 14, 7, 0, 6, 4, 3]
DAYS = [date(2025, 3, 3) + timedelta(days) for days in (0, 1, 3, 4, 8, 9, 15, 23)]
IDS = {
    "row numbers": range(1, 9),
    "a run": range(731, 739),
    "padded": [f"{n:07}" for n in (12, 31, 19, 44, 58, 52, 70, 91)],
    "close together": [5200, 5207, 5206, 5213, 5212, 5219, 5225, 5230],
    "sparse": [104, 180, 171, 350, 610, 745, 1290, 2044],
}


def table(header, *columns):
    return " | ".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


@pytest.mark.parametrize("header", ["Bug", "Bugs", "count", "fault", "Defects found"])
@pytest.mark.parametrize("ids", IDS)
def test_ids_are_counts_only_if_their_column_is_named(read_text, header, ids):
    text = table(f"{header},Date", IDS[ids], DAYS)
    assert read_text(text).total == 8
    for kind in ("counts", "gaps"):
        with pytest.raises(DataError, match=r"row numbers or ids|only name the rows"):
            read_text(text, kind=kind)
    assert read_text(text, kind="counts", count_column=1).total == sum(map(int, IDS[ids]))


@pytest.mark.parametrize(
    "counts", [[1012, 998, 1005, 1020, 991, 1003], [1000, 991, 980, 974, 961, 955]]
)
def test_large_counts_that_lie_close_together_are_counts(read_text, counts):
    assert read_text(table("Week,Bugs", range(1, 7), counts)).counts.tolist() == counts


@pytest.mark.parametrize("header", ["time", "T", "Aika", "Week", ""])
@pytest.mark.parametrize(
    "written",
    [
        lambda week: 1736121600 + 604800 * week,
        lambda week: (1736121600 + 604800 * week) * 1000,
        lambda week: 45663 + 7 * week,
        lambda week: f"{date(2025, 1, 6) + timedelta(weeks=week):%Y%m%d}",
    ],
)
def test_a_date_written_as_a_number_is_a_date_under_any_header(read_text, header, written):
    data = read_text(table(f"{header},count", map(written, range(8)), COUNTS))
    assert (data.counts.tolist(), data.end) == (COUNTS, 8)
    assert data.calendar == Calendar(datetime(2025, 1, 6), "week")


@pytest.mark.parametrize("header", ["time", "T", "Vuosi"])
def test_years_are_one_period_each(read_text, header):
    assert read_text(table(f"{header},count", range(2015, 2023), COUNTS)).end == 8


def test_what_may_be_a_date_or_a_time_is_asked(read_text):
    text = table("time,count", [45663, 45668, 45680], [3, 1, 2])
    with pytest.raises(DataError, match="a date written as a number"):
        read_text(text)
    dated = read_text(text, date_order="ymd")
    assert dated.calendar.last_day(dated.end) == date(2025, 1, 23)
    with pytest.warns(UserWarning, match="first period ends at 45,663"):
        assert read_text(text, time_kind="ends").end == 45680


@pytest.mark.parametrize("spacer", ["", ","])
def test_a_count_goes_with_the_time_of_its_own_table(read_text, spacer):
    rows = [f"{n},{count},{spacer}{3 * n},{count + 1}" for n, count in enumerate(COUNTS, 1)]
    text = " | ".join([f"Day,Bugs A,{spacer}Day,Bugs B", *rows])
    assert [read_text(text, count_column=f"Bugs {name}").end for name in "AB"] == [8, 24]


def test_counts_by_the_hour_are_no_ids(read_text):
    text = table("time,count", range(1736121600, 1736150400, 3600), COUNTS)
    assert read_text(text).counts.tolist() == COUNTS
