import numpy as np
import pytest
import torch

from experiments.auto import learn, train
from srgm_ml.models.auto import Auto
from srgm_ml.models.trained.history import describe
from srgm_ml.models.auto.network import Networks
from srgm_ml.reading import bundled


def test_training_scores_the_forecast_that_users_get(monkeypatch):
    data = bundled.load("ohba-pl1")
    inputs, pace = describe(data.counts[None, :10], np.zeros((1, 3)))
    torch.manual_seed(0)
    network = learn.untrained(inputs.shape[1])
    monkeypatch.setattr(Auto, "_networks", lambda _: Networks(learn.stacked([network]), []))
    forecast = Auto().fit(data.head(10)).predict(data.times[10:])
    actual = data.cumulative[10:]
    batch = [inputs, pace, data.times[None, 10:] / 10 - 1, actual[None] - forecast.seen]

    def loss(weight):
        monkeypatch.setattr(learn, "MEDIAN_WEIGHT", weight)
        return learn.loss(network, *(torch.tensor(part).float() for part in batch)).item()

    log_score = np.log(forecast.cdf(actual) - forecast.cdf(actual - 1)).mean()
    assert loss(0) == pytest.approx(-log_score, rel=1e-4)
    assert np.expm1(loss(1) - loss(0)) == pytest.approx(
        np.abs(forecast.point - actual)[learn.SHORT :].mean(), abs=1
    )


def test_training_is_seeded_and_leaves_out_what_it_is_told_to(monkeypatch, tmp_path):
    small = {"SIMULATED": 1000, "STEPS": 5, "REAL_STEPS": 5, "REAL_PER_PROJECT": 5, "NETWORKS": 1}
    for name, value in small.items():
        monkeypatch.setattr(train, name, value)
    first, second = (train.Trainer().finish(without={"musa-sys1"}) for _ in range(2))
    np.testing.assert_array_equal(first.layers[0], second.layers[0])

    first.save(tmp_path / "weights.npz")
    loaded = Networks.load(tmp_path / "weights.npz")
    np.testing.assert_allclose(loaded.layers[-1], first.layers[-1], atol=2e-3)
    unseen = [name for name in bundled.names() if not loaded.learned_from(bundled.load(name))]
    assert unseen == ["musa-sys1", "musa-sys1-daily", "musa-sys1-hourly"]
