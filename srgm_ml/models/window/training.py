"""Trains many small networks at once in torch. Importing this imports torch."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
import torch

from srgm_ml.core.arrays import Floats
from srgm_ml.core.errors import FitError
from srgm_ml.models.threads import one_thread
from srgm_ml.models.window.learner import DEFAULT_WINDOW

_ACTIVATIONS: dict[str, Callable[[torch.Tensor], torch.Tensor]] = {
    "sigmoid": lambda x: torch.sigmoid(x) - 0.5,
    "tanh": torch.tanh,
    "relu": torch.relu,
}
_OPTIMISERS: dict[str, Callable[..., torch.optim.Optimizer]] = {
    "adam": partial(torch.optim.Adam, eps=1e-4),
    "sgd": torch.optim.SGD,
}
_BLOCK = 64

Network = tuple[list[Floats], list[Floats]]


def train(
    networks: Sequence[Network],
    examples: Sequence[tuple[Floats, Floats]],
    *,
    activation: str,
    optimiser: str,
    learning_rate: float,
    epochs: int,
    weight_decay: float,
) -> list[Network]:
    """Each network's weights and biases after full-batch descent on its own inputs and targets.

    The loss is the sum of the networks' own, so no gradient depends on another network. Missing
    examples and inputs are padded with zeros that have no share in it.
    """
    # Long training can blow up a last bit. With the same number of inputs and whole blocks of
    # examples, a network is summed in the same order whatever else is in its batch.
    window = max(DEFAULT_WINDOW, *(x.shape[1] for x, _ in examples))
    rows = _BLOCK * math.ceil(max(len(y) for _, y in examples) / _BLOCK)
    first, *later = zip(*(kernels for kernels, _ in networks), strict=True)
    weights = [_stack(first, window), *map(_stack, later)]
    biases = [_stack(layer) for layer in zip(*(biases for _, biases in networks), strict=True)]
    inputs = _stack([x.T for x, _ in examples], window, rows)
    targets = _stack([y for _, y in examples], rows)
    shares = _stack([np.full(len(y), 0.5 / len(y)) for _, y in examples], rows)

    def losses() -> torch.Tensor:
        signals = inputs
        for depth, (weight, bias) in enumerate(zip(weights, biases, strict=True)):
            signals = _ACTIVATIONS[activation](signals) if depth else signals
            signals = torch.baddbmm(bias[..., None], weight, signals)
        return (shares * (signals[:, 0] - targets).square()).sum(dim=1)

    def check(loss: torch.Tensor, limit: torch.Tensor) -> None:
        if not (loss <= limit).all():
            raise FitError(
                f"Training diverged at a learning_rate of {learning_rate:g}. Use a lower one."
            )

    with one_thread(), torch.enable_grad():
        for tensor in (*weights, *biases):
            tensor.requires_grad_()
        groups = [{"params": weights, "weight_decay": weight_decay}, {"params": biases}]
        descent = _OPTIMISERS[optimiser](groups, lr=learning_rate)
        start = losses().detach() + 0.005
        for epoch in range(epochs):
            descent.zero_grad()
            loss = losses()
            if epoch % 10 == 1:
                check(loss, 1e4 * start)
            loss.sum().backward()
            descent.step()
        check(losses(), 2 * start)
    return [
        (_unstack(weights, place, like[0]), _unstack(biases, place, like[1]))
        for place, like in enumerate(networks)
    ]


def _stack(arrays: Sequence[Floats], *sizes: int) -> torch.Tensor:
    """The arrays as one tensor, with their last axes padded with zeros to `sizes`."""
    stacked = np.zeros((len(arrays), *arrays[0].shape[: arrays[0].ndim - len(sizes)], *sizes))
    for padded, array in zip(stacked, arrays, strict=True):
        padded[tuple(map(slice, array.shape))] = array
    return torch.from_numpy(stacked)


def _unstack(tensors: list[torch.Tensor], place: int, like: list[Floats]) -> list[Floats]:
    return [
        tensor.detach().numpy()[place][tuple(map(slice, array.shape))].copy()
        for tensor, array in zip(tensors, like, strict=True)
    ]
