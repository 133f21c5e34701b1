# ruff: noqa: E501  (a file on each line)
import pytest

from srgm_ml.core.errors import DataError


@pytest.mark.parametrize(
    ("text", "options", "end"),
    [
        ("time,event | 4,1 | 15,1 | 15,1 | 41,1 | 50,0", {}, 50),
        ("FN,FT | 1,4 | 2,15 | 3,15 | 4,41", {}, 41),
        ("FN,IF | 4,26 | 3,0 | 2,11 | 1,4", {}, 41),
        ("FN,IF,FT,FT (min) | 1,4,4,0.07 | 2,11,15,0.25 | 3,0,15,0.25 | 4,26,41,0.68", {}, 41),
        ("FN,IF,FT | 1,4,4 | 2,11,15 | 3,0,15 | 4,26,99", {"time_column": "IF"}, 41),
        ("Failure,Time between failures (h) | 1,4 | 2,11 | 3,0 | 4,26 | 5, | 6,", {}, 41),
        ("Failure no.,Time to failure | 1,4 | 2,11 | 3,0 | 4,26", {}, 41),
        ("Failure Number,Failure Interval Length,Day of Failure | 1,4,1 | 2,11,1 | 3,0,2 | 4,26,5", {}, 41),
        ("1 4 1 | 2 11 1 | 3 0 2 | 4 26 5 | 5 -9 6", {}, 50),
        ("Failure time,Cumulative failures | 4,1 | 15,2 | 15,3 | 41,4", {}, 41),
        ("Failure time | 41 | 15 | 15 | 4", {}, 41),
        ("Interfailure time | 4,0 | 11,0 | 0,0 | 26,0", {}, 41),
        ("故障番号,故障間隔(秒),累積時間 | 1,4,4 | 2,11,15 | 3,0,15 | 4,26,41", {}, 41),
        ("Error No.,Time between errors x_k (days) | 1,4 | 2,11 | 3,0 | 4,26", {}, 41),
        ("No,Days to failure | 1,4 | 2,11 | 3,0 | 4,26", {}, 41),
        ("No,Cycles to failure | 1,4 | 2,11 | 3,0 | 4,26", {}, 41),
        ("Nr;Zeit zwischen Fehlern | 1;4 | 2;11 | 3;0 | 4;26", {}, 41),
        ("番号,故障間隔 | 1,4 | 2,11 | 3,0 | 4,26", {}, 41),
        ("故障発生時刻 | 4 | 15 | 15 | 41", {"end": 60}, 60),
        ("Time interval,Number of failures,Indicator | 4,0,1 | 11,0,1 | 0,0,1 | 26,0,1 | 9,0,0", {}, 50),
        ("time,fault,indicator | 4.0,0.0,1.0 | 11.0,0.0,1.0 | 0.0,0.0,1.0 | 26.0,0.0,1.0", {}, 41),
        ("time,fault,type | 4,0,1 | 11,0,1 | 0,0,1 | 26,0,1", {}, 41),
        ("IF | 4 | 11 | 0 | 26", {"kind": "times"}, 41),
        ("FN,IF | ,4 | 2,11 | 3,0 | 4,26", {}, 41),
        ("Time between failures,Cumulative time | 4,4 | 11,15 | 0,15 | 26,41", {}, 41),
        ("4,0,1 | 5,0,0 | 6,0,1 | 0,0,1 | 26,0,1", {}, 41),
        ("4 | 11 | 0 | 26", {"kind": "gaps"}, 41),
        ("1,4 | 2,11 | 3,0 | 4,26", {"kind": "gaps"}, 41),
        ("time | 15 | 41 | 4 | 15 | 70", {"kind": "times", "end": 45}, 45),
    ],
)  # fmt: skip
def test_many_ways_to_write_the_same_four_failures(read_text, text, options, end):
    data = read_text(text, **options)
    assert (data.kind, data.times.tolist(), data.end) == ("times", [4, 15, 15, 41], end)


def test_a_running_total_that_only_numbers_the_rows_marks_failure_times(read_text):
    data = read_text("Time (h),Cumulative failures | 4,1 | 15,2 | 15,3 | 41,4 | 60,5")
    assert (data.kind, data.times.tolist()) == ("times", [4, 15, 15, 41, 60])


def test_a_long_rising_column_of_times_needs_no_option(read_text):
    assert read_text("No,Time | 1,1 | 2,3 | 3,4 | 4,8 | 5,9 | 6,15 | 7,30").end == 30


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("FN,IF,FT | 1,4,4 | 2,11,15 | 3,2,18 | 4,5,23", "'IF' and 'FT' disagree in row 4"),
        ("FN,IF | 1,4 | 2,11 | 4,2", "Row 4.*missing or repeated"),
        ("No,Failure time | 1,0:04:00 | 2,0:15:00", "Row 2.*'0:04:00', which is not a number"),
        ("Gap | 4 | -11 | 2", "Row 3.*below zero"),
        ("FN,IF | 1,4 | 2, | 3,2", "Row 3 of 'IF' is empty"),
        ("Failure time | 4 | 11 | 2", "Row 4.*--kind gaps"),
        ("Gap,Cumulative time | 4,4 | 11,16", "disagree in row 3"),
        ("time | 1 | 2 | 3 | 4 | 5 | 6 | 7 | 8", "--kind"),
        ("Time | 4 | 11 | 2", "--kind gaps or --kind times"),
        ("time,fault,indicator | 4,0,1 | 3,0,2", "Row 3.*0 or 1"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(read_text, text, message):
    with pytest.raises(DataError, match=message):
        read_text(text)
