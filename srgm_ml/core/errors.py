"""Errors and warnings whose message is meant for the user."""

from collections.abc import Iterable
from difflib import get_close_matches


class SrgmError(ValueError):
    """A mistake that the user can mend. The message names the cause and the remedy."""


class DataError(SrgmError):
    """The failure data, or the file that holds them, cannot be used as given."""


class SettingError(SrgmError):
    """A model name, setting, argument or config entry is not allowed."""


class FitError(SrgmError):
    """A forecaster has no estimate for these data."""


class TooShortError(FitError):
    """The history is too short for the forecaster. `fit` turns this into a status."""


class SrgmWarning(UserWarning):
    """The answer stands, but the user should know something about it."""


def suggest(wrong: object, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or lists the names if none is near."""
    names = list(valid)
    nearest = get_close_matches(str(wrong).lower(), names, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {nearest[0]!r}?"
    return f"Choose from: {', '.join(names)}." if names else "There are none."
