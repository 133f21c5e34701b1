"""Each model's relative error by origin and by horizon, on the leaderboard's common cases."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from srgm_ml.evaluation.scores import losses, relative
from srgm_ml.experiment.running.results import Results


@dataclass(frozen=True)
class Curves:
    """Tables with a column for each ranked model.

    Attributes:
        by_horizon: A row for each step ahead.
        by_origin: A row for each origin, or for each share of the series if `in_percent`.
    """

    by_horizon: pd.DataFrame
    by_origin: pd.DataFrame
    in_percent: bool


def curves(
    results: Results, forecasts: Iterable[pd.DataFrame], lengths: Mapping[str, int]
) -> Curves | None:
    """From the long table in parts, with the baseline's rows. None if no case is common.

    Args:
        results: The run.
        forecasts: Read once, so that no more than a part is ever in memory.
        lengths: How many periods or failures each data set has.
    """
    board, scores, record = results.leaderboard, results.scores, results.record
    ranked = board["model"][board["ranked"]]
    answered = scores[scores["model"].isin(ranked)].set_index(["dataset", "origin"])
    answered = answered["relative_error"].notna().groupby(["dataset", "origin"]).all()
    common = answered.index[answered]
    sums: dict[str, list[pd.DataFrame]] = {"origin": [], "step": []}
    for part in forecasts:
        rows = part[part["model"].isin(ranked)]
        rows = rows[pd.MultiIndex.from_frame(rows[["dataset", "origin"]]).isin(common)]
        if len(rows):
            rows = rows.assign(error=losses(rows)["pmae"])
            for key, parts in sums.items():
                parts.append(rows.groupby(["dataset", key, "model"])["error"].agg(["sum", "size"]))
    if not sums["step"]:
        return None
    by_origin, by_step = (_means(parts) for parts in sums.values())
    shares = _shares(by_origin.index, record["evaluation"]["origins"], lengths)
    if shares is not None:
        by_origin = by_origin.groupby([by_origin.index.get_level_values(0), shares]).mean()
    return Curves(_relative(by_step, record), _relative(by_origin, record), shares is not None)


def _means(parts: list[pd.DataFrame]) -> pd.DataFrame:
    totals = pd.concat(parts).groupby(level=[0, 1, 2]).sum()
    return (totals["sum"] / totals["size"]).unstack("model")


def _shares(
    cases: pd.MultiIndex, origins: Mapping[str, Any], lengths: Mapping[str, int]
) -> np.ndarray | None:
    """The percentage of its series that each case saw, unless the origins line up as they are."""
    if len(lengths) == 1 or not ("fractions" in origins or origins.get("start", 1) < 1):
        return None
    seen = np.array([100 * origin / lengths[dataset] for dataset, origin in cases])
    marks = np.round(100 * np.array(origins.get("fractions", np.arange(1, 10) / 10))).astype(int)
    return marks[np.abs(seen[:, None] - marks).argmin(axis=1)]


def _relative(errors: pd.DataFrame, record: Mapping[str, Any]) -> pd.DataFrame:
    """The geometric mean of each series' ratio to the baseline, with one vote for each project."""
    ratios = relative(errors.to_numpy(), errors[[record["baseline"]]].to_numpy())
    logs = pd.DataFrame(np.log(ratios), errors.index, errors.columns)
    names, places = (errors.index.get_level_values(level) for level in (0, 1))
    projects = names.map(lambda name: record["datasets"][name]["project"])
    return np.exp(logs.groupby([projects, places]).mean().groupby(level=1).mean())
