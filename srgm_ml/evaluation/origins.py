"""Where a series is cut. An origin is the number of periods or failures trained on.

Only origins with something before them and something after them are given.
"""

from collections.abc import Iterable


def by_fraction(length: int, fractions: Iterable[float]) -> list[int]:
    """The origins at these shares of a series, halves to even, each once and in order."""
    origins = {round(fraction * length) for fraction in fractions}
    return sorted(origin for origin in origins if 0 < origin < length)


def by_step(length: int, start: float, step: int = 1) -> list[int]:
    """Every `step`-th origin from `start`: a share of the series if below 1, or else a count."""
    first = max(round(start * length), 1) if start < 1 else int(start)
    return list(range(first, length, step))
