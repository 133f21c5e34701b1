"""Trains one network by maximum likelihood: the torch twin of `Networks.scenarios`."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from experiments.auto.examples import Examples
from srgm_ml.core.arrays import Floats
from srgm_ml.models.auto.network import HORIZONS, NOISE_LIMIT, OUTPUTS, RATE_LIMIT, TO_LOG_RATES
from srgm_ml.models.auto.scenarios import relative_variance

HIDDEN = (96, 96, 96)
SCENARIOS = 4

_STARTS = torch.tensor(HORIZONS[:-1, None], dtype=torch.float32)
_WIDTHS = torch.tensor(np.diff(HORIZONS)[:, None], dtype=torch.float32)
_TO_LOG_RATES = torch.tensor(TO_LOG_RATES, dtype=torch.float32)


def untrained(inputs: int) -> nn.Sequential:
    """A network whose scenarios start apart, from a steep fall to a gentle rise."""
    sizes = (inputs, *HIDDEN)
    hidden = [part for pair in pairwise(sizes) for part in (nn.Linear(*pair), nn.SiLU())]
    last = nn.Linear(sizes[-1], SCENARIOS * OUTPUTS)
    with torch.no_grad():
        last.weight *= 0.1
        bias = last.bias.zero_().view(SCENARIOS, OUTPUTS)
        bias[:, 1:4] = torch.tensor([-2.5, -1.0, -3.0])
        bias[:, 5:] = torch.linspace(-0.6, 0.05, SCENARIOS)[:, None]
    return nn.Sequential(*hidden, last)


def log_likelihood(
    network: nn.Sequential, inputs: Tensor, pace: Tensor, horizons: Tensor, new: Tensor
) -> Tensor:
    """The log probability of the faults that followed, of shape (examples, horizons)."""
    outputs = network(inputs).view(len(inputs), -1, OUTPUTS)
    logits, noise, changes = outputs.split([1, 3, OUTPUTS - 4], dim=2)
    lasting, passing, burst = noise.clamp(-NOISE_LIMIT, NOISE_LIMIT).exp().split(1, dim=2)
    rates = (changes @ _TO_LOG_RATES).clamp(-RATE_LIMIT, RATE_LIMIT).exp()
    relative = rates @ torch.minimum((horizons[:, None] - _STARTS).relu(), _WIDTHS)
    # Double precision: with many faults the log-gamma terms are large and nearly cancel.
    shape = 1 / relative_variance(relative, lasting, passing, burst).double()
    scale, new = relative * pace[:, None, None] / shape, new[:, None].double()
    each = (new + shape).lgamma() - shape.lgamma() - (new + 1).lgamma()
    each = each + new * scale.log() - (new + shape) * scale.log1p()
    return (logits.log_softmax(dim=1) + each).logsumexp(dim=1)


def learn(
    network: nn.Sequential, sources: Sequence[tuple[Examples, int]], steps: int, rate: float
) -> None:
    """Train on batches that take the given number of examples from each source."""
    tables = [([torch.from_numpy(column) for column in source], n) for source, n in sources]
    optimiser = torch.optim.AdamW(network.parameters(), rate, weight_decay=0.02, fused=True)
    schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, rate, steps, pct_start=0.1)
    for _ in range(steps):
        parts = []
        for columns, n in tables:
            rows = torch.randint(len(columns[0]), (n,))
            parts.append([column[rows] for column in columns])
        batch = map(torch.cat, zip(*parts, strict=True))
        optimiser.zero_grad()
        (-log_likelihood(network, *batch).mean()).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()


def stacked(networks: Sequence[nn.Sequential]) -> list[Floats]:
    """The layers in the form that `Networks` takes."""
    return [
        torch.stack([torch.vstack([part.weight.T, part.bias]) for part in parts]).detach().numpy()
        for parts in zip(*(network[::2] for network in networks), strict=True)
    ]
