"""Sets models against each other in pairs, on the cases that they all answered."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from srgm_ml.core.arrays import Floats
from srgm_ml.evaluation.scores import MOST_RATIO, relative
from srgm_ml.evaluation.significance import diebold_mariano, holm, resampled_limits, signed_rank

#: The scores that are losses: never negative, and less is better.
SCORES = ("pmae", "mse", "pinball", "interval_score")
_WORST_SERIES = 3
# Two curves that share a limit differ by the solver's rounding, always the same way.
_DIGITS = 6


@dataclass(frozen=True, eq=False)
class Contest:
    """The losses of two or more models, and all that is concluded from them.

    Attributes:
        losses: A column for each model, and a row for each dataset, origin and step. None is NaN.
        projects: The project of each data set.
        level: Of the intervals. False alarms among all the pairs have at most the chance left over.
        baseline: What errors are relative to, if it is among the models. Otherwise, the best is.
    """

    losses: pd.DataFrame
    projects: Mapping[str, str]
    level: float = 0.95
    baseline: str | None = None

    @cached_property
    def cases(self) -> pd.DataFrame:
        """The mean loss from each origin of each series."""
        return self.losses.groupby(level=["dataset", "origin"]).mean()

    @cached_property
    def series(self) -> pd.DataFrame:
        """The mean loss on each series."""
        return self.cases.groupby(level="dataset").mean()

    @cached_property
    def unit(self) -> str:
        """What has one vote: a "project", or else the "series" of one, or else an "origin"."""
        if len({self.projects[name] for name in self.series.index}) > 1:
            return "project"
        return "series" if len(self.series) > 1 else "origin"

    @cached_property
    def votes(self) -> int:
        """How many units there are."""
        return len(self.cases) if self.unit == "origin" else len(self._by_voter(self.series))

    @cached_property
    def overlap(self) -> int:
        """For one series: the most origins whose forecasts are scored on the same outcome."""
        level = self.losses.index.get_level_values
        return int((level("origin") + level("step")).value_counts().max())

    @cached_property
    def models(self) -> list[str]:
        """The models' names, the best first."""
        return list(self._standing.mean().round(_DIGITS).sort_values(kind="stable").index)

    @cached_property
    def _standing(self) -> pd.DataFrame:
        return self._by_voter(_against_all(self.series))

    @property
    def reference(self) -> str:
        """The model that errors are relative to."""
        return self.baseline if self.baseline in self.models else self.models[0]

    def ranking(self) -> pd.DataFrame:
        """A row for each model, the best first."""
        places = _against_all(self.cases) if self.unit == "origin" else self._standing
        ranks = places.round(_DIGITS).rank(axis=1).mean()
        series = self.series[self.models]
        error, logs = (
            self._by_voter(t).mean() for t in (series, _log_ratios(series, self.reference))
        )
        table = pd.DataFrame({"error": error, "ratio": np.exp(logs)}).assign(mean_rank=ranks)
        return table.rename_axis("model").reset_index()

    def pairs(self) -> pd.DataFrame:
        """A row for each pair, in which `first` is the higher in the ranking."""
        one_series = self.unit == "origin"
        measure = self._between_origins if one_series else self._between_projects
        table = pd.DataFrame(
            {"first": first, "second": second, **measure(first, second)}
            for first, second in combinations(self.models, 2)
        )
        table["p_adjusted"] = holm(table["p_adjusted"].to_numpy())
        # The ranks can favour one model and the mean the other. Neither is then called better.
        agreed = (table["ratio"] < 1) & (table["statistic"] < 0)
        return table.assign(distinct=agreed & (table["p_adjusted"] <= 1 - self.level))

    def by_horizon(self) -> pd.DataFrame:
        """A row for each step ahead and model."""
        return self._errors(self.losses.groupby(level=["dataset", "step"]).mean(), "step")

    def by_origin(self, shares: pd.Series | None = None) -> pd.DataFrame:
        """A row for each origin and model, or for each of the cases' `shares` of their series."""
        if shares is None:
            return self._errors(self.cases, "origin")
        keys = [self.cases.index.get_level_values("dataset"), shares.rename("share")]
        return self._errors(self.cases.groupby(keys).mean(), "share")

    def worst(self) -> pd.DataFrame:
        """For each model, the few series on which it is furthest behind the best model there."""
        best, least = self.series.idxmin(axis=1), self.series.min(axis=1)
        parts = []
        for model in self.models:
            own = self.series[model]
            ratio = relative(own.to_numpy(), least.to_numpy())
            part = pd.DataFrame({"error": own, "best": best, "best_error": least, "ratio": ratio})
            part = part[ratio.round(_DIGITS) > 1].nlargest(_WORST_SERIES, ["ratio", "error"])
            parts.append(part.reset_index())
        table = pd.concat(parts, keys=self.models, names=["model"])
        return table.reset_index("model").reset_index(drop=True)

    def _between_projects(self, first: str, second: str) -> dict[str, Any]:
        own, other = self.series[first].to_numpy(), self.series[second].to_numpy()
        both = pd.DataFrame({0: np.log(relative(own, other)), 1: own - other}, self.series.index)
        logs, differences = self._by_voter(both).to_numpy().T
        statistic, p_value = signed_rank(logs.round(_DIGITS))
        return {
            **_estimate("ratio", _ratios([logs.mean(), *resampled_limits(logs, self.level)])),
            **_estimate(
                "difference", [differences.mean(), *resampled_limits(differences, self.level)]
            ),
            **_tally(logs.round(_DIGITS)),
            **{"statistic": statistic, "p_value": p_value, "p_adjusted": p_value},
        }

    def _between_origins(self, first: str, second: str) -> dict[str, Any]:
        own, other = self.cases[first].to_numpy(), self.cases[second].to_numpy()
        differences = np.where(relative(own, other).round(_DIGITS) == 1, 0, own - other)
        test = diebold_mariano(differences, self.overlap, self.level)
        difference = differences.mean() + np.array([0, -test.reach, test.reach])
        return {
            **_estimate("ratio", relative(other.mean() + difference, other.mean())),
            **_estimate("difference", difference),
            **_tally(differences),
            **{"statistic": test.statistic, "p_value": test.p_value, "p_adjusted": test.p_wary},
        }

    def _by_voter(self, table: pd.DataFrame, *keys: str) -> pd.DataFrame:
        """The mean over each project's series, for each value of the index's `keys`."""
        names = table.index.get_level_values("dataset")
        voters = names.map(self.projects) if self.unit == "project" else names
        return table.groupby([voters, *map(table.index.get_level_values, keys)]).mean()

    def _errors(self, table: pd.DataFrame, key: str) -> pd.DataFrame:
        """Each model's error, plain and relative, for each value of the index's `key`."""
        table = table[self.models].rename_axis(columns="model")
        error, logs = (
            self._by_voter(part, key).groupby(level=1).mean().stack()
            for part in (table, _log_ratios(table, self.reference))
        )
        found = pd.DataFrame({"error": error, "ratio": np.exp(logs)}).reset_index()
        return found.assign(series=found[key].map(table.index.get_level_values(key).value_counts()))


def _log_ratios(table: pd.DataFrame, model: str) -> pd.DataFrame:
    ratios = relative(table.to_numpy(), table[[model]].to_numpy())
    return pd.DataFrame(np.log(ratios), table.index, table.columns)


def _against_all(table: pd.DataFrame) -> pd.DataFrame:
    """Each loss' mean log ratio to all those in its row, so that no one model is the yardstick."""
    return sum(_log_ratios(table, model) for model in table) / table.shape[1]


def _ratios(logs: list[float]) -> Floats:
    return np.exp(np.clip(logs, -np.log(MOST_RATIO), np.log(MOST_RATIO)))


def _estimate(name: str, values: Any) -> dict[str, float]:
    return dict(zip([name, f"{name}_low", f"{name}_high"], map(float, values), strict=True))


def _tally(differences: Floats) -> dict[str, int]:
    return {"wins": int((differences < 0).sum()), "losses": int((differences > 0).sum())}
