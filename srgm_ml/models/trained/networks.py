"""The built-in architectures. Each is a constructor and a `forward`, as a user's own is."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import torch
from torch import Tensor, nn


@dataclass(frozen=True)
class Sizes:
    """What a network's constructor is given.

    Attributes:
        features: The length of a history's summary.
        channels: The numbers in each slice of its sequence.
        outputs: How many numbers `forward` returns for each history.
        width, depth, dropout: The forecaster's settings, to use or to ignore.
    """

    features: int
    channels: int
    outputs: int
    width: int
    depth: int
    dropout: float


@dataclass(frozen=True)
class Design:
    """An architecture, with the sizes to build it in."""

    architecture: Callable[[Sizes], nn.Module]
    sizes: Sizes

    def build(self) -> nn.Module:
        return self.architecture(self.sizes)


class Perceptron(nn.Module):
    """Layers on the summary alone. `perceptron.forward` is the same in NumPy."""

    def __init__(self, sizes: Sizes, extra: int = 0) -> None:
        super().__init__()
        widths = [sizes.features + extra, *[sizes.width] * sizes.depth, sizes.outputs]
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(widths))
        self.dropout = nn.Dropout(sizes.dropout)
        with torch.no_grad():
            for values in self.layers[-1].parameters():
                values.mul_(0.1)

    def forward(self, features: Tensor, sequence: Tensor) -> Tensor:
        *hidden, last = self.layers
        values = self.dropout(features)
        for layer in hidden:
            values = nn.functional.silu(layer(values))
        return last(values)


class Recurrent(nn.Module):
    """A GRU reads the sequence, and its last state joins the summary."""

    def __init__(self, sizes: Sizes) -> None:
        super().__init__()
        self.gru = nn.GRU(sizes.channels, -(-sizes.width // 2), batch_first=True)
        self.head = Perceptron(sizes, extra=self.gru.hidden_size)

    def forward(self, features: Tensor, sequence: Tensor) -> Tensor:
        _, state = self.gru(sequence)
        return self.head(torch.hstack([features, state[0]]), sequence)
