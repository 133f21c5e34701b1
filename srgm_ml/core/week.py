"""The days of the week on which little or no testing is done, learnt from the faults' dates."""

import numpy as np

from srgm_ml.core.arrays import Floats

WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")

# Every choice of one to five quiet days, as rows of seven flags from Monday on.
_FLAGS = (np.arange(128)[:, None] >> np.arange(7) & 1).astype(float)
_CHOICES = _FLAGS[(_FLAGS.sum(axis=1) >= 1) & (_FLAGS.sum(axis=1) <= 5)]
# The evidence, as a log-likelihood ratio, that it takes to believe in each. Common weekends take
# least, then any other run of up to three days, then the rest.
_COMMON = {(5, 6): 2.3, (4, 5): 3.5, (6,): 4.5, (3, 4): 4.5}
_IS_RUN = (abs(_CHOICES - np.roll(_CHOICES, 1, axis=1)).sum(axis=1) == 2) & (
    _CHOICES.sum(axis=1) <= 3
)
_DOUBT = np.array(
    [
        _COMMON.get(tuple(np.flatnonzero(days).tolist()), 6.0 if is_run else 10.0)
        for days, is_run in zip(_CHOICES, _IS_RUN, strict=True)
    ]
)
# It takes this much more to believe in days that are slow, and not empty.
_DOUBT_OF_SLOW = 3.5
# A day is quiet if it brings less than this share of a working day's faults.
_QUIET = 0.65


def weekly_pattern(faults: Floats, first: int) -> Floats | None:
    """How much each weekday counts, from Monday on and with a mean of 1. None if all count alike.

    Args:
        faults: The faults of each day. NaN for a day that says nothing, such as a holiday.
        first: The weekday of the first, with Monday as 0.
    """
    if len(faults) < 7 or not np.nansum(faults):
        return None
    level = _level(faults)
    telling = np.isfinite(faults) & (level > 0)
    weekday, seen, level = (first + np.flatnonzero(telling)) % 7, faults[telling], level[telling]
    sums = np.array([np.bincount(weekday, each, 7) for each in (seen, level, seen**2 / level)])
    # Each of these has a row for the quiet days and one for the rest, and a column for each choice.
    found, usual, squares = np.stack([sums @ _CHOICES.T, sums @ (1 - _CHOICES).T], axis=1)
    with np.errstate(all="ignore"):
        pace = found / usual
        ratio = np.nansum(found * np.log(pace * usual.sum(axis=0) / found.sum(axis=0)), axis=0)
        # Bursts make chance look like a pattern, so evidence is divided by Pearson's dispersion.
        pearson = np.where(found > 0, squares / pace - found, 0).sum(axis=0)
        days = len(seen) - np.where(found[0], 0, _CHOICES @ np.bincount(weekday, minlength=7))
        evidence = ratio / np.maximum(pearson / np.maximum(days - len(seen) / 7, 1), 1)
        share = pace[0] / pace[1]
    margin = evidence - _DOUBT - _DOUBT_OF_SLOW * (share > 0)
    # Within a fortnight, an odd run of slow days may as well be the trend.
    credible = (len(faults) >= 14) | ((share == 0) & (_DOUBT < 5)) | (_DOUBT.min() == _DOUBT)
    credible &= (share < _QUIET) & (_CHOICES @ (sums[1] == 0) == 0)
    best = np.argmax(np.where(credible, margin, -np.inf))
    if not (credible[best] and margin[best] > 0):
        return None
    weights = np.where(_CHOICES[best], np.ceil(100 * share[best]) / 100, 1.0)
    return weights / weights.mean()


def _level(faults: Floats) -> Floats:
    """The mean of the seven days around each, which follows the trend and has no weekly pattern."""
    known = np.isfinite(faults)
    sums, days = (np.convolve(x, np.ones(7), "valid") for x in (np.where(known, faults, 0), known))
    middle = sums / np.maximum(days, 1)
    # The three days at each end have no week around them, and carry on the nearest week's trend.
    lag = min(len(middle) - 1, 7)
    growth = ((sums[[0, -1]] + 1) / (sums[[lag, -1 - lag]] + 1)) ** (1 / max(lag, 1))
    before, after = middle[[0, -1], None] * growth[:, None] ** np.arange(1, 4)
    return np.concatenate([before[::-1], middle, after])
