"""The release answers in plain words, for the terminal and for the page."""

import math
from dataclasses import dataclass

from srgm_ml.assessment.answers import Question, Release, Rule
from srgm_ml.assessment.futures import period_of, year_of
from srgm_ml.assessment.targets import Estimate, Target
from srgm_ml.assessment.trend import CRITICAL, Trend
from srgm_ml.core.data import FailureData
from srgm_ml.report.phrases import (
    about,
    day,
    faults,
    figure,
    level,
    moment,
    percent,
    span,
    upcoming,
    worked,
)

_UNCONFIRMED = "the growth curves say that few faults remain, but the forecast expects more"


@dataclass(frozen=True)
class Answer:
    """A question, its short answer, and the range or reason that goes with it."""

    question: str
    answer: str
    detail: str


def summary(release: Release) -> list[str]:
    """Three sentences: the trend, the coming faults, and the ship date."""
    data, coming = release.data, release.coming
    expect = f"expect about {faults(coming.value, 'more')}"
    second = (
        f"In {upcoming(data, release.horizon)}{_until(data, release.horizon)}, "
        f"{expect if coming.value else 'the best guess is no more faults'} "
        f"({_range(release, coming)})."
    )
    return [release.trend.summary, second, " ".join(shipping(release))]


def shipping(release: Release) -> list[str]:
    """The ship date with its chance, then what it is the date of, and how sure, in sentences."""
    data, ship, aims = release.data, release.ship, _aims(release)
    if not aims:
        answer, detail = _wait(release, "cost", ship)
        return [f"Further testing of least cost: {answer[0].lower()}{answer[1:]} ({detail})."]
    what = "the exit rule" if release.rule else "the release target"
    what = "an example exit rule" if release.examples else what
    said = [_headline(release, what if len(aims) == 1 else "every release target")]
    if release.by is not None and ship.chance is not None:
        named = moment(data, data.end + release.by)
        said.append(f"The chance of making {named} is {percent(ship.chance)}.")
    if release.rule:
        said.append(_rule_and_latest(release, release.rule))
    if others := aims[bool(release.rule) :]:
        said.append(f"The target is {'also ' * bool(release.rule)}that {', and '.join(others)}.")
    if ship.wait and ship.wait.high and math.isfinite(ship.wait.low):
        said.append(f"The date’s {_spread(release, ship)}.")
    return said


def _headline(release: Release, what: str) -> str:
    data, ship = release.data, release.ship
    if ship.wait is None or ship.waits is None:
        return f"No ship date can be given for the faults remaining: {_why_not(release)}."
    if ship.status == "unconfirmed":
        return f"It is unclear whether {what} is met: {_UNCONFIRMED}."
    if ship.status == "met":
        return f"{what.capitalize()} is {'probably ' * bool(ship.wait.high)}met already."
    if ship.status == "out-of-reach":
        chance, when = _outside_chance(release, ship)
    else:
        wait = ship.wait.value
        chance = ship.waits.chance_within(wait)
        when = f"by {moment(data, data.end + wait)}, in {about(data, wait)}"
    return f"There is {_a_chance(chance)} of meeting {what} {when}."


def _rule_and_latest(release: Release, exit_rule: Rule) -> str:
    data, steps = release.data, release.futures.steps
    opening = "As none was given, the rule is" if release.examples else "The rule is"
    lately = f"The last {worked(data, exit_rule.periods * period_of(data)).removeprefix('1 ')}"
    if steps.count(exit_rule.periods) > release.futures.so_far:
        lately = "All the testing so far"
    latest = figure(round(steps.latest(exit_rule.periods)))
    return f"{opening} {rule(data, exit_rule)}. {lately} had {latest}."


def rule(data: FailureData, exit_rule: Rule) -> str:
    """An exit rule, as a team would write it."""
    most = f"at most {faults(exit_rule.faults, 'new')}" if exit_rule.faults else "no new fault"
    length = worked(data, exit_rule.periods * period_of(data))
    return f"{most} in {length}{' running' * (exit_rule.periods != 1 and 'effort' not in length)}"


def answers(release: Release) -> list[Answer]:
    """Every release question but the trend, with its answer."""
    data, chance, remaining = release.data, release.reliability, release.remaining
    low, high = percent(chance.low), percent(chance.high)
    spread = f"{low} throughout" if low == high else f"{low} to {high}"
    ahead = upcoming(data, release.horizon)
    rows = []
    if release.rule and release.exit and release.exit is not release.ship:
        asked = f"How long until there is {rule(data, release.rule)}?"
        asked = asked.replace(" is ", " are ", release.rule.faults > 1)
        rows.append(Answer(asked, *_wait(release, None, release.exit)))
    for question, target in release.targets.items():
        asked = "How much more testing costs least?"
        if question != "cost":
            asked = f"How long until {_aim(release, question, target.goal)}?"
        rows.append(Answer(asked, *_wait(release, question, target)))
    coming = release.coming
    rows.append(Answer(f"How many faults in {ahead}?", _count(coming), _range(release, coming)))
    if backlog := release.backlog:
        detail = f"{_range(release, backlog.coming)}; {figure(backlog.open)} now"
        rows.append(Answer("How many will then be open?", _count(backlog.coming), detail))
    mission = worked(data, release.mission).removeprefix("1 ")
    best_case = ", at best" * release.total.too_low
    return [
        *rows,
        Answer(
            f"What is the chance of no failure in the next {mission}?",
            percent(chance.value).capitalize(),
            f"{level(release.level)} range: {spread}",
        ),
        Answer(
            "How many faults remain in all?",
            f"{_count(remaining)}{best_case}" if remaining else "Cannot be said",
            _range(release, remaining) if remaining else _why_not(release),
        ),
    ]


def trend_reason(trend: Trend) -> str:
    """What the Laplace factors are, and how they lead to the verdict."""
    if trend.verdict == "too-few":
        return trend.summary
    later = trend.recent_laplace
    recent = "" if math.isnan(later) else f", and {later:.1f} over its later half"
    reason = (
        f"The Laplace test scores whether faults come early or late in testing: below -{CRITICAL} "
        f"they are slowing, and above {CRITICAL} speeding up. Here it is {trend.laplace:.1f} over "
        f"the whole history{recent}."
    ).replace("-", "−")
    if trend.growing and not trend.laplace < -CRITICAL:
        return f"{reason} Trust the later half: a slow start hides the fall from the whole."
    if trend.verdict == "worsening" and trend.laplace < -CRITICAL:
        return f"{reason} Trust the later half: the early gains have been reversed."
    if trend.verdict == "no-trend" and max(abs(trend.laplace), abs(later)) > CRITICAL:
        return (
            f"{reason} That alone is not enough: the test takes bursts of faults for a trend, and "
            "these data show no lasting one."
        )
    return reason


def hints(release: Release) -> list[str]:
    """How to ask the questions that were not asked."""
    if not release.examples:
        return []
    return [
        "The exit rule and the targets are examples. Set your own with --exit-faults and "
        "--exit-periods, and name a date with --by. There are also --target-rate, "
        f"--target-reliability, --target-remaining{', --target-open' * bool(release.backlog)} and, "
        "for the time of least cost, --test-cost with --field-cost."
    ]


def ends(release: Release, estimate: Estimate) -> str:
    """The interval of a number of faults. An open end shows the most that the curves give."""
    if math.isfinite(estimate.high):
        return f"{figure(estimate.low)} to {figure(estimate.high)}"
    return f"{figure(estimate.low)} to {figure(release.total.most)} or more"


def _count(estimate: Estimate) -> str:
    return f"About {figure(estimate.value)}" if estimate.value else "Probably none"


def _a_chance(chance: float) -> str:
    shown = percent(chance)
    if not shown[0].isdigit():
        return f"a chance of {shown}"
    return f"{'an' if shown[0] == '8' or shown in ('11%', '18%') else 'a'} {shown} chance"


def _until(data: FailureData, wait: float) -> str:
    dated = data.calendar and data.calendar.last_day(data.end + wait)
    return f", to {day(dated)}" if dated else ""


def _range(release: Release, estimate: Estimate) -> str:
    return f"{level(release.level)} range: {ends(release, estimate)}"


def _why_not(release: Release) -> str:
    if release.trend.growing:
        return "the faults have not levelled off enough"
    if release.trend.verdict == "too-few":
        return "there is too little data"
    return "the data show no growth in reliability"


def _aims(release: Release) -> list[str]:
    """What the ship date waits for: the rule, and the user's own targets."""
    asked = {} if release.examples else release.targets
    aims = [_aim(release, key, target.goal) for key, target in asked.items() if key != "cost"]
    return [rule(release.data, release.rule), *aims] if release.rule else aims


def _aim(release: Release, question: Question, goal: float) -> str:
    data = release.data
    if question == "rate":
        # "1 fault in 10,000 seconds" reads better than "0.0001 faults per second".
        each = f"{faults(goal)} per {worked(data, 1).removeprefix('1 ')}"
        rare = f"1 fault in {worked(data, 1 / goal)}"
        return f"the rate is down to {rare if goal < 0.1 else each}"
    if question == "reliability":
        return f"the chance of no failure in {worked(data, release.mission)} is {level(goal)}"
    one, many = ("is open", "are open") if question == "open" else ("remains", "remain")
    return f"at most {faults(goal)} {one if goal == 1 else many}" if goal else f"no fault {one}"


def _outside_chance(release: Release, target: Target) -> tuple[float, str]:
    """The chance within a year, for a target that has no date."""
    assert target.waits is not None
    data, wait = release.data, min(release.futures.year, target.waits.reach)
    within = "a year" if wait == year_of(data) else span(data, wait)
    return target.waits.chance_within(wait), f"within {within}"


def _spread(release: Release, target: Target) -> str:
    assert target.wait is not None
    assert target.waits is not None
    data, reach = release.data, target.waits.reach

    def end(wait: float) -> str:
        if math.isinf(wait):
            return f"after {end(reach)}"
        return moment(data, data.end + wait) if wait else "now"

    return f"{level(release.level)} range is from {end(target.wait.low)} to {end(target.wait.high)}"


def _wait(release: Release, question: Question | None, target: Target) -> tuple[str, str]:
    data, wait = release.data, target.wait
    if wait is None or target.waits is None:
        return "Cannot be said", _why_not(release)
    if target.status == "unconfirmed":
        return "Unclear", _UNCONFIRMED
    detail = _spread(release, target).replace(" is from", ":")
    if target.status == "out-of-reach" and question == "cost":
        middle, detail = Estimate.of(target.waits.each, 0.5).value, "on average, it pays until then"
        if math.isfinite(middle):
            detail += (
                f", though in half of the futures it stops paying within {about(data, middle)}"
            )
        return f"At least {about(data, target.waits.reach)}", detail
    if target.status == "out-of-reach":
        chance, within = _outside_chance(release, target)
        answer, detail = "Not within reach", f"{_a_chance(chance)} {within}"
    elif target.status == "met":
        answer = "None: release now" if question == "cost" else "Met already"
        if not wait.high:
            return answer, "as things stand"
        answer = f"Probably {answer.lower()}"
    else:
        best_case = ", at best" * (question == "remaining" and release.total.too_low)
        answer = f"About {about(data, wait.value)}{_until(data, wait.value)}{best_case}"
    if release.by is not None and target.chance is not None:
        detail += f"; {_a_chance(target.chance)} by {moment(data, data.end + release.by)}"
    return answer, detail
