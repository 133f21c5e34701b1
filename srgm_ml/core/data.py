"""Failure data: faults per period, or exact failure times."""

import hashlib
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from srgm_ml.core import drawing
from srgm_ml.core.account import Account
from srgm_ml.core.arrays import Floats, finite_vector
from srgm_ml.core.backlog import FixCounts, FixTimes
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.clock import Clock, Schedule
from srgm_ml.core.context import Context
from srgm_ml.core.errors import DataError, SrgmWarning
from srgm_ml.core.plan import Plan
from srgm_ml.core.working import clock_of, on_clock

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

#: The frozen dataclasses that data may hold, by their names in a saved model.
PARTS: dict[str, type] = {
    "account": Account,
    "context": Context,
    "schedule": Schedule,
    "plan": Plan,
    "clock": Clock,
    "fix times": FixTimes,
    "fix counts": FixCounts,
}
# A first period this many times as long as any other is taken for a date written as a number.
_HUGE = 50


@dataclass(frozen=True, eq=False, repr=False)
class FailureData:
    """The faults found between time 0 and `end`. Immutable, and checked when it is made.

    Make one with `from_counts`, `from_times` or `from_gaps`. Its length is the number of periods,
    or of failures. Two are equal when their numbers are, whatever their labels.

    Attributes:
        kind: "counts" or "times".
        times: The end of each period, or the time of each failure.
        counts: The faults in each period. For failure times, all ones.
        end: When observation stopped.
        name: What to call the series.
        unit: The unit of time, where it is known.
        description: One line on where the data came from and how they were understood.
        calendar: The dates that the times stand for, with dated input.
        project: The project that the series belongs to. Training holds back whole projects.
        context: What the tracker showed up to `end`, if the series is one of its releases.
        covariates: By name, what was measured in each period, such as hours of testing.
        schedule: The days off, past and planned, and the effort so far, where they were given.
        plan: The effort and covariates that are planned for later periods.
        daily: The faults of each day from the calendar's first, if dated faults were counted by
            the week. The weekly pattern is learnt from them.
        backlog: When the faults were fixed, as far as that was known at `end`.
        account: How the file was read, and what was dropped.
    """

    kind: Literal["counts", "times"]
    times: Floats
    counts: Floats
    end: float
    name: str = ""
    unit: str = ""
    description: str = ""
    calendar: Calendar | None = None
    project: str = ""
    context: Context | None = None
    covariates: Mapping[str, Floats] = field(default_factory=dict)
    schedule: Schedule = Schedule()  # noqa: RUF009 (it is immutable)
    plan: Plan | None = None
    daily: Floats | None = None
    backlog: FixTimes | FixCounts | None = None
    account: Account | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "times", finite_vector(self.times, "times"))
        object.__setattr__(self, "counts", finite_vector(self.counts, "counts"))
        end = finite_vector(self.end, "end")
        if end.size != 1:
            raise DataError(f"end must be one number, got {end.size}.")
        object.__setattr__(self, "end", float(end[0]))
        if len(self.times) != len(self.counts):
            raise DataError(
                f"There are {len(self.counts)} counts but {len(self.times)} times. "
                "Give one period end for each count."
            )
        if self.kind == "counts":
            self._check_periods()
        elif self.kind == "times":
            self._check_failures()
        else:
            raise DataError(f"kind must be 'counts' or 'times', got {self.kind!r}.")
        # Cut here, so that no way of making data can carry the tracker's future along.
        if self.context is not None:
            object.__setattr__(self, "context", self.context.before(self.end))
        object.__setattr__(self, "covariates", self._checked_covariates())
        if self.daily is not None:
            days = self.calendar.days(self.end) if self.calendar and self.calendar.day else 0
            daily = finite_vector(self.daily, "The daily counts")[: math.floor(days)]
            object.__setattr__(self, "daily", daily if len(daily) else None)
        if isinstance(self.backlog, FixTimes):
            # A period ends just before its end, while exact times may end on a failure.
            until = self.end if self.kind == "counts" else np.nextafter(self.end, np.inf)
            object.__setattr__(self, "backlog", self.backlog.before(until))
        elif self.backlog is not None:
            self._check_each_period("The fixed counts", self.backlog.counts)
        self._check_schedule()

    def _check_schedule(self) -> None:
        schedule = self.schedule
        if (schedule.days_off or schedule.weekdays_off) and self.calendar is None:
            raise DataError("Days off need dated data. Say when testing began, with --start.")
        if len(schedule.effort):
            self._check_each_period("The effort", schedule.effort)
        if self.plan is not None:
            if (np.diff(self.plan.times, prepend=self.end) <= 0).any():
                raise DataError("Planned periods must follow the end of the data, in order.")
            if len(self.plan.effort) and not len(schedule.effort):
                raise DataError("Planned effort needs the effort of the periods so far, too.")

    def _check_each_period(self, what: str, values: Floats) -> None:
        if self.kind != "counts":
            raise DataError(f"{what} can only go with counts per period, not with failure times.")
        if len(values) != len(self):
            raise DataError(
                f"{what} must have one value for each of the {len(self)} periods, "
                f"got {len(values)}."
            )

    def _checked_covariates(self) -> dict[str, Floats]:
        if not hasattr(self.covariates, "items"):
            raise DataError("covariates must map names to numbers, as in {'hours': [5, 8]}.")
        checked = {
            str(name): finite_vector(values, f"The covariate {name!r}")
            for name, values in self.covariates.items()
        }
        if checked and self.kind != "counts":
            raise DataError("Covariates need counts per period, and these are failure times.")
        for name, values in checked.items():
            if len(values) != len(self):
                raise DataError(
                    f"The covariate {name!r} has {len(values)} values for {len(self)} periods. "
                    "Give one for each period."
                )
        return checked

    def _check_periods(self) -> None:
        if not len(self):
            raise DataError("There are no periods. Give at least one count.")
        if self.counts.min() < 0:
            at = int(np.argmax(self.counts < 0))
            raise DataError(
                f"Counts cannot be negative, but period {at + 1} has {self.counts[at]:g}."
            )
        if self.gaps.min() <= 0:
            at = int(np.argmax(self.gaps <= 0))
            raise DataError(
                f"Period {at + 1} ends at {self.times[at]:g}, which is not after its start. "
                "Times are the ends of the periods: the first is above 0, and they rise."
            )
        if self.end != self.times[-1]:
            raise DataError("Counts end with their last period. Add a period with a count of 0.")

    def _check_failures(self) -> None:
        if (self.counts != 1).any():
            raise DataError("Each failure time stands for one fault. Repeat the time for a tie.")
        if (self.gaps < 0).any():
            at = int(np.argmax(self.gaps < 0))
            raise DataError(
                f"Failure {at + 1} is at {self.times[at]:g}, before the one ahead of it or before "
                "0. Sort the times, or use from_gaps for times between failures."
            )
        if len(self) and self.end < self.times[-1]:
            raise DataError(
                f"end is {self.end:g}, before the last failure at {self.times[-1]:g}. "
                "Give the time when observation stopped, counted from its start."
            )
        if self.end <= 0:
            raise DataError("No time has been observed. Give an end above 0.")

    @classmethod
    def from_counts(
        cls,
        counts: ArrayLike,
        times: ArrayLike | None = None,
        *,
        covariates: Mapping[str, ArrayLike] | None = None,
    ) -> Self:
        """Faults per period. `times` are the periods' ends, by default 1, 2, ..., n."""
        faults = finite_vector(counts, "counts")
        ends = finite_vector(np.arange(1, len(faults) + 1) if times is None else times, "times")
        measured: Any = {} if covariates is None else covariates
        end = ends[-1] if len(ends) else 0.0
        return cls("counts", ends, faults, end, covariates=measured)._warn_of_a_late_start()

    @classmethod
    def from_times(cls, times: ArrayLike, end: float | None = None) -> Self:
        """Exact failure times. Observation stopped at `end`, by default the last failure."""
        failures = finite_vector(times, "times")
        if end is None:
            end = failures[-1] if len(failures) else 0.0
        return cls("times", failures, np.ones(len(failures)), end)._warn_of_a_late_start()

    def _warn_of_a_late_start(self) -> Self:
        if len(self) >= (3 if self.kind == "counts" else 5):
            first, rest = self.times[0], self.end - self.times[0]
            if first > _HUGE * self.gaps[1:].max() > 0 and first > 2 * rest:
                what = "period ends" if self.kind == "counts" else "failure is"
                warnings.warn(
                    f"The first {what} at {first:,.12g}, and all the rest takes only {rest:,.6g}. "
                    "Times count from the start of testing: if these are dates or timestamps, "
                    "subtract the start from each.",
                    SrgmWarning,
                    stacklevel=3,
                )
        return self

    @classmethod
    def from_gaps(cls, gaps: ArrayLike, end: float | None = None) -> Self:
        """Times between failures. `end` counts from the start, as in `from_times`."""
        lengths = finite_vector(gaps, "gaps")
        if (lengths < 0).any():
            at = int(np.argmax(lengths < 0))
            raise DataError(f"Gaps cannot be negative, but gap {at + 1} is {lengths[at]:g}.")
        times = np.cumsum(lengths)
        # Summing can overshoot, by rounding alone, an end that is meant to be the last failure.
        if isinstance(end, int | float) and len(times) and 0 < times[-1] - end < 1e-12 * end:
            times = np.minimum(times, end)
        return cls.from_times(times, end)

    @cached_property
    def total(self) -> float:
        """The number of faults found: an int, unless the counts are fractional."""
        total = float(self.counts.sum())
        return int(total) if total.is_integer() else total

    @property
    def cumulative(self) -> Floats:
        """The faults found up to each entry of `times`."""
        return np.cumsum(self.counts)

    @property
    def gaps(self) -> Floats:
        """The length of each period, or the time between failures."""
        gaps = self.times.copy()
        gaps[1:] -= self.times[:-1]
        return gaps

    @cached_property
    def usual_gap(self) -> float:
        """The length of a usual period, or the mean time between failures."""
        if self.kind == "times":
            return self.end / max(len(self), 1)
        # The median, since the first or the last period may be a partial one.
        return float(f"{np.median(self.gaps):.12g}")

    @cached_property
    def clock(self) -> Clock | None:
        """What turns time into working time. None without days off, effort or a weekly pattern."""
        return clock_of(self)

    @property
    def working_time(self) -> Floats:
        """The working time in each period, or between failures. An ordinary week counts in full."""
        if self.clock is None:
            return self.gaps
        worked = np.diff(self.clock.working(self.times), prepend=0)
        return np.where(worked > 1e-12 * self.end, worked, 0.0)

    def in_working_time(self) -> Self:
        """The series as models and trend tests see it: with no time in which nobody tested."""
        return self if self.clock is None else on_clock(self, self.clock)

    @cached_property
    def digest(self) -> str:
        """A SHA-256 of the numbers, the same on every machine."""
        parts: list[tuple[str, Any]] = [(self.kind, [self.times, self.counts, [self.end]])]
        if self.context is not None:
            # A tracker is read in weeks and years, so here the unit of time counts too.
            label = f"context {self.context.own} {self.calendar and self.calendar.period}"
            parts.append((label, [self.context.times, self.context.places]))
        parts += [(f"covariate {name!r}", [values]) for name, values in self.covariates.items()]
        if clock := self.clock:
            week = [clock.week, [clock.monday, clock.day]] if clock.has_week else []
            parts.append(("clock", [*week, clock.breaks.ravel(), clock.ends, clock.worked]))
        if plan := self.plan:
            label = f"plan {list(plan.covariates)}"
            parts.append((label, [plan.times, plan.effort, *plan.covariates.values()]))
        if self.backlog is not None:
            parts.append(("backlog", [np.ravel(each) for each in vars(self.backlog).values()]))
        digest = hashlib.sha256()
        for label, numbers in parts:
            digest.update(label.encode() + (np.concatenate(numbers) + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def head(self, n: int) -> Self:
        """What was known at the end of period `n`, or at failure `n`."""
        self._check_length(n)
        return self._stretch(0, n, self.times[n - 1])

    def until(self, end: float) -> Self:
        """What was known just before time `end`. Counts stop at the last period over by then."""
        if self.kind == "counts":
            return self.head(int(self.times.searchsorted(end * (1 + 1e-12), side="right")))
        return self._stretch(0, int(self.times.searchsorted(end)), min(end, self.end))

    def tail(self, n: int) -> Self:
        """The last `n` periods or failures, with the clock restarted where they begin."""
        self._check_length(n)
        return self if n == len(self) else self._stretch(len(self) - n, len(self), self.end)

    def _stretch(self, first: int, stop: int, end: float) -> Self:
        """The entries from `first` to before `stop`, as they were known at `end`."""
        held, start = slice(first, stop), self.times[first - 1] if first else 0.0
        calendar, schedule, backlog, daily = self.calendar, self.schedule, self.backlog, self.daily
        if len(schedule.effort):
            schedule = replace(schedule, effort=schedule.effort[held])
        if calendar and schedule.days_off and end < self.end:
            schedule = schedule.until(calendar.last_day(end))
        if calendar and first:
            daily = None if daily is None else daily[math.floor(calendar.days(start)) :]
            calendar = calendar.since(start)
            schedule = schedule if calendar else Schedule(effort=schedule.effort)
        if isinstance(backlog, FixCounts):
            carried = self.counts[:first].sum() - backlog.counts[:first].sum()
            backlog = FixCounts(backlog.counts[held], backlog.open_before + float(carried))
        elif backlog is not None and first:
            backlog = backlog.since(start)
        return replace(
            self,
            times=self.times[held] - start,
            counts=self.counts[held],
            end=end - start,
            calendar=calendar,
            # A window hides the release's age, without which the tracker would be misread.
            context=None if first else self.context,
            covariates={name: values[held] for name, values in self.covariates.items()},
            schedule=schedule,
            plan=self.plan.shifted(start) if self.plan and end == self.end else None,
            daily=daily,
            backlog=backlog,
        )

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the cumulative faults on `ax`, or on new axes. `style` goes to the line."""
        return drawing.plot_data(self, ax, **style)

    def to_frame(self) -> "pd.DataFrame":
        """A row for each period or failure: time, date, count or gap, cumulative, covariates."""
        return drawing.data_frame(self)

    def found_by(self, times: Floats) -> Floats:
        """The faults found by each time. A period that straddles one counts in proportion."""
        if self.kind == "counts":
            return np.interp(times, np.append(0, self.times), np.append(0, self.cumulative))
        # A failure at time 0 belongs to the first stretch of time, not before it.
        found = np.searchsorted(self.times, times * (1 + 1e-12), side="right")
        return np.where(times > 0, found, 0).astype(float)

    def binned(self, most: int) -> Self:
        """As counts in at most `most` periods, none of which splits one of the data's own."""
        if self.kind == "times":
            ends = np.linspace(0, self.end, min(max(len(self) // 3, 1), most) + 1)[1:]
        else:
            ends = self.times[:: -math.ceil(len(self) / most)][::-1]
        counts = np.diff(self.found_by(ends), prepend=0).clip(0)
        return type(self)("counts", ends, counts, ends[-1])

    def _check_length(self, n: int) -> None:
        if not 1 <= n <= len(self):
            raise DataError(f"n must be from 1 to {len(self)}, the series' length, got {n}.")

    def __len__(self) -> int:
        return len(self.times)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FailureData) and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __reduce__(self) -> tuple[Any, ...]:
        # Through the constructor, so that a copy's arrays are read-only too.
        return type(self), tuple(getattr(self, part.name) for part in fields(self))

    def __repr__(self) -> str:
        name = f"{self.name!r}: " if self.name else ""
        held = f"in {len(self)} periods" if self.kind == "counts" else "at exact times"
        return f"FailureData({name}{self.total} faults {held}, end={self.end:g})"
