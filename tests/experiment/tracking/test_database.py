import shutil
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

import pytest
from packaging.version import Version

from srgm_ml import forecaster, load, run
from srgm_ml.experiment.folder import claim
from srgm_ml.experiment.tracking.client import Tracker

MODEL = forecaster("mean-rate").fit(load("tandem-2"))


@contextmanager
def mlflow_at(store):
    import mlflow

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", store.uri)
        yield mlflow


def forecast_by(store, uri):
    with mlflow_at(store) as mlflow:
        return mlflow.pyfunc.load_model(uri).predict({"time": [25]})["point"][0]


def log_and_register(folder, store, uri=None):
    with Tracker(folder, uri).run("a", "a") as logged:
        logged.log_files({"note.txt": folder.parent.name})
        model = logged.log_model(MODEL)
    with mlflow_at(store) as mlflow:
        number = mlflow.register_model(model, "ours").version
    return logged.id, f"models:/ours/{number}"


def text_of(store, run_id, name="note.txt"):
    with mlflow_at(store):
        return Path(store.client.download_artifacts(run_id, name)).read_text("utf-8")


def test_users_of_one_database_keep_their_own_files_and_views(new_store, tmp_path, no_plots):
    shared = new_store(tmp_path / "team")
    config = {"name": "same", "datasets": ["tandem-2"], "models": ["mean-rate"]}
    parents = set()
    for user in ("ann", "bob"):
        parents.add(run(config, tmp_path / user, tracking_uri=shared.uri).run_id)
        with claim(tmp_path / user, "same") as folder:
            run_id, model = log_and_register(folder, shared, shared.uri)
        assert text_of(shared, run_id) == user
    for user in ("ann", "bob"):
        files = [path.name for path in (tmp_path / user / "mlflow-artifacts").rglob("*")]
        assert [files.count(name) for name in ("note.txt", "scores.csv", "MLmodel")] == [1, 1, 1]
    homes = ["/ann/" in each.info.artifact_uri for each in shared.runs("same")]
    assert homes == [True] * 5 + [False] * 5
    for parent in parents:
        key = shared.client.get_run(parent).data.tags["srgm.page"].rpartition("=")[2]
        assert {row.data.tags["srgm.run"] for row in shared.view("same", key)[0]} == {parent}

    (tmp_path / "bob").rename(tmp_path / "bob 100%")
    with claim(tmp_path / "bob 100%", "other") as folder:
        Tracker(folder, shared.uri)
    assert forecast_by(shared, model) == MODEL.predict([25]).point[0]


def test_a_place_for_files_that_the_team_chose_is_used(store, tmp_path):
    store.client.create_experiment("chosen", (tmp_path / "share").as_uri())
    with claim(tmp_path, "chosen") as folder, Tracker(folder, store.uri).run("a", "a") as logged:
        logged.log_files({"note.txt": ""})
    assert [path.parents[2].name for path in tmp_path.rglob("note.txt")] == ["share"]


@pytest.mark.parametrize("carry", [shutil.move, shutil.copytree])
def test_a_folder_takes_its_files_and_registered_models_along(new_store, tmp_path, carry):
    with claim(tmp_path / "50% done", "a") as folder:
        run_id, model = log_and_register(folder, new_store(folder.parent))
    carry(folder.parent, tmp_path / "at 100%")
    with claim(tmp_path / "at 100%", "a") as folder, Tracker(folder).run("b", "b") as later:
        later.log_files({"later.txt": ""})
    shutil.rmtree(tmp_path / "50% done", ignore_errors=True)

    moved = new_store(folder.parent)
    assert text_of(moved, run_id) == "50% done"
    assert forecast_by(moved, model) == MODEL.predict([25]).point[0]
    assert list(moved.out.rglob("later.txt"))
    assert list(tmp_path.iterdir()) == [moved.out]


@pytest.mark.parametrize("name", ["a%20b", "what?#"])
def test_a_path_that_looks_like_an_address_is_taken_as_it_is(new_store, tmp_path, name):
    odd = new_store(tmp_path / name)
    with claim(odd.out, "a") as folder, Tracker(folder).run("a", "a") as logged:
        logged.log_files({"note.txt": ""})
    assert [each.info.status for each in odd.runs("a")] == ["FINISHED"]
    assert (list(tmp_path.iterdir()), len(list(odd.out.rglob("note.txt")))) == ([odd.out], 1)


@pytest.mark.skipif(Version(version("mlflow")) < Version("3.18"), reason="MLflow 3.18 wrote it")
def test_the_first_releases_store_opens_and_takes_new_runs(new_store, tmp_path, no_plots):
    """The sample is an output folder with a run, a study and its registered winner, less plots."""
    from mlflow.db import upgrade

    shutil.unpack_archive(Path(__file__).with_name("version-1.zip"), tmp_path)
    if Version(version("mlflow")) >= Version("3.19"):
        upgrade.callback(f"sqlite:///{tmp_path}/mlflow.db")
    old = new_store(tmp_path)
    before = old.runs("run")
    board = run(tmp_path / "run" / "config.yaml", tmp_path).leaderboard

    assert [each.data.to_dictionary() for each in old.runs("run")[:5]] == [
        each.data.to_dictionary() for each in before
    ]
    assert "small-gmdh" in text_of(old, before[0].info.run_id, "scores.csv")
    assert [row.info.run_name for row in old.view("run", "run-models")[0]] == list(board["model"])
    assert forecast_by(old, "models:/winner/1") == pytest.approx(100.0624047078654)
