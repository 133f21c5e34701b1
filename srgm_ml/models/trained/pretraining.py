"""Training on the simulator alone. It is the same for every fold, and so is done once."""

from typing import NamedTuple

from srgm_ml.core.trainable import Epoch, Report
from srgm_ml.models.trained import loop
from srgm_ml.models.trained.examples import Examples
from srgm_ml.models.trained.networks import Design
from srgm_ml.models.trained.sampling import Share
from srgm_ml.models.trained.schedule import Stage

# Simulated examples are too many to be learnt by heart, so these need no tuning.
_LEARNING_RATE, _WEIGHT_DECAY = 0.005, 0.05
_MOST_KEPT = 16


class Plan(NamedTuple):
    """All that decides the weights, but for how many examples there are."""

    design: Design
    members: int
    epochs: int
    seed: int


_done: dict[tuple[Plan, int], list[loop.Weights]] = {}


def weights(plan: Plan, simulated: Examples, report: Report) -> list[loop.Weights]:
    """Each member's weights after learning from `simulated`, which come from the plan's seed."""

    def show(epoch: Epoch) -> None:
        report.show(f"Pretraining: loss {epoch.train_loss:.3f}", epoch.number, epoch.of)

    key = plan, len(simulated.pace)
    if (found := _done.get(key)) is None:
        stage = Stage(plan.epochs, _LEARNING_RATE, _WEIGHT_DECAY, simulated=0)
        with loop.seeded(plan.seed):
            networks = [plan.design.build() for _ in range(plan.members)]
            found = loop.learn(networks, [Share(simulated, None)] * plan.members, None, stage, show)
        if len(_done) >= _MOST_KEPT:
            _done.clear()
        _done[key] = found
    return found
