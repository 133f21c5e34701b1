import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgm_ml import FailureData, SrgmError, load
from srgm_ml.experiment.config.schema import RunConfig

LEAST = {"datasets": ["tandem-2"], "models": ["mean-rate"]}


def test_defaults():
    config = RunConfig.load(LEAST)
    assert config.evaluation.origins.of(load("tandem-1")) == [4, 10, 16]
    assert config.evaluation.options == {"target": "counts", "horizon": None, "window": None}
    assert [model.name for model in config.models_and_baseline] == ["mean-rate", "damped-rate"]


def test_gaps_look_one_failure_ahead():
    config = RunConfig.load({**LEAST, "datasets": ["musa-sys1"], "evaluation": {"target": "gaps"}})
    assert config.evaluation.options["horizon"] == 1


def test_the_seed_reaches_models_that_have_none_of_their_own():
    models = ["mlp", {"model": "mlp", "name": "own", "seed": 1}, "mean-rate"]
    config = RunConfig.load({**LEAST, "seed": 7, "models": models})
    assert [getattr(model.forecaster, "seed", None) for model in config.models] == [7, 1, None]


def test_the_baseline_may_be_a_listed_model():
    models = [{"model": "recent-rate", "name": "mine", "recent": 0.5}]
    config = RunConfig.load({**LEAST, "models": models, "baseline": "mine"})
    assert config.models_and_baseline == config.models


def test_files_are_relative_to_the_config_and_take_reading_options(tmp_path):
    (tmp_path / "bugs.csv").write_text("a,b\n" + "".join(f"{i},{i * i}\n" for i in range(1, 6)))
    (tmp_path / "my study.yaml").write_text(
        "models: [mean-rate]\n"
        "datasets:\n"
        "  - {path: bugs.csv, kind: cumulative, time_column: a, count_column: b, project: p}\n"
        "  - musa-sys1\n"
        "  - {path: musa-sys1-daily, name: daily}\n"
    )
    config = RunConfig.load(tmp_path / "my study.yaml")
    assert config.name == "my-study"
    assert config.datasets[0].data.counts.tolist() == [1, 3, 5, 7, 9]
    assert config.projects == {"bugs": "p", "musa-sys1": "musa-sys1", "daily": "musa-sys1"}


def test_data_can_be_given_in_python():
    data = FailureData.from_counts([3, 2, 1])
    config = RunConfig.load({**LEAST, "datasets": [{"path": data, "name": "mine"}]})
    assert config.datasets[0].data == data


def test_the_quickstart_is_bundled():
    config = RunConfig.load("quickstart")
    assert len(config.datasets) >= 6
    assert {"akaike", "gmdh", "improved-gmdh", "mlp", "auto"} < {m.kind for m in config.models}


def test_every_mistake_is_told_with_its_line_and_place(tmp_path):
    path = tmp_path / "bad.yaml"
    path.write_text(
        "datasets: [tandem-2]\n"
        "models:\n"
        "  - mean-rat\n"
        "  - model: recent-rate\n"
        "    recnt: 0.5\n"
        "evaluation:\n"
        "  horizn: 3\n"
    )
    with pytest.raises(SrgmError) as raised:
        RunConfig.load(path)
    assert str(raised.value).replace(f"{path}, ", "").splitlines() == [
        "line 3, models[0]: There is no model 'mean-rat'. Did you mean 'mean-rate'?",
        "line 5, models[1].recnt: 'recent-rate' has no setting 'recnt'. Did you mean 'recent'?",
        "line 7, evaluation.horizn: There is no key 'horizn'. Did you mean 'horizon'?",
    ]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"modles": []}, "modles: .*Did you mean 'models'"),
        ({"models": []}, "models: This list is empty"),
        ({"models": "exp"}, "models: This must be a list"),
        ({"models": ["mean-rate"] * 2}, r"models\[1\]: 'mean-rate' is here twice"),
        ({"models": [{"window": 3}]}, "Say which model"),
        ({"models": [{"mlp": {"window": 3}}]}, r"as in \{model: mlp"),
        ({"models": [{"model": "recent-rate", "recent": 2}]}, "recent must be"),
        ({"models": [{"model": "mean-rate", "name": "a\x1b[2J"}]}, "one line of text"),
        ({"datasets": ["tandem2"]}, r"datasets\[0\]: .*Did you mean 'tandem-2'"),
        ({"datasets": ["absent.csv"]}, "absent.csv"),
        ({"datasets": [{"path": "a.csv", "shet": 1}]}, "Did you mean 'sheet'"),
        ({"datasets": [{"path": "tandem-2", "sheet": 1}]}, "takes no reading options"),
        ({"datasets": ["tandem-2"] * 2}, "is here twice"),
        ({"evaluation": {"target": "gaps"}}, "needs exact failure times"),
        ({"evaluation": {"origins": {"start": 19}}}, "no origin leaves"),
        ({"evaluation": {"origins": {"start": 1.0}}}, "start must be"),
        ({"evaluation": {"origins": {"fractions": [50]}}}, "below 1"),
        ({"evaluation": {"origins": {"fractions": [0.5], "step": 1}}}, "Give either"),
        ({"evaluation": {"horizon": 0}}, "horizon must be"),
        ({"evaluation": {"window": True}}, "window must be"),
        ({"seed": -1}, "seed must be"),
        ({"baseline": "mean-rat"}, "baseline: .*Did you mean 'mean-rate'"),
        ({"name": "../up"}, "becomes a folder"),
        ({"name": "mlflow.db"}, "taken by MLflow"),
        ({"tune": {}}, "Use `srgm tune`"),
    ],
)
def test_a_mistake_names_its_remedy(change, message):
    with pytest.raises(SrgmError, match=message):
        RunConfig.load({**LEAST, **change})


@pytest.mark.parametrize("text", ["", "- a", "!!python/object/apply:os.getcwd []", "1: 2"])
def test_a_file_that_is_no_config_is_refused(tmp_path, text):
    (tmp_path / "c.yaml").write_text(text)
    with pytest.raises(SrgmError, match=r"c\.yaml"):
        RunConfig.load(tmp_path / "c.yaml")


WORDS = st.sampled_from(["model", "name", "path", "origins", "start", "mlp", "tandem-1", "", "~x"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3) | WORDS,
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(WORDS | st.none(), inner),
    max_leaves=5,
)


@pytest.mark.parametrize("key", list(RunConfig.model_fields))
@given(value=VALUES)
def test_any_value_gives_a_config_or_a_message(key, value):
    try:
        assert RunConfig.load({**LEAST, key: value}).models
    except SrgmError as error:
        assert key in str(error) or "datasets" in str(error)  # noqa: PT017
