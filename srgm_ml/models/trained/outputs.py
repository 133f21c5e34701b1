"""What a trained model's outputs mean: scenarios, each a chance, a curve of the rate, and noise."""

import numpy as np
from scipy import special

from srgm_ml.core.arrays import Floats

# Horizons are multiples of the time observed. A scenario's log rate is given at `_KNOTS`, and the
# rate is constant from each of `HORIZONS` to the next.
_KNOTS = 2 ** np.array([-14, -10, -7, -5, -3, -2, -1, 0, 1, 2, 3.5])
HORIZONS = np.concatenate([[0], 2.0 ** np.arange(-14, -5), 2 ** np.arange(-5, 4.1, 0.5)])
_MIDDLES = (HORIZONS[1:] + HORIZONS[:-1]) / 2

SCENARIOS = 4
# A scenario's outputs: the logit of its chance, three for its noise, and one for each knot. That of
# knot `_LEVEL` is its log rate, and each of the others is the step from the knot next nearer to it.
_LEVEL = 3
_STEPS = np.tri(len(_KNOTS)).T
_STEPS[:_LEVEL], _STEPS[_LEVEL] = np.tri(_LEVEL, len(_KNOTS)), 1
TO_LOG_RATES = np.array([np.interp(np.log(_MIDDLES), np.log(_KNOTS), row) for row in _STEPS])
#: Added to the outputs, so that the scenarios start apart: from a steep fall to a gentle rise.
START = np.zeros((SCENARIOS, 4 + len(_KNOTS)))
START[:, 1:4] = -2.5, -1.0, -3.0
START[:, 5 + _LEVEL :] = np.linspace(-0.6, 0.05, SCENARIOS)[:, None]
OUTPUTS = START.size
# Limits on the logs, so that no scenario runs away on a history unlike any in training.
NOISE_LIMITS = (-9.0, 7.0)
RATE_LIMITS = (-16.0, 4.0)
#: The spread beyond Poisson's is scaled by this. Mixing members widens an interval, and so does
#: rounding its ends outwards to whole faults: unscaled, the 90% interval holds 95% and more.
SHARPNESS = 0.9


def scenarios(outputs: Floats, pace: float) -> tuple[Floats, Floats, Floats]:
    """From a row of outputs for each member: chances, rates between `HORIZONS`, and noise."""
    each = outputs.reshape(-1, *START.shape) + START
    chances = special.softmax(each[..., 0], axis=1).ravel() / len(each)
    each = each.reshape(len(chances), -1)
    each[:, 1:3] += 2 * np.log(SHARPNESS)
    each[:, 4:] += (1 - SHARPNESS) * (chances @ each[:, 4:] - each[:, 4:])
    noise = np.exp(each[:, 1:4].clip(*NOISE_LIMITS)).T
    noise[2] *= pace
    return chances, pace * np.exp((each[:, 4:] @ TO_LOG_RATES).clip(*RATE_LIMITS)), noise
