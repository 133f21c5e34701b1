"""An exit rule replayed on a project's earlier releases, with only what was known at the time."""

import math
from dataclasses import dataclass, replace

import numpy as np

from srgm_ml.assessment import targets
from srgm_ml.assessment.answers import Release, Rule
from srgm_ml.assessment.futures import found_before, period_of
from srgm_ml.assessment.release import assess_release
from srgm_ml.assessment.targets import Estimate
from srgm_ml.core.data import FailureData
from srgm_ml.core.dated import is_steady, moments_of, other_release
from srgm_ml.core.errors import SrgmError

_MOST_TRIED, _MOST_CASES = 12, 10
_LEAST_FAULTS, _LEAST_PERIODS = 5, 3


@dataclass(frozen=True)
class PastAnswer:
    """The wait for the exit rule that an earlier release would have been given, and what came.

    Attributes:
        release: Its name.
        age: The time from its start to the question.
        wait: The answer.
        actual: The wait that came true. Infinite if the rule has not been met within `watched`.
        watched: How much time has been seen since the question, as far as the paths reached.
        held: Whether `actual` lay in the interval. None if it is too early to say.
        flattered: Whether the model learnt from this release.
    """

    release: str
    age: float
    wait: Estimate
    actual: float
    watched: float
    held: bool | None
    flattered: bool


def replay_exit(release: Release) -> list[PastAnswer]:
    """Ask the latest earlier releases at this release's age and at half of it, newest first.

    The ages are fixed beforehand, and a case is left out only for what was known at its age: the
    rule held already, or the release had barely begun.
    """
    data, context = release.data, release.data.context
    if context is None or release.rule is None:
        return []
    ages = sorted({math.floor(data.end / period_of(data) / share + 1e-9) for share in (1, 2)})
    sizes = np.bincount(context.places.astype(int) + 1, minlength=context.own + 1)[1:]
    names = [context.releases[at] for at in range(context.own) if sizes[at] >= _LEAST_FAULTS]
    found: list[PastAnswer] = []
    for name in names[::-1][:_MOST_TRIED]:
        if len(found) >= _MOST_CASES - 1:
            break
        whole = replace(other_release(data, name), schedule=data.schedule)
        cases = (_ask(release, release.rule, name, whole, age * period_of(data)) for age in ages)
        found += [case for case in cases if case]
    return found


def _has_begun(data: FailureData) -> bool:
    """Until its tickets come steadily, a release's start depends on those still to come."""
    context, calendar = data.context, data.calendar
    if context is None or calendar is None:
        return False
    return is_steady(moments_of(context.times[context.places == context.own], calendar))


def _ask(
    release: Release, rule: Rule, name: str, whole: FailureData, age: float
) -> PastAnswer | None:
    if not _LEAST_PERIODS <= age < whole.end:
        return None
    past = whole.until(age)
    if past.total < _LEAST_FAULTS or not _has_begun(past):
        return None
    try:
        asked = assess_release(
            past,
            exit_faults=rule.faults,
            exit_periods=rule.periods,
            level=release.level,
            model=release.model,
        )
        wait = asked.ship.wait
    except SrgmError:
        return None
    if wait is None or asked.ship.status == "met":
        return None
    futures = asked.futures
    times = past.end + futures.waits[past.end + futures.waits <= whole.end * (1 + 1e-12)]
    came = found_before(whole, times)[None] - past.total
    truth = targets.until_few(futures, rule.faults, futures.steps.count(rule.periods), came)
    actual, watched = float(truth.each[0]), float(truth.reach)
    undecided = math.isinf(actual) and watched < wait.high
    held = None if undecided else wait.low <= actual <= wait.high
    return PastAnswer(name, age, wait, actual, watched, held, release.model.was_trained_on(whole))
