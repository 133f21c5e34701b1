import math
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

from srgm_ml import FailureData, assess_release, load
from srgm_ml.assessment.earlier import replay_exit
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.context import Context

FADING = [9, 12, 10, 9, 8, 6, 6, 5, 4, 3, 3, 2, 1, 1, 0, 0, 1]
RULE = {"exit_faults": 2, "exit_periods": 3}


def tracker(first=FADING, second=(9,) * 18, own=FADING[:8]):
    """Release 3 at week 8, after release 1 from 40 weeks before it and release 2 from 10."""
    tickets = sorted(
        (start + week + 0.1, place)
        for place, (start, counts) in enumerate([(-40, first), (-10, second), (0, own)])
        for week, count in enumerate(counts)
        for _ in range(count)
    )
    context = Context(*np.transpose(tickets), ("1", "2", "3"), "3")
    calendar = Calendar(datetime(2026, 1, 5), "week")
    return replace(FailureData.from_counts(own), calendar=calendar, context=context)


def replay(data, **asked):
    return replay_exit(assess_release(data, **RULE | asked))


def test_earlier_releases_are_asked_at_this_age_and_half_of_it():
    cases = replay(tracker(), model="damped-rate")
    assert [(case.release, case.age) for case in cases] == [("2", 4), ("2", 8), ("1", 4), ("1", 8)]
    # Weeks 13 to 15 are the first three with at most 2. Release 2 has yet to get there.
    assert [case.actual for case in cases] == [math.inf, math.inf, 11, 7]
    assert [case.watched for case in cases[:2]] == [14, 10]
    alone = assess_release(FailureData.from_counts(FADING[:8]), model="damped-rate", **RULE)
    assert cases[3].wait.value == pytest.approx(alone.exit.wait.value, abs=1)
    assert (cases[1].held, cases[3].held) == (None, alone.exit.wait.low <= 7)


def test_nothing_after_a_question_changes_its_answer():
    before = replay(tracker())[-2:]
    after = replay(tracker(first=FADING[:8] + [30] * 9, second=FADING, own=[50] * 8))[-2:]
    assert [case.wait for case in before] == [case.wait for case in after]
    assert [case.actual for case in before] != [case.actual for case in after]


def test_there_is_nothing_to_replay_without_a_tracker_or_a_wait():
    assert replay(load("tandem-2")) == []
    assert replay(tracker(), exit_faults=100) == []
