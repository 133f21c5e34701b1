"""A simulated tracker, whose tickets each name one of a run of releases.

The numbers are judgements of what projects do, not estimates.
"""

from datetime import datetime

import numpy as np
from numpy.random import Generator
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.calendar import Calendar
from srgm_ml.core.context import NO_RELEASE, Context
from srgm_ml.core.data import FailureData
from srgm_ml.core.dated import other_release
from srgm_ml.simulation import rates

WEEKS = 364
_CALENDAR = Calendar(datetime(2001, 1, 1), "week")
_LEAST_TICKETS = 6


def project(rng: Generator) -> list[FailureData]:
    """The weekly series of one project's releases, each with the tracker as its context."""
    b = rates.Batch(rng, 1, WEEKS)
    busy = b.around(2.2, 0.9) * np.exp(b.normal(-0.4, 0.7) * (b.u - 0.5) + 0.6 * b.walk())
    busy *= np.exp(0.25 * b.swell(b.around(10, 0.5)) + 0.3 * b.white())
    appeal = _appeal(rng)
    # Releases compete for reports in part: one that nothing replaces keeps more of them.
    expected = busy * appeal / (appeal.sum(axis=0) + 0.05) ** rng.uniform(0.3, 0.9)
    unnamed = busy * b.around(0.3, 1.0) * np.exp(0.5 * b.walk())
    counts = rng.poisson(np.vstack([unnamed, expected]).clip(max=200))
    weeks, slots = np.divmod(np.repeat(np.arange(counts.size), counts.T.ravel()), len(counts))
    times = weeks + rng.random(len(weeks))
    order = np.argsort(times)
    names = tuple(f"1.{number}" for number in range(len(appeal)))
    everything = FailureData(
        "counts",
        np.arange(1.0, WEEKS + 1),
        counts.sum(axis=0),
        WEEKS,
        calendar=_CALENDAR,
        context=Context(times[order], slots[order] + NO_RELEASE, names, names[0]),
    )
    sizes = zip(names, counts[1:].sum(axis=1), strict=True)
    return [other_release(everything, name) for name, size in sizes if size >= _LEAST_TICKETS]


def _appeal(rng: Generator) -> Floats:
    """How strongly each release draws reports, week by week."""
    cadence = np.clip(rng.lognormal(np.log(32), 0.65), 6, 120)
    number = int(1.5 * WEEKS / cadence) + 5
    b = rates.Batch(rng, number, WEEKS)
    gaps = cadence * b.around(1, rng.uniform(0.25, 0.7)) * np.exp(b.normal(0, 0.15).cumsum(axis=0))
    shipped = gaps.cumsum(axis=0) - gaps - cadence * rng.uniform(0, 2)
    replaced, week = shipped + gaps, np.arange(WEEKS) + 0.5
    major = b.chance(rng.uniform(0, 0.3))

    # Some teams file against the version in the making, and some only against a shipped one.
    making = rng.beta(1, 1) ** 1.5 * 1.3
    lead = (np.roll(gaps, 1) * (1 + major * b.uniform(0, 4))).clip(2)
    way = 1 + (week - shipped) / lead
    before = making * b.around(1, 0.5) * (way > 0) * way.clip(0, 1) ** b.uniform(0, 2)
    before *= 1 + b.around(0.5, 0.8) * np.exp(-np.abs(week - shipped) / b.around(5, 0.5))

    since = (week - shipped).clip(0)
    in_use = min(1.4 - making, 1) ** 1.5 * b.around(1, 0.4)
    after = in_use * (1 + b.around(0.7, 0.7) * np.exp(-since / b.around(7, 0.6)))
    after *= np.exp(-since / b.around(120, 0.6))
    linger = rng.lognormal(np.log(0.25 * cadence), 0.7) * b.around(1, 0.5) * (1 + major)
    tail = rng.lognormal(np.log(0.07), 0.9) * b.around(1, 0.6)
    overdue = (week - replaced).clip(0)
    after *= (1 - tail.clip(max=0.6)) * np.exp(-overdue / linger) + tail * np.exp(-overdue / 50)

    out = special.expit((week - shipped) / b.around(0.8, 0.7))
    noise = b.around(0.35, 0.3) * b.swell(b.around(8, 0.6)) + 0.3 * b.white()
    size = b.around(1, 0.5) * (1 + major) * (1 - 0.9 * b.chance(0.1))
    strays = 0.003 * np.exp(-np.abs(week - shipped) / 80)
    return size * (((1 - out) * before + out * after) * np.exp(noise) + strays)
