"""Compares models on the same cases, with one vote for each project."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from srgm_ml.evaluation.calibration import kolmogorov_distance, u_values, y_values
from srgm_ml.evaluation.scores import MEANS, MOST_RATIO, over_seeds, relative
from srgm_ml.evaluation.significance import resampled_limits

_RATIOS = {
    "relative_error": "pmae",
    "relative_pinball": "pinball",
    "relative_interval_score": "interval_score",
    "relative_width": "width_90",
}
_CASE = ["dataset", "origin"]


def with_relative_error(scores: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """`scores`, with each case's PMAE over the baseline's beside its MSE."""
    scores = over_seeds(scores)
    table = scores.copy()
    ratio = relative(scores["pmae"].to_numpy(), _of_baseline(scores, baseline)["pmae"].to_numpy())
    table.insert(table.columns.get_loc("mse") + 1, "relative_error", ratio)
    return table


def summary(scores: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """A row for each data set and model, over the origins at which that model has a forecast."""
    scores = over_seeds(scores)
    keys = [scores["dataset"], scores["model"]]
    groups = scores.groupby(keys, sort=False)
    table = groups[MEANS].mean()
    table.insert(0, "cases", groups["pmae"].count())
    table.insert(1, "missed", groups.size() - table["cases"])

    theirs = _of_baseline(scores, baseline)
    paired = scores["pmae"].notna() & theirs["pmae"].notna()
    own, other = (
        side[[*_RATIOS.values(), "log_score"]].where(paired).groupby(keys, sort=False).mean()
        for side in (scores, theirs)
    )
    for name, loss in _RATIOS.items():
        table[name] = relative(own[loss].to_numpy(), other[loss].to_numpy())
    table["log_score_gain"] = own["log_score"] - other["log_score"]
    table["prequential_log_likelihood"] = groups["log_score"].sum(min_count=1)

    group = groups.ngroup().to_numpy()
    in_time = scores["pit"].to_numpy()[np.lexsort((scores["origin"].to_numpy(), group))]
    pits = [pit[~np.isnan(pit)] for pit in np.split(in_time, np.cumsum(np.bincount(group))[:-1])]
    table["u_distance"] = [kolmogorov_distance(u_values(pit)) for pit in pits]
    table["y_distance"] = [kolmogorov_distance(y_values(pit)) for pit in pits]
    table["no_further_failure"] = groups["no_further_failure"].sum()
    table["trained_on"] = groups["trained_on"].any() if "trained_on" in scores else False
    if "planned" in scores:
        table["planned"] = groups["planned"].any()
    return table.reset_index()


def leaderboard(
    scores: pd.DataFrame, baseline: str, projects: Mapping[str, str] | None = None, seed: int = 0
) -> pd.DataFrame:
    """A row for each model, the least relative error first.

    Models are compared on the cases that they all answered. One that would leave too few of those
    is not `ranked`: it comes last, and is measured against the baseline on its own cases.

    Args:
        scores: The cases, with the columns `dataset` and `model`, and `seed` for repeats.
        baseline: The model that errors are relative to.
        projects: The project of each data set. By default, each is its own.
        seed: For the resampling of projects.
    """
    repeats, scores = scores, over_seeds(scores)
    shared = comparable(scores, baseline)
    ranked = scores["model"].isin(shared["model"].unique())
    ranks = shared.groupby(_CASE)["pmae"].rank().groupby([shared["dataset"], shared["model"]])
    parts = []
    if len(shared):
        mean_ranks = ranks.mean().rename("mean_rank")
        parts.append(summary(shared, baseline).join(mean_ranks, on=["dataset", "model"]))
    if not ranked.all():
        apart = summary(scores[~ranked | (scores["model"] == baseline)], baseline)
        parts.append(apart[~apart["model"].isin(shared["model"].unique())])
    series = pd.concat(parts, ignore_index=True)

    plain = ["mean_rank", "coverage_50", "coverage_90", "log_score_gain"]
    votes = np.log(series[list(_RATIOS)]).join(
        series.reindex(columns=[*plain, "u_distance", "y_distance", "pmae", "mse"])
    )
    by_model = _by_project(votes, series, ["model"], projects).groupby("model")
    table = by_model.mean().reindex(scores["model"].unique())
    table[list(_RATIOS)] = np.exp(table[list(_RATIOS)])
    limits = pd.DataFrame(
        {model: _limits(logs.dropna(), seed) for model, logs in by_model["relative_error"]}
    )
    table.insert(1, "relative_error_low", limits.iloc[0])
    table.insert(2, "relative_error_high", limits.iloc[1])
    table.insert(3, "mean_rank", table.pop("mean_rank"))
    table["ranked"] = table.index.isin(shared["model"])
    table["projects"] = by_model["relative_error"].count()
    table["cases"] = series.groupby("model")["cases"].sum()
    answered = scores.groupby("model")["pmae"].count()
    table["missed"] = scores["pmae"].isna().groupby(scores["model"]).sum()
    table["no_further_failure"] = scores.groupby("model")["no_further_failure"].sum()
    table["trained_on"] = series.groupby("model")["trained_on"].sum()
    table["plain_poisson"] = scores["plain_poisson"].groupby(scores["model"]).sum() > answered / 2
    if "planned" in series:
        table["planned"] = series.groupby("model")["planned"].sum()
    if "seed" in repeats:
        table["seeds"] = repeats.groupby("model")["seed"].nunique()
        table["relative_error_sd"] = _spread_over_seeds(repeats, shared, baseline, projects)
    table[["pmae", "mse"]] = pd.concat([table.pop("pmae"), table.pop("mse")], axis=1)
    order = table.sort_values(["ranked", "relative_error"], ascending=[False, True], kind="stable")
    return order.rename_axis("model").reset_index()


def comparable(scores: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """The scores of the ranked models, on the cases that they all answered.

    Those that missed most are left out, until at least half of the baseline's cases remain.
    """
    scores = over_seeds(scores)
    answered = scores.pivot(index=_CASE, columns="model", values="pmae").notna()
    answered = answered[answered[baseline]]
    models = ranked_models(answered)
    cases = answered.index[answered[models].all(axis=1)]
    return scores[scores["model"].isin(models) & scores.set_index(_CASE).index.isin(cases)]


def ranked_models(answered: pd.DataFrame) -> list[str]:
    """The columns that share half of the cases or more, without those with most misses."""
    models = list(answered.sum().sort_values(ascending=False, kind="stable").index)
    while 2 * answered[models].all(axis=1).sum() < len(answered):
        models.pop()
    return models


def _by_project(
    votes: pd.DataFrame | pd.Series,
    series: pd.DataFrame,
    keys: list[str],
    projects: Mapping[str, str] | None,
) -> pd.DataFrame | pd.Series:
    """The mean of the series' `votes` within each project, for each value of `keys`."""
    project = series["dataset"].map(lambda name: (projects or {}).get(name, name))
    return votes.groupby([*(series[key] for key in keys), project]).mean()


def _spread_over_seeds(
    repeats: pd.DataFrame, shared: pd.DataFrame, baseline: str, projects: Mapping[str, str] | None
) -> pd.Series:
    """The standard deviation of the relative errors that a model's seeds would have alone."""
    theirs = shared[["model", *_CASE]].assign(theirs=_of_baseline(shared, baseline)["pmae"])
    cases = repeats.merge(theirs)
    series = cases.groupby(["model", "seed", "dataset"], as_index=False)[["pmae", "theirs"]].mean()
    logs = pd.Series(np.log(relative(series["pmae"].to_numpy(), series["theirs"].to_numpy())))
    by_seed = _by_project(logs, series, ["model", "seed"], projects).groupby(["model", "seed"])
    return np.exp(by_seed.mean()).groupby("model").std()


def _of_baseline(scores: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """The baseline's row for the case of each row."""
    theirs = scores[scores["model"] == baseline]
    return scores[_CASE].merge(theirs, on=_CASE, how="left").set_axis(scores.index)


def _limits(logs: pd.Series, seed: int) -> list[float]:
    """95% limits on the geometric mean of the projects' ratios, by resampling the projects."""
    limits = np.exp(resampled_limits(logs.to_numpy(), seed=seed))
    return list(limits.clip(1 / MOST_RATIO, MOST_RATIO))
