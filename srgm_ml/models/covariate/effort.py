"""How to split a budget among activities, and the least budget that finds so many faults.

Every link's hazard is convex in the covariates. So the most faults are found at a corner of what
the budget and the limits allow: each activity is at 0 or its limit, and one takes the rest.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.errors import FitError, SettingError, suggest
from srgm_ml.core.settings import number, whole
from srgm_ml.models.covariate import future
from srgm_ml.models.covariate.hazards import BASELINES, LINKS, Curves

if TYPE_CHECKING:
    from srgm_ml.models.covariate.model import CovariateModel

Amounts = Mapping[str, float]

_MOST_ACTIVITIES, _MOST_PERIODS = 8, 200


@dataclass(frozen=True)
class Allocation:
    """A plan of effort, and what it is expected to find.

    Attributes:
        effort: The amount of each activity in each period. `predict` takes it as its covariates.
        periods: How many periods it lasts.
        costs: What each activity costs over all of them.
        budget: What it costs in all. That is less than was offered, if more would find no more.
        faults: The new faults that it is expected to find.
        faults_as_usual: Those from the same budget, split as it was in the past.
        faults_without: Those that the model expects with none of these activities.
        notes: What was assumed, and what limited the answer.
    """

    effort: dict[str, float]
    periods: int
    costs: dict[str, float]
    budget: float
    faults: float
    faults_as_usual: float
    faults_without: float
    notes: list[str]


class Planner:
    """The faults that a fit expects from any steady effort over the next periods."""

    def __init__(
        self,
        model: "CovariateModel",
        activities: Sequence[str] | Amounts | None,
        periods: int,
        most: Amounts | None,
    ) -> None:
        model._require_estimate()
        whole(1, _MOST_PERIODS).check("periods", periods)
        if model.status_ in ("no-faults", "underdetermined", "not-converged"):
            raise FitError(
                f"A fit with the status {model.status_!r} does not tell what effort finds. Wait "
                "for more data, or use fewer covariates."
            )
        data, costs = model.data_, _costs(model, activities)
        self._model, self._periods, self._names = model, periods, list(costs)
        self._prices = periods * np.array(list(costs.values()))
        self._limits = _limits({name: data.covariates[name].max() for name in costs}, most)
        self._usual = np.array([data.covariates[name].mean() for name in costs])
        # The predictor is linear in the effort, through the activities' running totals too.
        idle, *units = (
            self._future(effort) for effort in np.vstack([0 * self._usual, np.eye(len(costs))])
        )
        self._ends, slopes = idle.ends, model.curve_[2:]
        self._effects = np.array([slopes @ (unit.values - idle.values) for unit in units])
        baseline = BASELINES[model.baseline](np.arange(1.0, len(idle.ends) + 1), model.curve_[1])
        self._idle = model.curve_[1] + slopes @ idle.values + baseline

    def best(self, budget: float) -> Allocation:
        """The effort within `budget` that finds the most."""
        number(0).check("budget", budget)
        effort = self._best_effort(budget)
        spare = budget - effort @ self._prices
        why = (
            f"{spare:,.4g} of the budget is left over, as every activity that helps is at its "
            "limit. Spread it over more periods, or raise the limits."
        )
        return self._allocation(effort, [why] * bool(spare > 1e-9 * budget))

    def least(self, faults: float) -> Allocation:
        """The cheapest effort that is expected to find `faults`."""
        number(0, above=True).check("faults", faults)
        if faults >= self._model.remaining_:
            raise FitError(
                f"The model expects only {self._model.remaining_:.3g} more faults in all, so no "
                f"budget is expected to find {faults:g}. Ask for fewer."
            )
        low, high = 0.0, float(self._limits @ self._prices)
        if (reach := self._faults(self._best_effort(high))[0]) < faults:
            raise FitError(
                f"With every activity that helps at its limit, {reach:.3g} faults are expected in "
                f"{self._periods} period{'s' * (self._periods > 1)}, not {faults:g}. Allow more "
                "periods, or raise the limits."
            )
        if self._faults(0 * self._limits)[0] >= faults:
            why = "The model expects that many faults even with none of these activities."
            return self._allocation(0 * self._limits, [why])
        for _ in range(50):
            middle = (low + high) / 2
            enough = self._faults(self._best_effort(middle))[0] >= faults
            low, high = (low, middle) if enough else (middle, high)
        return self._allocation(self._best_effort(high), [])

    def _best_effort(self, budget: float) -> Floats:
        size = len(self._names)
        full = np.array(list(product([0.0, 1.0], repeat=size))) * self._limits
        full = full[full @ self._prices <= budget]
        rest = (budget - full @ self._prices)[:, None, None] * np.diag(1 / self._prices)
        corners = np.vstack(
            [full, np.minimum(full[:, None] + rest, self._limits).reshape(-1, size)]
        )
        corners = corners[np.argsort(corners @ self._prices, kind="stable")]
        found = self._faults(corners)
        # Of those that find the most, the cheapest.
        return corners[np.argmax(found >= found.max() * (1 - 1e-12))]

    @np.errstate(all="ignore")
    def _faults(self, efforts: Floats) -> Floats:
        model, eta = self._model, self._idle + np.atleast_2d(efforts) @ self._effects
        curves = Curves(self._ends, model.curve_[None, :1], LINKS[model.link].log_hazard(eta))
        return curves.between(np.array([model.data_.end]), self._ends[-1:])[:, 0]

    def _future(self, effort: Floats) -> future.Future:
        plan = dict(zip(self._names, effort, strict=True))
        data = future.with_plan(self._model.data_, plan, self._periods)
        return future.future(data, self._model.covariates_, self._periods)

    def _allocation(self, effort: Floats, notes: list[str]) -> Allocation:
        costs = effort * self._prices
        usual = self._usual * costs.sum() / (self._usual @ self._prices or 1)
        found = self._faults(np.array([effort, usual, 0 * effort])).tolist()
        futile = [
            f"By this fit, more of {name!r} finds no more faults."
            for name, effect in zip(self._names, self._effects, strict=True)
            if effect.max() <= 0
        ]
        return Allocation(
            dict(zip(self._names, effort.tolist(), strict=True)),
            self._periods,
            dict(zip(self._names, costs.tolist(), strict=True)),
            float(costs.sum()),
            faults=found[0],
            faults_as_usual=found[1],
            faults_without=found[2],
            notes=[*notes, *futile, *self._future(effort).notes],
        )


def _costs(model: "CovariateModel", activities: Sequence[str] | Amounts | None) -> dict[str, float]:
    data, totals = model.data_, future.running_totals(model.data_)
    if activities is None:
        sources = (totals.get(name, name) for name in model.covariates_)
        activities = [name for name in sources if name is not None]
    if not isinstance(activities, Mapping | list | tuple):
        raise SettingError(
            "activities must be a list of covariates, or their costs, as in {'hours': 80}, got "
            f"{activities!r}."
        )
    costs = dict(activities) if isinstance(activities, Mapping) else dict.fromkeys(activities, 1.0)
    if not 0 < len(costs) <= _MOST_ACTIVITIES:
        raise SettingError(
            f"A budget is split among 1 to {_MOST_ACTIVITIES} activities, and there are "
            f"{len(costs)}. Name the covariates that you can choose."
        )
    for name, cost in costs.items():
        future.check_named(data, name)
        number(0, above=True).check(f"The cost of {name!r}", cost)
        if name in totals or data.covariates[name].min() < 0:
            what = "a running total" if name in totals else "negative in some periods"
            raise SettingError(
                f"{name!r} is {what}, so it is no amount of effort. Name the activities that are."
            )
    return costs


def _limits(seen: dict[str, float], most: Amounts | None) -> Floats:
    if not isinstance(most, Mapping | None):
        raise SettingError(
            f"most must map activities to amounts, as in {{'hours': 40}}, got {most!r}."
        )
    for name, limit in (most or {}).items():
        if name not in seen:
            raise SettingError(
                f"There is a limit for {name!r}, which is no activity. {suggest(name, seen)}"
            )
        number(0).check(f"The limit of {name!r}", limit)
    return np.array(list((seen | dict(most or {})).values()), dtype=float)
