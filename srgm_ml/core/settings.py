"""What a forecaster's settings may be, and where a search should look for good ones."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

from srgm_ml.core.errors import SettingError

# In the form of a config's `space`: {"low": 2, "high": 12}, with "log": True for a log range,
# or {"choices": [...]}. A range of two ints holds ints.
SearchSpace = Mapping[str, Mapping[str, Any]]


@dataclass(frozen=True)
class Allowed:
    """The values that a setting may take: in words, and as a test."""

    words: str
    holds: Callable[[Any], bool]

    def __or__(self, other: "Allowed") -> "Allowed":
        return Allowed(f"{self.words}, or {other.words}", lambda v: self.holds(v) or other.holds(v))

    def check(self, name: str, value: object) -> None:
        """Raise a `SettingError` unless `value` is allowed."""
        if not self.holds(value):
            raise SettingError(f"{name} must be {self.words}, got {value!r}.")


NONE = Allowed("None (null in YAML)", lambda value: value is None)
BOOLEAN = Allowed("true or false", lambda value: isinstance(value, bool))


def whole(low: int, high: float = math.inf) -> Allowed:
    """Whole numbers from `low` to `high`."""
    span = f"of {low} or more" if high == math.inf else f"from {low} to {high}"
    return Allowed(
        f"a whole number {span}",
        lambda v: isinstance(v, Integral) and not isinstance(v, bool) and low <= int(v) <= high,
    )


def number(low: float, high: float = math.inf, *, above: bool = False) -> Allowed:
    """Finite numbers from `low`, or strictly `above` it, to `high`."""

    def holds(value: Any) -> bool:
        if not isinstance(value, Real) or isinstance(value, bool) or not math.isfinite(value):
            return False
        return (float(value) > low if above else float(value) >= low) and float(value) <= high

    words = f"a number above {low:g}" if above else f"a number of {low:g} or more"
    return Allowed(words if high == math.inf else f"{words} and at most {high:g}", holds)


def one_of(*names: str) -> Allowed:
    """One of these names."""
    return Allowed(
        f"one of {', '.join(map(repr, names))}", lambda v: isinstance(v, str) and v in names
    )
