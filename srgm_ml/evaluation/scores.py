"""Scores each case, which is one model at one origin of one series, from the long table."""

import numpy as np
import pandas as pd

from srgm_ml.core.arrays import Floats
from srgm_ml.evaluation.backtest import LEVELS, QUANTILES

INTERVALS = {50: ("q25", "q75"), 90: ("q05", "q95")}
#: The scores that are means over a case's steps.
MEANS = [
    "pmae",
    "mse",
    "coverage_50",
    "coverage_90",
    "width_50",
    "width_90",
    "interval_score",
    "pinball",
]
# A ratio to an error of zero is infinite, and one such series would decide every average.
MOST_RATIO = 100.0
_LABELS = ("plain_poisson", "trained_on", "planned", "reason", "notes")


def score(forecasts: pd.DataFrame) -> pd.DataFrame:
    """A row for each case of the long table. A case without a forecast has no scores.

    `pit` and `log_score` are those of the first step. The columns `dataset`, `model`, `seed`,
    `trained_on` and `planned` are carried over where the table has them.
    """
    names = [name for name in ("dataset", "model", "seed", "origin") if name in forecasts]
    case = forecasts.groupby(names, sort=False, observed=True).ngroup().to_numpy()
    steps = np.bincount(case)
    nearest_first = np.lexsort((forecasts["step"].to_numpy(), case))
    first = forecasts.iloc[nearest_first[np.cumsum(steps) - steps]].reset_index(drop=True)

    table = first[[*names, "status"]].assign(steps=steps)
    missed = first["point"].isna().to_numpy()
    for name, loss in losses(forecasts).items():
        table[name] = np.where(missed, np.nan, np.bincount(case, loss) / steps)
    table[["pit", "log_score"]] = first[["pit", "log_score"]]
    table["no_further_failure"] = np.bincount(case, np.isinf(forecasts["point"])).astype(int)
    labels = [name for name in _LABELS if name in forecasts]
    table[labels] = first[labels]
    return table.astype(dict.fromkeys(table.select_dtypes("category"), str))


def over_seeds(scores: pd.DataFrame) -> pd.DataFrame:
    """A row for each case, with its mean scores over any seeds. If one seed missed, so has it."""
    if "seed" not in scores:
        return scores
    case = scores.groupby(["dataset", "model", "origin"], sort=False).ngroup().to_numpy()
    repeats = np.bincount(case)
    # The labels come from a seed that missed, or else from the first. So does `pit`, whose mean
    # would not be uniform.
    speaking = np.lexsort((scores["pmae"].notna(), case))[np.cumsum(repeats) - repeats]
    table = scores.iloc[speaking].drop(columns="seed").reset_index(drop=True)
    for name in (*MEANS, "log_score"):
        table[name] = np.bincount(case, scores[name]) / repeats
    table["no_further_failure"] = scores["no_further_failure"].groupby(case).max()
    return table


def losses(forecasts: pd.DataFrame) -> dict[str, Floats]:
    """Each of `MEANS` for each row of the long table."""
    actual, time = forecasts["actual"].to_numpy(), forecasts["time"].to_numpy()
    point, quantiles = forecasts["point"].to_numpy(), forecasts[QUANTILES].to_numpy().T
    # An infinite wait is scored as the failure's time from the start of testing: too long by all
    # the time that had been tested at the origin.
    error = np.where(np.isinf(point), time, point) - actual
    quantiles = np.maximum.accumulate(np.where(np.isinf(quantiles), time, quantiles))
    bounds = {
        level: [quantiles[QUANTILES.index(name)] for name in names]
        for level, names in INTERVALS.items()
    }
    with np.errstate(over="ignore"):
        return {
            "pmae": np.abs(error),
            "mse": error**2,
            **{f"coverage_{k}": covers(actual, low, high) for k, (low, high) in bounds.items()},
            **{f"width_{k}": high - low for k, (low, high) in bounds.items()},
            "interval_score": interval_score(actual, bounds[90][0], bounds[90][1], 0.9),
            "pinball": pinball(actual, quantiles, LEVELS[:, None]).mean(axis=0),
        }


def covers(actual: Floats, low: Floats, high: Floats) -> Floats:
    """1 where the interval holds the value, its ends included, and 0 elsewhere."""
    return ((low <= actual) & (actual <= high)).astype(float)


def interval_score(actual: Floats, low: Floats, high: Floats, level: float) -> Floats:
    """Winkler's score of a central interval: its width, and a charge for how far it misses."""
    miss = np.maximum(low - actual, 0) + np.maximum(actual - high, 0)
    return high - low + 2 / (1 - level) * miss


def pinball(actual: Floats, quantile: Floats, level: Floats) -> Floats:
    """The loss that the true quantile at `level` minimises."""
    return (level - (actual < quantile)) * (actual - quantile)


def relative(loss: Floats, baseline: Floats) -> Floats:
    """A loss over the baseline's, kept within a factor of `MOST_RATIO`. Equal losses give 1."""
    with np.errstate(all="ignore"):
        ratio = np.where(loss == baseline, 1.0, np.divide(loss, baseline))
    return ratio.clip(1 / MOST_RATIO, MOST_RATIO)
