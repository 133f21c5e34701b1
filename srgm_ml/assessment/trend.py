"""Is reliability growing at all? The Laplace test and running averages."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError
from srgm_ml.core.working import faults_by_day

#: A Laplace factor beyond this, either way, is significant at 5%.
CRITICAL = 1.96
_ONE_SIDED = 1.645
_FEWEST = 3
_BURST = 3
_FEW_DAYS = 56
#: Scatter is measured in about this many periods.
BINS = 20
_NO_TREND = (
    "Reliability is not growing, as far as the data show: any fall in the rate of faults is no "
    "more than chance could explain."
)

Verdict = Literal["growing", "no-trend", "worsening", "too-few"]


@dataclass(frozen=True, eq=False)
class Trend:
    """Whether faults are being found more slowly than before.

    Attributes:
        verdict: "growing", "no-trend", "worsening" or "too-few".
        summary: The verdict and its reason, in one plain sentence.
        laplace: The textbook Laplace factor of the whole history. Negative means growth.
        recent_laplace: The same for the later half of the time.
        running_laplace: The factor as it stood at each of the data's `times`.
        running_average: At each of those, the faults per unit of time so far, or for exact times
            the mean time between failures so far.
    """

    verdict: Verdict
    summary: str
    laplace: float
    recent_laplace: float
    running_laplace: Floats = field(repr=False)
    running_average: Floats = field(repr=False)

    @property
    def growing(self) -> bool:
        """Whether the data show growth in reliability. If not, no total or date is credible."""
        return self.verdict == "growing"

    def to_dict(self) -> dict[str, Any]:
        """The verdict and its figures, for JSON."""
        keys = ("growing", "verdict", "summary", "laplace", "recent_laplace")
        return {key: getattr(self, key) for key in keys}


def trend_test(data: FailureData) -> Trend:
    """Test for growth in reliability, over the whole history and over its later half.

    The Laplace factor alone misleads in three ways, which the verdict allows for: it takes bursts
    for a trend, it misses a fall that follows a slow start, and it misses a relapse. Time
    in which nobody tested is left out.
    """
    check_data(data)
    worked = data.in_working_time()
    verdict, summary = _verdict(data)
    if verdict == "growing" and any(_verdict(each)[0] != verdict for each in _weekends_off(data)):
        verdict = "no-trend"
        summary = (
            "Reliability is not growing, as far as the data show: the fall in the rate of faults "
            "may be no more than days off."
        )
    if verdict == "growing" and _ends_in_a_burst(worked):
        summary = (
            "Reliability is growing overall, but testing ended on a burst of faults: find its "
            "cause before relying on any total or date."
        )
    found, places = worked.cumulative, np.arange(len(data))
    average = found / worked.times if data.kind == "counts" else worked.times / found
    if data.clock is not None and len(worked) < len(data):
        # A period without working time shows the figures of the one that it joined.
        places = worked.times.searchsorted(data.clock.working(data.times) * (1 - 1e-9))
    factors = _laplace(worked), _laplace(_later_half(worked))
    return Trend(verdict, summary, *factors, _running_laplace(worked)[places], average[places])


def check_data(data: FailureData) -> None:
    """Refuse anything but failure data."""
    if not isinstance(data, FailureData):
        raise DataError(f"Expected FailureData, got {type(data).__name__}. Use srgm_ml.read.")


def _verdict(data: FailureData) -> tuple[Verdict, str]:
    worked = data.in_working_time()
    # Working days leave few periods to measure the scatter in.
    wary = len(worked) < len(data) or (data.kind == "times" and worked is not data)
    verdict = _judge(worked, _direction(worked, wary), _direction(_later_half(worked), wary))
    if verdict[0] != "growing" or data.clock is None or data.calendar is None or data.daily is None:
        return verdict
    if len(data.daily) > _FEW_DAYS or len(data.schedule.effort):
        return verdict
    # A few weeks cannot show how much the faults scatter, but their days can.
    calendar = replace(data.calendar, period="day")
    days = replace(FailureData.from_counts(data.daily), calendar=calendar, schedule=data.schedule)
    return verdict if _verdict(days)[0] == "growing" else ("no-trend", _NO_TREND)


def _weekends_off(data: FailureData) -> Iterator[FailureData]:
    """The data with each weekend that they hint at, but are too few to show."""
    schedule, days = data.schedule, faults_by_day(data)
    if data.calendar is None or days is None or not 2 < len(days) <= _FEW_DAYS:
        return
    if not schedule.weekly or len(schedule.effort) or (data.clock and data.clock.has_week):
        return
    weekdays = (data.calendar.start.weekday() + np.arange(len(days))) % 7
    for first in range(7):
        weekend = (first, (first + 1) % 7)
        off = np.isin(weekdays, weekend)
        # Any two days may be a weekend if they are empty, and the usual two if they are slow.
        if off.any() and days[off].mean() <= (0.5 * days[~off].mean() if first == 5 else 0):
            supposed = replace(data, schedule=replace(schedule, weekdays_off=weekend))
            if supposed.working_time.any():
                yield supposed


def _judge(data: FailureData, whole: int, recent: int) -> tuple[Verdict, str]:
    if data.total < _FEWEST or len(data) < _FEWEST:
        lack = f"a trend needs at least {_FEWEST} {'faults' if data.total < _FEWEST else 'periods'}"
        reason = lack if data.total else "no faults have been found"
        return "too-few", f"Reliability cannot be shown to be growing: {reason}."
    if recent > 0:
        return "worsening", "Reliability is not growing: lately, faults are being found faster."
    if whole < 0:
        return "growing", "Reliability is growing: faults are being found more slowly than before."
    # A fall from a peak counts once the last quarter of the time is well below the mean rate.
    if recent < 0 and data.found_by(np.array([0.75 * data.end]))[0] > 0.8 * data.total:
        return "growing", "Reliability is growing: the rate of faults has peaked and is falling."
    if whole > 0:
        return "worsening", "Reliability is not growing: faults are coming faster than at first."
    return "no-trend", _NO_TREND


def _direction(data: FailureData, wary: bool) -> int:
    """-1 for a falling rate, 1 for a rising one, and 0 where chance or bursts could explain it."""
    factor = _laplace(data)
    bar = special.stdtrit(max(len(data.binned(BINS)) - 2, 1), 0.96) if wary else _ONE_SIDED
    if abs(factor) > CRITICAL and abs(factor) > bar * _scatter(data):
        return 1 if factor > 0 else -1
    return 0


def _ends_in_a_burst(data: FailureData) -> bool:
    """Whether the last period's rate is far above that of the later half before it."""
    later = _later_half(data if data.kind == "counts" else data.binned(BINS))
    share = later.gaps[-1] / later.end
    last, before = later.counts[-1], later.total - later.counts[-1]
    if not last * (1 - share) > _BURST * before * share:
        return False
    # The chance of so many in the last period, at a steady rate.
    return bool(special.betainc(last, before + 1, share) < 0.001)


def _later_half(data: FailureData) -> FailureData:
    half = data.end / 2
    if data.kind == "counts":
        return data.tail(int((data.times > half * (1 + 1e-12)).sum()))
    later = data.times[data.times > half] - half
    return FailureData("times", later, np.ones(len(later)), data.end - half)


def _laplace(data: FailureData) -> float:
    if not len(data):
        return math.nan
    if data.kind == "counts" or data.times[-1] == data.end:
        return float(_running_laplace(data)[-1])
    return float((data.times.mean() / data.end - 0.5) * np.sqrt(12 * len(data)))


def _running_laplace(data: FailureData) -> Floats:
    """How far the faults' mean time lies from the middle, in standard errors of a steady rate."""
    ends, found = data.times / data.end, data.cumulative
    with np.errstate(divide="ignore", invalid="ignore"):
        if data.kind == "times":
            # The failure at which observation stops says nothing by its place.
            mean = (np.cumsum(ends) - ends) / (found - 1)
            return (mean / ends - 0.5) * np.sqrt(12 * (found - 1))
        lengths = data.gaps / data.end
        mean = np.cumsum(data.counts * (ends - lengths / 2)) / found
        # The variance of a uniform time, less the part that is lost inside the periods.
        variance = (ends**2 - np.cumsum(lengths**3) / ends) / 12
        variance[0] = np.nan
        return (mean - ends / 2) / np.sqrt(variance / found)


def _scatter(data: FailureData) -> float:
    """How many times wider than Poisson the counts scatter about a log-linear trend."""
    bins = data.binned(BINS)
    if len(bins) < _FEWEST or not bins.total:
        return 1.0
    middles = (bins.times - bins.gaps / 2) / bins.end
    slopes = np.sinh(np.linspace(-6, 6, 1201))
    shares = bins.gaps / bins.end * np.exp(slopes[:, None] * middles)
    shares /= shares.sum(axis=1, keepdims=True)
    return math.sqrt(dispersion(bins, shares[np.argmax(np.log(shares) @ bins.counts)], 2))


def dispersion(bins: FailureData, shares: Floats, parameters: int) -> float:
    """Variance over mean of the counts about a fitted curve's `shares` of them, at least 1."""
    spare = len(bins) - parameters
    if spare < 1 or not bins.total:
        return 1.0
    expected = bins.total * shares
    # Pearson's statistic, with a floor so that one stray fault in a quiet tail cannot decide it.
    return max(1.0, float(((bins.counts - expected) ** 2 / np.maximum(expected, 1)).sum() / spare))
