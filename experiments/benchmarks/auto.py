"""The time and memory of `auto`: a fit, and the point and 90% interval at 100 future times."""

import warnings
from functools import partial

import numpy as np
import pandas as pd

import srgm_ml as srgm
from experiments.benchmarks.timing import cpu_seconds, peak_bytes


def forecast(model: str, data: srgm.FailureData) -> None:
    made = srgm.forecaster(model).fit(data).predict(data.end * np.linspace(1.01, 2, 100))
    made.point, made.interval(0.9)


def measure(faults: int, periods: int | None) -> tuple:
    times = np.sort(np.random.default_rng(0).beta(1.2, 2, faults))
    data = srgm.FailureData.from_times(times, end=1)
    if periods:
        data = srgm.FailureData.from_counts(np.histogram(times, periods, (0, 1))[0])
    own, akaike = (cpu_seconds(partial(forecast, name, data))[0] for name in ("auto", "akaike"))
    megabytes = peak_bytes(partial(forecast, "auto", data)) / 1e6
    return faults, periods or "exact", own, own / akaike, megabytes


if __name__ == "__main__":
    warnings.simplefilter("ignore", srgm.SrgmWarning)
    measure(50, 10)  # Imports are paid for here.
    sizes = [(500, 100), (10**6, 100), (10**6, 10_000), (10**4, None), (10**5, None)]
    columns = ["faults", "periods", "seconds", "times_akaike", "megabytes"]
    table = pd.DataFrame([measure(*size) for size in sizes], columns=columns)
    print(table.round(3).to_string(index=False))
