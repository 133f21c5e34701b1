"""The forward pass of `networks.Perceptron` in NumPy, so that forecasting needs no torch."""

from collections.abc import Mapping

from scipy import special

from srgm_ml.core.arrays import Floats


def forward(weights: Mapping[str, Floats], features: Floats) -> Floats:
    """The outputs of the network with this state."""
    values = features
    for layer in range(len(weights) // 2):
        linear = values @ weights[f"layers.{layer}.weight"].T + weights[f"layers.{layer}.bias"]
        values = linear * special.expit(linear)
    return linear
