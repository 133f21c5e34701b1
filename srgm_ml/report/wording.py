"""The release answers in plain words, for the terminal and for the page."""

import math
from dataclasses import dataclass
from datetime import date

from srgm_ml.assessment.outlook import Estimate
from srgm_ml.assessment.release import Question, Release, Target
from srgm_ml.assessment.targets import REACH
from srgm_ml.assessment.trend import CRITICAL, Trend
from srgm_ml.core.data import FailureData

# Not strftime's, which follow the locale while the rest of the text does not.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


@dataclass(frozen=True)
class Answer:
    """A question, its short answer, and the range or reason that goes with it."""

    question: str
    answer: str
    detail: str


def summary(release: Release) -> list[str]:
    """Three sentences: the trend, the coming faults, and what remains before a release."""
    data, coming = release.data, release.coming
    expect = f"expect about {faults(coming.value, 'more')}"
    second = (
        f"In {upcoming(data, release.horizon)} of testing{_until(data, release.horizon, ',')} "
        f"{expect if coming.value else 'the best guess is no more faults'} "
        f"({_range(release, coming)})."
    )
    return [release.trend.summary, second, _outlook(release)]


def answers(release: Release) -> list[Answer]:
    """Every release question but the trend, with its answer."""
    data, chance, remaining = release.data, release.reliability, release.remaining
    low, high = percent(chance.low), percent(chance.high)
    spread = f"{low} throughout" if low == high else f"{low} to {high}"
    rows = [
        Answer(
            f"How many faults in {upcoming(data, release.horizon)}?",
            _count(release.coming),
            _range(release, release.coming),
        ),
        Answer(
            "How many faults remain in all?",
            f"{_count(remaining)}{_at_best(release)}" if remaining else "Cannot be said",
            _range(release, remaining) if remaining else _why_not(release),
        ),
        Answer(
            f"What is the chance of no failure in {upcoming(data, release.mission)}?",
            percent(chance.value).capitalize(),
            f"{level(release.level)} range: {spread}",
        ),
    ]
    for question, target in release.targets.items():
        asked = _question(release, question, target.goal)
        rows.append(Answer(asked, *_wait(release, question, target)))
    if not release.targets:
        rows.append(Answer("When can we release?", "Cannot be said", _why_not(release)))
    return rows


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
    if not release._examples or release.remaining is None:
        return []
    return [
        "These targets are examples. Set your own with --target-rate, --target-reliability and "
        "--target-remaining. For the release time of least cost, give --test-cost and --field-cost."
    ]


def unit(data: FailureData) -> str:
    """What to call one unit of the data's time."""
    if data.calendar:
        return data.calendar.period
    if data.unit:
        return data.unit
    return "period" if data.kind == "counts" and (data.gaps == 1).all() else "time unit"


def units(data: FailureData) -> str:
    """The plural of `unit`."""
    name = unit(data)
    return name if name.endswith("s") or not name.isascii() else f"{name}s"


def span(data: FailureData, length: float) -> str:
    """A length of time, with its unit."""
    shown = figure(length)
    return f"{shown} {unit(data) if shown == '1' else units(data)}"


def upcoming(data: FailureData, length: float) -> str:
    """The stretch of this length that follows the data."""
    return f"the next {unit(data) if length == 1 else span(data, length)}"


def ends(release: Release, estimate: Estimate) -> str:
    """The interval of a number of faults. An open end shows the most that either method gives."""
    if math.isfinite(estimate.high):
        return f"{figure(estimate.low)} to {figure(estimate.high)}"
    return f"{figure(estimate.low)} to {figure(release._outlook.most)} or more"


def moment(data: FailureData, time: float) -> str:
    """A point in time: its day, where the data have dates."""
    dated = data.calendar and data.calendar.last_day(time)
    return day(dated) if dated else f"{unit(data)} {figure(time)}"


def day(when: date) -> str:
    return f"{when.day} {_MONTHS[when.month - 1]} {when.year}"


def faults(count: float, kind: str = "") -> str:
    return " ".join(filter(None, [figure(count), kind, "fault" if count == 1 else "faults"]))


def figure(value: float) -> str:
    """A number with its thousands marked: whole from 100, and to three digits below that."""
    if value >= 100 or value == round(value):
        return f"{value:,.0f}"
    return f"{value:.{2 - math.floor(math.log10(value))}f}".rstrip("0").rstrip(".")


def percent(chance: float) -> str:
    """A chance, never rounded to a certainty."""
    if chance < 0.005:
        return "under 1%"
    return "over 99%" if chance >= 0.995 else f"{chance:.0%}"


def level(share: float) -> str:
    """A level that the user set, with all its digits."""
    return f"{100 * share:.10g}%"


def _count(estimate: Estimate) -> str:
    return f"About {figure(estimate.value)}" if estimate.value else "Probably none"


def _at_best(release: Release) -> str:
    return ", at best" if release._outlook.best_case else ""


def _until(data: FailureData, wait: float, after: str = "") -> str:
    dated = data.calendar and data.calendar.last_day(data.end + wait)
    return f"{f', to {day(dated)}' if dated else ''}{after}"


def _about(data: FailureData, wait: float) -> str:
    return span(data, float(f"{wait:.{2 if wait < 100 else 3}g}"))


def _outlook(release: Release) -> str:
    data, remaining = release.data, release.remaining
    if release.trend.verdict == "too-few":
        return "No total or release date can be given from so little data."
    if remaining is None:
        sign = "levels off" if release.trend.growing else "falls"
        return f"No total or release date can be given until the rate of faults clearly {sign}."
    left = f"about {faults(remaining.value)}" if remaining.value else "probably no faults"
    return (
        f"{'At best' if release._outlook.best_case else 'In all'}, {left} "
        f"{'remains' if remaining.value == 1 else 'remain'} beyond the {figure(data.total)} found "
        f"({_range(release, remaining)}){'' if release._examples else _decision(release)}."
    )


def _decision(release: Release) -> str:
    """The clause on the slowest of the user's own targets, or else on the least cost."""
    data = release.data
    aims = [target for question, target in release.targets.items() if question != "cost"]
    chosen = aims or [release.targets["cost"]]
    wait = max(target.wait.value for target in chosen if target.wait)
    aim = "the release target" if len(aims) == 1 else "every release target"
    aim = f"meeting {aim}" if aims else "the release of least cost"
    if math.isinf(wait):
        return f", and {aim} is not within reach"
    if wait:
        return (
            f", and {aim} takes about {_about(data, wait)} of further testing{_until(data, wait)}"
        )
    if any(target.status == "unconfirmed" for target in chosen):
        return f", and it is unclear whether {aim} takes further testing"
    return f", and {aim} probably takes no further testing"


def _range(release: Release, estimate: Estimate) -> str:
    return f"{level(release.level)} range: {ends(release, estimate)}"


def _why_not(release: Release) -> str:
    if release.trend.growing:
        return "the faults have not levelled off enough"
    if release.trend.verdict == "too-few":
        return "there is too little data"
    return "the data show no growth in reliability"


def _question(release: Release, question: Question, goal: float) -> str:
    data = release.data
    if question == "cost":
        return "How much more testing costs least?"
    if question == "rate":
        # "1 fault in 10,000 seconds" reads better than "0.0001 faults per second".
        rare = f"1 fault in {span(data, 1 / goal)}"
        aim = f"the rate is down to {rare if goal < 0.1 else f'{faults(goal)} per {unit(data)}'}"
    elif question == "reliability":
        aim = f"the chance of no failure in {span(data, release.mission)} is {level(goal)}"
    else:
        aim = f"at most {faults(goal)} {'remains' if goal == 1 else 'remain'}"
        aim = aim if goal else "no fault remains"
    return f"How long until {aim}?"


def _wait(release: Release, question: Question, target: Target) -> tuple[str, str]:
    data, wait = release.data, target.wait
    if wait is None:
        return "Cannot be said", _why_not(release)

    def end(time: float) -> str:
        if time == 0:
            return "now"
        return moment(data, data.end + time) if data.calendar else _about(data, time)

    beyond = f"{'after' if data.calendar else 'over'} {end(REACH * data.end)}"
    limits = [end(time) if math.isfinite(time) else beyond for time in (wait.low, wait.high)]
    spread = f"{level(release.level)} range: {' to '.join(limits)}"
    if target.status == "out-of-reach":
        soonest = "" if math.isinf(wait.low) else f"; at best, {end(wait.low)}"
        return "Not within reach", f"over {REACH:g} times the testing so far{soonest}"
    if target.status == "unconfirmed":
        return "Unclear", "the growth curve says now, but the forecast does not: trust the forecast"
    if target.status == "met":
        answer = "None: release now" if question == "cost" else "Met already"
        if wait.high == 0:
            return answer, f"throughout the {level(release.level)} range"
        doubt = spread if math.isfinite(wait.high) else "but not in the worst case"
        return f"Probably {answer.lower()}", doubt
    return f"About {_about(data, wait.value)}{_until(data, wait.value)}{_at_best(release)}", spread
