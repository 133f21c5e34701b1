import pytest

import srgm_ml as srgm

_NETWORK = {
    "epochs": 2,
    "members": 1,
    "examples": 300,
    "width": 8,
    "pretraining": 0,
    "simulated": 0,
}
_QUICK = {"global-mlp": _NETWORK, "gru": _NETWORK, "forest": {"trees": 3, "examples": 300}}


@pytest.fixture(scope="session")
def series():
    return srgm.simulate(30, seed=1)


@pytest.fixture(scope="session")
def release(series):
    """A release at week 20, in its tracker."""
    young = (d.head(20) for d in series.values() if d.context is not None and len(d) > 60)
    return next(data for data in young if data.total > 15)


@pytest.fixture(scope="session")
def quick():
    """Makes an untrained model that trains in a moment."""
    return lambda name, **settings: srgm.forecaster(name, **_QUICK[name] | settings)
