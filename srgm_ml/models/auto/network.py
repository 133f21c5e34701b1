"""The trained networks: their file, and their forward pass in NumPy."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Self

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import FitError

SHIPPED = Path(__file__).with_name("weights.npz")
VERSION = 1

# Horizons are multiples of the time observed. A scenario's log rate is given at `_KNOTS`, and the
# rate is constant from each of `HORIZONS` to the next.
_KNOTS = 2 ** np.array([-14, -10, -7, -5, -3, -2, -1, 0, 1, 2, 3.5])
HORIZONS = np.concatenate([[0], 2.0 ** np.arange(-14, -5), 2 ** np.arange(-5, 4.1, 0.5)])
_MIDDLES = (HORIZONS[1:] + HORIZONS[:-1]) / 2
# A scenario's outputs: the logit of its chance, three for its noise, and one for each knot. That of
# knot `LEVEL` is its log rate, and each of the others is the step from the knot next nearer to it.
OUTPUTS = 4 + len(_KNOTS)
LEVEL = 3
_STEPS = np.tri(len(_KNOTS)).T
_STEPS[:LEVEL], _STEPS[LEVEL] = np.tri(LEVEL, len(_KNOTS)), 1
TO_LOG_RATES = np.array([np.interp(np.log(_MIDDLES), np.log(_KNOTS), row) for row in _STEPS])
# Limits on the logs, so that no scenario runs away on a history unlike any in training.
NOISE_LIMITS = (-9.0, 7.0)
RATE_LIMITS = (-16.0, 4.0)

_LEAST_OVERLAP = 6


@dataclass(frozen=True)
class Networks:
    """Networks of one shape, and the real series that they learned from.

    Attributes:
        layers: Each of shape (networks, inputs + 1, outputs), with the bias in the last row.
        learned: The counts, or the gaps, of each real series.
    """

    layers: list[Floats]
    learned: list[Floats]

    @classmethod
    def load(cls, path: Path) -> Self:
        """Read what `save` wrote."""
        with np.load(path, allow_pickle=False) as stored:
            if stored["version"] != VERSION:
                raise FitError(
                    f"{path} holds weights of version {stored['version']}, and this srgm-ml reads "
                    f"version {VERSION}. Reinstall srgm-ml."
                )
            layers = [stored[name].astype(float) for name in stored if name.startswith("layer")]
            return cls(layers, np.split(stored["learned"].astype(float), stored["splits"]))

    def save(self, path: Path) -> None:
        """Write plain arrays, the weights in half precision."""
        arrays = {f"layer{i}": layer.astype(np.float16) for i, layer in enumerate(self.layers)}
        np.savez_compressed(
            path,
            allow_pickle=False,
            version=VERSION,
            learned=np.concatenate([[], *self.learned]).astype(np.float32),
            splits=np.cumsum([len(values) for values in self.learned], dtype=int)[:-1],
            **arrays,
        )

    def scenarios(self, inputs: Floats, pace: float) -> tuple[Floats, Floats, Floats]:
        """Every network's scenarios: their chances, rates between `HORIZONS`, and noise."""
        values = inputs[None, None, :]
        for layer in self.layers:
            linear = values @ layer[:, :-1] + layer[:, -1:]
            values = linear * special.expit(linear)
        outputs: Floats = linear.reshape(len(linear), -1, OUTPUTS)
        chances = special.softmax(outputs[..., 0], axis=1).ravel() / len(outputs)
        outputs = outputs.reshape(-1, OUTPUTS)
        noise = np.exp(outputs[:, 1:4].clip(*NOISE_LIMITS)).T
        noise[2] *= pace
        rates = pace * np.exp((outputs[:, 4:] @ TO_LOG_RATES).clip(*RATE_LIMITS))
        return chances, rates, noise

    def learned_from(self, data: FailureData) -> bool:
        """Whether `data` begin or end as a training series does, for as long as both last."""
        values = signature(data)
        for known in self.learned:
            shared = min(len(values), len(known))
            for part in (slice(shared), slice(-shared, None)):
                ours, theirs = known[part], values[part]
                # A few numbers, or mostly zeros, can agree by chance.
                if np.count_nonzero(ours) < _LEAST_OVERLAP or not theirs.any():
                    continue
                unit = ours.sum() / theirs.sum() if data.kind == "times" else 1
                if np.allclose(theirs * unit, ours, rtol=1e-4, atol=0):
                    return True
        return False


def signature(data: FailureData) -> Floats:
    """The numbers by which a series is recognised: its counts, or its gaps."""
    return data.counts if data.kind == "counts" else data.gaps


@cache
def shipped() -> Networks:
    """The networks that come with the package."""
    return Networks.load(SHIPPED)
