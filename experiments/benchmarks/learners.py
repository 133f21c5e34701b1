"""What batches gain for the MLP, and how the learners' cost grows with a series.

python -m experiments.benchmarks.learners
"""

from functools import partial

import numpy as np
import pandas as pd

from experiments.benchmarks.timing import cpu_seconds, peak_bytes
from srgm_ml.core.data import FailureData
from srgm_ml.evaluation.backtest import backtest
from srgm_ml.models.registry import FAMILIES, forecaster
from srgm_ml.models.window.mlp import MLP
from srgm_ml.reading.bundled import load

NETWORKS = {
    "default 10-10-1": {},
    "the papers' 10-10-1": {
        "window": 10,
        "optimiser": "sgd",
        "learning_rate": 0.5,
        "epochs": 500,
        "weight_decay": 0,
        "transform": "none",
    },
}


class OneByOne(MLP):
    """The same network in the same backtest, but for the batch."""

    @classmethod
    def _fit_batch(cls, models, histories):
        for model, history in zip(models, histories, strict=True):
            model.fit(history)


def batches() -> pd.DataFrame:
    data, origins, rows = load("musa-sys1"), range(95, 135), {}
    MLP(epochs=1).fit(data)  # Imports torch.
    for name, settings in NETWORKS.items():
        (together, first), (apart, second) = (
            cpu_seconds(
                partial(backtest, kind(**settings), data, origins, target="gaps", horizon=1)
            )
            for kind in (MLP, OneByOne)
        )
        difference = (first["point"] / second["point"] - 1).abs().max(skipna=False)
        rows[name] = {"times as quick": apart / together, "largest relative change": difference}
    return pd.DataFrame(rows).T


def series(kind: str, length: int) -> FailureData:
    random, growth = np.random.default_rng(0), np.exp(np.linspace(0, 2, length))
    if kind == "periods":
        return FailureData.from_counts(random.poisson(20 / growth))
    return FailureData.from_gaps(random.exponential(growth))


def forecast(name: str, data: FailureData) -> None:
    forecaster(name).fit(data).predict(data.end * np.linspace(1, 2, 20)).interval(0.9)


def growth() -> pd.DataFrame:
    rows = {}
    for name in [*FAMILIES["window learners"], *FAMILIES["time between failures"]]:
        for kind, length in (("periods", 10_000), ("failures", 100_000)):
            if kind == "periods" and forecaster(name).needs_times:
                continue
            small, large = (
                partial(forecast, name, series(kind, n)) for n in (length // 10, length)
            )
            memory = peak_bytes(large)
            rows[name, f"{length:,} {kind}"] = {
                "time": cpu_seconds(large)[0] / cpu_seconds(small)[0],
                "memory": memory / peak_bytes(small),
                "MB": memory / 1e6,
            }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    print("A 40-origin backtest of the next gap on musa-sys1, in one batch against one by one:")
    print(batches().to_string(float_format="{:.3g}".format))
    print("\nA fit and a forecast, against a tenth of the length. Memory leaves out torch's own.")
    print(growth().round(1))
