"""The rules by which a combination weighs its members."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import FitError, SrgmError, TooShortError
from srgm_ml.core.fitting import Outcome
from srgm_ml.core.forecaster import Forecaster

CRITERIA = ("aic", "aicc", "bic", "eic")
BY_SKILL = ("prequential", "error")
# One outcome that a member called impossible costs it this much, and does not bar it for good.
_LEAST_CHANCE = 1e-10


def contenders(fits: Mapping[str, Forecaster]) -> dict[str, Forecaster]:
    """The fits that may have weight: not a search that failed, unless all of them did."""
    sound = {name: fit for name, fit in fits.items() if fit.status_ != "not-converged"}
    return sound or dict(fits)


def bootstrapped(members: Sequence[Any], draws: int, seed: int) -> Floats:
    """The EIC of fitted members. It is infinite for one that the data are too few to settle."""
    values = np.full(len(members), np.inf)
    for place, member in enumerate(members):
        with suppress(FitError):
            values[place] = member.eic(draws, seed)
    return values


def criterion(rule: str, members: Sequence[Any]) -> Floats:
    """AIC, AICc or BIC of fitted members, with n the number of periods or failures."""
    n = len(members[0].data_)
    k = np.array([member.n_params_ for member in members], dtype=float)
    fit = -2 * np.array([member.log_likelihood_ for member in members])
    if rule == "aic":
        return fit + 2 * k
    if rule == "bic":
        return fit + k * np.log(max(n, 1))
    if n <= k.min() + 1:
        raise TooShortError(
            f"AICc needs at least {k.min() + 2:g} periods or failures, and there are {n}. "
            "Use weights='aic'."
        )
    return np.where(n > k + 1, fit + 2 * k * n / (n - k - 1), np.inf)


def from_logs(logs: Floats) -> Floats:
    """Weights in proportion to exp(`logs`). Members that tie at infinity share equally."""
    weights = np.where(logs == logs.max(), 1.0, np.exp(logs - logs.max()))
    return weights / weights.sum()


def earlier_histories(data: FailureData, lookback: int) -> list[FailureData]:
    """What was known at each of the last `lookback` origins before the end of `data`."""
    origins = range(max(len(data) - lookback, 2), len(data))
    return [data.head(n) for n in origins if data.times[n - 1] > 0]


def by_skill(rule: str, data: FailureData, fits: Sequence[Sequence[Outcome]]) -> Floats | None:
    """Weights from how each member's earlier `fits` forecast the rest of `data`.

    Only origins at which every member had a forecast count. With none of those, there is no answer.
    """
    measure = _log_chance if rule == "prequential" else _squared_error
    scores = np.full((len(fits), len(fits[0])), np.nan)
    for member, origin in np.ndindex(scores.shape):
        fit = fits[member][origin]
        if isinstance(fit, Forecaster):
            try:
                scores[member, origin] = measure(fit, data)
            except SrgmError:
                continue
    common = scores[:, ~np.isnan(scores).any(axis=0)]
    if not common.size:
        return None
    totals = common.sum(axis=1)
    return from_logs(totals if rule == "prequential" else -np.log(totals))


def _log_chance(fit: Forecaster, data: FailureData) -> float:
    """The log of the chance, or density, that `fit` gave to the next period or gap."""
    n = len(fit.data_)
    if data.kind == "times":
        # Times the mean gap, so that the floor means the same in any unit of time.
        chance = fit.predict_gap().pdf(data.gaps[n]) * fit.data_.end / n
    else:
        forecast = fit.predict(data.times[n : n + 1])
        found = forecast.seen + round(data.counts[n])
        below, up_to = forecast.cdf([[found - 1], [found]])[:, 0]
        chance = up_to - below
    return float(np.log(max(chance, _LEAST_CHANCE)))


def _squared_error(fit: Forecaster, data: FailureData) -> float:
    """The mean squared error of the cumulative faults, from the fit's origin to the end."""
    n = len(fit.data_)
    return float(np.mean((fit.predict(data.times[n:]).point - data.cumulative[n:]) ** 2))
