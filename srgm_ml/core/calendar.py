"""The link between a series' own time axis and dates."""

import math
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any, Literal

import numpy as np
from dateutil.relativedelta import relativedelta

Period = Literal["day", "week", "month"]
_DAYS = {"day": 1, "week": 7}


@dataclass(frozen=True)
class Calendar:
    """Time 0 is `start`, and time counts days, weeks or calendar months from there."""

    start: datetime
    period: Period

    @property
    def day(self) -> float | None:
        """The length of a day. None among months, whose days differ in length."""
        return 1 / _DAYS[self.period] if self.period in _DAYS else None

    def days(self, times: Any) -> Any:
        """The days from the midnight before `start` to each time, unless time is in months."""
        since_midnight = self.start - datetime.combine(self.start, datetime.min.time())
        # Rounded, so that midnight is not taken for the last moment of the day before.
        return np.round(times * _DAYS[self.period] + since_midnight / timedelta(days=1), 8)

    def to_date(self, time: float) -> datetime:
        """The moment at `time`. Raises OverflowError or ValueError past the year 9999."""
        if self.period in _DAYS:
            return self.start + timedelta(days=time * _DAYS[self.period])
        whole = math.floor(time)
        first, second = self._month(whole), self._month(whole + 1)
        return first + (time - whole) * (second - first)

    def last_day(self, time: float) -> date | None:
        """The last day of testing up to `time`, if the calendar has such a day."""
        try:
            return (self.to_date(time) - timedelta(seconds=1)).date()
        except (OverflowError, ValueError):
            return None

    def to_time(self, moment: datetime) -> float:
        """The time at `moment`: the inverse of `to_date`."""
        if self.period in _DAYS:
            return (moment - self.start) / timedelta(days=_DAYS[self.period])
        whole = 12 * (moment.year - self.start.year) + moment.month - self.start.month
        whole -= self._month(whole) > moment
        first, second = self._month(whole), self._month(whole + 1)
        return whole + (moment - first) / (second - first)

    def since(self, time: float) -> "Calendar | None":
        """The same dates on an axis whose 0 is `time`. Months can only be moved whole."""
        if self.period == "month" and (time % 1 or self.start.day > 28):
            return None
        return Calendar(self.to_date(time), self.period)

    def _month(self, number: int) -> datetime:
        return self.start + relativedelta(months=number)
