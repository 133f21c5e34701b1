"""A covariate fit's likelihood about its estimate, for profile intervals."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.models.covariate.design import Design, values_of
from srgm_ml.models.covariate.future import future, periods_until
from srgm_ml.models.covariate.hazards import LINKS, WALL, Curves, log_shares
from srgm_ml.models.inference.profile import Surface

if TYPE_CHECKING:
    from srgm_ml.models.covariate.model import CovariateModel

# A slope that moves the hazard by a factor of exp(this) for each standard deviation is unbounded.
_STEEPEST = 50.0


def surface_of(model: "CovariateModel") -> Surface:
    """In coordinates in which the way to an endless total is straight.

    They are the log of the faults expected over those found, the arcsinh of the predictor at the
    covariates' means, and each covariate's effect on the log hazard there.
    """
    data, names, family = model.data_, model.covariates_, model._family
    values, steepness = values_of(data, names), LINKS[family.link].steepness
    design = Design.of(values)
    design.scales[design.scales == np.inf] = 1
    level = model.curve_[1] + model.curve_[2:] @ design.means
    slopes = model.curve_[2:] * design.scales * steepness(level)
    best = np.array([np.log(model._expected(data).sum() / data.total), np.arcsinh(level), *slopes])
    high = np.maximum([50, np.arcsinh(-WALL), *[_STEEPEST] * len(names)], np.abs(best))
    high[1] = np.arcsinh(-WALL)
    log_most = np.log(data.total * (model.max_total or np.inf))

    def coefficients(points: Floats) -> Floats:
        levels = np.sinh(points[:, 1:2])
        return design.in_own_units(np.hstack([levels, points[:, 2:] / steepness(levels)]))

    def curves(points: Floats) -> tuple[Floats, Floats]:
        """The log of each total, and of its share in each period."""
        points = points.clip(-high, high)
        shares = log_shares(family.log_hazards(coefficients(points), values))
        log_totals = np.log(data.total) + points[:, 0] - np.logaddexp.reduce(shares, axis=1)
        return np.minimum(log_totals, log_most)[:, None], shares

    def log_likelihood(points: Floats) -> Floats:
        means = np.exp(np.add(*curves(points)))
        return (special.xlogy(data.counts, means) - means).sum(axis=1)

    def totals(points: Floats) -> Floats:
        endless = (points[:, 1] == -np.inf) & (log_most == np.inf)
        return np.where(endless, np.inf, np.exp(curves(points)[0][:, 0]))

    def outlook(points: Floats, mission: float) -> dict[str, Floats]:
        ahead = future(data, names, periods_until(data, data.end + mission))
        log_hazards = family.log_hazards(coefficients(points.clip(-high, high)), ahead.values)
        fitted, end = Curves(ahead.ends, curves(points)[0], log_hazards), np.array([data.end])
        total = totals(points)
        return {
            "total": total,
            "remaining": total * np.exp(-np.exp(log_hazards[:, : len(data)]).sum(axis=1)),
            "intensity": fitted.intensity(end)[:, 0],
            "mission": fitted.between(end, end + mission)[:, 0],
        }

    def params(points: Floats) -> dict[str, Floats]:
        return model._params(totals(points), coefficients(points).T)

    return Surface(best, -high, high, log_likelihood, params, outlook)
