"""Trains one network: the torch twin of `Networks.scenarios`."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from experiments.auto.examples import SHORT, Examples
from srgm_ml.core.arrays import Floats
from srgm_ml.models.auto.network import (
    HORIZONS,
    LEVEL,
    NOISE_LIMITS,
    OUTPUTS,
    RATE_LIMITS,
    TO_LOG_RATES,
)
from srgm_ml.models.trained.scenarios import relative_variance

HIDDEN = (96, 96, 96)
SCENARIOS = 4
# Errors are compared as ratios, which the likelihood alone does not aim at.
MEDIAN_WEIGHT = 0.6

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
        bias[:, 5 + LEVEL :] = torch.linspace(-0.6, 0.05, SCENARIOS)[:, None]
    return nn.Sequential(*hidden, last)


def loss(
    network: nn.Sequential, inputs: Tensor, pace: Tensor, horizons: Tensor, new: Tensor
) -> Tensor:
    """The log score of the faults that followed, plus the log of the median's absolute error."""
    outputs = network(inputs).view(len(inputs), -1, OUTPUTS)
    logits, noise, changes = outputs.split([1, 3, OUTPUTS - 4], dim=2)
    rates = (changes @ _TO_LOG_RATES).clamp(*RATE_LIMITS).exp()
    relative = rates @ torch.minimum((horizons[:, None] - _STARTS).relu(), _WIDTHS)
    spread = relative_variance(relative, *noise.clamp(*NOISE_LIMITS).exp().split(1, 2))
    expected = relative * pace[:, None, None]

    each = _negative_binomial(new[:, None], expected, spread)
    log_score = (logits.log_softmax(dim=1) + each).logsumexp(dim=1)
    median = _median(logits.softmax(dim=1), expected[..., SHORT:], spread[..., SHORT:])
    error = (median - new[:, SHORT:]).abs().mean(dim=1)
    return MEDIAN_WEIGHT * error.log1p().mean() - log_score.mean()


def _negative_binomial(new: Tensor, expected: Tensor, spread: Tensor) -> Tensor:
    # Double precision: with many faults the log-gamma terms are large and nearly cancel.
    new, shape = new.double(), 1 / spread.double()
    scale = expected / shape
    ways = (new + shape).lgamma() - shape.lgamma() - (new + 1).lgamma()
    return ways + new * scale.log() - (new + shape) * scale.log1p()


def _median(chances: Tensor, expected: Tensor, spread: Tensor) -> Tensor:
    """Nearly the mixture's median, with a gradient.

    A scenario's cube root is about normal (Wilson and Hilferty), and a normal about logistic.
    """
    mean = expected + 0.5
    variance = (spread * expected**2 + expected + 1 / 12) / mean**2 / 9
    centre, width = mean ** (1 / 3) * (1 - variance), mean ** (1 / 3) * variance.sqrt() / 1.7
    with torch.no_grad():
        low, high = centre.aminmax(dim=1, keepdim=True)
        for _ in range(10):
            root = (low + high) / 2
            short = (chances * ((root - centre) / width).sigmoid()).sum(1, keepdim=True) < 0.5
            low, high = torch.where(short, root, low), torch.where(short, high, root)
    below = ((root - centre) / width).sigmoid()
    cdf, density = (chances * below).sum(1), (chances * below * (1 - below) / width).sum(1)
    # A Newton step of length zero carries the implicit gradient of the root.
    return (root[:, 0] - (cdf - cdf.detach()) / (density.detach() + 1e-3)) ** 3 - 0.5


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
        loss(network, *batch).backward()
        nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step()
        schedule.step()


def stacked(networks: Sequence[nn.Sequential]) -> list[Floats]:
    """The layers in the form that `Networks` takes."""
    return [
        torch.stack([torch.vstack([part.weight.T, part.bias]) for part in parts]).detach().numpy()
        for parts in zip(*(network[::2] for network in networks), strict=True)
    ]
