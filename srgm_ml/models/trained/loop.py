"""The one training loop, with its early stopping. Importing this imports torch."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy

import numpy as np
import torch
from torch import Tensor, nn

from srgm_ml.core.arrays import Floats
from srgm_ml.core.errors import FitError, SettingError
from srgm_ml.core.trainable import Epoch
from srgm_ml.models.threads import one_thread
from srgm_ml.models.trained.examples import Examples
from srgm_ml.models.trained.inputs import Inputs
from srgm_ml.models.trained.loss import losses
from srgm_ml.models.trained.outputs import OUTPUTS
from srgm_ml.models.trained.plain import rounded
from srgm_ml.models.trained.sampling import Share
from srgm_ml.models.trained.schedule import BATCH, STEPS, Stage

Weights = dict[str, Floats]

_PATIENCE = 8
_MOST_HELD = 1500


@contextmanager
def seeded(seed: int) -> Iterator[None]:
    """The same numbers on any count of cores, and the caller's own random state untouched."""
    with one_thread(), torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        yield


def restored(network: nn.Module, weights: Mapping[str, Floats]) -> nn.Module:
    """`network` with these weights, ready to forecast."""
    try:
        network.load_state_dict({name: torch.tensor(values) for name, values in weights.items()})
    except RuntimeError as error:
        raise SettingError(
            f"The weights do not fit {type(network).__name__}, which must have changed since they "
            f"were learnt. Train the model again. ({str(error).splitlines()[-1].strip()})"
        ) from None
    return network.eval()


@torch.no_grad()
def forward(make: Callable[[], nn.Module], members: Sequence[Weights], row: Inputs) -> Floats:
    """Each member's outputs for one history."""
    given = [torch.tensor(part, dtype=torch.float32) for part in row[:2]]
    with seeded(0):
        network = make()
        return np.vstack([_outputs(restored(network, w), *given).double() for w in members])


def _outputs(network: nn.Module, features: Tensor, sequence: Tensor) -> Tensor:
    """The network's outputs, checked."""
    outputs = network(features, sequence)
    if getattr(outputs, "shape", None) != (len(features), OUTPUTS):
        raise SettingError(
            f"{type(network).__name__}.forward must return a tensor of shape (rows, sizes.outputs)"
            f", here {(len(features), OUTPUTS)}, got {tuple(getattr(outputs, 'shape', ()))}."
        )
    return outputs


def learn(
    networks: Sequence[nn.Module],
    shares: Sequence[Share],
    simulated: Examples | None,
    stage: Stage,
    report: Callable[[Epoch], None],
) -> list[Weights]:
    """Train each network on its share, and return the weights of the best epoch.

    What is judged and kept is a running mean of the weights, which is steadier than the weights
    themselves. The members stop together, since a few projects each are too few to judge by.
    """
    means = [deepcopy(network).eval() for network in networks]
    held = [share.held.take(slice(_MOST_HELD)) for share in shares if share.held is not None]
    best, kept, waited = _held_loss(means, held), _weights(means), 0
    for number, loss in enumerate(_epochs(networks, means, shares, simulated, stage), 1):
        held_loss = _held_loss(means, held)
        report(Epoch(number, stage.epochs, loss, held_loss))
        waited += 1
        if not held_loss >= best:  # With nothing held back, both are NaN.
            best, kept, waited = held_loss, _weights(means), 0
        if waited == _PATIENCE:
            break
    return kept


def _epochs(
    networks: Sequence[nn.Module],
    means: Sequence[nn.Module],
    shares: Sequence[Share],
    simulated: Examples | None,
    stage: Stage,
) -> Iterator[float]:
    """Train an epoch at a time, and give its mean loss."""
    parameters = [each for network in networks for each in network.train().parameters()]
    optimiser = torch.optim.AdamW(parameters, weight_decay=stage.weight_decay, fused=True)
    invented = round(stage.simulated * BATCH)
    for epoch in range(stage.epochs):
        total = 0.0
        for step in range(epoch * STEPS, (epoch + 1) * STEPS):
            optimiser.param_groups[0]["lr"] = stage.rate_at(step)
            batches = [
                _batch([(s.learnt, BATCH - invented), (simulated, invented)]) for s in shares
            ]
            loss = _loss(networks, batches)
            if not loss.isfinite():
                raise FitError("The training diverged. Lower learning_rate.")
            optimiser.zero_grad()
            (loss * len(networks)).backward()
            for network in networks:
                nn.utils.clip_grad_norm_(network.parameters(), 1.0, foreach=True)
            optimiser.step()
            total += loss.item()
            if step % 5 == 4:
                _follow(means, networks, max(25 / (step + 21), 0.1))
        yield total / STEPS


def _batch(sources: Sequence[tuple[Examples | None, int]]) -> Examples:
    return Examples.joined(
        pool.take(torch.randint(len(pool.pace), (size,)).numpy())
        for pool, size in sources
        if pool is not None and size
    )


def _loss(networks: Sequence[nn.Module], batches: Sequence[Examples]) -> Tensor:
    tensors = [[torch.from_numpy(column) for column in batch] for batch in batches]
    outputs = [_outputs(n, *batch[:2]) for n, batch in zip(networks, tensors, strict=True)]
    targets = [torch.cat(columns) for columns in zip(*(b[2:] for b in tensors), strict=True)]
    return losses(torch.cat(outputs), *targets).mean()


@torch.no_grad()
def _held_loss(networks: Sequence[nn.Module], held: Sequence[Examples]) -> float:
    return _loss(networks, held).item() if held else np.nan


@torch.no_grad()
def _follow(means: Sequence[nn.Module], networks: Sequence[nn.Module], share: float) -> None:
    for mean, network in zip(means, networks, strict=True):
        for slow, quick in zip(mean.parameters(), network.parameters(), strict=True):
            slow.lerp_(quick, share)
        for slow_buffer, buffer in zip(mean.buffers(), network.buffers(), strict=True):
            slow_buffer.copy_(buffer)


def _weights(networks: Sequence[nn.Module]) -> list[Weights]:
    return [
        {name: rounded(values.numpy()) for name, values in network.state_dict().items()}
        for network in networks
    ]
