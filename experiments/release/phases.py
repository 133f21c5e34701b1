"""The exit rule on test phases, which have no tracker: python -m experiments.release.phases SERIES

SERIES is as for `experiments.auto.outside`. Run it where `experiments.auto.folds` was run.
"""

import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import srgm_ml as srgm
from experiments.auto.folds import left_out
from experiments.release.backtest import calibration, summary
from srgm_ml.reading import bundled

EARLY, LATER = (0.2, 0.3), (0.4, 0.5, 0.6, 0.7)
# The lengths of the rule's window and of the times that are asked about, as shares of a series.
WINDOW, AHEAD = 0.1, (0.1, 0.2, 0.3)


def phases(folder: Path) -> Iterator[tuple[srgm.FailureData, srgm.Forecaster]]:
    """Each series of counts from a test phase, and an `auto` that never learnt from its project."""
    for name in pd.read_csv(folder / "cases.csv").query("group == 'classic'").series.unique():
        yield srgm.read(folder / "series" / f"{name}.csv"), srgm.forecaster("auto")
    for data in map(bundled.load, bundled.names()):
        if data.kind == "counts" and not data.covariates and data.project != "tomcat":
            yield data, left_out(data.project)


def cases(
    data: srgm.FailureData, model: srgm.Forecaster, cuts: tuple[float, ...]
) -> Iterator[dict[str, float]]:
    """When does a window first bring at most a quarter of the faults of the latest one?"""
    window = max(round(WINDOW * len(data)), 2)
    ahead = [max(int(share * len(data)), 1) for share in AHEAD]
    sums = np.convolve(data.counts, np.ones(window))[: len(data)]
    for origin in sorted({int(cut * len(data)) for cut in cuts}):
        now, *later = sums[origin - 1 :]
        if origin >= max(window, 3) and now >= 4:
            most = int(now // 4)
            rule = {"exit_faults": most, "exit_periods": window}
            target = srgm.assess_release(data.head(origin), model=model, **rule).exit
            said = {f"said {i}": target.chance_by(n) for i, n in enumerate(ahead)}
            yield said | {f"came {i}": min(later[:n]) <= most for i, n in enumerate(ahead)}


if __name__ == "__main__":
    warnings.simplefilter("ignore", srgm.SrgmWarning)
    series = list(phases(Path(sys.argv[1])))
    for cuts in (EARLY, LATER, EARLY + LATER):
        exits = pd.DataFrame([row for data, model in series for row in cases(data, model, cuts)])
        print(f"{len(series)} series cut at {cuts}, {summary(exits)}")
        print(calibration(exits).round(2))
