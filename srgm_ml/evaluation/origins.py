"""Where a series is cut. An origin is the number of periods or failures trained on.

Only origins with something before them and something after them are given.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SettingError
from srgm_ml.core.settings import Allowed, number, whole

USUAL: Mapping[str, Any] = {"fractions": [0.2, 0.5, 0.8]}
_SHARE = Allowed(
    "a fraction above 0 and below 1", lambda v: number(0, above=True).holds(v) and v < 1
)


def _list_of(each: Allowed) -> Allowed:
    return Allowed(
        f"a list in which each is {each.words}",
        lambda v: isinstance(v, list | tuple | range) and len(v) > 0 and all(map(each.holds, v)),
    )


_KEYS = {
    "fractions": _list_of(_SHARE),
    "at": _list_of(whole(1)),
    "start": _SHARE | whole(1),
    "step": whole(1),
    "least_faults": whole(0),
}


def origins_of(data: FailureData, rule: Mapping[str, Any]) -> list[int]:
    """The origins that a config's `origins` gives for a series. There may be none."""
    if set(rule) - {"least_faults"} not in ({"fractions"}, {"at"}, {"start"}, {"start", "step"}):
        raise SettingError(
            "Give origins as {'fractions': [0.2, 0.5]}, {'at': [8, 13]} or {'start': 0.3, 'step': "
            f"1}}, each with 'least_faults' if need be, got {dict(rule)}."
        )
    for key, value in rule.items():
        _KEYS[key].check(key, value)
    if "fractions" in rule:
        origins = by_fraction(len(data), rule["fractions"])
    elif "at" in rule:
        origins = sorted({int(origin) for origin in rule["at"] if origin < len(data)})
    else:
        origins = by_step(len(data), rule["start"], rule.get("step", 1))
    found = data.cumulative
    return [origin for origin in origins if found[origin - 1] >= rule.get("least_faults", 0)]


def by_fraction(length: int, fractions: Iterable[float]) -> list[int]:
    """The origins at these shares of a series, halves to even, each once and in order."""
    origins = {round(fraction * length) for fraction in fractions}
    return sorted(origin for origin in origins if 0 < origin < length)


def by_step(length: int, start: float, step: int = 1) -> list[int]:
    """Every `step`-th origin from `start`: a share of the series if below 1, or else a count."""
    first = max(round(start * length), 1) if start < 1 else int(start)
    return list(range(first, length, step))
