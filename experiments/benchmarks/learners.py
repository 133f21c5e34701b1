"""What batches gain for the MLP: `python -m experiments.benchmarks.learners`."""

from functools import partial

import pandas as pd

from experiments.benchmarks.timing import cpu_seconds
from srgm_ml.evaluation.backtest import backtest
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


if __name__ == "__main__":
    print("A 40-origin backtest of the next gap on musa-sys1, in one batch against one by one:")
    print(batches().to_string(float_format="{:.3g}".format))
