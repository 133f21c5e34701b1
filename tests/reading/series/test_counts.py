# ruff: noqa: E501  (a file on each line)
from datetime import datetime

import pytest

from srgm_ml.core.calendar import Calendar
from srgm_ml.core.errors import DataError


@pytest.mark.parametrize(
    "text",
    [
        "Week,Bugs | 1,5 | 2,0 | 3,2",
        " WEEK , No. of Defects  |  1 , 5  | 2 , 0 | 3 , 2",
        '"Week" , "Bugs"  | "1" , "5"  | "2" , "0" | "3" , "2"',
        "sep=; | Week;Bugs | 1;5 | 2;0 | 3;2",
        "Week|Bugs | 1|5 | 2|0 | 3|2",
        "|Week|Bugs| | |---|---| | |1|5| | |2|0| | |3|2|",
        "Week Bugs | 1 5 | 2 0 | 3 2",
        "Test week   Bugs found |    1    5 |    2    0 |    3    2",
        "Week,Bugs\r1,5\r2,0\r3,2\r\x1a",
        "# counts, by week | # from the test log | week,faults | 1,5 | # holiday | 2,0 | 3,2",
        "Bugs per week | Week,Bugs | 1,5 | 2,0 | 3,2",
        "Project:,Apollo | Date:,2025-03-01 |  | Week,Bugs | 1,5 |  | 2,0 | , | 3,2",
        "Week,Bugs | 1,5 | 2,0 | 3,2 | Total,7 | Average,2.33 | Source: the test log of 2025",
        "Bugs,Week,Note | 5,1,max | 0,2, | 2,3,total | 7,Total,",
        "Week,Bugs | 1,5 | 2,0 | 3,2 | Exported 2025-03-01 | Notes:",
        ",Week,Bugs | 0,1,5 | 1,2,0 | 2,3,2 | Total,6,7",
        "Week,Bugs | Total,7 | 1,5 | 2,0 | 3,2",
        "Week,Bugs | 1,5 | 2,0 | 3,2 | ,7",
        "Week,Bugs | 1,5 | 2,0 | Subtotal,5 | 3,2 | Grand Total,7",
        "Week,Bugs,Notes | 1,5,total rewrite | 2,0, | 3,2,3 testers away",
        "Week,Bugs | 1,5,late start | 2,0 | 3,2",
        "Week,Planned bugs,Bugs found,Bugs fixed,Open bugs | 1,9,5,1,4 | 2,7,0,1,3 | 3,4,2,5,0",
        "Week,Created,Resolved | 1,5,1 | 2,0,3 | 3,2,3",
        "Week,Critical,Minor,Total | 1,1,4,5 | 2,0,0,0 | 3,1,1,2",
        "Week,Major bugs,Minor bugs,Total,Cumulative | 1,1,4,5,5 | 2,0,0,0,5 | 3,1,1,2,7",
        "Week,Total bugs,Cumulative | 1,5,5 | 2,0,5 | 3,2,7",
        "Week,Bugs,Total | 1,5,5 | 2,0,5 | 3,2,7",
        "Week,Total defects | 1,5 | 2,5 | 3,7",
        "Week,Bugs (cumulative) | 1,5 | 2,5 | 3,7",
        "Week,Cumulative | 0,0 | 1,5 | 2,5 | 3,7",
        "Week,Bugs,Cumulative | 1,5,5 | 2,,5 | 3,2,7 | 4,,7 | 5,,7",
        "Week,Bugs | 1,5 | 2,0 | 3,2 | 4,- | 5,#N/A",
        "Week,Bugs | 5, | 4, | 3,2 | 2,0 | 1,5",
        "Week,Cumulative | 3,7 | 2,5 | 1,5",
        "Week,Bugs | 2,0 | 1,5 | 3,2",
        "Week,Bugs | 0,5 | 1,0 | 2,2",
        "Week,Bugs | 37,5 | 38,0 | 39,2",
        "KW;Fehler | 52;5 | 1;0 | 2;2",
        "Year,Month,Bugs | 2024,12,5 | 2025,1,0 | 2025,2,2",
        "Year,Bugs | 2021,5 | 2022,0 | 2023,2",
        "Week,Bugs | W9,5 | W10,0 | W11,2",
        "Sprint,Bugs | Sprint 3,2 | Sprint 2,0 | Sprint 1,5",
        "Release,Bugs | 1.9,5 | 1.10,0 | 2.0,2",
        "Date,Bugs | 20.1,5 | 27.1,0 | 3.2,2",
        "Day,n | 30,5 | 31,0 | 1,2",
        "Week,Bugs in 2025,Bugs left | 1,5,9 | 2,0,8 | 3,2,8",
        "Viikko,Bugs | 37,5 | 38,0 | 39,2",
        "Phase,Bugs | Alpha,5 | Beta,0 | Candidate,2",
        "Month,Bugs | November,5 | December,0 | January,2",
        "Month,Bugs | Mar,2 | Feb,0 | Jan,5",
        "Week,Bugs | Jan 27,5 | Feb 3,0 | Feb 10,2",
        "Date,Bugs | 10-Feb,2 | 3-Feb,0 | 27-Jan,5",
        "日付,不具合件数 | 1月6日,5 | 1月7日,0 | 1月8日,2",
        "週,テスト件数,摘出件数,修正件数 | 第１週,30,５件,1 | 第２週,20,０件,1 | 第３週,9,２件,5 | 合計,59,7,7",
        "Week,Test hours,Defects | 1,40,5 | 2,32,0 | 3,45,2",
        "Week,Defects, | ,Found,Fixed | 1,5,1 | 2,0,2 | 3,2,4",
        "Week,Bugs | (no.),(count) | 1,5 | 2,0 | 3,2",
        "Week,1,2,3 | Bugs,5,0,2",
        "Week,Bugs | 1,5 | Week,Bugs | 2,0 | 3,2",
        "Project:,X | Sprint,S1,S2,S3,Total | Found,5,0,2,7 | Fixed,1,1,1,3",
        "Month,Jan-25,Feb-25,Mar-25,Total | Found,5,0,2,7",
        "Phase,Sev 1,Sev 2,Sev 3,Total | Alpha,1,1,3,5 | Beta,0,0,0,0 | Final,1,0,1,2 | Total,2,1,4,7",
        "Author,Date,Version | Ann,2025-03-01,2 |  | Week,Bugs | 1,5 | 2,0 | 3,2",
        "Week,W1,W2,W3,Total | Found,5,0,2,7 | Fixed,1,1,1,3",
        "Metric,Week 1,Week 2,Week 3 | Bugs found,5,0,2 | Bugs fixed,1,1,1",
        "項目,第1週,第2週,第3週,合計 | 検出数,5,0,2,7 | 修正数,1,1,1,3",
        "Severity,Jan,Feb,Mar,Total | High,1,0,1,2 | Low,4,0,1,5 | Total,5,0,2,7",
        "Sprint,Release 1,Release 2,Release 3,Total | S1,1,1,3,5 | S2,0,0,0,0 | S3,1,0,1,2 | Total,2,1,4,7",
        "Count of ID,Column Labels | Row Labels,High,Low,Grand Total | 1,1,4,5 | 2,,,0 | 3,2,,2",
        "行ラベル,個数 / ID | 1,5 | 2,0 | 3,2 | 総計,7",
        "Month,Bugs | Nov,5 | Dec,0 | 2024 Total,5 | Jan,2 | Sum of bugs,7",
        "週,検出数 | 1月第4週,5 | 1月計,5 | 2月第1週,0 | 2月第2週,2 | 2月計,2 | 合計件数,7",
        "週,テスト件数,,不具合件数, | ,予定,実績,予定,実績 | 1,9,8,4,5 | 2,9,9,4,0 | 3,9,7,4,2",
        "周次,新增缺陷数,关闭缺陷数 | 1,5,1 | 2,0,1 | 3,2,4",
        "Woche;Gemeldete Fehler;Geschlossene Fehler | 1;5;1 | 2;0;1 | 3;2;4",
        "Bugs | 5 | 0 | 2",
        ",time,count | 0,1.0,5.0 | 1,2.0,0.0 | 2,3.0,2.0",
        "time,fault | 1,5 | 2,0 | 3,2",
        "time,fault,indicator | 1,4,1 | 1,0,0 | 1,2,0",
        "Time interval,# of failures | 1,5 | 1,0 | 1,2",
        "Interval,Failures | 1,5 | 2,0 | 3,2",
        "1,5 | 1,0 | 1,2",
        "1,5,0 | 1,0,0 | 1,2,0",
        "W1,5 | W2,0 | W3,2",
        "Week^Bugs | 1^5 | 2^0 | 3^2",
        "Row Labels,Sum of Bugs | 1,5 | 2,0 | 3,2",
        "Row Labels,Count of Issue key | Jan,5 | Mar,2 | Grand Total,7",
        "Week,Bugs | W1,5 | W3,2",
        "Week,Bugs since last week | 1,5 | 2,0 | 3,2",
        "t,N(t) | 1,5 | 2,5 | 3,7",
        "Semaine;Anomalies détectées;Anomalies corrigées | S1;5;1 | S2;0;1 | S3;2;4",
        "Week,Tests,,Defects, | ,Planned,Actual,Found,Fixed | 1,9,8,5,1 | 2,9,9,0,2 | 3,9,7,2,4",
        ",テスト項目,,障害, | 週,予定,実績,発生,累積 | 1,9,8,5,5 | 2,9,9,0,5 | 3,9,7,2,7",
        '{"week": [1, 2, 3], "bugs": [5, 0, 2]}',
        '{"week": {"0": 1, "1": 2, "2": 3}, "bugs": {"0": 5, "1": 0, "2": 2}}',
    ],
)
def test_many_ways_to_write_the_same_three_periods(read_text, text):
    data = read_text(text)
    assert (data.kind, data.counts.tolist(), data.times.tolist()) == (
        "counts",
        [5, 0, 2],
        [1, 2, 3],
    )


@pytest.mark.parametrize(
    ("text", "options", "counts", "times"),
    [
        ('Week,Bugs | 1,"1,204" | 2,950', {}, [1204, 950], [1, 2]),
        ("Woche;Fehler | 1;1.200 | 2;950", {}, [1200, 950], [1, 2]),
        ("Woche\tFehler | 1\t1.000 | 2\t950", {}, [1000, 950], [1, 2]),
        ("Week;Bugs | 1;1\u202f204 | 2;1'100", {}, [1204, 1100], [1, 2]),
        ("Hours;Bugs | 1.000,5;3 | 2.000;1", {}, [3, 1], [1000.5, 2000]),
        ("Hours,Bugs | 1.250,3 | 2.500,1", {}, [3, 1], [1.25, 2.5]),
        ("Hours;Bugs | 1,250;3 | 2,500;1", {"decimal": "comma"}, [3, 1], [1.25, 2.5]),
        ("Hours;Bugs | 1,250;3 | 2,500;1", {"decimal": "point"}, [3, 1], [1250, 2500]),
        ("Hours,Bugs | 8,3 | 8,1 | 0,0 | 6,2 | 8,0", {}, [3, 1, 2, 0], [8, 16, 22, 30]),
        ("Hours,Bugs | 8,3 | 6,1 | 7,2", {"time_kind": "lengths"}, [3, 1, 2], [8, 14, 21]),
        ("time,fault,indicator | 2,1,0 | 3,2,0", {}, [1, 2], [2, 5]),
        ("Day,Bugs | 5,3 | 12,1 | 30,2", {}, [3, 1, 2], [5, 12, 30]),
        ("time,count | 10,3 | 11,1 | 12,2", {}, [3, 1, 2], [10, 11, 12]),
        ("Week,Hours,Bugs | 1,40,3 | 2,75,1", {"time_column": "hours"}, [3, 1], [40, 75]),
        ("Week,Bugs | 1,3 | 1,1", {"time_column": 0}, [3, 1], [1, 2]),
        ("Week,Bugs | 1,3 | 2, | 3,1", {"empty": "zero"}, [3, 0, 1], [1, 2, 3]),
        ("Week,Bugs | 1,3 | 2, | 3,1", {"empty": "merge"}, [3, 1], [1, 3]),
        ("Week,UI bugs,DB bugs | 1,3,0 | 2,1,4", {"count_column": "db bugs"}, [0, 4], [1, 2]),
        ("Viikko,Viat | 1,3 | 2,1", {"kind": "counts"}, [3, 1], [1, 2]),
        ("Week,Bugs | 1,3 | 2,5", {"kind": "cumulative"}, [3, 2], [1, 2]),
        ("3 | 5 | 8", {"kind": "cumulative"}, [3, 2, 3], [1, 2, 3]),
        ("3, 5, 8, 1", {"kind": "counts"}, [3, 5, 8, 1], [1, 2, 3, 4]),
        ("3 5 8 1", {"kind": "counts"}, [3, 5, 8, 1], [1, 2, 3, 4]),
        ("[[2, 3], [4, 5]]", {"kind": "counts", "count_column": 2}, [3, 5], [2, 4]),
        ("[3, 5, 8]", {"kind": "counts"}, [3, 5, 8], [1, 2, 3]),
        ("2,3 | 4,5", {"kind": "counts"}, [3, 5], [2, 4]),
        ("7,2,3 | 7,4,5", {"count_column": 3, "time_column": 2}, [3, 5], [2, 4]),
        ("Week,Part,Bugs | 1,a,3 | 1,b,9 | 2,a,1", {"where": "Part=A"}, [3, 1], [1, 2]),
        ("Week,Bugs | 1,3 | 2,1 | 3,4", {"end": 2}, [3, 1], [1, 2]),
        ("Week,Bugs | 1,3 | 2,1 | 3,4", {"end": 2.5}, [3, 1, 4], [1, 2, 2.5]),
        ("Week,Bugs | 1,3 | 2,1", {"end": "4"}, [3, 1, 0], [1, 2, 4]),
        ("T,FC,CFC | 1,3,3 | 2,1,9", {"count_column": "FC"}, [3, 1], [1, 2]),
        ('[{"time": 2, "count": 3}, {"time": 4, "count": 1}]', {}, [3, 1], [2, 4]),
    ],
)
def test_numbers_times_and_options(read_text, text, options, counts, times):
    data = read_text(text, **options)
    assert (data.counts.tolist(), data.times.tolist()) == (counts, times)


@pytest.mark.parametrize(
    ("header", "labels", "start", "period"),
    [
        ("Date", "2025-01-06 | 2025-01-13 | 2025-01-20", "2025-01-06", "week"),
        ("Week ending", "2025-01-12 | 2025-01-19 | 2025-01-26", "2025-01-06", "week"),
        ("Week", "1/6/25 | 1/13/25 | 1/20/25", "2025-01-06", "week"),
        ("Week", "2024-W52 | 2025-W01 | 2025-W02", "2024-12-23", "week"),
        ("Week", "2025-02 | 2025-03 | 2025-04", "2025-01-06", "week"),
        ("Week", "Week of 6 Jan 2025 | Week of 13 Jan 2025 | Week of 20 Jan 2025", "2025-01-06", "week"),
        ("Period", "2025-01-06 - 2025-01-12 | 2025-01-13 - 2025-01-19 | 2025-01-20 - 2025-01-26", "2025-01-06", "week"),
        ("Date", "45663 | 45664 | 45665", "2025-01-06", "day"),
        ("Day", "20250130 | 20250131 | 20250201", "2025-01-30", "day"),
        ("日付", "2025年1月6日(月) | 2025年1月7日(火) | 2025年1月8日(水)", "2025-01-06", "day"),
        ("Month", "2024-12 | 2025-01 | 2025-02", "2024-12-01", "month"),
        ("Month", "202412 | 202501 | 202502", "2024-12-01", "month"),
        ("Month", "Dec-24 | Jan-25 | Feb-25", "2024-12-01", "month"),
        ("Monat", "Dezember 2024 | Januar 2025 | Februar 2025", "2024-12-01", "month"),
        ("年月", "2024年12月 | 2025年1月 | 2025年2月", "2024-12-01", "month"),
        ("Date", "2025-01-31 | 2025-02-28 | 2025-03-31", "2025-01-01", "month"),
        ("Month", "01/01/2025 | 01/02/2025 | 01/03/2025", "2025-01-01", "month"),
    ],
)  # fmt: skip
def test_dated_periods_get_a_calendar(read_text, header, labels, start, period):
    rows = [f"{label},{count}" for label, count in zip(labels.split(" | "), (5, 0, 2), strict=True)]
    for order in (rows, rows[::-1]):
        data = read_text(" | ".join([f"{header},Bugs", *order]))
        assert (data.counts.tolist(), data.times.tolist()) == ([5, 0, 2], [1, 2, 3])
        assert data.calendar == Calendar(datetime.fromisoformat(start), period)


WEEKS = "Date,Bugs | 2025-01-06,5 | 2025-01-13,3 | 2025-01-20,2"
DAYS = "Date,Bugs | 2025-01-09,1 | 2025-01-10,2 | 2025-01-13,4 | 2025-01-14,3"


@pytest.mark.parametrize(
    ("text", "options", "counts", "times", "start"),
    [
        (DAYS, {}, [1, 2, 0, 0, 4, 3], [1, 2, 3, 4, 5, 6], "2025-01-09"),
        (DAYS, {"period": "week"}, [3, 7], [1, 1 + 2 / 7], "2025-01-06"),
        (DAYS + " | 2025-01-14,1", {"period": "day"}, [1, 2, 0, 0, 4, 4], range(1, 7), "2025-01-09"),
        (WEEKS, {"end": "2025-01-22"}, [5, 3, 2], [1, 2, 2 + 3 / 7], "2025-01-06"),
        (WEEKS, {"end": "2025-01-15"}, [5], [1], "2025-01-06"),
        (WEEKS, {"start": "2025-01-13"}, [3, 2], [1, 2], "2025-01-13"),
        (WEEKS, {"start": "2025-01-09"}, [5, 3, 2], [4 / 7, 11 / 7, 18 / 7], "2025-01-09"),
        ("Week,Bugs | 1,5 | 2,3", {"start": "2025-01-06"}, [5, 3], [1, 2], "2025-01-06"),
        ("Quarter,Bugs | Q4 2024,5 | Q1 2025,3", {}, [5, 3], [3, 6], "2024-10-01"),
        ("Date,Cumulative | 2025-01-06,5 | 2025-01-13,8 | 2025-01-27,9", {}, [5, 3, 1], [1, 2, 4], "2025-01-06"),
        ("Date,Cumulative | 2025-01-06,5 | 2025-01-09,8 | 2025-01-14,9", {}, [5, 3, 1], [3, 6, 11], "2025-01-04"),
    ],
)  # fmt: skip
def test_dated_rows_that_are_missing_cut_or_regrouped(
    read_text, text, options, counts, times, start
):
    data = read_text(text, **options)
    assert data.counts.tolist() == counts
    assert data.times.tolist() == pytest.approx(list(times))
    assert data.calendar.start == datetime.fromisoformat(start)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Week,Bugs | 1,5 | 2,9 | 3,14 | 4,14 | 5,17 | 6,18", "running total.*--kind cumulative"),
        ("Week,Bugs | 1,9 | 2,8 | 3,4 | 6,21", "Row 5 .* the total of the rows above"),
        ("Time,Bugs | 0.1,9 | 0.2,8 | 0.4,4 | 0.7,21", "Row 5 .* the total of the rows above"),
        ("Week,Bugs | 1,5 | 2,3 | Total,9", "Row 4 gives a total of 9.*adds up to 8"),
        ("Bugs | 5 | 9 | 3 | 2 | 19", "Row 6.*total.*--kind counts"),
        ("Week,Bugs | 1,5 | 2,3 | 2,1", "Row 4.*another row.*--time-column 0"),
        ("Date,Bugs | 2025-01-06,5 | 2025-01-06,3", "Row 3.*another row.*--period"),
        ("Week,Bugs | 1,5 | ,3 | 3,1", "Row 3 has a count but nothing in 'Week'"),
        ("Week,Bugs | 1,5 | 2,-3", "Row 3.*0 or more"),
        ("Week,Bugs | 1,5 | 2,many | 3,1", "Row 3.*'many'.*not a number"),
        ("Week,Bugs | 1,5 | 2,1,200", "Row 3 has 3 cells"),
        ("Week,Bugs | 1,5 | 2,1e999", "Row 3.*limit"),
        ('Week,Bugs,Note | 1,5,"slow | 2,3, | 3,1,', "Row 2 opens a quote"),
        ("Hours;Bugs | 1,250;3 | 2,500;1", "Row 2.*--decimal"),
        ("Hours,Bugs | 8,3 | 6,1 | 7,2", "Row 3.*--time-kind"),
        ("time,count | 1,3 | 2,1 | 2,2 | 4,0", "Row 4.*--time-kind"),
        ("time,fault | 2,3 | 3,1 | 7,2", "--time-kind"),
        ("Week,UI bugs,DB bugs | 1,3,0 | 2,1,4", "'UI bugs' and 'DB bugs'.*--count-column"),
        ("Week,Found,Fixed,Total | 1,5,1,6 | 2,3,4,7", "'Total' adds 'Fixed' to 'Found'.*--count"),
        ("Week,Critical bugs,Minor | 1,3,0 | 2,1,4", "'Critical bugs' and 'Minor'.*'Total'"),
        ("Date,Bug priority | 2025-01-06,2 | 2025-01-07,3", "--kind"),
        ("Status,Count | Open,5 | Closed,40 | Rejected,3", "by 'Status', and not by time"),
        ("Component,Bugs | UI,5 | DB,40 | API,3", "by 'Component', and not by time"),
        (
            "Date reported,Title,Number of bugs | 2025-01-06,a,5 | 2025-01-13,b,3",
            "--kind tickets or",
        ),
        ("Week,Tests run | 1,30 | 2,10", "--kind.*'Tests run'"),
        ("Date,Critical,Minor | 2025-01-06,1,4 | 2025-01-13,0,2", "--count-column"),
        ("Date,Bugs fixed | 2025-01-06,4 | 2025-01-07,2", "--count-column"),
        ("1,5 | 2,0 | 3,2", "--kind"),
        ("Bug,Week found | 101,1 | 102,1 | 103,3", "--kind"),
        ("Bug,Date | 101,2025-01-06 | 107,2025-01-08", "--kind"),
        ("ID,Date,Critical,Minor | 1,2025-01-06,1,4 | 2,2025-01-13,0,2", "--count-column"),
        ("Week,Bugs | 50,5 | 51,3 | 2,1 | 3,1", "Row 4.*out of order"),
        ("T,IT,FC | 2,2,5 | 4,3,1", "'T' and 'IT' disagree in row 3"),
        ("Date,Bugs | 2025-01-06,5 | 2025-01-13,3 | 2025-01-32,1", "Row 4.*not a date"),
        ("Date,Bugs | 01/01/2025,5 | 01/02/2025,3", "Row 3.*--date-order"),
        ("Date,Bugs | 2025-01-06,5 | 2025-01-07,3 | 2052-01-08,1", "Row 4.*27 years"),
        ("Date,New bugs | 2025-01-06, | 2025-01-13,", "'New bugs' is empty"),
        ("Week,Bugs", "no rows"),
        ("", "nothing in it"),
        ("<html><table>", "web page"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_refused(read_text, text, message):
    with pytest.raises(DataError, match=message):
        read_text(text)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"period": "month"}, "cannot be split into months"),
        ({"types": "bug"}, "tickets"),
        ({"sheet": "a"}, "not a workbook"),
        ({"count_column": "Bgs"}, "Did you mean 'Bugs'"),
        ({"where": "Bugs=77"}, "No row passes"),
        ({"end": "03/04/2025"}, "--end must be a date"),
        ({"encoding": "rot13"}, "no encoding"),
    ],
)
def test_an_option_that_cannot_apply_is_refused(read_text, options, message):
    with pytest.raises(DataError, match=message):
        read_text(WEEKS, **options)


def test_a_total_under_an_unknown_label_is_not_a_period(read_text):
    text = "Sprint,Bugs | Sprint 1,9 | Sprint 2,4 | Sprint 3,2 | Yhteensä,15"
    with pytest.raises(DataError, match="Row 5 of 'Bugs' has '15', the total of the rows above"):
        read_text(text)
    assert read_text(text.replace("Yhteensä", "Sprint 4")).total == 30


def test_iso_intervals_are_dated(read_text):
    data = read_text(
        ",bugs | 2025-02-03/2025-02-09,5 | 2025-02-17/2025-02-23,2 | 2025-02-24/2025-03-02,1"
    )
    assert data.counts.tolist() == [5, 0, 2, 1]
    assert data.calendar == Calendar(datetime(2025, 2, 3), "week")


def test_a_table_below_the_periods_is_not_more_of_them(read_text):
    text = "Sprint,Bugs | Sprint 1,9 | Sprint 2,4 |  | High,5 | Low,8"
    with pytest.raises(DataError, match="Row 5 of 'Sprint' has 'High', apart from"):
        read_text(text)
    assert read_text("Sprint,Bugs | Sprint 1,9 | Sprint 2,4 | Hardening,2").total == 15


def test_periods_across_are_never_read_down(read_text):
    text = "Week,W1,W2,W3,Total | Web,5,0,2,7 | App,1,1,1,3"
    with pytest.raises(DataError, match="--count-column Web or --count-column App"):
        read_text(text)
    assert read_text(text, count_column="Web").counts.tolist() == [5, 0, 2]


def test_a_remark_above_an_indented_table_is_not_part_of_its_header(read_text):
    data = read_text("Project:,Apollo, | ,Date,Bugs | ,2025-01-06,5 | ,2025-01-13,2")
    assert "counts in 'Bugs'; period starts in 'Date'" in data.description
