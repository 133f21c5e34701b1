"""How long and how fast a model is trained."""

import math
from dataclasses import dataclass

#: An epoch is so many steps of so many examples, however many series there are.
STEPS, BATCH = 40, 192
_WARM_UP = 20


@dataclass(frozen=True)
class Stage:
    """A stretch of training.

    Attributes:
        epochs: Its length, at most.
        learning_rate: AdamW's, after a short warm-up.
        weight_decay: AdamW's.
        simulated: The share of each batch that comes from the simulator.
    """

    epochs: int
    learning_rate: float
    weight_decay: float
    simulated: float

    def rate_at(self, step: int) -> float:
        """The learning rate, which falls to 0 by the last epoch."""
        fall = (1 + math.cos(math.pi * step / (STEPS * self.epochs))) / 2
        return self.learning_rate * min((step + 1) / _WARM_UP, 1) * fall
