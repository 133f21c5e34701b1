"""The release answers in plain words, for the terminal and for the page."""

import math
from dataclasses import dataclass
from datetime import date

from srgm_ml.assessment.release import Estimate, Question, Release, Target, day_at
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
    """Three sentences: the trend, the coming faults, and the faults that remain."""
    data, coming, remaining = release.data, release.coming, release.remaining
    until = day_at(data, data.end + release.horizon)
    expect = f"about {faults(coming.value, 'more')}" if coming.value else "no more faults"
    second = (
        f"In {_next(data, release.horizon)} of testing{f', to {day(until)}' if until else ''}, "
        f"{'expect' if coming.value else 'the best guess is'} {expect} "
        f"({_range(release, coming)})."
    )
    if remaining is None:
        reason = "levels off" if release.trend.growing else "falls"
        third = f"No total or release date can be given until the rate of faults clearly {reason}."
        if release.trend.verdict == "too-few":
            third = "No total or release date can be given from so little data."
    else:
        left = f"about {faults(remaining.value)}" if remaining.value else "probably no faults"
        third = (
            f"{'At best' if release._best_case else 'In all'}, {left} "
            f"{'remains' if remaining.value == 1 else 'remain'} beyond the {figure(data.total)} "
            f"found ({_range(release, remaining)})."
        )
    return [release.trend.summary, second, third]


def answers(release: Release) -> list[Answer]:
    """Every release question but the trend, with its answer."""
    data, chance, remaining = release.data, release.reliability, release.remaining
    rows = [
        Answer(
            f"How many faults in {_next(data, release.horizon)}?",
            f"About {figure(release.coming.value)}",
            _range(release, release.coming),
        ),
        Answer(
            "How many faults remain in all?",
            f"About {figure(remaining.value)}" if remaining else "Cannot be said",
            _range(release, remaining) if remaining else _why_not(release),
        ),
        Answer(
            f"What is the chance of no failure in {_next(data, release.mission)}?",
            percent(chance.value).capitalize(),
            f"{percent(chance.low)} to {percent(chance.high)} across the forecast's range",
        ),
    ]
    for question, target in release.targets.items():
        asked = _question(release, question, target.goal)
        rows.append(Answer(asked, *_wait(release, question, target)))
    return rows


def trend_reason(trend: Trend) -> str:
    """What the Laplace factors are, and how they lead to the verdict."""
    if trend.verdict == "too-few":
        return trend.summary
    later = trend.recent_laplace
    recent = "" if math.isnan(later) else f", and {later:.1f} over its later half"
    reason = (
        f"The Laplace test scores whether faults fall early or late in testing: below -{CRITICAL} "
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


def moment(data: FailureData, time: float) -> str:
    """A point in time: its day, where the data have dates."""
    dated = day_at(data, time)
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


def _next(data: FailureData, length: float) -> str:
    return f"the next {unit(data) if length == 1 else span(data, length)}"


def _range(release: Release, estimate: Estimate) -> str:
    low, opening = figure(estimate.low), f"{level(release.level)} range"
    if math.isinf(estimate.high):
        return f"{opening}: {low} or more, with no upper limit yet"
    return f"{opening}: {low} to {figure(estimate.high)}"


def _why_not(release: Release) -> str:
    if release.trend.growing:
        return "the faults have not levelled off enough"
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
    data, wait, dates = release.data, target.wait, target.dates or {}
    if wait is None:
        return "Cannot be said", _why_not(release)

    def length(time: float) -> float:
        return float(f"{time:.2g}")

    def end(name: str) -> str:
        time, when = getattr(wait, name), dates.get(name)
        if time == 0 or math.isinf(time):
            return "beyond reach" if time else "now"
        return day(when) if when else span(data, length(time))

    spread = f"{level(release.level)} range: {end('low')} to {end('high')}"
    if target.status == "out-of-reach":
        soonest = "" if math.isinf(wait.low) else f"; at best, {end('low')}"
        return "Not within reach", f"over {REACH:g} times the testing so far{soonest}"
    if target.status == "unconfirmed":
        return "Unclear", "the growth curve says now, but the forecast does not: trust the forecast"
    if target.status == "met":
        answer = "None: release now" if question == "cost" else "Met already"
        if wait.high == 0:
            return answer, f"throughout the {level(release.level)} range"
        return f"Probably {answer.lower()}", spread
    until = dates.get("value")
    return f"About {span(data, length(wait.value))}{f', to {day(until)}' if until else ''}", spread
