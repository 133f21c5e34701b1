"""What ten times the periods or failures costs, for one fit and forecast of each model."""

import sys
import warnings
from functools import partial

import numpy as np
import pandas as pd

import srgm_ml as srgm
from experiments.benchmarks.timing import cpu_seconds, peak_bytes
from srgm_ml.models import registry

SIZES = {"counts": (1000, 10_000), "times": (10_000, 100_000)}
# Left to AIC, more data would buy more phases.
SETTINGS = {"phase-type": {"phases": 3}}


def simulated(kind: str, size: int) -> srgm.FailureData:
    """A Weibull curve, observed until 90% of its faults are found."""
    shares = np.random.default_rng(0).uniform(0, 0.9, size * (5 if kind == "counts" else 1))
    times = np.sort((np.log1p(-shares) / np.log(0.1)) ** (1 / 1.3))
    if kind == "times":
        return srgm.FailureData.from_times(times, end=1)
    return srgm.FailureData.from_counts(np.histogram(times, size, (0, 1))[0])


def fit_and_forecast(name: str, data: srgm.FailureData) -> None:
    model = srgm.forecaster(name, **SETTINGS.get(name, {})).fit(data)
    model.predict(data.end * np.linspace(1.01, 1.1, 10)).interval()


def costs(name: str, kind: str) -> dict[str, object]:
    fit_and_forecast(name, simulated(kind, 50))  # Imports are not part of a fit.
    calls = [partial(fit_and_forecast, name, simulated(kind, size)) for size in SIZES[kind]]
    (small, large), (little, much) = [cpu_seconds(c)[0] for c in calls], map(peak_bytes, calls)
    return {
        "model": name,
        "kind": kind,
        "seconds": large,
        "time_ratio": large / small,
        "megabytes": much / 1e6,
        "memory_ratio": much / little,
    }


def main(names: list[str]) -> None:
    warnings.simplefilter("ignore", srgm.SrgmWarning)
    rows = [
        costs(name, kind)
        for name in names
        for kind in SIZES
        if kind == "times" or not registry.forecaster_class(name).needs_times
    ]
    table = pd.DataFrame(rows).set_index(["model", "kind"])
    print(f"CPU seconds and memory at the larger of {SIZES}, and their ratios to the smaller")
    print(table.round(2).to_string(), "\n\nThe most:", table.max().round(2).to_string(), sep="\n")


if __name__ == "__main__":
    # The others need training or covariates. Like `auto`, trained ones recount a long history.
    apart = {"covariate", *registry.FAMILIES["trained across series"]} - {"auto"}
    main(sys.argv[1:] or [name for name in registry.names() if name not in apart])
