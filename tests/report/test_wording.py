from dataclasses import replace
from datetime import datetime

import pytest

from srgm_ml import FailureData, assess_release, load
from srgm_ml.core.calendar import Calendar
from srgm_ml.report import wording

DATED = replace(load("tandem-2"), calendar=Calendar(datetime(2026, 1, 5), "week"))
RULE = {"exit_faults": 2, "exit_periods": 4}


@pytest.mark.parametrize(
    ("asked", "clause"),
    [
        ({}, "As none was given, the rule is at most 2 new faults in 4 weeks running."),
        (RULE, "chance of meeting the exit rule by "),
        (RULE, "The last 4 weeks had 8."),
        (RULE | {"by": "2026-05-24"}, "The chance of making 24 May 2026 is under 1%."),
        (RULE | {"model": "mean-rate"}, "under 1% of meeting the exit rule within a year."),
        ({"exit_faults": 8, "exit_periods": 4}, "The exit rule is met already."),
        ({"exit_faults": 0, "exit_periods": 1}, "The rule is no new fault in 1 week."),
        ({"target_rate": 0.5}, "The target is that the rate is down to 0.5 faults per week."),
        (RULE | {"target_remaining": 500}, "meeting every release target by"),
        ({"target_remaining": 500}, "The release target is met already."),
        ({"test_cost": 1, "field_cost": 3}, "Further testing of least cost: about"),
    ],
)
def test_the_third_sentence_answers_what_was_asked(asked, clause):
    assert clause in wording.summary(assess_release(DATED, **{"model": "exp"} | asked))[2]


def test_a_daily_logs_rule_is_in_working_days():
    counts = FailureData.from_counts([6, 6, 6, 6, 6, 0, 0] * 4)
    release = assess_release(replace(counts, calendar=Calendar(datetime(2026, 1, 5), "day")))
    assert wording.shipping(release)[1].endswith(
        "at most 7 new faults in 5 working days running. The last 5 working days had 30."
    )
