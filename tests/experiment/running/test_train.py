import numpy as np
import pytest

import srgm_ml as srgm
from srgm_ml.experiment.config.schema import TrainConfig

QUICK = {"epochs": 1, "members": 1, "examples": 200, "width": 8, "pretraining": 0, "simulated": 0}
NAMES = ["ohba-pl1", "tandem-1", "tandem-2"]
CONFIG = {"name": "ours", "seed": 3, "datasets": NAMES, "model": {"model": "global-mlp", **QUICK}}
NETWORK = """
from torch import nn

class Line(nn.Module):
    def __init__(self, sizes):
        super().__init__()
        self.layer = nn.Linear(sizes.features, sizes.outputs)

    def forward(self, features, sequence):
        return self.layer(features) / 10
"""


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    return srgm.train(CONFIG, tmp_path_factory.mktemp("runs"), tracking=False)


def mean(model):
    return model.fit(srgm.load("printer-1")).predict([25, 30]).mean


def test_the_file_holds_the_model_that_python_would_train(trained):
    assert trained.path.parts[-2:] == ("ours", "model.json")
    own = srgm.forecaster("global-mlp", seed=3, **QUICK).train(list(map(srgm.load, NAMES)))
    np.testing.assert_array_equal(mean(srgm.load_model(trained.path)), mean(own))


def test_a_training_is_not_repeated_and_another_sets_the_first_aside(trained):
    out, first = trained.path.parents[1], trained.path.read_bytes()
    assert not trained.reused
    assert not srgm.train(CONFIG, out, tracking=False, overrides={"model.width": 4}).reused
    assert trained.path.read_bytes() != first
    assert [path.read_bytes() for path in out.glob("ours/earlier/*/model.json")] == [first]
    assert srgm.train(CONFIG, out, tracking=False).reused
    assert trained.path.read_bytes() == first


def test_a_run_takes_the_file_and_says_where_it_is_flattered(trained, tmp_path):
    config = {"datasets": ["tandem-2", "printer-1"], "models": [str(trained.path)]}
    results = srgm.run(config, tmp_path, tracking="off")
    assert results.trained == 0
    marked = results.summary.set_index("dataset")["trained_on"].to_dict()
    assert marked == {"tandem-2": True, "printer-1": False}
    assert "ours was trained on 1 of these series" in repr(results)


def test_the_command_leaves_a_model_for_the_other_commands(cli, tmp_path):
    sets = [f"--set=model.{key}={value}" for key, value in QUICK.items()]
    flags = ("--out", tmp_path, "--tracking", "off", "--json", "--set", "datasets=[tandem-*]")
    result = cli("train", "train-global", *sets, *flags).json
    assert (result["series"], len(result["epochs"]), result["reused"]) == (4, 1, False)
    assert cli("forecast", "printer-1", "--model", result["path"]).code == 0


def test_a_network_in_a_file_is_trained_under_the_flag(tmp_path):
    (tmp_path / "nets.py").write_text(NETWORK)
    overrides = {"model.network": f"{tmp_path}/nets.py:Line"}
    with pytest.raises(srgm.SrgmError, match=r"model\.network.*--allow-code"):
        srgm.train(CONFIG, tmp_path, tracking=False, overrides=overrides)
    model = srgm.train(CONFIG, tmp_path, tracking=False, overrides=overrides, allow_code=True).model
    assert model.network.__name__ == "Line"
    assert np.isfinite(mean(model)).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "Give a `model` that learns"),
        ({"model": "exp"}, "'exp' does not learn from many series"),
        ({"models": ["gru", "forest", "exp"]}, "could each be trained.* --set model=gru"),
        ({"model": {"model": "gru", "grid": {"width": [4, 8]}}}, "could each be trained"),
        ({"model": "gru", "seeds": [0, 1]}, "One model has one seed"),
        ({"model": "gru", "tune": {}}, "Use `srgm tune`"),
    ],
)
def test_what_cannot_be_trained_is_told(keys, words):
    with pytest.raises(srgm.SrgmError, match=words):
        TrainConfig.load({"datasets": NAMES, **keys})


def test_a_model_that_could_not_be_loaded_is_refused_before_it_is_trained(pooled):
    with pytest.raises(srgm.SrgmError, match="Pooled has no registered name"):
        TrainConfig.load({"datasets": NAMES, "model": pooled}, allow_code=True)
