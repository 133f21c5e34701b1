import pickle
import subprocess
import sys

import numpy as np
import pytest
import torch

from srgm_ml.core.errors import FitError, SettingError
from srgm_ml.core.fitting import fit_each
from srgm_ml.models.registry import forecaster
from srgm_ml.models.window import mlp, training
from srgm_ml.reading.bundled import load

MUSA = load("musa-sys1")
PAPER = {
    "window": 10,
    "layers": [10],
    "activation": "sigmoid",
    "optimiser": "sgd",
    "learning_rate": 0.5,
    "weight_decay": 0,
    "transform": "none",
}


def next_gap(**settings):
    return forecaster("mlp", **{"epochs": 30, **settings}).fit(MUSA.head(95)).predict_gap().point


def test_the_papers_network_is_10_10_1():
    model = forecaster("mlp", **PAPER).fit(MUSA.head(95))
    assert [kernel.shape for kernel in model.kernels_] == [(10, 10), (1, 10)]


def test_every_setting_changes_the_forecast():
    changes = [
        *({key: PAPER[key]} for key in ("optimiser", "weight_decay", "transform")),
        *({"activation": name} for name in ("tanh", "relu")),
        *({"layers": widths} for widths in ([], [5, 3])),
        {"window": 4},
        {"learning_rate": 0.001},
        {"epochs": 31},
        {"seed": 1},
        {},
        {},
    ]
    assert len({next_gap(**change) for change in changes}) == len(changes) - 1


@pytest.mark.parametrize("activation", ["sigmoid", "tanh", "relu"])
def test_numpy_predicts_with_the_network_that_torch_trained(activation):
    x = np.linspace(-3, 3, 7)
    theirs = training._ACTIVATIONS[activation](torch.from_numpy(x)).numpy()
    assert mlp._ACTIVATIONS[activation](x) == pytest.approx(theirs)


def test_without_hidden_layers_it_is_least_squares():
    gaps = MUSA.head(95).gaps
    design = np.column_stack([np.ones(94), gaps[:-1], gaps[1:]])
    expected = design[-1] @ np.linalg.lstsq(design[:-1], gaps[2:])[0]
    settings = {**PAPER, "window": 2, "layers": [], "epochs": 100}
    assert next_gap(**settings) == pytest.approx(expected, rel=1e-5)


def test_global_state_is_left_alone():
    before = torch.get_rng_state(), torch.get_num_threads()
    with torch.no_grad():
        inside = next_gap()
    assert torch.equal(torch.get_rng_state(), before[0])
    assert torch.get_num_threads() == before[1]
    assert inside == next_gap()


@pytest.mark.parametrize("settings", [{}, PAPER, {"activation": "tanh", "layers": [8, 8]}])
def test_a_batch_gives_the_forecasts_of_separate_fits(settings, monkeypatch):
    histories = [MUSA.head(n) for n in (135, 3, 14, 25, 70)] + [load("tandem-2"), load("musa-ss2")]
    model = forecaster("mlp", epochs=80, **settings)
    sizes, train = [], training.train
    monkeypatch.setattr(
        training, "train", lambda n, *a, **k: sizes.append(len(n)) or train(n, *a, **k)
    )
    together = fit_each(model, histories)
    assert sizes == [6]
    assert together.pop(1).status_ == model.fit(histories.pop(1)).status_ == "too-short"
    for fitted, history in zip(together, histories, strict=True):
        times = history.end * np.array([1.1, 2])
        alone = model.fit(history).predict(times).point
        assert fitted.predict(times).point == pytest.approx(alone, rel=1e-9)


@pytest.mark.parametrize("optimiser", ["sgd", "adam"])
def test_a_diverged_training_is_an_error_and_leaves_no_fit(optimiser):
    model = forecaster("mlp", optimiser=optimiser, learning_rate=1e4)
    with pytest.raises(FitError, match="diverged at a learning_rate of 10000"):
        model.fit(MUSA)
    assert not hasattr(model, "status_")
    assert all(isinstance(fit, FitError) for fit in fit_each(model, [MUSA, MUSA.head(50)]))


@pytest.mark.parametrize("layers", [2, [0], "10", [2.5], [10**6]])
def test_layers_are_a_list_of_widths(layers):
    with pytest.raises(SettingError, match=r"such as \[10\]"):
        forecaster("mlp", layers=layers)


@pytest.mark.slow
def test_a_fitted_network_predicts_without_torch():
    model = forecaster("mlp", epochs=5).fit(MUSA)
    code = (
        "import pickle, sys; model = pickle.load(sys.stdin.buffer); "
        "print(model.predict([1e5]).point[0], 'torch' in sys.modules)"
    )
    out = subprocess.check_output([sys.executable, "-c", code], input=pickle.dumps(model))
    assert out.decode().split() == [str(model.predict([1e5]).point[0]), "False"]
