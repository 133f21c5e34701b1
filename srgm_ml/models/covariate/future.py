"""The covariates of the periods to come: as they are planned, or else as they are assumed."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from srgm_ml.core.arrays import Floats, finite_vector
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import DataError, suggest
from srgm_ml.core.plan import Plan

#: So many periods past any plan are worked out. After them, the hazard stays as it is.
MOST_PERIODS = 2000
HOW_TO_READ = "Read a column as one with --covariate NAME, or read(..., covariates=[NAME])."
_RECENT = 3
# A planned value this share of the past range outside it is an extrapolation.
_MARGIN = 0.25


class Future(NamedTuple):
    """The past periods and some to come: their ends and covariates, and what was assumed."""

    ends: Floats
    values: Floats
    notes: list[str]


def periods_until(data: FailureData, time: float) -> int:
    """How many periods it takes to get from the end of the data to `time`."""
    planned = ends_ahead(data, len(data.plan.times) if data.plan else 0)
    slack = 1e-9 * data.usual_gap
    beyond = (time - slack - (planned[-1] if len(planned) else data.end)) / data.usual_gap
    within = int(np.searchsorted(planned, time - slack))
    return within + int(np.ceil(np.clip(beyond, 1, MOST_PERIODS)))


def ends_ahead(data: FailureData, count: int) -> Floats:
    """When the next periods end: as planned, and then after the usual length."""
    planned = data.plan.times[:count] if data.plan else np.zeros(0)
    last = planned[-1] if len(planned) else data.end
    return np.append(planned, last + data.usual_gap * np.arange(1, count - len(planned) + 1))


def with_plan(data: FailureData, covariates: Mapping[str, ArrayLike], count: int) -> FailureData:
    """The data with these values for the next periods. One number stands for all of them.

    The rest of an earlier plan stays, if it reaches as far.
    """
    if not hasattr(covariates, "items"):
        raise DataError("Planned covariates must map names to numbers, as in {'hours': [8, 6]}.")
    old = data.plan if data.plan and len(data.plan.times) >= count else Plan(np.zeros(0))
    # A running total follows the new plan for what it sums.
    stale = {name for name, source in running_totals(data).items() if source in covariates}
    planned = {name: values[:count] for name, values in old.covariates.items() if name not in stale}
    for name, given in covariates.items():
        check_named(data, name)
        values = finite_vector(given, f"The plan for {name!r}")
        planned[name] = values if np.ndim(given) else values.repeat(count)
        if len(planned[name]) != count:
            raise DataError(
                f"The plan for {name!r} has {len(values)} values, and the forecast spans {count} "
                "periods. Give a value for each period after the data, or one number for all."
            )
    return replace(data, plan=Plan(ends_ahead(data, count), old.effort[:count], planned))


def check_named(data: FailureData, name: str) -> None:
    """Raise unless the data have this covariate."""
    if name not in data.covariates:
        hint = suggest(name, data.covariates) if data.covariates else HOW_TO_READ
        raise DataError(f"The data have no covariate {name!r}. {hint}")


def running_totals(data: FailureData) -> dict[str, str | None]:
    """For each covariate that sums another, that other. One that counts the periods has None."""
    totals: dict[str, str | None] = {}
    for name, values in data.covariates.items() if len(data) > _RECENT else ():
        steps = np.diff(values)
        if (steps == 1).all():
            totals[name] = None
        for other, amounts in data.covariates.items():
            if other != name and np.abs(steps - amounts[1:]).max() < 1e-3 * np.abs(steps).max():
                totals[name] = other
    return totals


def future(data: FailureData, names: Sequence[str], count: int) -> Future:
    """The named covariates, from the first period to `count` after the last."""
    totals, plan = running_totals(data), data.plan.covariates if data.plan else {}
    notes = []

    def extended(name: str, summed_by: tuple[str, ...] = ()) -> Floats:
        past, planned = data.covariates[name], plan.get(name, np.zeros(0))[:count]
        known, rest = np.append(past, planned), count - len(planned)
        if name in totals and totals[name] not in summed_by:
            source = totals[name]
            steps = extended(source, (*summed_by, name)) if source and rest else np.ones(rest)
            return np.append(known, known[-1] + steps[len(steps) - rest :].cumsum())
        notes.extend(_beyond_experience(name, past, planned))
        # What never falls, such as the coverage reached, will not go back to an earlier level.
        rising = (np.diff(known) >= 0).all()
        value = known[-1] if rising else known[-_RECENT:].mean()
        if rest:
            when = f"after period {len(known)}" if len(planned) else "for the periods ahead"
            what = "its last value" if rising else f"its mean over the last {_RECENT} periods"
            notes.append(
                f"{name!r} has no plan {when}, so it is assumed to be {value:.4g}, {what}."
            )
        return np.append(known, np.full(rest, value))

    values = np.array([extended(name) for name in names]).reshape(len(names), len(data) + count)
    return Future(np.append(data.times, ends_ahead(data, count)), values, [*dict.fromkeys(notes)])


def _beyond_experience(name: str, past: Floats, planned: Floats) -> list[str]:
    low, high = past.min(), past.max()
    if not (np.abs(planned - (low + high) / 2) > (0.5 + _MARGIN) * (high - low)).any():
        return []
    return [
        f"The plan for {name!r} goes well outside its range so far, {low:g} to {high:g}. Its "
        "effect there is an extrapolation."
    ]
