"""The parametric bootstrap: histories drawn from a fit, and refitted as the real one was.

The same refits give the test of fit and the extended information criterion, EIC.
"""

from collections.abc import Iterator
from contextvars import Context
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from srgm_ml.core.arrays import Floats
from srgm_ml.core.data import FailureData
from srgm_ml.core.errors import FitError
from srgm_ml.core.fitting import fit_each
from srgm_ml.core.settings import whole

if TYPE_CHECKING:
    from srgm_ml.models.inference.model import LikelihoodModel

DRAWS = 199
#: With fewer, no p-value is as low as 0.05.
LEAST_DRAWS = 39
#: The statuses of fits that say nothing of how well a model suits the data.
UNSETTLED = ("no-faults", "underdetermined", "too-short")
# A refit that calls the real data impossible costs this much, and does not bar the model for good.
_MOST_LOSS = -np.log(1e-10)
# Histories are drawn in groups of about this many entries, which bounds the memory.
_ENTRIES = 200_000


class FitTest(NamedTuple):
    """How often data from the fitted model itself depart from their own fit as far as these do.

    Attributes:
        p_value: For the two departures together. Below 0.05, say, the model does not fit.
        p_shape: For the distance between the faults found and the curve, over time.
        p_scatter: For counts or gaps that vary more than the model allows.
        draws: The number of simulated histories that could be fitted.
    """

    p_value: float
    p_shape: float
    p_scatter: float
    draws: int


class Bootstrap(NamedTuple):
    """All that one set of refits tells."""

    test: FitTest
    eic: float


@np.errstate(all="ignore")
def bootstrap(model: "LikelihoodModel", draws: int = DRAWS, seed: int = 0) -> Bootstrap:
    """The test of fit and EIC of a fitted model, from `draws` simulated histories."""
    whole(LEAST_DRAWS).check("draws", draws)
    whole(0).check("seed", seed)
    model._require_estimate()
    if model.status_ in UNSETTLED:
        raise FitError(
            f"A fit with the status {model.status_!r} can be neither tested nor given an EIC. "
            "Wait for more data, or use a model with fewer parameters."
        )
    model = model._in_working_time()
    data = model.data_
    rows = []
    for refit in _refits(model, draws, np.random.default_rng(seed)):
        # Konishi and Kitagawa's form of the optimism, which varies far less than the plain one.
        gain = refit.log_likelihood_ - model._log_likelihood_of(refit.data_)
        loss = model.log_likelihood_ - refit._log_likelihood_of(data)
        optimism = np.fmin([gain, loss], _MOST_LOSS + model.n_params_).sum()
        rows.append([optimism, *departures(refit.data_, refit._expected(refit.data_))])
    if len(rows) < LEAST_DRAWS // 2:
        raise FitError(
            f"Only {len(rows)} of {draws} simulated histories had enough faults to be fitted. "
            "Give more draws, or wait for more data."
        )
    table = np.array(rows)
    test = _test(np.vstack([departures(data, model._expected(data)), table[:, 1:]]))
    return Bootstrap(test, float(2 * table[:, 0].mean() - 2 * model.log_likelihood_))


def departures(data: FailureData, expected: Floats) -> tuple[float, float]:
    """How far data are from what was `expected` in each period or gap: in shape, and in scatter.

    The first is Cramér and von Mises' distance. The second is Pearson's statistic for counts, and
    Greenwood's for gaps. Each is scaled so that it hardly depends on the parameters.
    """
    whole = expected.sum()
    if data.kind == "times":
        ahead = np.arange(len(data)) + 0.5 - expected[:-1].cumsum()
        return float(ahead @ ahead / whole**2), (expected @ expected / whole - 2) * np.sqrt(whole)
    excess = data.counts - expected
    # The floor keeps one fault in a period that expected none from swamping the rest.
    weights = 1 / np.maximum(expected, 1)
    scatter = (excess**2 - data.counts) @ weights / np.linalg.norm(expected * weights)
    return float(excess.cumsum() ** 2 @ expected / whole**2), float(scatter)


def _refits(model: "LikelihoodModel", draws: int, random: np.random.Generator) -> Iterator[Any]:
    size = max(_ENTRIES // len(model.data_), 1)
    for done in range(0, draws, size):
        histories = model._simulate(random, min(size, draws - done))
        # In a context of their own, or a run would keep every one of these fits to share it.
        for refit in Context().run(fit_each, model._refitter(), histories):
            if isinstance(refit, Exception):
                if not isinstance(refit, FitError):
                    raise refit
            elif refit.status_ not in UNSETTLED:
                yield refit


def _test(departed: Floats) -> FitTest:
    """From each history's departures, the real one's first."""
    count = len(departed)
    below = [np.sort(column).searchsorted(column - 1e-9) for column in departed.T]
    each = (count - np.array(below)) / count
    # The lesser of two p-values is itself ranked among the simulated ones, so its level is right.
    least = each.min(axis=0)
    return FitTest(float(np.mean(least <= least[0])), *each[:, 0].tolist(), count - 1)  # type: ignore[call-arg]
