"""Flags that give numbers by a covariate's name, as in `--plan hours=40,35`."""

import math
from collections.abc import Sequence

from srgm_ml.core.errors import SettingError


def named_numbers(flag: str, written: Sequence[str], *, several: bool) -> dict[str, list[float]]:
    """The one number, or the `several` between commas, that each use of a flag gives to a name."""
    found: dict[str, list[float]] = {}
    for text in written:
        name, _, numbers = text.rpartition("=")
        try:
            values = [float(each) for each in (numbers.split(",") if several else [numbers])]
        except ValueError:
            values = [math.nan]
        if not name or not all(map(math.isfinite, values)):
            form = "NAME=VALUES, such as hours=40,35" if several else "NAME=NUMBER"
            raise SettingError(f"{flag} takes {form}, got {text!r}.")
        if name in found:
            raise SettingError(f"{flag} is given twice for {name!r}. Give it once.")
        found[name] = values
    return found
