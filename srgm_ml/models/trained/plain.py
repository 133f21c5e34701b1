"""Keeps what is learnt short when it is written out."""

import numpy as np
from numpy.typing import ArrayLike

from srgm_ml.core.arrays import Floats


def rounded(values: ArrayLike, digits: int = 4) -> Floats:
    """The values to so many significant digits, which JSON then writes with no more than that."""
    exact = np.asarray(values, dtype=float)
    places = digits - 1 - np.floor(np.log10(np.maximum(np.abs(exact), 1e-12)))
    scale = 10.0 ** places.clip(0)
    return np.asarray(np.round(exact * scale) / scale)
