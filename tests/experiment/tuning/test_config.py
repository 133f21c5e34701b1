import pytest

from srgm_ml.core.errors import SettingError
from srgm_ml.experiment.config.schema import RunConfig
from srgm_ml.experiment.tuning.config import TuneConfig
from srgm_ml.models.registry import forecaster_class, names


@pytest.mark.parametrize("name", ["tune-gaps", "tune-counts"])
def test_the_bundled_configs_load(name):
    assert TuneConfig.load(name).tune.model == {"model": "mlp"}


def test_the_bundled_search_across_series_scores_no_simulated_series():
    config = TuneConfig.load("tune-global")
    assert len(config.held_out) > 1
    assert any(series.simulated for series in config.searched)
    assert not any(series.simulated for series in config.scored)


def test_every_declared_space_is_valid(search):
    declared = [name for name in names() if forecaster_class(name).search_space]
    assert {"mlp", "gmdh", "improved-gmdh"} <= set(declared)
    for name in declared:
        space = TuneConfig.load(search(model=name)).tune.space
        assert set(space) == set(forecaster_class(name).search_space)


def test_a_space_replaces_the_default_and_a_fixed_setting_leaves_it(search):
    space = {"window": {"low": 2, "high": 5}, "weight_decay": {"low": 0, "high": 1}}
    loaded = TuneConfig.load(search(model="mlp", space=space)).tune.space
    assert {name: type(part["high"]) for name, part in loaded.items()} == {
        "window": int,
        "weight_decay": float,
    }
    assert "epochs" not in TuneConfig.load(search(model={"model": "mlp", "epochs": 5})).tune.space


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"model": "mpl"}, r"line \d+, tune.model: .*Did you mean 'mlp'"),
        ({"trails": 3}, "tune.trails: .*Did you mean 'trials'"),
        ({"trials": 0}, "trials must be a whole number"),
        ({"holdout": 1}, "holdout must be a fraction"),
        ({"holdout": 0.001}, "too short to hold any of it out"),
        ({"holdout": 0.99}, "no origin before its held-out tail"),
        ({"model": "mean-rate"}, "no settings to tune"),
        ({"space": {}}, "Say which of"),
        ({"space": {"windw": {"low": 1, "high": 2}}}, "space.windw: .*Did you mean 'window'"),
        ({"space": {"window": [1, 2]}}, "space.window: Give a range"),
        ({"space": {"window": {"low": 1}}}, "both low and high"),
        ({"space": {"window": {"low": 1, "hi": 2}}}, "Did you mean 'high'"),
        ({"space": {"window": {"low": 0, "high": 2}}}, "window must be a whole number"),
        ({"space": {"window": {"low": 1.5, "high": 4}}}, "window must be a whole number"),
        ({"space": {"window": {"low": 5, "high": 2}}}, "low must be below high"),
        ({"space": {"weight_decay": {"low": 0, "high": 1, "log": True}}}, "must start above 0"),
        ({"space": {"activation": {"choices": ["tanh", "soft"]}}}, "got 'soft'"),
        ({"space": {"activation": {"choices": []}}}, "one or more values"),
        (
            {"model": {"model": "mlp", "window": 3}, "space": {"window": {"choices": [2]}}},
            "also fixed",
        ),
    ],
)
def test_a_mistake_is_told_with_its_place(search, written, changes, words):
    with pytest.raises(SettingError, match=words):
        TuneConfig.load(written(search(**{"model": "mlp", **changes})))


def test_a_config_for_a_run_is_sent_there():
    with pytest.raises(SettingError, match="Use `srgm run`"):
        TuneConfig.load("quickstart")


@pytest.mark.parametrize(
    ("evaluation", "origins"),
    [
        ({}, [15]),
        ({"horizon": 2}, [15, 17, 19]),
        ({"origins": {"start": 8, "step": 3}, "horizon": 1}, [15, 18]),
    ],
)
def test_the_winners_config_has_origins_only_in_the_tail(search, tmp_path, evaluation, origins):
    datasets = [{"path": "tandem-1", "name": "1e3"}]
    config = TuneConfig.load(search(datasets=datasets, evaluation=evaluation))
    (tmp_path / "best.yaml").write_text(config.best_yaml({"half_life": 1e-5}))
    best = RunConfig.load(tmp_path / "best.yaml")
    assert best.origins_of(best.datasets[0]) == origins
    assert (best.datasets[0].name, best.models[0].forecaster.half_life) == ("1e3", 1e-5)
    assert best.baseline.forecaster.half_life == 1
