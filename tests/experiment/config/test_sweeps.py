"""Grids, seeds, overrides and classes in files."""

import numpy as np
import pytest

from srgm_ml import SrgmError, run
from srgm_ml.experiment.config.overrides import parse_overrides
from srgm_ml.experiment.config.schema import RunConfig

LEAST = {"datasets": ["tandem-2", "ohba-pl1"], "models": ["mean-rate"]}
MINE = """
from pathlib import Path
from srgm_ml.models.baselines import MeanRate

Path(__file__).with_name("ran").touch()

class Mine(MeanRate):
    def _fit(self, data):
        self.params_ = {"rate": 2}
"""


def test_a_grid_is_every_combination_and_each_is_as_if_listed(tmp_path):
    grid = {
        "model": "damped-rate",
        "name": "d",
        "grid": {"recent": [0.2, 0.5], "half_life": [1, 3]},
    }
    swept = run({**LEAST, "models": [grid]}, tmp_path, tracking="off")
    names = [f"d recent={r} half_life={h}" for r in (0.2, 0.5) for h in (1, 3)]
    assert list(swept.scores["model"].unique()) == names
    one = {"model": "damped-rate", "name": "one", "recent": 0.5, "half_life": 1}
    listed = run({**LEAST, "models": [one]}, tmp_path / "other", tracking="off").scores
    assert list(listed["pmae"]) == list(swept.scores.query("model == @names[2]")["pmae"])


def test_seeds_are_one_row_with_their_spread_and_refit_no_other_model(tmp_path, pooled):
    def go(**seeds):
        config = {**LEAST, "models": [pooled, "mean-rate"], **seeds}
        return run(config, tmp_path / str(seeds), tracking="off", allow_code=True)

    together, apart = go(seeds=[0, 50, 90]), [go(seed=seed) for seed in (0, 50, 90)]
    assert (together.computed, together.trained) == (6 * (3 + 1 + 1), 2 * 3)
    row, *rows = (r.leaderboard.set_index("model").loc["Pooled"] for r in [together, *apart])
    errors = [each["relative_error"] for each in rows]
    assert (row["seeds"], row["cases"]) == (3, 6)
    assert row["relative_error_sd"] == pytest.approx(np.std(errors, ddof=1))
    assert min(errors) < row["relative_error"] < max(errors)
    seeds = together.forecasts.groupby("model")["seed"].unique().map(list)
    assert seeds.to_dict() == {"Pooled": [0, 50, 90], "mean-rate": [0]}


def test_only_a_seed_that_changes_a_model_repeats_it():
    models = [
        "mlp",
        {"model": "mlp", "name": "fixed", "seed": 7},
        "akaike",
        "auto",
        {"model": "ensemble", "members": ["exp", "mlp"], "weights": "error"},
    ]
    config = RunConfig.load({**LEAST, "seeds": [1, 2], "models": models})
    assert [model.name for model in config.models if model.repeats] == ["mlp", "ensemble"]


@pytest.mark.parametrize(
    ("text", "read", "value"),
    [
        ("evaluation.horizon=2", lambda c: c.evaluation.horizon, 2),
        ("evaluation.origins={at: [5]}", lambda c: c.evaluation.origins.at, [5]),
        ("models.gmdh.window=3", lambda c: c.models[1].forecaster.window, 3),
        ("models[1].grid.window=[2, 3]", lambda c: c.models[2].name, "gmdh window=3"),
        ("models=[exp]", lambda c: len(c.models), 1),
        ("datasets.tandem-2.name=t", lambda c: c.datasets[0].name, "t"),
        ("seeds=[4, 5]", lambda c: (c.seed, c.seeds), (4, [4, 5])),
    ],
)
def test_an_override_changes_the_config_and_the_text_that_is_kept(text, read, value, tmp_path):
    given = {**LEAST, "seed": 1, "models": ["mean-rate", "gmdh"]}
    config = RunConfig.load(given, parse_overrides([text]))
    (tmp_path / "kept.yaml").write_text(config.text)
    assert read(config) == read(RunConfig.load(tmp_path / "kept.yaml")) == value
    assert given["models"] == ["mean-rate", "gmdh"]


def test_an_override_moves_the_origins_to_another_rule():
    given = {**LEAST, "evaluation": {"origins": {"fractions": [0.5], "least_faults": 2}}}
    origins = RunConfig.load(given, {"evaluation.origins.start": 9}).evaluation.origins
    assert origins.as_written() == {"start": 9, "step": 1, "least_faults": 2}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("horizon", "--set takes KEY=VALUE"),
        ("evaluation.horizn=2", "with --set evaluation.horizn: .*Did you mean 'horizon'"),
        ("evaluation.horizon=0", "with --set evaluation.horizon: horizon must be"),
        ("models.mean-rat.x=1", "models is a list.*Did you mean 'mean-rate'"),
        ("models.4.x=1", "place from 0 to 0"),
        ("seed=[", "--set seed"),
        ("seeds=[1, 1]", "A seed is here twice"),
        ("seeds=3", "must be a list"),
        ("seeds=[-1]", "must be a whole number"),
        ("models=[{model: gmdh, window: [2, 4]}]", r"grid: \{window: \[2, 4\]\}"),
        ("models=[{model: gmdh, grid: {windw: [2]}}]", "Did you mean 'window'"),
        ("models=[{model: gmdh, grid: {window: 2}}]", "Give a list"),
        ("models=[{model: gmdh, grid: {window: [2, 2]}}]", "here twice"),
        ("models=[{model: gmdh, grid: {window: [2, 0]}}]", "grid.*window must be"),
        ("models=[{model: gmdh, window: 2, grid: {window: [3]}}]", "also fixed"),
        ("models=[{model: exp, train: true}]", "does not learn"),
        ("models=[{model: auto, grid: {epochs: [2, 3]}}]", "change nothing. Add `train: true`"),
        ("seed=[0, 1]", r"seeds: \[0, 1\]"),
    ],
)
def test_a_mistake_in_a_sweep_names_its_remedy(text, words):
    with pytest.raises(SrgmError, match=words):
        RunConfig.load(LEAST, parse_overrides([text]))


@pytest.fixture
def study(cli, tmp_path):
    (tmp_path / "mine.py").write_text(MINE)

    def start(models, *flags):
        (tmp_path / "c.yaml").write_text(f"datasets: [tandem-2]\nmodels: {models}")
        return cli("run", tmp_path / "c.yaml", "--out", tmp_path, "--tracking", "off", *flags)

    return start


@pytest.mark.parametrize(
    "models",
    [
        "[mine.py:Mine]",
        "[{model: ensemble, members: [exp, mine.py:Mine]}]",
        "[{model: global-mlp, grid: {network: [mine.py:Mine]}}]",
    ],
)
def test_a_file_is_not_run_without_the_flag(study, tmp_path, models):
    refused = study(models)
    assert (refused.code, "--allow-code" in refused.err) == (2, True)
    assert not (tmp_path / "ran").exists()


def test_a_class_in_a_file_is_reused_until_the_file_changes(study, tmp_path):
    def computed():
        return study("[mine.py:Mine]", "--allow-code", "--json").json["computed"]

    assert (computed(), computed()) == (6, 0)
    (tmp_path / "mine.py").write_text(MINE.replace("2}", "3}"))
    assert computed() == 3


@pytest.mark.parametrize(
    ("name", "code", "words"),
    [
        ("mine.py", MINE, "Say which class"),
        ("mine.py:Mien", MINE, "Did you mean 'Mine'"),
        ("yours.py:Mine", MINE, "There is no file"),
        ("mine.py:Mine", "\n1 / 0", "line 2 failed with ZeroDivisionError"),
        ("mine.py:Mine", "class Mine(", "SyntaxError"),
    ],
)
def test_a_mistake_in_a_file_gets_one_message(study, tmp_path, name, code, words):
    (tmp_path / "mine.py").write_text(code)
    refused = study(f"[{name}]", "--allow-code")
    assert (refused.code, words in refused.err) == (2, True), refused.err


def test_the_number_of_fits_is_told_first(study):
    models = "[{model: mlp, epochs: 2, grid: {window: [1, 2]}}, mean-rate]"
    finished = study(models, "--set", "seeds=[0, 1]")
    first = "4 models, 2 of them with 2 seeds, at 3 origins of 1 series: 18 fits."
    assert finished.err.splitlines()[0] == first
    assert "Fitted 18 cases" in finished.err
    assert "means over 2 seeds" in finished.out
