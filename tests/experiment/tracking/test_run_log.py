import re
import shutil
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from srgm_ml import SrgmWarning, forecaster, load, run
from srgm_ml.experiment.folder import claim
from srgm_ml.experiment.running import runner
from srgm_ml.experiment.tracking.client import Tracker, safe_key, sqlite_uri

ODD = "../指数 'a'|<b>"
CONFIG = {
    "name": "study",
    "seed": 5,
    "datasets": [{"path": "tandem-2", "name": ODD}],
    "models": [{"model": "exp", "name": ODD, "max_total": 3}, "moranda"],
}


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """One store for all these tests, each in its own experiment: a store is slow to make."""
    return tmp_path_factory.mktemp("odd") / "my 100% 実験"


@pytest.fixture(scope="module")
def client(out):
    with claim(out, "first") as folder:
        Tracker(folder)
    from mlflow import MlflowClient

    return MlflowClient(sqlite_uri(out / "mlflow.db"))


def runs(client, experiment):
    found = client.search_runs([client.get_experiment_by_name(experiment).experiment_id])
    return sorted(found, key=lambda run: run.info.start_time)


def test_a_parent_and_its_children_hold_the_whole_run(client, out):
    results = run(CONFIG, out)
    parent, *_, child, failed = runs(client, "study")
    assert parent.info.run_id == results.run_id == child.data.tags["mlflow.parentRunId"]
    assert parent.data.params["seed"] == "5"
    assert {load("tandem-2").digest, results.record["versions"]["numpy"]} < {
        *parent.data.tags.values()
    }
    assert "<b>" not in parent.data.tags["mlflow.note.content"]
    (artifacts,) = out.glob(f"**/{results.run_id}/artifacts")
    assert {str(path.relative_to(artifacts)) for path in artifacts.rglob("*.*")} == {
        *("config.yaml", "run.json", "forecasts.parquet"),
        *("scores.csv", "summary.csv", "leaderboard.csv"),
        *("plots/calibration.png", "plots/leaderboard.png", f"plots/forecasts/{safe_key(ODD)}.png"),
    }

    scores = results.scores[results.scores["model"] == ODD]
    assert {
        "dataset": ODD,
        "forecaster": "exp",
        "max_total": "3",
    }.items() < child.data.params.items()
    for key in ("pmae", "mse"):
        (mean,) = client.get_metric_history(child.info.run_id, key)
        assert mean.value == pytest.approx(scores[key].mean())
        history = client.get_metric_history(child.info.run_id, f"rolling/{key}")
        assert {m.step: m.value for m in history} == scores.set_index("origin")[key].to_dict()
    assert "pmae" not in failed.data.metrics
    assert "needs exact failure times" in failed.data.tags["reason"]


def test_children_can_be_added_later_and_nothing_is_logged_twice(client, out, monkeypatch):
    config = {**CONFIG, "name": "levels"}
    monkeypatch.setattr(runner, "MOST_CHILDREN", 1)
    with pytest.warns(SrgmWarning, match="--tracking full"):
        first = run(config, out)
    assert len(runs(client, "levels")) == 4
    assert run(config, out, tracking="full").run_id == first.run_id
    logged = [each.to_dictionary() for each in runs(client, "levels")]
    assert len(logged) == 6
    run(config, out, tracking="full")
    run(config, out, tracking="summary")
    assert [each.to_dictionary() for each in runs(client, "levels")] == logged

    assert run({**config, "seed": 6}, out, tracking="summary").run_id != first.run_id
    assert [each.to_dictionary() for each in runs(client, "levels")][:6] == logged


def test_a_run_left_running_is_closed_by_its_own_folder_alone(client, out, tmp_path):
    uri = sqlite_uri(out / "mlflow.db")
    with claim(out, "left") as ours, claim(tmp_path, "left") as theirs:
        never_closed = [Tracker(folder, uri).run("old", "old") for folder in (ours, theirs)]
        for block in never_closed:
            block.__enter__()
        with Tracker(ours).run("new", "new"):
            pass
    assert [each.info.status for each in runs(client, "left")] == ["KILLED", "RUNNING", "FINISHED"]


def test_a_deleted_experiment_stays_deleted(client, out):
    with claim(out, "gone") as folder:
        client.delete_experiment(Tracker(folder).experiment_id)
        assert client.get_experiment(Tracker(folder).experiment_id).name == "gone (2)"


def test_a_folder_that_has_moved_keeps_its_artifacts_with_it(client, out, tmp_path):
    with claim(out, "moved") as folder, Tracker(folder).run("a", "a") as first:
        first.log_files({"first.txt": "1"})
    shutil.copytree(out, tmp_path / "copy")
    with claim(tmp_path / "copy", "moved") as folder:
        tracker = Tracker(folder)
        assert tracker.finished("a")
        with tracker.run("b", "b") as second:
            second.log_files({"second.txt": "2"})
    assert list((tmp_path / "copy").rglob("second.txt"))
    assert not list(out.rglob("second.txt"))


@pytest.mark.slow
def test_a_logged_model_predicts_in_a_new_process(client, out, tmp_path):
    model = forecaster("akaike").fit(load("tandem-2"))
    with claim(out, "model") as folder, Tracker(folder).run("a", "a") as logged:
        uri = logged.log_model(model)
        assert logged.log_model(model) == uri
    code = (
        f"import mlflow; mlflow.set_tracking_uri({sqlite_uri(out / 'mlflow.db')!r})\n"
        f"for uri in {uri!r}, 'runs:/{logged.id}/model':\n"
        "    print(mlflow.pyfunc.load_model(uri).predict({'time': [25]})['point'][0])"
    )
    said = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, text=True)
    assert [float(word) for word in said.split()] == 2 * [model.predict([25]).point[0]]
    assert not list(out.rglob("*.pkl"))


@given(st.text(min_size=1), st.text(min_size=1))
def test_keys_are_safe_and_distinct(one, other):
    assert re.fullmatch(r"[\w-]{1,60}(\.[0-9a-f]{8})?", safe_key(one), re.ASCII)
    assert (safe_key(one) == safe_key(other)) == (one == other)
