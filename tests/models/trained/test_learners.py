import json
from dataclasses import replace

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import srgm_ml as srgm
from srgm_ml import FailureData, SrgmError
from srgm_ml.models.trained import loop, loss, outputs, perceptron, pretraining, sampling, trees
from srgm_ml.models.trained.examples import SHORT
from srgm_ml.models.trained.inputs import Inputs

NAMES = ["global-mlp", "gru", "forest"]


@pytest.fixture(scope="module", params=NAMES)
def trained(request, quick, series):
    return quick(request.param).train(series)


def mean(model, data):
    return model.fit(data).predict([1.5 * data.end]).mean


def forget_shared_work():
    sampling.Pool._cut.cache_clear()
    sampling.simulated.cache_clear()
    pretraining._done.clear()


def test_the_seed_alone_decides_a_training(trained, series):
    forget_shared_work()
    torch.manual_seed(5)
    state = torch.random.get_rng_state()
    assert clone(trained).train(series).training_digest == trained.training_digest
    assert torch.equal(torch.random.get_rng_state(), state)
    assert (
        clone(trained).set_params(seed=1).train(series).training_digest != trained.training_digest
    )


def test_shared_pretraining_gives_what_a_fresh_one_does(quick, series):
    model, some = quick("global-mlp", pretraining=1, epochs=1), list(series.values())[:10]
    clone(model).train(series)
    shared = clone(model).train(some).training_digest
    forget_shared_work()
    assert clone(model).train(some).training_digest == shared
    assert quick("global-mlp", epochs=1).train(some).training_digest != shared


def test_a_saved_model_forecasts_the_same_before_any_fit(trained, release, tmp_path):
    srgm.save_model(clone(trained), tmp_path / "model.json")
    assert json.loads((tmp_path / "model.json").read_text())["series"] == []
    loaded = srgm.load_model(tmp_path / "model.json")
    assert_array_equal(mean(loaded, release), mean(trained, release))


def test_the_tracker_is_read(trained, release):
    assert mean(trained, release) != mean(trained, replace(release, context=None))


def test_it_knows_what_it_learnt_from(trained, release):
    assert trained.was_trained_on(release.head(4))
    assert not trained.was_trained_on(srgm.load("tandem-2"))


@pytest.mark.parametrize("name", ["global-mlp", "forest"])
def test_it_learns_what_follows_in_its_own_series(name, quick):
    """Two teams look alike for ten periods. Then one stops, and the other finds twice as many."""
    rng, said = np.random.default_rng(0), []
    for later in (0.5, 20):
        given = [FailureData.from_counts(rng.poisson([10] * 10 + [later] * 10)) for _ in range(12)]
        settings = {} if name == "forest" else {"epochs": 4, "learning_rate": 0.02, "width": 24}
        model = quick(name, examples=2000, **settings).train(given)
        past = FailureData.from_counts(rng.poisson(10, 10))
        said.append(model.fit(past).predict([20]).point[0] - past.total)
    assert said[0] < 30
    assert said[1] > 140


def test_training_stops_when_the_held_back_loss_stalls_and_keeps_the_best(quick, series):
    few, other = [srgm.load("tandem-1")], list(series.values())
    model = quick("global-mlp", epochs=60, examples=100, width=32, learning_rate=0.03)
    held = [epoch.validation_loss for epoch in model.train(few, validation=other).losses]
    assert len(held) < 20
    examples = sampling.Pool.of(other, 1500, 0).examples
    network = loop.restored(model._design(examples).build(), model.training_["weights"][0])
    assert loop._held_loss([network], [examples]) <= min(held) + 0.01 < held[-1]


def test_training_scores_the_forecast_that_users_get(quick, series, monkeypatch):
    monkeypatch.setattr(outputs, "SHARPNESS", 1.0)
    monkeypatch.setattr(loss, "PATH_WEIGHT", 0)
    data, model = srgm.load("ohba-pl1"), quick("global-mlp").train(series)
    forecast, actual = model.fit(data.head(10)).predict(data.times[10:]), data.cumulative[10:]
    row = Inputs.of(data.head(10))
    network = loop.restored(model._design(row).build(), model.training_["weights"][0])
    made = network(torch.tensor(row.features).float(), None)
    assert_allclose(
        made.detach(), perceptron.forward(model.training_["weights"][0], row.features), atol=1e-5
    )
    rest = [row.pace, data.times[None, 10:] / 10 - 1, actual[None] - forecast.seen]

    def value(weight):
        monkeypatch.setattr(loss, "MEDIAN_WEIGHT", weight)
        return loss.losses(made, *(torch.tensor(part).float() for part in rest)).item()

    log_score = np.log(forecast.cdf(actual) - forecast.cdf(actual - 1)).mean()
    assert value(0) == pytest.approx(-log_score, rel=1e-4)
    error = np.abs(forecast.point - actual)[SHORT:].mean()
    assert np.expm1(value(1) - value(0)) == pytest.approx(error, abs=2)


class Linear(torch.nn.Module):
    def __init__(self, sizes):
        super().__init__()
        self.layers = torch.nn.Sequential(
            torch.nn.BatchNorm1d(sizes.features), torch.nn.Linear(sizes.features, sizes.outputs)
        )

    def forward(self, features, sequence):
        return self.layers(features) / 10


def test_a_module_of_ones_own_is_saved_without_its_code(quick, series, release, tmp_path):
    model = quick("global-mlp", network=Linear).train(series)
    srgm.save_model(model, tmp_path / "own.json")
    with pytest.raises(SrgmError, match=r"classes=\[Linear\]"):
        srgm.load_model(tmp_path / "own.json")
    loaded = srgm.load_model(tmp_path / "own.json", classes=[Linear])
    assert_array_equal(mean(loaded, release), mean(model, release))


def test_a_module_with_the_wrong_outputs_is_told_the_right_shape(quick, series):
    class Wrong(Linear):
        def forward(self, features, sequence):
            return self.layers(features)[:, :3]

    with pytest.raises(SrgmError, match=r"Wrong.forward must return .* got \(\d+, 3\)"):
        quick("global-mlp", network=Wrong).train(series)


def test_any_regressor_is_saved_without_a_pickle(quick, series, release, tmp_path):
    from srgm_ml.models.trained import forest

    model = quick("forest", regressor=make_pipeline(StandardScaler(), Ridge(3))).train(series)
    srgm.save_model(model, tmp_path / "ridge.json")
    expected = mean(model, release)
    forest._fitted.clear()
    assert_allclose(mean(srgm.load_model(tmp_path / "ridge.json"), release), expected)


def test_exported_trees_predict_as_scikit_learns_do():
    rng = np.random.default_rng(0)
    rows, others = rng.normal(size=(2, 300, 5))
    forest = ExtraTreesRegressor(4, min_samples_leaf=3, random_state=0).fit(rows, rows[:, 0] ** 2)
    assert_allclose(
        trees.predict(trees.exported(forest), others), forest.predict(others), rtol=1e-3
    )


def test_series_with_nothing_to_learn_are_refused(quick):
    given = [FailureData.from_counts([3, 1]), FailureData.from_counts([0] * 9)]
    with pytest.raises(SrgmError, match="nothing to learn from"):
        quick("forest").train(given)


@pytest.mark.parametrize("name", NAMES)
def test_one_series_is_enough_to_train_on(name, quick):
    assert np.isfinite(mean(quick(name).train([srgm.load("musa-sys1")]), srgm.load("tandem-2")))
