# ruff: noqa: E501  (a file on each line)
import pytest

from srgm_ml.core.errors import DataError

PLANNED = "Week,Hours,Tests,Bugs | 1,40,7,5 | 2,0,0,0 | 3,32,9,2 | 4,20,3, | 5,0,0, | 6,,,"


def lists(mapping):
    return {name: values.tolist() for name, values in mapping.items()}


def test_rows_with_no_count_are_the_plan(read_text):
    data = read_text(PLANNED, effort_column="Hours", covariates="Tests")
    assert (data.counts.tolist(), data.schedule.effort.tolist()) == ([5, 0, 2], [40, 0, 32])
    assert (data.plan.times.tolist(), data.plan.effort.tolist()) == ([4, 5], [20, 0])
    assert lists(data.covariates) == {"Tests": [7, 0, 9]}
    assert lists(data.plan.covariates) == {"Tests": [3, 0]}
    assert read_text(PLANNED, effort_column="Hours", end=2).plan is None


def test_effort_may_be_a_running_total_or_the_only_time(read_text):
    data = read_text("Cumulative hours,Bugs | 40,5 | 72,3 | 80,", effort_column=1)
    assert (data.times.tolist(), data.schedule.effort.tolist()) == ([1, 2], [40, 32])
    assert data.plan.effort.tolist() == [8]


def test_a_covariate_may_be_the_effort_too_or_a_percentage(read_text):
    text = "Week,Bugs,Hours,Coverage | 1,5,40,10% | 2,3,30,25 %"
    data = read_text(text, effort_column="Hours", covariates=["Coverage", "Hours"])
    assert list(lists(data.covariates).items()) == [("Coverage", [10, 25]), ("Hours", [40, 30])]
    assert data.schedule.effort.tolist() == [40, 30]


def test_c_sfrats_files_bring_their_covariates(read_text):
    text = "T,FC,E,F,C | 1,1,0.05,1.3,0.5 | 2,1,1,17.8,2.8 | 3,2,0.19,5,1"
    assert lists(read_text(text).covariates) == {
        "E": [0.05, 1, 0.19],
        "F": [1.3, 17.8, 5],
        "C": [0.5, 2.8, 1],
    }
    assert list(read_text(text, covariates="F").covariates) == ["F"]
    assert not read_text("T,FC,CFC | 1,5,5 | 2,3,8").covariates


DAYS = "Date,Hours,Bugs,Fixed | 2025-01-09,8,3,1 | 2025-01-10,6,2,0 | 2025-01-13,7,4,5 | 2025-01-14,5,, | 2025-01-20,4,,"


@pytest.mark.parametrize(
    ("options", "effort", "fixed", "carried"),
    [
        ({}, [8, 6, 0, 0, 7], [1, 0, 0, 0, 5], 0),
        ({"period": "week"}, [14, 7], [1, 5], 0),
        ({"start": "2025-01-10"}, [6, 0, 0, 7], [0, 0, 0, 5], 2),
        ({"start": "2025-01-13", "period": "week"}, [7], [5], 4),
    ],
)
def test_other_columns_are_cut_and_regrouped_with_the_counts(
    read_text, options, effort, fixed, carried
):
    data = read_text(DAYS, effort_column="Hours", **options)
    assert (data.schedule.effort.tolist(), data.plan.effort.sum()) == (effort, 9)
    assert (data.backlog.counts.tolist(), data.backlog.open_before) == (fixed, carried)
    assert str(data.calendar.last_day(data.plan.times[-1])) == "2025-01-20"


def test_days_that_a_plan_skips_have_no_effort(read_text):
    assert read_text(DAYS, effort_column="Hours").plan.effort.tolist() == [5, 0, 0, 0, 0, 0, 4]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (PLANNED, {"covariates": "Test"}, "no column 'Test'. Did you mean 'Tests'"),
        (PLANNED.replace("2,0,0", "2,0,"), {"covariates": "Tests"}, "Row 3 .* nothing in the covariate 'Tests'"),
        (PLANNED.replace("4,20", "4,"), {"effort_column": "Hours"}, "Row 5 is part of the plan"),
        (PLANNED.replace("40", "-4"), {"effort_column": "Hours"}, "Row 2.*below zero"),
        (PLANNED.replace(",7,", ",many,"), {"covariates": "Tests"}, "Row 2.*not a number"),
        (PLANNED, {"effort_column": "Hours", "end": 5}, "'Hours' is not known for that time"),
        (PLANNED, {"count_column": "Bugs", "covariates": "Bugs"}, "another job"),
        ("Week,Hours,Bugs | " + " | ".join(f"{n},{n * 38 + n % 2},{n % 3}" for n in range(1, 9)), {"effort_column": 2}, "running total"),
        ("Key,Created,Hours | A-1,2025-01-06,2", {"effort_column": "Hours"}, "table of counts"),
        ("Week,Bugs,Done | 1,5,9 | 2,3,1", {"fixed_column": "Done"}, "more faults fixed than found"),
    ],
)  # fmt: skip
def test_what_is_missing_or_wrong_is_refused(read_text, text, options, message):
    with pytest.raises(DataError, match=message):
        read_text(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "carried"),
    [
        ("Week,Found,Fixed | 1,5,1 | 2,0,3 | 3,2,2", {}, 0),
        ("Week,Created,Resolved | 1,5,1 | 2,0,3 | 3,2,2", {}, 0),
        ("Week,Cumulative found,Fixed | 1,5,1 | 2,5,4 | 3,7,6", {}, 0),
        ("Week,Bugs,Total fixed | 1,5,1 | 2,0,4 | 3,2,6", {}, 0),
        ("Week,Found,Fixed,Open | 1,5,1,14 | 2,0,3,11 | 3,2,2,11", {}, 10),
        ("Week,Bugs,Korjattu | 1,5,1 | 2,0,3 | 3,2,2", {"fixed_column": "Korjattu"}, 0),
    ],
)
def test_a_fixed_column_gives_the_backlog(read_text, text, options, carried):
    backlog = read_text(text, **options).backlog
    assert (backlog.counts.tolist(), backlog.open_before) == ([1, 3, 2], carried)
    assert read_text(text, fixed_column=0).backlog is None


@pytest.mark.parametrize(
    "text",
    [
        "Week,Found,Fixed | 1,5,9 | 2,0,3",
        "Week,Found,Fixed | 1,5,1 | 2,0,",
        "Week,Found,Fixed,Open | 1,5,1,4 | 2,0,3,9",
    ],
)
def test_fixes_that_do_not_add_up_give_no_backlog_and_say_so(read_text, text):
    data = read_text(text)
    assert (data.total, data.backlog) == (5, None)
    assert "no backlog, as" in data.description


EXPORT = "Key,Type,Status,Created,Resolved | A-1,Bug,Done,2025-01-01,2025-01-04 | A-2,Task,Done,2025-01-02,2025-01-03 | A-3,Bug,Open,2025-01-03, | A-4,Bug,Reopened,2025-01-04,2025-01-05 | A-5,Bug,Done,2025-01-06,2025-02-01"


def test_resolution_dates_give_the_backlog_as_it_was_known_at_the_end(read_text):
    never = float("inf")
    backlog = read_text(EXPORT).backlog
    assert (backlog.found.tolist(), backlog.fixed.tolist()) == (
        [0, 2, 3, 5],
        [3, never, never, never],
    )
    later = read_text(EXPORT, start="2025-01-03", end="2025-02-28", period="day").backlog
    assert (later.found.tolist(), later.fixed.tolist()) == ([-2, 0, 1, 3], [1, never, never, 29])


@pytest.mark.parametrize(("date", "why"), [("", "closed bugs have no date"), ("soon", "row 2 of")])
def test_resolution_dates_that_are_missing_or_unreadable_cost_only_the_backlog(
    read_text, date, why
):
    data = read_text(EXPORT.replace("01,2025-01-04", f"01,{date}"))
    assert (data.total, data.backlog) == (4, None)
    assert why in data.description
