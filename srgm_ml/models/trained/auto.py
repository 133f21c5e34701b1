"""The forecaster `auto`: a `global-mlp` that comes trained."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.trainable import Report
from srgm_ml.models.saving import load_model
from srgm_ml.models.trained import perceptron
from srgm_ml.models.trained.examples import Examples
from srgm_ml.models.trained.inputs import Inputs
from srgm_ml.models.trained.learner import ScenarioLearner
from srgm_ml.models.trained.neural import GlobalMLP
from srgm_ml.models.trained.sampling import Pool

#: What `srgm train configs/auto.yaml` leaves.
SHIPPED = Path(__file__).with_name("auto.json")


@dataclass(kw_only=True, eq=False, repr=False)
class Auto(ScenarioLearner):
    """Forecasts from what followed in real releases, test phases and simulated series like it.

    It comes trained. `train` goes on from the shipped weights, and only `train` uses the settings.

    Args:
        epochs: The most epochs on the given series. It stops sooner if the held-back loss stalls.
        learning_rate: AdamW's. It is low, so that what `auto` knows already is kept.
        examples: How many examples are cut from the given series.
        seed: Decides the examples and the batches.
    """

    allowed: ClassVar = {
        name: GlobalMLP.allowed[name] for name in ("epochs", "learning_rate", "examples", "seed")
    }
    search_space: ClassVar = {"learning_rate": {"low": 3e-5, "high": 3e-3, "log": True}}

    epochs: int = 10
    learning_rate: float = 0.0002
    examples: int = 20_000
    seed: int = 0

    @property
    def is_trained(self) -> bool:
        return True

    @property
    def _knowledge(self) -> dict[str, Any]:
        return getattr(self, "training_", None) or shipped().training_

    def _learn(self, pool: Pool, held: Examples | None, report: Report) -> dict[str, Any]:
        settings = shipped().get_params() | self.get_params() | {"pretraining": 0, "simulated": 0}
        start = shipped().training_
        learnt = GlobalMLP(**settings)._learn(pool, held, report, start["weights"])
        return learnt | {"marks": start["marks"]}

    def _outputs(self, row: Inputs) -> Floats:
        return np.vstack([perceptron.forward(w, row.features) for w in self._knowledge["weights"]])


@cache
def shipped() -> GlobalMLP:
    """The model that comes with the package."""
    model = load_model(SHIPPED)
    assert isinstance(model, GlobalMLP)
    return model
