"""The forecasters `global-mlp` and `gru`."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.settings import NONE, Allowed, number, whole
from srgm_ml.core.trainable import Report
from srgm_ml.models.trained import perceptron, sampling
from srgm_ml.models.trained.examples import Examples
from srgm_ml.models.trained.inputs import Inputs
from srgm_ml.models.trained.learner import ScenarioLearner
from srgm_ml.models.trained.outputs import OUTPUTS
from srgm_ml.models.trained.schedule import BATCH, STEPS, Stage

if TYPE_CHECKING:
    from torch import nn

    from srgm_ml.models.trained.networks import Design

# How often each simulated example is seen by a member.
_REUSE = 4


@dataclass(kw_only=True, eq=False, repr=False)
class NeuralLearner(ScenarioLearner):
    """Networks of one architecture, which a subclass names in `_architecture`."""

    allowed: ClassVar = {
        "width": whole(1, 4096),
        "depth": whole(0, 16),
        "dropout": number(0, 0.9),
        "members": whole(1, 64),
        "epochs": whole(1),
        "learning_rate": number(0, 1, above=True),
        "weight_decay": number(0, 100),
        "pretraining": whole(0),
        "simulated": number(0, 0.95),
        "examples": whole(100),
        "seed": whole(0),
    }
    search_space: ClassVar = {
        "width": {"low": 16, "high": 128, "log": True},
        "depth": {"low": 1, "high": 3},
        "dropout": {"low": 0.0, "high": 0.4},
        "learning_rate": {"low": 2e-4, "high": 1e-2, "log": True},
        "weight_decay": {"low": 0.01, "high": 3.0, "log": True},
    }

    width: int = 64
    depth: int = 2
    dropout: float = 0.05
    members: int = 2
    epochs: int = 10
    learning_rate: float = 0.001
    weight_decay: float = 0.1
    pretraining: int = 25
    simulated: float = 0.3
    examples: int = 20_000
    seed: int = 0

    @abstractmethod
    def _architecture(self) -> "Callable[..., nn.Module]":
        """The class of a member, which is made from `Sizes`."""

    def _design(self, like: Inputs | Examples) -> "Design":
        from srgm_ml.models.trained.networks import Design, Sizes

        shape = like.features.shape[1], like.sequence.shape[2], OUTPUTS
        return Design(self._architecture(), Sizes(*shape, self.width, self.depth, self.dropout))

    def _learn(
        self,
        pool: sampling.Pool,
        held: Examples | None,
        report: Report,
        start: Sequence[Mapping[str, Floats]] = (),
    ) -> dict[str, Any]:
        """As the base class says. The members go on from the weights in `start`, if given."""
        from srgm_ml.models.trained import loop, pretraining

        design, simulated = self._design(pool.examples), None
        if seen := max(self.pretraining, self.epochs * self.simulated) * STEPS * BATCH:
            report.show("Simulating")
            simulated = sampling.simulated(int(seen / _REUSE) + BATCH, self.seed)
            if self.pretraining:
                plan = pretraining.Plan(design, self.members, self.pretraining, self.seed)
                start = pretraining.weights(plan, simulated, report)
        stage = Stage(self.epochs, self.learning_rate, self.weight_decay, self.simulated)
        with loop.seeded(self.seed):
            networks = [design.build() for _ in range(self.members)]
            for network, weights in zip(networks, start, strict=False):
                loop.restored(network, weights)
            shares = pool.shares(self.members, held)
            return {"weights": loop.learn(networks, shares, simulated, stage, report)}

    def _outputs(self, row: Inputs) -> Floats:
        from srgm_ml.models.trained import loop

        return loop.forward(self._design(row).build, self._knowledge["weights"], row)


@dataclass(kw_only=True, eq=False, repr=False)
class GlobalMLP(NeuralLearner):
    """Multilayer perceptrons, trained across series on a summary of each history and its tracker.

    Args:
        width: The units in a hidden layer.
        depth: The number of hidden layers.
        dropout: The share of the inputs that is hidden at each step of training.
        members: How many networks are trained and mixed. Each holds other projects back.
        epochs: The most epochs on the given series. It stops sooner if the held-back loss stalls.
        learning_rate: AdamW's, on the given series.
        weight_decay: Likewise.
        pretraining: Epochs on the simulator alone, which come first.
        simulated: The share of each later batch that comes from the simulator.
        examples: How many examples are cut from the given series.
        seed: Decides the examples, the first weights and the batches.
        network: A torch module class of your own, in place of the perceptron.
    """

    allowed: ClassVar = {
        **NeuralLearner.allowed,
        "network": NONE
        | Allowed(
            "a subclass of torch.nn.Module",
            lambda kind: isinstance(kind, type) and hasattr(kind, "state_dict"),
        ),
    }

    network: "type[nn.Module] | None" = None

    def _architecture(self) -> "Callable[..., nn.Module]":
        from srgm_ml.models.trained.networks import Perceptron

        return self.network or Perceptron

    def _outputs(self, row: Inputs) -> Floats:
        if self.network:
            return super()._outputs(row)
        return np.vstack([perceptron.forward(w, row.features) for w in self._knowledge["weights"]])


class GRU(NeuralLearner):
    """Recurrent networks, trained across series, which also read each history slice by slice.

    It has the settings of `global-mlp`, but for `network`.
    """

    def _architecture(self) -> "Callable[..., nn.Module]":
        from srgm_ml.models.trained.networks import Recurrent

        return Recurrent
