"""The array types, and the one conversion from what users pass."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from srgm_ml.core.errors import DataError

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Flags = NDArray[np.bool_]


def finite_vector(values: ArrayLike, what: str) -> Floats:
    """A read-only copy of `values` as a flat array of finite numbers."""
    try:
        given = np.asarray(values)
        # NumPy would turn dates into nanoseconds, and drop imaginary parts, without a word.
        if given.dtype.kind in "Mmc":
            raise TypeError(f"got {given.dtype}")
        vector = np.array(given, dtype=float, ndmin=1)
    except (TypeError, ValueError, OverflowError) as error:
        raise DataError(f"{what} must be a list of plain numbers ({error}).") from None
    if vector.ndim != 1:
        raise DataError(f"{what} must be a flat list of numbers, got shape {vector.shape}.")
    if not np.isfinite(vector).all():
        at = int(np.argmin(np.isfinite(vector)))
        raise DataError(f"{what} must be finite numbers, but entry {at + 1} is {vector[at]}.")
    vector.flags.writeable = False
    return vector
