"""The loss of every trained model: the torch form of `outputs.scenarios`, scored."""

import numpy as np
import torch
from torch import Tensor

from srgm_ml.models.trained.examples import SHORT
from srgm_ml.models.trained.outputs import HORIZONS, NOISE_LIMITS, RATE_LIMITS, START, TO_LOG_RATES
from srgm_ml.models.trained.scenarios import relative_variance

# Errors are compared as ratios, which the likelihood alone does not aim at.
MEDIAN_WEIGHT = 1.2
# Each horizon alone says nothing of how a path runs, on which a ship date depends.
PATH_WEIGHT = 0.3

_STARTS = torch.tensor(HORIZONS[:-1, None], dtype=torch.float32)
_WIDTHS = torch.tensor(np.diff(HORIZONS)[:, None], dtype=torch.float32)
_TO_LOG_RATES = torch.tensor(TO_LOG_RATES, dtype=torch.float32)
_START = torch.tensor(START, dtype=torch.float32)


def losses(outputs: Tensor, pace: Tensor, horizons: Tensor, new: Tensor) -> Tensor:
    """For each example: the log scores of its horizons and of its path, and its median's error."""
    each = outputs.view(len(outputs), *_START.shape) + _START
    logits, noise, changes = each.split([1, 3, len(_TO_LOG_RATES)], dim=2)
    rates = (changes @ _TO_LOG_RATES).clamp(*RATE_LIMITS).exp()
    relative = (rates * _WIDTHS.T) @ (horizons[:, None] - _STARTS).div_(_WIDTHS).clamp_(0, 1)
    spread = relative_variance(relative, *noise.clamp(*NOISE_LIMITS).exp().split(1, 2))
    expected, new = relative * pace[:, None, None], new[:, None]
    chances = logits.log_softmax(dim=1)

    alone = _negative_binomial(new, expected, spread)
    log_score = (chances + alone).logsumexp(dim=1).mean(dim=1)
    expected, spread, new = expected[..., SHORT:], spread[..., SHORT:], new[..., SHORT:]
    steps = alone[..., SHORT] + _steps(new, expected, spread).sum(dim=2)
    path_score = (chances[..., 0] + steps).logsumexp(dim=1) / new.shape[2]
    error = (_median(chances.exp(), expected, spread) - new[:, 0]).abs().mean(dim=1)
    return MEDIAN_WEIGHT * error.log1p() - log_score - PATH_WEIGHT * path_score


def _negative_binomial(new: Tensor, expected: Tensor, spread: Tensor) -> Tensor:
    # Double precision: with many faults the log-gamma terms are large and nearly cancel.
    new, shape = new.double(), 1 / spread.double()
    scale = expected / shape
    ways = (new + shape).lgamma() - shape.lgamma() - (new + 1).lgamma()
    return (ways + new * scale.log() - (new + shape) * scale.log1p()).float()


def _steps(new: Tensor, expected: Tensor, spread: Tensor) -> Tensor:
    """The log chance of the faults from each horizon to the next, given those up to the first.

    The two moments are exact for the paths of `ScenarioForecast`.
    """
    shape, scale = 1 / spread, expected * spread
    known = shape[..., :-1] + new[..., :-1]
    carried = scale.diff().relu() / (1 + scale[..., :-1])
    fresh = shape.diff().relu() * scale[..., 1:]
    mean = known * carried + fresh + 1e-4
    variance = known * carried**2 + fresh * scale[..., 1:]
    return _negative_binomial(new.diff(), mean, variance / mean**2 + 1e-5)


def _median(chances: Tensor, expected: Tensor, spread: Tensor) -> Tensor:
    """Nearly the mixture's median, with a gradient.

    A scenario's cube root is about normal (Wilson and Hilferty), and a normal about logistic.
    """
    mean = expected + 0.5
    variance = (spread * expected**2 + expected + 1 / 12) / mean**2 / 9
    root = mean ** (1 / 3)
    centre, width = root * (1 - variance), root * variance.sqrt() / 1.7
    with torch.no_grad():
        low, high = centre.aminmax(dim=1, keepdim=True)
        root, step = (low + high) / 2, (high - low) / 4
        for _ in range(9):
            short = 0.5 - (chances * ((root - centre) / width).sigmoid()).sum(1, keepdim=True)
            root, step = root + step * short.sign(), step / 2
    below = ((root - centre) / width).sigmoid()
    cdf, density = (chances * below).sum(1), (chances * below * (1 - below) / width).sum(1)
    # A Newton step of length zero carries the implicit gradient of the root.
    return (root[:, 0] - (cdf - cdf.detach()) / (density.detach() + 1e-3)) ** 3 - 0.5
