"""Inoue and Yamada's Table 1 beside ours."""

from pathlib import Path

import numpy as np

import srgm_ml as srgm
from experiments.reproduce.markdown import table

# MSE, maximum log-likelihood and AIC.
PUBLISHED = {
    ("musa-sys1-hourly", "delayed-s"): (167.77, -94.604, 193.21),
    ("musa-sys1-hourly", "three-stage"): (288.12, -144.11, 292.21),
    ("musa-sys1-hourly", "two-difficulty"): (35.547, -57.219, 118.44),
    ("musa-sys1-hourly", "three-difficulty"): (3.9092, -50.874, 105.75),
    ("ohba-pl1", "delayed-s"): (188.75, -109.19, 222.38),
    ("ohba-pl1", "three-stage"): (394.08, -138.73, 281.46),
    ("ohba-pl1", "two-difficulty"): (130.58, -102.20, 208.39),
    ("ohba-pl1", "three-difficulty"): (103.89, -100.85, 205.71),
}


def figures(series: str, name: str) -> tuple[float, float, float]:
    """Our MSE, maximum log-likelihood and AIC on the whole series."""
    data = srgm.load(series)
    model = srgm.forecaster(name).fit(data)
    mse = np.mean((model.mean_value(data.times) - data.cumulative) ** 2)
    return mse, model.log_likelihood_, model.aic_


def section(out: Path) -> str:
    """The Markdown section."""
    rows = [
        [*case, *(f"{a:#.5g} / {b:#.5g}" for a, b in zip(paper, figures(*case), strict=True))]
        for case, paper in PUBLISHED.items()
    ]
    summary = srgm.run("inoue-yamada", out=out, tracking="off").summary
    pmae = summary.pivot(index="dataset", columns="model", values="pmae")[summary["model"].unique()]
    forecasts = [[name, *(f"{error:.1f}" for error in row)] for name, row in pmae.iterrows()]
    return f"""## Inoue and Yamada: debugging difficulty

Their DS2 is `musa-sys1-hourly`, and DS3 is `ohba-pl1`. DS1 was not found. Their models 1 to 3 are
`three-stage`, `two-difficulty` and `three-difficulty`.

### Table 1: fit to the whole series

Each cell is paper / ours.

{table(["data", "model", "MSE", "log-likelihood", "AIC"], rows)}

We disagree in two places:

- The paper's figures for `three-difficulty` on DS2 are approached only with the probability q far
  above 1. Ours keep p and q from 0 to 1.
- Its AIC counts two parameters for every model, where the last two have three and four.

### How they forecast

The paper does not ask. `srgm run inoue-yamada` gives this mean PMAE, from every origin in the later
half of each series:

{table(["data", *pmae.columns], forecasts)}
"""
