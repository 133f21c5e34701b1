"""Whether `covariate` forecasts as much better than the plain models as it fits.

The rival is an `auto` that never learnt from the printers, whose counts the dmetrics series are.
Make it first, with `python -m experiments.auto.folds`.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.base import clone

import srgm_ml as srgm
from experiments.auto.folds import left_out
from srgm_ml.evaluation.leaderboard import leaderboard
from srgm_ml.evaluation.scores import score
from srgm_ml.models.registry import ELEVEN

SERIES = ("dmetrics-1", "dmetrics-2", "dmetrics-3")
CHOICES: dict[str, dict] = {
    "tc": {"covariates": ["tc"]},
    "tc, cov": {"covariates": ["tc", "cov"]},
    "all four": {},
    "by AIC": {"select": "aic"},
}


def aics(name: str) -> dict[str, float]:
    """On a whole series: the best of the eleven curves, and each choice of covariates."""
    data = srgm.load(name)
    plain = min(srgm.forecaster(curve).fit(data).aic_ for curve in ELEVEN)
    fits = {key: srgm.forecaster("covariate", **each).fit(data) for key, each in CHOICES.items()}
    return {"best of the eleven": plain, **{key: fit.aic_ for key, fit in fits.items()}}


def coverage(draws: int = 200) -> pd.Series:
    """How often each 95% interval holds the truth, for counts drawn from a fit to dmetrics-1."""
    truth = srgm.forecaster("covariate", covariates=["tc"]).fit(srgm.load(SERIES[0]))
    means = np.diff(truth.mean_value(truth.data_.times), prepend=0)
    held = []
    for counts in np.random.default_rng(0).poisson(means, (draws, len(means))):
        found = clone(truth).fit(replace(truth.data_, counts=counts)).param_intervals()
        held.append({key: low <= truth.params_[key] <= high for key, (low, high) in found.items()})
    return pd.DataFrame(held).mean()


def forecasts(name: str) -> pd.DataFrame:
    """Up to 5 periods ahead, from every origin after 40% of a series."""
    auto = left_out(srgm.load(name).project)
    assert not auto.was_trained_on(srgm.load(name))
    models = {"auto": (auto, False), "akaike": (srgm.forecaster("akaike"), False)}
    for planned in (False, True):
        for key, settings in CHOICES.items():
            model = srgm.forecaster("covariate", intervals="full", **settings)
            models[f"{key}, {'known' if planned else 'assumed'}"] = (model, planned)
    tables = (
        srgm.backtest(model, name, {"start": 0.4}, horizon=5, planned=planned)
        .assign(dataset=name, model=label)
        .drop(columns="planned", errors="ignore")
        for label, (model, planned) in models.items()
    )
    return pd.concat(tables, ignore_index=True)


def errors(table: pd.DataFrame) -> pd.DataFrame:
    """Each model's error relative to `auto`'s, on each series and on all."""
    scores = score(table)
    each = scores.pivot_table("pmae", "model", "dataset", sort=False)
    board = leaderboard(scores, "auto").set_index("model")
    shown = ["relative_error", "relative_pinball", "coverage_90", "cases", "missed"]
    return (each / each.loc["auto"]).join(board[shown])


def main() -> None:
    print(pd.DataFrame({name: aics(name) for name in SERIES}).round(1).to_string())
    print(f"\nCoverage of the intervals:\n{coverage().to_string()}")
    table = pd.concat(map(forecasts, SERIES), ignore_index=True)
    for horizon in (1, 5):
        found = errors(table[table["step"] <= horizon])
        print(f"\nUp to {horizon} periods ahead:\n{found.round(2).to_string()}")


if __name__ == "__main__":
    main()
