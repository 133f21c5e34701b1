"""Steady testing on working days: how often it is called growing, and what `auto` forecasts."""

from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

import srgm_ml as srgm
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.clock import Schedule

MONDAY = datetime(2026, 1, 5)
DRAWS = 300
# Each weekday's share of a working day's faults, and the variance of a day's luck.
WEEKS = {
    "Sat and Sun off": ([1, 1, 1, 1, 1, 0, 0], 0.0),
    "Fri and Sat off": ([1, 1, 1, 1, 0, 0, 1], 0.0),
    "slow weekends": ([1, 1, 1, 1, 1, 0.3, 0.3], 0.0),
    "bursts, weekends off": ([1, 1, 1, 1, 1, 0, 0], 0.5),
    "no days off": ([1] * 7, 0.0),
}


def dated(days: np.ndarray, form: str) -> srgm.FailureData:
    """Daily counts from a Monday, as an export is read by day, by week or at exact times."""
    if form == "exact":
        data = srgm.FailureData.from_times(np.repeat(np.arange(len(days)), days), len(days))
    elif form == "week":
        starts = np.arange(0, len(days), 7)
        ends = np.minimum(starts + 7, len(days)) / 7
        data = srgm.FailureData.from_counts(np.add.reduceat(days, starts), ends)
        return replace(data, calendar=Calendar(MONDAY, "week"), daily=days)
    else:
        data = srgm.FailureData.from_counts(days)
    return replace(data, calendar=Calendar(MONDAY, "day"))


def false_alarms() -> pd.DataFrame:
    """By the export's length in days. All of them end on a Sunday, the worst day."""
    random, rows = np.random.default_rng(0), []
    for length in (7, 14, 21, 28, 56, 182):
        for name in (*WEEKS, "last week named as off"):
            week, luck = WEEKS.get(name, WEEKS["Sat and Sun off"])
            off = [] if name in WEEKS else list(range(max(length - 7, 3), length))
            schedule = Schedule(days_off=tuple(str(MONDAY + timedelta(n))[:10] for n in off))
            for draw in range(DRAWS):
                rates = np.resize(week, length) * float(random.choice([1, 6, 30]))
                rates[off] = 0
                rates *= random.gamma(1 / luck, luck, length) if luck else 1
                data = dated(random.poisson(rates), ("day", "week", "exact")[draw % 3])
                rows.append(
                    (name, length, srgm.trend_test(replace(data, schedule=schedule)).growing)
                )
    table = pd.DataFrame(rows, columns=["week", "days", "growing"])
    return table.pivot_table("growing", "week", "days", sort=False)


def next_week() -> pd.DataFrame:
    """Six faults on each working day for four weeks."""
    days, rows = np.array([6, 6, 6, 6, 6, 0, 0] * 4), {}
    for form in ("day", "week", "exact"):
        for last, length in (("Friday", 26), ("Sunday", 28)):
            data = dated(days[:length], form)
            forecast = srgm.forecaster("auto").fit(data).predict([data.end * (1 + 7 / length)])
            rows[form, last] = forecast.point[0] - data.total
    return pd.Series(rows).unstack()


if __name__ == "__main__":
    print(next_week().round(1), false_alarms().round(3), sep="\n\n")
