"""How often `srgm compare` calls a model better, when the models are equally good and when not.

Forecasts of a running total share its future noise for as long as their horizons overlap. Each
model adds an error in its rate, which may persist from one origin to the next.
"""

import numpy as np
import pandas as pd
from scipy import signal, stats

from srgm_ml.evaluation.comparison import Contest
from srgm_ml.evaluation.significance import diebold_mariano

SERIES_DRAWS, PROJECT_DRAWS = 4000, 400
SERIES_EACH, ORIGINS, HORIZON = 3, 10, 4


def losses(
    random: np.random.Generator, scales: np.ndarray, origins: int, horizon: int, memory: float = 0
) -> np.ndarray:
    """Absolute errors by series, origin, step and model, from a scale by series and model."""
    series, models = scales.shape
    totals = random.normal(size=(series, origins + horizon)).cumsum(axis=1)
    windows = np.lib.stride_tricks.sliding_window_view(totals, horizon + 1, axis=1)
    noise = windows[..., 1:] - windows[..., :1]
    # A model's error in the rate comes from the last `horizon` periods, or from its whole memory.
    shocks = random.normal(size=(series, 50 + origins, models))
    rates = signal.lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks, axis=1)[:, 50:]
    if not memory:
        rates = signal.lfilter(np.ones(horizon), [np.sqrt(horizon)], shocks, axis=1)[:, 50:]
    steps = np.arange(1, horizon + 1)[:, None]
    return np.abs(noise[..., None] + 0.5 * steps * (rates * scales[:, None])[:, :, None])


def one_series(origins: int, horizon: int, memory: float = 0, draws: int = SERIES_DRAWS) -> dict:
    """The false alarms at 5% of a paired t test, of the published test, and of the one in use."""
    cases = losses(np.random.default_rng(0), np.ones((draws, 2)), origins, horizon, memory).mean(2)
    differences = cases[..., 0] - cases[..., 1]
    tests = pd.DataFrame(diebold_mariano(row, horizon) for row in differences)
    return {
        **{"origins": origins, "horizon": horizon, "memory": memory},
        "paired t": np.mean(stats.ttest_1samp(differences, 0, axis=1).pvalue <= 0.05),
        "published": np.mean(tests["p_value"] <= 0.05),
        "in use": np.mean(tests["p_wary"] <= 0.05),
    }


def many_projects(projects: int, models: int, edge: float = 1, draws: int = PROJECT_DRAWS) -> dict:
    """How often any pair is told apart. The first model's error in the rate is `edge` of others'.

    A model suits some projects better than others, so the series of a project go together.
    """
    random, names = np.random.default_rng(0), range(projects * SERIES_EACH)
    levels = [list(map(str, names)), range(ORIGINS), range(1, HORIZON + 1)]
    rows = pd.MultiIndex.from_product(levels, names=["dataset", "origin", "step"])
    homes = {str(name): str(name // SERIES_EACH) for name in names}
    found = []
    for _ in range(draws):
        scales = random.lognormal(0, 0.3, (projects, models)).repeat(SERIES_EACH, axis=0)
        scales[:, 0] *= edge
        errors = losses(random, scales, ORIGINS, HORIZON).reshape(len(rows), models)
        pairs = Contest(pd.DataFrame(errors, rows, list("abcdefgh"[:models])), homes).pairs()
        pair = pairs.query("first in ('a', 'b') and second in ('a', 'b')").iloc[0]
        cases = pd.DataFrame(errors[:, :2]).groupby(np.arange(len(rows)) // HORIZON).mean()
        found.append(
            {
                "t test of cases": stats.ttest_rel(cases[0], cases[1]).pvalue <= 0.05,
                "any pair differs": pairs["distinct"].any(),
                "limits hold 1": pair["ratio_low"] <= 1 <= pair["ratio_high"],
                "ratio": errors[:, 0].mean() / errors[:, 1].mean(),
            }
        )
    return {"projects": projects, "models": models, "edge": edge, **pd.DataFrame(found).mean()}


def main() -> None:
    sizes = [(12, 1), (12, 3), (25, 1), (25, 3), (25, 6), (50, 6), (100, 6)]
    rows = [one_series(*size) for size in sizes] + [one_series(50, h, 0.8) for h in (1, 6)]
    print(pd.DataFrame(rows).round(3).to_string(index=False), end="\n\n")
    cases = [(6, 2), (12, 2), (12, 4), (30, 4), (6, 2, 0.6), (12, 2, 0.6), (30, 2, 0.6)]
    print(pd.DataFrame(many_projects(*case) for case in cases).round(3).to_string(index=False))


if __name__ == "__main__":
    main()
