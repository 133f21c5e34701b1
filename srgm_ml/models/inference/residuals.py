"""Where the data depart from a fit."""

from contextlib import suppress

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import SrgmError
from srgm_ml.core.forecaster import Forecaster
from srgm_ml.models.inference.model import LikelihoodModel
from srgm_ml.models.measures import MeanValueModel


def expected_so_far(model: Forecaster) -> Floats | None:
    """The faults that a fit expects by each time of its data, or None if it cannot say."""
    if isinstance(model, MeanValueModel):
        # A combination has no mean value if a member has none.
        with suppress(SrgmError):
            return model.mean_value(model.data_.times)
    elif isinstance(model, LikelihoodModel):
        fit = model._in_working_time()
        return fit._expected(fit.data_)[: len(fit.data_)].cumsum()
    return None


def residuals(data: FailureData, so_far: Floats) -> Floats:
    """For each period or gap, a value that is standard normal if the fit is right.

    It is the normal quantile of the chance of fewer faults, or of a longer gap. So it is above 0
    where faults came more quickly than expected. A count's own chance is split in half.
    """
    means = np.diff(so_far, prepend=0).clip(0)
    if data.kind == "times":
        # A tie is a gap too short to be recorded.
        below = np.exp(-np.maximum(means, means[means > 0].min(initial=1) / 2))
    else:
        fewer = np.where(data.counts > 0, special.gammaincc(data.counts, means), 0)
        below = (fewer + special.gammaincc(data.counts + 1, means)) / 2
    return special.ndtri(below.clip(1e-15, 1 - 1e-15))
